"""A replay's tables as data frames."""

from collections.abc import Collection, Iterable

import polars as pl

from offerstream.events.results import TABLES
from offerstream.market.calendar import HOUR, INTERVAL
from offerstream.market.folds.fold import Rows
from offerstream.replay.formats.batches import Batches
from offerstream.replay.formats.columns import flattened

# gridstatus's name for the zone. Frames join only if their zones have the same name.
_EASTERN = "US/Eastern"
_START, _END = "Interval Start", "Interval End"
_GRIDSTATUS_NAMES = {
    "bus": "Location Name",
    "lmp": "LMP",
    "energy": "Energy",
    "energy_price": "Energy",
    "congestion": "Congestion",
    "loss": "Loss",
}


def frames_of(results: Iterable[Rows], tables: Collection[str]) -> dict[str, pl.DataFrame]:
    parts: dict[str, list[pl.DataFrame]] = {table: [] for table in tables}
    batches = {table: Batches(TABLES[table].record, parts[table].append) for table in parts}
    for table, rows in results:
        if table in batches:
            batches[table].add(rows)
    for each in batches.values():
        each.finish()
    return {table: flattened(pl.concat(frames)) for table, frames in parts.items()}


def as_gridstatus(frame: pl.DataFrame) -> pl.DataFrame:
    """Times in Eastern, periods by their start and end, and prices under gridstatus's names."""
    frame = frame.with_columns(pl.col(pl.Datetime).dt.convert_time_zone(_EASTERN))
    if "target" in frame.columns:
        end = pl.col("target")
        frame = frame.select((end - INTERVAL).alias(_START), end.alias(_END), pl.exclude("target"))
    elif "hour" in frame.columns:
        midnight = pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(_EASTERN)
        end = midnight + pl.duration(hours=pl.col("hour"))
        frame = frame.select((end - HOUR).alias(_START), end.alias(_END), pl.all())
    return frame.rename(_GRIDSTATUS_NAMES, strict=False)
