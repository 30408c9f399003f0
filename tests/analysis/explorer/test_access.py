"""The token, the Host header and the `serve` command."""

import os
import signal
import socket
import subprocess

import pytest

from offerstream.analysis.explorer import access
from offerstream.events import InputError
from tests.analysis.explorer.servers import Client, figures
from tests.analysis.helpers import morning, run
from tests.streams.service import OFFERSTREAM

ROUTES = ("/", "/plotly.js", "/api/market", "/events")


def status_of(client, path, headers=None):
    with client.open(path, headers) as answer:
        return answer.status


@pytest.mark.parametrize("path", ROUTES)
def test_a_token_guards_every_route(serve, path):
    client = serve(morning(), "s3cret")
    for wrong in ("", "Bearer", "Bearer s3cre", "Bearer s3creté", "Basic s3cret"):
        assert status_of(client, path, {"Authorization": wrong}) == 401
    assert status_of(client, f"{path}?token=%ff") == 401
    assert status_of(client, path, {"Authorization": "Bearer s3cret"}) == 200
    assert status_of(client, f"{path}?token=s3cret") == 200


def test_on_loopback_another_host_name_is_refused(serve):
    client = serve(morning())
    for path in ROUTES:
        assert status_of(client, path, {"Host": "example.test"}) == 403
    assert status_of(client, "/", {"Host": "localhost:1"}) == 200


def test_serve_refuses_a_bad_token_a_busy_port_and_an_open_address(day, monkeypatch):
    with pytest.raises(InputError, match="--token must be"):
        run("serve", day, "--token", "two words")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        run("serve", day, "--port", taken.getsockname()[1])
    monkeypatch.setattr(access, "is_loopback", lambda _: False)
    with pytest.raises(InputError, match="set OFFERSTREAM_TOKEN or --token"):
        run("serve", day, "--port", 0)


def test_serve_reads_standard_input_takes_the_token_from_the_environment_and_stops_cleanly(day):
    environment = os.environ | {"OFFERSTREAM_TOKEN": "s3cret"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [*OFFERSTREAM, "serve", "-", "--port=0"]
    with (
        day.open() as log,
        subprocess.Popen(command, stdin=log, env=environment, **pipes) as server,
    ):
        try:
            url = server.stdout.readline().split()[4].removesuffix("/")
            assert url.startswith("http://127.0.0.1:")
            client = Client(url)
            assert status_of(client, "/api/market") == 401
            assert figures(client.view("market", token="s3cret"))["Highest"] == 66
            with client.open("/events?token=s3cret"):
                server.send_signal(signal.SIGTERM)
                assert (server.wait(60), server.stderr.read()) == (0, "")
        finally:
            server.kill()
