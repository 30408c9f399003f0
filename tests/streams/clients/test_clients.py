import asyncio
import json
import math
import subprocess
import sys
from contextlib import aclosing
from datetime import datetime
from pathlib import Path

import jsonschema
import pytest
from msgspec.structs import replace

from offerstream.events import InputError, Interval, OfferSubmitted, encode_event
from offerstream.streams import Cursor, Publisher, follow
from tests.streams.kafka import wait_until
from tests.streams.service import OFFERSTREAM, replayed

EXAMPLES = Path(__file__).parents[3] / "examples"
LEAVES_EARLY = """
import asyncio, sys
from offerstream.events import Interval
from offerstream.streams import Settings, follow

async def main():
    async for _ in follow(Interval, Settings(broker=sys.argv[1], prefix=sys.argv[2])):
        break

asyncio.run(main())
"""


def example(name, service):
    return [sys.executable, EXAMPLES / name, service.settings.broker, service.prefix]


def output(command):
    return subprocess.run(command, capture_output=True, check=True, text=True, timeout=120).stdout


@pytest.mark.kafka
def test_the_examples_publish_with_our_api_and_without_it(service):
    service.start_worker(clock="wall")
    assert output(example("publish_offer.py", service)).endswith(" was accepted.\n")

    assert "offerstream" not in " ".join(
        line for line in (EXAMPLES / "plain_client.py").read_text().split("\n") if "import " in line
    )
    decision = json.loads(output(example("plain_client.py", service)))
    assert [reason["code"] for reason in decision["reasons"]] == ["not_authorized"]


@pytest.mark.kafka
def test_the_example_follows_prices_and_a_repeat_is_removed(service, morning):
    first, *_ = intervals = [json.loads(line) for line in replayed(morning)["intervals"]]
    program = [*example("follow_prices.py", service), cursor_file := service.folder / "cursor"]
    with subprocess.Popen(program, stdout=subprocess.PIPE) as follower:
        try:
            service.start_worker()
            service.publish(morning)
            service.table("intervals", at_least=len(intervals))
            line = follower.stdout.readline().decode()
            wait_until(cursor_file.exists, "the cursor to be saved")
        finally:
            follower.kill()
    assert line == "2026-07-15 04:05Z {price:.2f} {resource!r}\n".format(**first["marginal"])

    copy = service.messages("intervals")[1]
    service.produce([copy.value()], topic="intervals", key=copy.key(), headers=copy.headers())

    async def targets(cursor=None):
        followed = follow(Interval, service.settings, wait=False, cursor=cursor)
        return [each.target async for each in followed]

    async def in_two_runs():
        async with aclosing(
            follow(Interval, service.settings, cursor=(cursor := Cursor()))
        ) as rows:
            begun = [(await anext(rows)).target for _ in range(3)]
        return begun + await targets(Cursor.from_json(cursor.to_json()))

    expected = [datetime.fromisoformat(each["target"]) for each in intervals]
    assert asyncio.run(targets()) == asyncio.run(in_two_runs()) == expected

    program = [sys.executable, "-c", LEAVES_EARLY, service.settings.broker, service.prefix]
    assert subprocess.run(program, capture_output=True, check=True, timeout=120).stderr == b""


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("change", "cause"),
    [({"ramp_mw_per_min": math.nan}, "not finite"), ({"eco_max_mw": 1e12}, "eco_max_mw")],
)
def test_the_publisher_sends_nothing_if_a_worker_could_not_read_it(service, morning, change, cause):
    offer = next(each for each in morning if isinstance(each, OfferSubmitted))

    async def publish():
        async with Publisher(service.settings) as publisher:
            await publisher.publish([morning[0], replace(offer, **change)])

    with pytest.raises(InputError, match=cause):
        asyncio.run(publish())
    assert service.messages("events") == []


def test_the_api_needs_neither_faust_nor_the_folds():
    loaded = output([sys.executable, "-c", "import sys, offerstream.streams; print(*sys.modules)"])
    assert not {"faust", "numpy", "offerstream.market.folds.route"} & set(loaded.split())


def test_the_printed_schemas_accept_real_events_and_records_and_refuse_others(day):
    schemas = json.loads(output([*OFFERSTREAM, "schema"]))
    assert json.loads(output([*OFFERSTREAM, "schema", "intervals"])) == schemas["intervals"]
    samples = {name: lines[:1] + lines[-1:] for name, lines in replayed(day).items()}
    samples["events"] = [encode_event(each) for each in {type(e): e for e in day}.values()]
    for name, lines in samples.items():
        validator = jsonschema.Draft202012Validator(schemas[name])
        assert all(validator.is_valid(json.loads(line)) for line in lines), name
        assert not validator.is_valid({"type": "clock_ticked"})
