"""What can be checked of the Docker files without an engine."""

import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from offerstream.cli.main import app
from tests.streams.kafka import Kafka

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
def test_kafka_accepts_the_brokers_settings(tmp_path):
    settings = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): value
        for name, value in SERVICES["kafka"]["environment"].items()
    }
    Kafka(tmp_path).format(settings | {"log.dirs": tmp_path / "data"})
    assert (tmp_path / "data" / "meta.properties").is_file()
    assert SERVICES["feed"]["environment"]["OFFERSTREAM_BROKER"] in settings["advertised.listeners"]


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
