"""Finding a table's header under any titles, and matching its headings to the columns wanted."""

import re
from contextlib import closing
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.sources.tables.errors import Errors
from offerstream.sources.tables.grid import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Cell,
    CellError,
    Grid,
    column_key,
    shown,
    trimmed,
)
from offerstream.sources.tables.layout import Layout as Layout
from offerstream.sources.tables.units import checked_zone

REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks"))
# What pandas, Polars and R call a column of row numbers.
_INDEX = re.compile(r"Unnamed: 0(\.\d+)*|index|level_\d|__index_level_\d__|row_nr|X(\.\d)?|\.{3}1")
# What pandas calls a column that had no heading.
_UNNAMED = re.compile(r"Unnamed: \d+(\.\d+)*")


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
    # The time zone that a column's heading names.
    zones: dict[str, str]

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
    counts = [len({each.column for each in map(layout.match, set(cells)) if each}) for cells in top]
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
    header, errors = Header(len(found.rows), cells, {}, [], [], filled[-1] + 1, {}), Errors()
    # A plain heading goes first, since a feed may have `Load` and also `Load (GW)`.
    plain = {at for at in filled if (match := layout.match(cells[at])) and not match.unit}
    for position in sorted(range(len(cells)), key=lambda at: at not in plain):
        try:
            _add_column(header, position, layout)
        except CellError as error:
            errors.add(InputError(f"{place}: {error}"))
    errors.raise_any()
    return header


def is_ignored(heading: str) -> bool:
    """Whether the heading marks a column of remarks or of row numbers."""
    return column_key(heading) in REMARKS or bool(_INDEX.fullmatch(heading))


def _add_column(header: Header, position: int, layout: Layout) -> None:
    heading = trimmed(header.cells[position])
    if not heading or (layout.others != "ignore" and _is_unnamed(heading)):
        header.unnamed.append(position)
        return
    column, unit = layout.match(heading) or (_other(heading, layout), None)
    if not column or (unit and column in header.positions and layout.others == "ignore"):
        return
    if column in header.positions:
        first, second = sorted((header.positions[column] + 1, position + 1))
        raise CellError(f"columns {first} and {second} are both `{column}`; delete or rename one")
    copied = re.fullmatch(r"(.+)\.\d+", heading) if column in layout.columns else None
    if copied and copied[1] in header.cells:  # Otherwise `mw1.1` would pass for `mw11`.
        raise CellError(f"{shown(heading)} is pandas's name for a second `{copied[1]}` column")
    try:
        if unit and (zone := checked_zone(column, unit)):
            header.zones[column] = zone
    except CellError as error:
        raise CellError(f"the heading {shown(heading)} {error}") from None
    header.positions[column] = position
    if column not in layout.columns:
        header.kept.append(column)


def _is_unnamed(heading: str) -> bool:
    return bool(_UNNAMED.fullmatch(heading)) and not _INDEX.fullmatch(heading)


def _other(heading: str, layout: Layout) -> str | None:
    if layout.others == "keep":
        return None if heading.startswith("Unnamed: ") else heading
    if layout.others == "ignore" or is_ignored(heading):
        return None
    close = get_close_matches(column_key(heading), layout.by_key, 1)
    advice = f"did you mean `{layout.by_key[close[0]]}`?" if close else "see docs/importing.md"
    raise CellError(
        f"{shown(heading)} is not a column of {layout.what} ({advice}); "
        "to have a column ignored, name it `note`"
    )
