"""`import pjm`, `import tables`, `import pglib` and `template`."""

import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from offerstream.cli.destinations import check_not_input
from offerstream.cli.importing_pglib import pglib
from offerstream.cli.log_making import write_made
from offerstream.cli.options import (
    DEFAULT_RULES,
    Check,
    Dates,
    Decimal,
    LogOut,
    Rules,
    Strict,
    day_option,
)
from offerstream.cli.terminal import printable, progress
from offerstream.cli.trouble import ImportCheck
from offerstream.events import Event, InputError


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Make a log from published data or your own tables.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for command in (pjm, tables, pglib):
        group.command()(command)
    app.add_typer(group, name="import")
    app.command()(template)


def pjm(
    offers: Annotated[
        list[Path],
        typer.Argument(metavar="OFFERS", help="Data Miner's energy_market_offers, CSV or Excel."),
    ],
    load: Annotated[
        list[Path],
        typer.Option(
            "--load",
            metavar="FILE",
            help="inst_load, hrl_load_metered, a gridstatus frame, or the two columns "
            "datetime_beginning_utc and mw. May be repeated.",
        ),
    ],
    out: LogOut,
    generation: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="gen_by_fuel or gridstatus's fuel mix. Nuclear and renewable output "
            "that is not in the offers is subtracted from the load. May be repeated.",
        ),
    ] = None,
    first: Annotated[datetime | None, day_option("--from", "The first Operating Day.")] = None,
    last: Annotated[datetime | None, day_option("--to", "The last Operating Day.")] = None,
    day: Annotated[datetime | None, day_option("--day", "Import only this Operating Day.")] = None,
    area: Annotated[
        str | None, typer.Option(metavar="NAME", help="The load's area, if not PJM RTO.")
    ] = None,
    max_load_gap: Annotated[
        int,
        typer.Option(
            min=0,
            max=1440,
            metavar="MINUTES",
            help="Interpolate missing load between readings up to this far apart.",
        ),
    ] = 30,
    dates: Dates = None,
    decimal: Decimal = None,
    rules: Rules = DEFAULT_RULES,
    check: Check = True,
    strict: Strict = False,
) -> None:
    """Make a log from PJM's published offers, with a reconstructed dispatch.

    PJM publishes offers and load. It does not publish a unit's type, commitments, telemetry or
    dispatch, so those are reconstructed to meet the load. Each event's `origin` says whether it is
    published or reconstructed. By default, every day in the offers is imported.
    """
    from offerstream.market import load_rulebook
    from offerstream.market.calendar import day_end, day_start
    from offerstream.replay.day_range import DayRange
    from offerstream.sources.importers.pjm.days import joined, whole_days
    from offerstream.sources.importers.pjm.fleet_coverage import within_coverage
    from offerstream.sources.importers.pjm.generation import Generation
    from offerstream.sources.importers.pjm.load import Load
    from offerstream.sources.importers.pjm.offers import OfferFiles
    from offerstream.sources.reconstruction import Summary, reconstruct
    from offerstream.sources.tables.table import Reading

    if day and (first or last):
        raise InputError("give --day, or --from and --to, not both")
    if first and last and first > last:
        raise InputError("--from is after --to")
    check_not_input(out, [*offers, *load, *(generation or ()), rules])
    trial = ImportCheck(rules, strict=strict, enabled=check)
    wanted = DayRange(*(each.date() if each else None for each in (day or first, day or last)))
    reading, summary = Reading(dates, decimal), Summary()
    with tempfile.TemporaryFile() as scratch:
        files = OfferFiles(wanted, load_rulebook(), reading, scratch)
        with progress("Reading offers") as advance:
            for done, path in enumerate(offers, 1):
                files.add(path)
                advance(done / len(offers))
        days = whole_days(files, wanted, reading)
        span = day_start(days[0]), day_end(days[-1])
        demand = Load(load, area, span, reading, max_load_gap)
        by_fuel = Generation(generation, span, reading) if generation else None
        events = reconstruct(
            within_coverage(joined(days, files, demand), by_fuel, reading), summary
        )
        written = write_made(trial.watching(events), summary, len(days), out, "Reconstructing")
    trial.report(out, [*files.lines(), *written], [*reading.notes, *summary.warnings()])


def tables(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="A folder of CSV or Excel files, or one workbook with a sheet for each table. "
            "The tables are resources, offers, limits, commitments, telemetry, dispatch, "
            "constraints, dfax, loss_factors, reserves, pivotal_tests and hubs. Only the first two "
            "are needed.",
        ),
    ],
    out: LogOut,
    dates: Dates = None,
    decimal: Decimal = None,
    rules: Rules = DEFAULT_RULES,
    check: Check = True,
    strict: Strict = False,
) -> None:
    """Make a log from your own tables. Nothing is reconstructed.

    `offerstream template DIR` writes an example to start from. Times without an offset are Eastern.
    """
    from offerstream.replay.logs import write_log
    from offerstream.sources.importers.own_tables.folder import is_table_file
    from offerstream.sources.importers.own_tables.log import events_from_tables
    from offerstream.sources.tables.table import Reading

    inputs = filter(is_table_file, folder.iterdir()) if folder.is_dir() else [folder]
    check_not_input(out, [*inputs, rules])
    trial = ImportCheck(rules, strict=strict, enabled=check)
    reading = Reading(dates, decimal)
    kinds: Counter[object] = Counter()

    def counted() -> Iterator[Event]:
        for event in events_from_tables(folder, reading):
            kinds[event.__struct_config__.tag] += 1
            yield event

    with progress("Importing"):
        count = write_log(trial.watching(counted()), out)
    parts = ", ".join(f"{number:,} {kind}" for kind, number in kinds.items())
    written = f"Wrote {count:,} events to {out}, none reconstructed. Events by type: {parts}."
    trial.report(out, [written], reading.notes)


def template(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the tables.")],
    excel: Annotated[
        bool, typer.Option("--excel", help="Write one workbook instead of CSV files.")
    ] = False,
) -> None:
    """Write an example day as tables that you can fill with your own.

    `offerstream import tables DIR` reads them. No file is ever overwritten.
    """
    from offerstream.sources.importers.own_tables.template import write_template

    for path in write_template(folder, excel=excel):
        print(printable(f"Wrote {path}"))
    print(printable(f"Next: offerstream import tables {shlex.quote(str(folder))} --out day.jsonl"))
