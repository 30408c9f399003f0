"""The columns that an importer expects, and which of them a heading means."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from offerstream.sources.tables import units
from offerstream.sources.tables.grid import Cell, column_key, trimmed


class Match(NamedTuple):
    """The column that a heading means, and the unit or zone that the heading adds, unchecked."""

    column: str
    unit: str | None = None


@dataclass(frozen=True)
class Layout:
    """What an importer expects of a table."""

    what: str
    columns: Sequence[str]
    # Columns of names and ids, which say nothing of how numbers and dates are written.
    names: Collection[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    # What to do with any other column. One that is kept goes by its own heading.
    others: Literal["ignore", "refuse", "keep"] = "ignore"
    # One of PJM's time series, whose days are consecutive.
    series: bool = False

    @cached_property
    def by_key(self) -> dict[str, str]:
        aliased = {column_key(alias): column for alias, column in self.aliases.items()}
        return aliased | {column_key(column): column for column in self.columns}

    @cached_property
    def _by_stem(self) -> dict[str, str]:
        return {column_key(units.without_unit(column)): column for column in self.columns}

    def match(self, heading: Cell) -> Match | None:
        name, unit = units.split_unit(trimmed(heading))
        whole = self.by_key.get(column_key(heading))
        if unit is None or (whole and not units.has_sign(unit)):  # As in `Eco Max (MW)`.
            return Match(whole) if whole else None
        key = column_key(name)
        column = self.by_key.get(key) or self._by_stem.get(key) or whole
        return Match(column, unit) if column else None
