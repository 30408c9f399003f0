"""A cursor against topics that are written by hand, in the ways that workers can write them."""

import asyncio
import json
import signal
import subprocess

import pytest

from offerstream.events import InputError
from offerstream.streams import Cursor
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.broker.writer import writing
from offerstream.streams.clients.following import replaced
from offerstream.streams.clients.following.selection import select
from offerstream.streams.clients.following.subscription import Subscription
from offerstream.streams.topics import Write, result_topic
from tests.streams.kafka import wait_until
from tests.streams.service import OFFERSTREAM


class Table:
    """A message is written as `KEY WRITER:NUMBER`, or `KEY=VALUE WRITER:NUMBER`."""

    def __init__(self, service, name):
        self.settings, self.name = service.settings, name
        self.spec = result_topic(service.prefix, name)
        self.stored = Cursor().to_json()

    async def write(self, *messages):
        parts = [each.encode().split() for each in messages]
        rows = [(value.partition(b"=")[0], value, sequence) for value, sequence in parts]
        async with connect(self.settings) as cluster:
            await cluster.ensure([self.spec])
        async with writing(self.settings) as writer:
            await writer.append(Write(self.spec.name, 0, rows))

    async def truncate(self, before=None):
        async with connect(self.settings) as cluster, reading(self.settings, self.spec.name) as r:
            await cluster.delete_records(self.spec.name, before or await r.end())

    async def delete(self):
        async with connect(self.settings) as cluster:
            await cluster.delete([self.spec.name])

    def subscription(self, cursor, **options):
        return Subscription(
            self.settings, select(self.settings.prefix, self.name), cursor, **options
        )

    async def read(self, count=None, last=None):
        """As a new process would, from the stored cursor."""
        cursor = Cursor.from_json(self.stored)
        async with self.subscription(cursor, last=last, wait=False) as subscription:
            values = await take(subscription, count)
        self.stored = cursor.to_json()
        return values


async def take(subscription, count):
    values = []
    while len(values) != count and (batch := await subscription.next_batch()) is not None:
        for message in batch:
            values.append(message.value.decode())
            if len(values) == count:
                break
    return " ".join(values)


@pytest.fixture
def table(kafka_service, monkeypatch):
    monkeypatch.setattr(replaced, "_QUIET_S", 0.1)
    return Table(kafka_service, "resources")


def run(scenario):
    asyncio.run(asyncio.wait_for(scenario(), 120))


@pytest.mark.kafka
def test_a_repeat_is_dropped_wherever_the_subscriber_stopped(table):
    async def scenario():
        await table.write("a 1.resources.0:0", "b 1.resources.1:0", "c 1.resources.0:1")
        assert await table.read(count=2) == "a b"
        await table.write("a 1.resources.0:0", "c 1.resources.0:1", "d 1.resources.0:2")
        assert await table.read() == "c d"
        await table.write("b 1.resources.1:0")
        assert await table.read() == ""

    run(scenario)


@pytest.mark.kafka
def test_rows_that_move_to_the_price_stage_come_once(table):
    async def scenario():
        await table.write("a 1.resources.0:0", "b 1.resources.1:0", "c 1.resources.0:1")
        assert await table.read() == "a b c"
        await table.write("b=new 2.price.0:0", "d 2.price.0:1", "c=new 2.price.0:2")
        assert await table.read(count=1) == "d"
        await table.write("d 1.resources.1:1", "e 2.price.0:3")  # A frozen worker has woken.
        assert await table.read() == "e"

    run(scenario)


OLD = ("a 1.resources.0:0", "b 1.resources.1:0", "c 1.resources.1:1", "d 1.resources.0:1")


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("removal", "new", "expected"),
    [
        # The same records in another order, and with another number of shards.
        ("truncate", "a 0:0, d 0:1, b 1:0, c 1:1, e 0:2", "d e"),
        ("delete", "a 0:0, d 0:1, b 1:0, c 1:1, e 0:2", "d e"),
        ("truncate", "b 0:0, a 0:1, c 0:2, d 0:3", "d"),
        # A record that was read has changed, is gone, or has a new one before it.
        ("truncate", "a 0:0, b=2 1:0, c 1:1, d 0:1", "a b=2 c d"),
        ("delete", "a 0:0, c 1:0", "a c"),
        ("truncate", "z 0:0, a 0:1, b 1:0, c 1:1", "z a b c"),
    ],
)
def test_a_replaced_topic_is_read_again_only_if_it_changed(table, caplog, removal, new, expected):
    async def scenario():
        await table.write(*OLD)
        assert await table.read(count=3) == "a b c"
        await getattr(table, removal)()
        await table.write(*(each.replace(" ", " 2.resources.") for each in new.split(", ")))
        assert await table.read() == expected
        assert await table.read() == ""

    run(scenario)
    assert ("starts again" in caplog.text) == ("a" in expected)


