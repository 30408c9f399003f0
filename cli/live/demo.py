"""`demo --live`: a local broker, a worker and a day's feed, with the price as it moves."""

import asyncio
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, aclosing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO

from offerstream.cli.live.clients import check_speed
from offerstream.cli.terminal import printable
from offerstream.events import InputError, Interval
from offerstream.market import load_rulebook
from offerstream.market.calendar import EASTERN
from offerstream.market.folds.chain import Chain
from offerstream.replay.logs import read_logs
from offerstream.streams import Settings, follow, local_broker
from offerstream.streams.cluster import connect
from offerstream.streams.feed import feed
from offerstream.streams.topics import result_topic

_POLL_S = 0.1
_STOP_S = 10
_PR_SET_PDEATHSIG = 1


def run(log: Path, rules: str, speed: float) -> None:
    """Plays the log at `speed` times its pace. However it ends, nothing is left running."""
    check_speed(speed)
    chain = Chain(load_rulebook(rules))
    steps = (step for event in read_logs([log]) for step in chain.step(event))
    replayed = [row for _, rows in steps for row in rows if isinstance(row, Interval)]
    port = local_broker.free_port()
    settings = Settings(broker=f"{local_broker.HOST}:{port}")
    worker = [sys.executable, "-m", "offerstream.cli", "worker", "--clock=event"]
    worker.append("--session-timeout-s=3")  # The local broker waits half a session to let one in.
    worker += [f"--broker={settings.broker}", f"--rules={rules}"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryFile() as output, ExitStack() as stack:
        commands = (local_broker.command(port), worker)
        children = [stack.enter_context(_child(each, output)) for each in commands]
        print(f"A local broker and a worker are starting on {settings.broker}. Ctrl-C stops them.")
        try:
            asyncio.run(_play(settings, log, speed, replayed, children))
        except ChildProcessError as error:
            output.seek(0)
            last_words = b" ".join(output.readlines()[-3:]).decode(errors="replace")
            raise InputError(f"{error}: {last_words}") from None
    print(f"All {len(replayed)} intervals equal the replay's. The broker and worker have stopped.")


async def _play(
    settings: Settings,
    log: Path,
    speed: float,
    replayed: list[Interval],
    children: list[subprocess.Popen[bytes]],
) -> None:
    async def watch() -> None:
        while all(child.poll() is None for child in children):
            await asyncio.sleep(_POLL_S)
        raise ChildProcessError("the broker or the worker stopped")

    async def play() -> None:
        await _wait_for_worker(settings)
        await asyncio.gather(feed(settings, read_logs([log]), speed), _show(settings, replayed))

    tasks = [asyncio.create_task(each) for each in (watch(), play())]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    done.pop().result()


async def _wait_for_worker(settings: Settings) -> None:
    while True:
        with suppress(ConnectionError):
            async with connect(settings) as cluster:
                topics = await cluster.partition_counts()
                if result_topic(settings.prefix, "intervals").name in topics:
                    return
        await asyncio.sleep(_POLL_S)


async def _show(settings: Settings, replayed: list[Interval]) -> None:
    print(f"\n{'Target':<9} {'$/MWh':>9}  Marginal offer", flush=True)
    async with aclosing(follow(Interval, settings)) as intervals:
        for expected in replayed:
            interval = await anext(intervals)
            print(_line(interval), flush=True)
            if interval != expected:
                raise RuntimeError(f"the worker published {interval}; the replay gave {expected}")


def _line(interval: Interval) -> str:
    offer, price = interval.marginal, interval.energy_price
    who = f"{offer.resource} ({offer.schedule}) at {offer.price:,.2f}" if offer else "none"
    flags = [name for name in ("stale", "shortage") if getattr(interval, name)]
    shown = "-" if price is None else f"{price:,.2f}"
    return f"{_eastern(interval.target)} {shown:>9}  {', '.join([printable(who), *flags])}"


def _eastern(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%H:%M %Z}"


@contextmanager
def _child(command: list[str], output: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    # The user's own settings are for their broker, not for this one.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OFFERSTREAM_")}
    child = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        env=environment,
        preexec_fn=_die_with_parent if sys.platform == "linux" else None,
    )
    try:
        yield child
    finally:
        child.kill()  # Neither has anything to save.
        child.wait(_STOP_S)


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
