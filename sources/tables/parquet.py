"""A Parquet file as rows of cells, under a header of its column names."""

from datetime import date
from decimal import Decimal
from functools import partial
from math import isfinite, isnan
from pathlib import Path

from offerstream.events import InputError
from offerstream.sources.tables.grid import Cell, Grid, Rows

_BATCH_ROWS = 65_536


def parquet_grid(path: Path, name: str) -> Grid:
    return Grid(name, partial(_rows, path, name))


def _rows(path: Path, name: str) -> Rows:
    import polars as pl

    try:
        # An absolute path, so that Polars cannot take the name for an address.
        table = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        yield list(table.collect_schema().names())
        done = 0
        while height := (batch := table.slice(done, _BATCH_ROWS).collect()).height:
            yield from (list(map(_cell, row)) for row in batch.iter_rows())
            done += height
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name} is not a readable Parquet file ({cause})") from None


def _cell(value: object) -> Cell:
    if value is None or (isinstance(value, float) and isnan(value)):
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool) and isfinite(value):
        return float(value)
    return str(value)
