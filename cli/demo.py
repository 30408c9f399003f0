"""`offerstream demo`: a simulated day, replayed and summed up, or played through a local broker."""

import shlex
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from offerstream.cli.destinations import check_folder
from offerstream.cli.options import DEFAULT_RULES, Rules
from offerstream.cli.terminal import printable, progress

_DAY = date(2026, 7, 15)


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the log, the tables and the report.")
    ] = Path("demo"),
    resources: Annotated[
        int, typer.Option(metavar="N", help="How many resources to simulate.")
    ] = 120,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same day.")] = 1,
    rules: Rules = DEFAULT_RULES,
    live: Annotated[
        bool, typer.Option("--live", help="Feed the day to a local broker and a worker instead.")
    ] = False,
    speed: Annotated[
        float,
        typer.Option(
            metavar="X", help="With --live, how many times faster than real time to play."
        ),
    ] = 1800,
    clock: Annotated[
        Literal["event", "wall"],
        typer.Option(help="With --live, `wall` simulates today and plays it in real time."),
    ] = "event",
) -> None:
    """Simulate a day, replay it and print a summary. It needs no broker and no data."""
    from offerstream.events import InputError
    from offerstream.market import load_rulebook
    from offerstream.market.calendar import day_at
    from offerstream.replay.logs import read_logs, write_log
    from offerstream.replay.results import write_results
    from offerstream.replay.runner import replay_events
    from offerstream.sources.simulation import simulate

    if clock == "wall" and not live:
        raise InputError("--clock wall needs --live")
    check_folder(out)
    day = day_at(datetime.now(UTC)) if clock == "wall" else _DAY
    rulebook, log = load_rulebook(rules), out / "day.jsonl"
    events = write_log(simulate(resources, day, seed), log)
    print(f"A simulated day, {day}: {resources:,} resources, {events:,} events.")
    if live:
        from offerstream.cli.live import demo as live_demo

        if clock == "wall":
            live_demo.run_on_wall_clock(log, rules)
        else:
            live_demo.run(log, rules, speed)
        return

    from offerstream.analysis.report import write_report
    from offerstream.cli.day_summary import DaySummary

    summary, tables, report = DaySummary(), out / "results", out / "report.html"
    with progress("Replaying") as advance:
        results = replay_events(read_logs([log], advance), rulebook)
        write_results(summary.watching(results), tables, "jsonl")
    write_report([log], report, rulebook)
    written = f"The log is {log}, the tables are in {tables}, and the report is {report}."
    chosen = "" if rules == DEFAULT_RULES else f" --rules {shlex.quote(rules)}"
    explore = f"To open the explorer: offerstream serve {shlex.quote(str(log))}{chosen}"
    for line in (*summary.lines(), "", written, explore):
        print(printable(line))
