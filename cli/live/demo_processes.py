"""The local broker and the worker behind `demo --live`, as child processes."""

import asyncio
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeAlias

from offerstream.events import InputError
from offerstream.streams import Settings
from offerstream.streams.broker import local_broker

_POLL_S = 0.1
_STOP_S = 10
_PR_SET_PDEATHSIG = 1

# It takes the broker's settings, and a function that starts the worker.
_Play: TypeAlias = Callable[[Settings, Callable[[], None]], Coroutine[Any, Any, None]]


def with_local_broker(play: _Play, *worker_options: str) -> None:
    """Runs `play` beside a local broker. However it ends, nothing is left running."""
    port, http_port = local_broker.free_port(), local_broker.free_port()
    settings = Settings(broker=f"{local_broker.HOST}:{port}")
    worker = [sys.executable, "-m", "offerstream.cli", "worker", *worker_options]
    worker.append("--session-timeout-s=3")  # The local broker waits half a session to let one in.
    worker += [f"--broker={settings.broker}", f"--http-port={http_port}"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryFile() as output, ExitStack() as stack:
        children = [stack.enter_context(_child(local_broker.command(port), output))]

        def start_worker() -> None:
            children.append(stack.enter_context(_child(worker, output)))

        print(f"A local broker and a worker are starting on {settings.broker}. Ctrl-C stops them.")
        print(f"The explorer will be at http://{local_broker.HOST}:{http_port}/")
        try:
            asyncio.run(_while_running(children, play(settings, start_worker)))
        except ChildProcessError as error:
            output.seek(0)
            last_lines = b" ".join(output.readlines()[-3:]).decode(errors="replace")
            raise InputError(f"{error}: {last_lines}") from None


async def _while_running(
    children: list[subprocess.Popen[bytes]], work: Coroutine[Any, Any, None]
) -> None:
    async def watch() -> None:
        while all(child.poll() is None for child in children):
            await asyncio.sleep(_POLL_S)
        raise ChildProcessError("the broker or the worker stopped")

    tasks = [asyncio.create_task(each) for each in (watch(), work)]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    done.pop().result()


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
