"""What can be checked of the Docker files without an engine."""

import contextlib
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from offerstream.cli.main import app
from tests.streams.kafka import Kafka, free_ports, run_script
from tests.streams.service import Service

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_compose_file_meets_the_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    assert subprocess.run([*check, ROOT / "docker-compose.yml"]).returncode == 0


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 3


def test_the_containers_commands_are_ones_that_offerstream_takes():
    feed = [shlex.split(line)[1:] for line in SERVICES["feed"]["command"][0].splitlines()]
    planning = shlex.split(SERVICES["plan-topics"]["command"][0].partition(">")[0])[1:]
    commands = typer.main.get_command(app).commands
    taken = {
        name: commands[name].make_context(name, arguments).params
        for name, *arguments in [SERVICES["worker-1"]["command"], planning, *feed]
    }
    assert (taken["worker"]["clock"], taken["publish"]["sender"]) == ("event", "operator")
    assert (
        taken["topics"]["broker"] in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    )
    assert [str(each) for each in taken["publish"]["logs"]] == [str(taken["simulate"]["out"])]


@pytest.mark.parametrize(("service", "role"), [("worker-1", "worker"), ("feed", "operator")])
def test_each_container_logs_in_as_its_role(service, role):
    broker, client = SERVICES["kafka"]["environment"], SERVICES[service]["environment"]
    assert client["OFFERSTREAM_SASL_USERNAME"] == role
    account = f'user_{role}="{client["OFFERSTREAM_SASL_PASSWORD"]}"'
    assert account in broker["KAFKA_LISTENER_NAME_INTERNAL_PLAIN_SASL_JAAS_CONFIG"]
    assert role not in broker["KAFKA_SUPER_USERS"]


@pytest.mark.kafka
@pytest.mark.usefixtures("kafka")
def test_the_services_work_together_as_processes_on_loopback(tmp_path):
    """With the file's own settings, logins and commands. Only addresses and the pace differ."""
    broker = Kafka(tmp_path / "kafka")
    addresses = {
        "9092": broker.address,
        "9093": broker.controller,
        "19092": broker.login_address,
        "29092": f"127.0.0.1:{free_ports(1)[0]}",
    }

    def local(text):
        with_defaults = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", str(text))
        return re.sub(r"[\w.]*:([12]?909[23])\b", lambda found: addresses[found[1]], with_defaults)

    def environment(name):
        return {key: local(value) for key, value in SERVICES[name]["environment"].items()}

    def run_lines(name):
        for line in SERVICES[name]["command"][0].splitlines():
            words = shlex.split(local(line).partition(">")[0].replace("--speed=60", ""))
            done = service.run(*words[1:])
        return done

    broker.settings = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): value
        for name, value in environment("kafka").items()
    } | {"log.dirs": tmp_path / "data"}
    with contextlib.chdir(tmp_path), broker, Service(broker.address, tmp_path) as service:
        run_script(run_lines("plan-topics").stdout, tmp_path)
        service.environment |= environment("worker-1")
        options = SERVICES["worker-1"]["command"][1:]
        worker = service.start_worker(*options, "--http-host=127.0.0.1", "--http-port=0")
        service.environment |= environment("feed")
        assert "warning:" not in run_lines("feed").stderr
        assert len(service.table("intervals", at_least=288)) == 288
        assert worker.get("/intervals?limit=1")[0] == 200
        assert "lacks the" not in worker.log


def test_the_image_gets_every_package_and_does_not_run_as_root():
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    kept = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"}
    assert {
        *folders["targets"]["wheel"]["only-include"],
        "pyproject.toml",
        "README.md",
        "LICENSE",
    } == kept
    users = [line for line in (ROOT / "Dockerfile").read_text().split("\n") if line[:4] == "USER"]
    assert users == ["USER 10001"]
