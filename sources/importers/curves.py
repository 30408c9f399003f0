"""An offer curve spread over numbered columns: `mw1`, `price1`, `mw2`, `price2` and so on."""

from typing import NamedTuple

from offerstream.events import InputError
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

# More than a rulebook is likely to allow, so that no column is ignored because of its number.
MAX_SLOTS = 100


class Point(NamedTuple):
    mw: float
    price: float
    slot: int


def curve_columns(price: str) -> list[str]:
    return [f"{name}{slot}" for slot in range(1, MAX_SLOTS + 1) for name in ("mw", price)]


class CurveColumns:
    """Reads the filled slots of a row. `price` is what the price columns are called."""

    def __init__(self, table: Table, price: str) -> None:
        self._slots = [
            (slot, f"mw{slot}", f"{price}{slot}")
            for slot in range(1, MAX_SLOTS + 1)
            if table.first_of(f"mw{slot}", f"{price}{slot}")
        ]
        for _, *pair in self._slots:
            if not all(column in table for column in pair):
                raise InputError(
                    f"{table.name}, row {table.header.number}: "
                    f"the header has only one of `{pair[0]}` and `{pair[1]}`"
                )

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The MW column and the price column of each slot that the table has."""
        return [(mw, price) for _, mw, price in self._slots]

    def __call__(self, row: Row) -> list[Point]:
        points = []
        for slot, mw_column, price_column in self._slots:
            mw, price = row.number(mw_column), row.number(price_column)
            if mw is not None and price is not None:
                points.append(Point(mw, price, slot))
            elif mw is not None:
                raise row.error(price_column, f"blank, but `{mw_column}` needs its price")
            elif price is not None:
                raise row.error(mw_column, f"blank, but `{price_column}` needs its MW")
        return points
