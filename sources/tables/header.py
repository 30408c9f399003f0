"""Finding a table's header under any titles, and matching its headings to the columns wanted."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import Literal, NamedTuple

from offerstream.events import InputError
from offerstream.sources.tables.grid import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Cell,
    Grid,
    column_key,
    shown,
    trimmed,
)

REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks"))


@dataclass(frozen=True)
class Layout:
    """What an importer expects of a table."""

    what: str
    columns: Sequence[str]
    # Columns of names and ids, which say nothing of how numbers and dates are written.
    names: Collection[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Any other column: of no interest, a mistake, or wanted under its own heading.
    others: Literal["ignore", "refuse", "keep"] = "ignore"
    # One of PJM's time series, in which day follows day.
    series: bool = False

    @cached_property
    def by_key(self) -> dict[str, str]:
        aliased = {column_key(alias): column for alias, column in self.aliases.items()}
        return aliased | {column_key(column): column for column in self.columns}


class Candidate(NamedTuple):
    """The row of a grid that looks most like the header, and the rows above it."""

    matches: int
    grid: Grid
    rows: list[list[Cell]]
    fault: InputError | None


class Header(NamedTuple):
    number: int
    cells: list[Cell]
    positions: dict[str, int]
    # Columns outside the layout, if it keeps them. They are in `positions` too.
    kept: list[str]
    unnamed: list[int]
    named_width: int

    def is_same(self, cells: list[Cell]) -> bool:
        width = self.named_width
        return list(map(column_key, cells[:width])) == list(map(column_key, self.cells[:width]))


def best_candidate(grid: Grid, layout: Layout) -> Candidate:
    top: list[list[Cell]] = []
    fault = None
    try:
        with closing(grid.rows()) as rows:
            for cells in islice(rows, MAX_TITLE_ROWS + 1):
                if len(cells) > MAX_COLUMNS:
                    raise InputError(f"{grid.name} is over the limit of {MAX_COLUMNS:,} columns")
                top.append(cells)
    except InputError as error:  # Perhaps only the wrong delimiter. If not, it comes up again.
        fault = error
    counts = [len(layout.by_key.keys() & map(column_key, set(cells))) for cells in top]
    most = max(counts, default=0)
    return Candidate(most, grid, top[: counts.index(most) + 1] if most else top, fault)


def read_header(found: Candidate, layout: Layout) -> Header:
    *above, cells = found.rows
    place = f"{found.grid.name}, row {len(found.rows)}"
    filled = [position for position, cell in enumerate(cells) if trimmed(cell)]
    for number, row in enumerate(above, 1):
        if len({trimmed(cell) for cell in row} - {""}) > max(2, len(filled) / 2):
            raise InputError(
                f"{found.grid.name}, row {number}: looks like data, but is above the header "
                f"in row {len(found.rows)}; move it down or delete it"
            )
    header = Header(len(found.rows), cells, {}, [], [], filled[-1] + 1)
    for position, cell in enumerate(cells):
        key = column_key(cell)
        if not trimmed(cell):
            header.unnamed.append(position)
        elif column := layout.by_key.get(key) or _other(cell, layout, place):
            if column in header.positions:
                raise InputError(
                    f"{place}: columns {header.positions[column] + 1} and {position + 1} "
                    f"are both `{column}`; delete or rename one"
                )
            header.positions[column] = position
            if key not in layout.by_key:
                header.kept.append(column)
    return header


def _other(heading: Cell, layout: Layout, place: str) -> str | None:
    if layout.others != "refuse":
        return trimmed(heading) if layout.others == "keep" else None
    if column_key(heading) in REMARKS:
        return None
    close = get_close_matches(column_key(heading), layout.by_key, 1)
    advice = f"did you mean `{layout.by_key[close[0]]}`" if close else "docs/importing.md has them"
    raise InputError(
        f"{place}: {shown(heading)} is not a column of {layout.what} ({advice}{'?' * len(close)}); "
        "to have a column ignored, head it `note`"
    )
