"""What a CSV file and a worksheet have in common: rows of cells, and the limits on them."""

import re
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeAlias

# Only workbooks and Parquet files have typed numbers. Their dates arrive as ISO text.
Cell: TypeAlias = str | float
Rows: TypeAlias = Generator[list[Cell], None, None]

MAX_FILE_BYTES = 16 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_LINE_CHARS = 4 * 2**20
MAX_COLUMNS = 16_384
MAX_ROWS = 50_000_000
MAX_TITLE_ROWS = 100

NOT_CALCULATED = "#UNCALCULATED!"
_SHOWN_CHARS = 60


class Grid(NamedTuple):
    """One way to see a file as rows: a worksheet, or the text split at one delimiter."""

    name: str
    rows: Callable[[], Rows]
    delimiter: str | None = None
    sheet: str | None = None


class CellError(ValueError):
    """A cell that cannot be read. The table adds the file, the row and the column."""


class CellDoubtError(CellError):
    """A cell that can be read in two ways. Only the user can say which is right."""


def column_key(cell: Cell) -> str:
    """A heading without its case, spacing and punctuation: `Eco Max (MW)` is `ecomaxmw`."""
    return re.sub(r"[\W_]+", "", str(cell).casefold())


def trimmed(cell: Cell) -> str:
    """A cell's text, without padding or the `="007"` that keeps it from becoming a number."""
    if not isinstance(cell, str):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    text = cell.strip().strip("\ufeff\u200b").strip()
    return text[2:-1] if len(text) > 2 and text.startswith('="') and text[-1] == '"' else text


def shown(cell: Cell) -> str:
    text = trimmed(cell)
    return repr(text if len(text) <= _SHOWN_CHARS else f"{text[:_SHOWN_CHARS]}...")
