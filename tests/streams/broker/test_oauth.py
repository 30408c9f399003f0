"""OAUTHBEARER on Apache Kafka, which here accepts unsigned tokens and checks their claims."""

import asyncio
import base64
import json
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from offerstream.events import InputError
from offerstream.streams import MissingRightError, Publisher, Settings
from offerstream.streams.broker.login import LoginError
from tests.streams.days import first_hours
from tests.streams.kafka import USER
from tests.streams.service import replayed
from tests.streams.users import peaker


def token(user=USER, lifetime_s=3600):
    claims = {"sub": user, "iat": int(time.time()) - 7200, "exp": int(time.time()) + lifetime_s}
    parts = [json.dumps(each).encode() for each in ({"alg": "none"}, claims)]
    return "".join(base64.urlsafe_b64encode(each).decode().rstrip("=") + "." for each in parts)


@pytest.fixture
def token_server():
    """Grants a token to the client `desk` with the secret `s3:cret`."""

    class Grants(BaseHTTPRequestHandler):
        def do_POST(self):
            server.forms.append(self.rfile.read(int(self.headers["Content-Length"])))
            login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic "))
            self.send_response(200 if login == b"desk:s3%3Acret" else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": token(), "expires_in": 3600}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Grants) as server:
        server.forms, server.url = [], f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def publish(kafka, kafka_service):
    async def send(options):
        secure = {"broker": kafka.sasl_address, "tls_ca": kafka.certificate}
        settings = replace(
            kafka_service.settings, sasl_mechanism="OAUTHBEARER", **secure, **options
        )
        async with Publisher(settings) as publisher:
            await publisher.publish([peaker("elm")])

    return lambda **options: asyncio.run(send(options))


@pytest.mark.kafka
def test_a_worker_gets_one_token_for_all_its_connections(kafka, kafka_service, token_server, day):
    service = kafka_service
    service.environment["OFFERSTREAM_SASL_PASSWORD"] = "s3:cret"
    worker = service.start_worker(
        *(f"--broker={kafka.sasl_address}", f"--tls-ca={kafka.certificate}"),
        *("--sasl-mechanism=OAUTHBEARER", f"--sasl-token-url={token_server.url}"),
        *("--sasl-username=desk", "--sasl-scope=kafka", "--sasl-extension=logicalCluster=lkc-1"),
    )
    service.publish(events := first_hours(day, 0.25))
    expected = replayed(events)["intervals"]
    assert service.table("intervals", at_least=len(expected)) == expected != []
    assert token_server.forms == [b"grant_type=client_credentials&scope=kafka"]
    assert "cret" not in worker.log


@pytest.mark.kafka
def test_a_token_file_is_read_again_and_an_expired_token_is_named(publish, kafka_service, tmp_path):
    (file := tmp_path / "token").write_text(token(lifetime_s=-3600))
    with pytest.raises(LoginError, match=r"refused the login.*invalid_token"):
        publish(sasl_token_file=file)
    file.write_text(f"{token()}\r\n")
    publish(sasl_token_file=file)
    assert len(kafka_service.messages("events")) == 1


@pytest.mark.kafka
def test_the_tokens_subject_is_the_user_that_acls_see(publish):
    with pytest.raises(MissingRightError, match="Write right"):
        publish(sasl_token_provider=lambda: token("nobody"))


@pytest.mark.kafka
def test_a_refused_client_secret_is_a_refused_login(publish, token_server):
    with pytest.raises(LoginError, match="refused the login, with HTTP status 401"):
        publish(sasl_token_url=token_server.url, sasl_username="desk", sasl_password="wrong")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "exactly one of"),
        ({"sasl_token_url": "https://login.example/token"}, "id as username"),
        (
            {"sasl_token_url": "http://login.example", "sasl_username": "u", "sasl_password": "p"},
            "must begin with https://",
        ),
        ({"sasl_token_provider": token, "sasl_extensions": {"a": "\x01"}}, "extension"),
    ],
)
def test_oauth_settings_that_cannot_work_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Settings(sasl_mechanism="OAUTHBEARER", **given)