@pytest.mark.kafka
def test_a_connected_subscriber_outlives_a_topic_that_is_deleted_and_made_again(table):
    async def scenario():
        await table.write(*OLD)
        async with table.subscription(Cursor(), last=2) as subscription:
            assert await take(subscription, 2) == "c d"
            rest = asyncio.create_task(take(subscription, 1))
            await table.delete()
            await table.write(*(each.replace(" 1.", " 2.") for each in OLD), "e 2.resources.0:2")
            assert await rest == "e"

    run(scenario)


@pytest.mark.kafka
def test_records_that_expired_unread_are_an_error(table):
    async def scenario():
        await table.write(*OLD)
        assert await table.read(count=1) == "a"
        await table.truncate(before=1)
        assert await table.read(count=1) == "b"
        await table.truncate(before=3)
        with pytest.raises(InputError, match=r"deleted offsets 2 to 2 of .* not read yet"):
            await table.read()

    run(scenario)


@pytest.mark.kafka
def test_a_resources_state_never_goes_back_or_repeats(kafka_service):
    async def scenario():
        states = Table(kafka_service, "resource_states")
        await states.write("a=on 1.resources.0:7", "b=on 1.resources.0:4")
        assert await states.read() == "a=on b=on"
        await states.write("a=off 1.resources.0:5", "b=on 2.resources.1:0", "a=off 2.resources.0:0")
        assert await states.read() == "a=off"

    run(scenario)


def tail(service, *arguments, **streams):
    command = [*OFFERSTREAM, "tail", "resources", f"--cursor={service.folder}/cursor", *arguments]
    return subprocess.Popen(command, env=service.environment, **streams)


@pytest.mark.kafka
def test_tail_into_a_file_is_exact_even_if_killed_between_writing_and_saving(kafka_service, table):
    out, cursor = kafka_service.folder / "out", kafka_service.folder / "cursor"
    asyncio.run(table.write(*OLD))
    with out.open("ab") as file:
        assert tail(kafka_service, "--count=1", stdout=file).wait(120) == 0
        file.write(b"b\nc")  # What a run leaves that is killed in the middle of a line.
        file.flush()
        with tail(kafka_service, stdout=file) as process:
            wait_until(lambda: json.loads(cursor.read_text())["cursor"]["offset"] == 4, "the end")
            process.kill()
    assert out.read_text() == "a\nb\nc\nd\n"
    said = kafka_service.run("tail", "prices", f"--cursor={cursor}", status=2).stderr
    assert "the cursor is for resources" in said


@pytest.mark.kafka
def test_tail_into_a_pipe_goes_on_after_a_signal(kafka_service, table):
    names = [f"{number:0100}" for number in range(5_000)]  # More than a pipe holds.
    asyncio.run(table.write(*(f"{name} 1.price.0:{int(name)}" for name in names)))
    with tail(kafka_service, stdout=subprocess.PIPE, text=True) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        first += process.stdout.read()
    with tail(kafka_service, "--no-follow", stdout=subprocess.PIPE, text=True) as process:
        assert (first + process.stdout.read()).split() == names


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{}",
        "[" * 100_000,
        '{"cursor_format":2,"topic":"t","table":"t","offset":0}',
        '{"topic":"t","table":"t","offset":-1}',
        '{"topic":"t","table":"t","offset":0,"runs":{"w":[3]}}',
    ],
    ids=range(6),
)
def test_a_damaged_cursor_is_refused(text):
    with pytest.raises(InputError, match="the cursor cannot be read"):
        Cursor.from_json(text)
