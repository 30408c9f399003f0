import pytest

from offerstream.events import InputError
from offerstream.streams import Settings
from tests.streams.kafka import PASSWORD, USER
from tests.streams.service import replayed


def log_in(service, kafka, mechanism, password=PASSWORD):
    service.environment |= {
        "OFFERSTREAM_BROKER": kafka.sasl_address,
        "OFFERSTREAM_TLS_CA": str(kafka.certificate),
        "OFFERSTREAM_SASL_MECHANISM": mechanism,
        "OFFERSTREAM_SASL_USERNAME": USER,
        "OFFERSTREAM_SASL_PASSWORD": password,
    }


@pytest.mark.kafka
def test_every_command_works_over_tls_with_each_way_to_log_in(kafka, kafka_service, morning):
    service = kafka_service
    (log := service.folder / "log.jsonl").write_text("")
    certificates = [f"--tls-{each}={kafka.certificate}" for each in ("ca", "cert")]
    mutual = [f"--broker={kafka.tls_address}", *certificates, f"--tls-key={kafka.key}"]
    said = [service.run("publish", log, *mutual).stderr]
    service.publish(morning)

    log_in(service, kafka, "SCRAM-SHA-512")
    worker = service.start_worker()
    service.check_equals(tables := replayed(morning))
    log_in(service, kafka, "SCRAM-SHA-256")
    said.append(service.run("verify").stderr)
    log_in(service, kafka, "PLAIN", password="not this one")
    (secret := service.folder / "secret").write_text(f"{PASSWORD}\r\n \n")
    tailed = service.run("tail", "intervals", "--count=1", f"--sasl-password-file={secret}")
    assert tailed.stdout.encode().splitlines() == tables["intervals"][:1]
    worker.stop()
    said += [tailed.stderr, worker.log, service.run("worker", "--help").stdout]
    assert PASSWORD not in "".join(said)


@pytest.mark.kafka
@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_stops_a_worker_and_is_not_shown(kafka, kafka_service, mechanism):
    log_in(kafka_service, kafka, mechanism, password="wrong-s3cret")
    said = kafka_service.run("worker", status=2).stderr
    assert "refused the login" in said
    assert "s3cret" not in said


@pytest.mark.kafka
def test_a_broker_that_is_not_trusted_or_expects_tls_is_named_as_such(kafka, kafka_service):
    tail = ["tail", "intervals", f"--broker={kafka.sasl_address}"]
    assert "certificate verify failed" in kafka_service.run(*tail, "--tls", status=2).stderr
    assert "check the TLS and SASL settings" in kafka_service.run(*tail, status=2).stderr


def test_settings_do_not_show_a_secret():
    assert "s3cret" not in repr(
        Settings(sasl_mechanism="PLAIN", sasl_username="u", sasl_password="s3cret")
    )
    with pytest.raises(InputError, match="HOST:PORT") as refusal:
        Settings(broker="kafka://u:s3cret@127.0.0.1:9092")
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"broker": "localhost"}, "HOST:PORT"),
        ({"broker": "localhost:70000"}, "HOST:PORT"),
        ({"prefix": "a b"}, "prefix"),
        ({"replication": 0}, "replication"),
        ({"sasl_username": "u"}, "all three"),
        ({"tls_key": "key.pem"}, "certificate"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**given)
