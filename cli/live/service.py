"""`broker` and `worker`: the processes that keep running."""

import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.exploring import Token
from offerstream.cli.garbage_collection import collect_garbage_rarely
from offerstream.cli.live.options import MAX_SHARDS, Clock, connected, setting
from offerstream.cli.options import DEFAULT_RULES, Rules
from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings

_FAILED, _REFUSED = 1, 2


def broker(
    port: Annotated[int, setting("--port", "On 127.0.0.1; 0 for any.", min=0, max=65535)] = 9092,
) -> None:
    """Run a local broker on loopback, for trying things out. It keeps nothing on disk."""
    from offerstream.streams.broker import local_broker

    port = local_broker.free_port(port)
    command = local_broker.command(port)
    print(f"A memory-only broker is starting on {local_broker.HOST}:{port}.", file=sys.stderr)
    sys.stderr.flush()
    os.execv(command[0], command)  # In this process's place, so that no signal can orphan it.


@connected
def worker(
    settings: "Settings",
    clock: Annotated[
        Clock,
        setting(
            "--clock",
            "wall: the broker timestamps each event. event: each event gives its own time, "
            "as a recorded day needs.",
        ),
    ] = "wall",
    rules: Rules = DEFAULT_RULES,
    shards: Annotated[
        int | None,
        setting(
            "--shards",
            "Parts to divide the fleet into. By default as stored, or 4 in a new market.",
            min=1,
            max=MAX_SHARDS,
        ),
    ] = None,
    advance: Annotated[
        bool | None,
        typer.Option(
            "--advance/--no-advance",
            envvar="OFFERSTREAM_ADVANCE",
            help="Also price each case when it is approved. By default as stored, or off.",
        ),
    ] = None,
    http_port: Annotated[
        int, setting("--http-port", "0 takes any free port, and logs it.", min=0, max=65535)
    ] = 0,
    http_host: Annotated[str, setting("--http-host", "The address to serve on.")] = "127.0.0.1",
    http_url: Annotated[
        str | None, setting("--http-url", "The URL at which other workers reach this one.")
    ] = None,
    token: Token = None,
    session_timeout_s: Annotated[
        int,
        setting(
            "--session-timeout-s", "Others take over after this long a silence.", min=2, max=300
        ),
    ] = 10,
    stall_timeout_s: Annotated[
        int, setting("--stall-timeout-s", "Seconds without progress until it exits.", min=1)
    ] = 120,
) -> None:
    """Run the market: read its events and publish the results. Several can share the work."""
    import asyncio

    import structlog

    from offerstream.market import load_rulebook
    from offerstream.streams.broker.login import LoginError
    from offerstream.streams.remedies import completed
    from offerstream.streams.setup import Wanted
    from offerstream.streams.stages.crash_site import name_position_on_death
    from offerstream.streams.worker import WorkerOptions, run_worker

    if http_url and (not http_url.startswith(("http://", "https://")) or "@" in http_url):
        raise InputError("--http-url must be like http://HOST:PORT")
    options = WorkerOptions(
        wanted=Wanted(
            rules=load_rulebook(rules),
            clock=clock,
            shards=shards,
            advance=advance,
            rules_source=rules,
        ),
        http_host=http_host,
        http_port=http_port,
        http_url=http_url,
        token=token,
        session_timeout_s=session_timeout_s,
        stall_timeout_s=stall_timeout_s,
    )
    collect_garbage_rarely()  # A collection would delay a price.
    name_position_on_death(settings)
    status = 0
    try:
        asyncio.new_event_loop().run_until_complete(run_worker(settings, options))
    except (InputError, ConnectionError) as error:
        structlog.get_logger().error("cannot go on", cause=completed(str(error), settings))
        status = _REFUSED if isinstance(error, InputError | LoginError) else _FAILED
    except Exception:
        structlog.get_logger().exception("failed; a restart resumes from the last checkpoints")
        status = _FAILED
    # With the broker away, Faust's consumer thread never ends, and Python would wait for it.
    sys.stderr.flush()
    os._exit(status)
