"""One target time's rows of a large table, made only if someone reads them.

Most of such a row is the same as five minutes before. A writer can use that, and skip the rows.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import repeat
from typing import TypeVar, overload

from msgspec.structs import replace

from offerstream.events import BusPrice, ResourceInterval
from offerstream.market.calendar import EPOCH

_Row = TypeVar("_Row")

# The `target` of a row that may serve several target times.
NO_TARGET = EPOCH


class _Batch(Sequence[_Row]):
    @abstractmethod
    def _make(self) -> list[_Row]: ...

    @cached_property
    def _rows(self) -> list[_Row]:
        return self._make()

    @overload
    def __getitem__(self, index: int) -> _Row: ...

    @overload
    def __getitem__(self, index: slice) -> list[_Row]: ...

    def __getitem__(self, index: int | slice) -> _Row | list[_Row]:
        return self._rows[index]

    def __iter__(self) -> Iterator[_Row]:
        return iter(self._rows)


@dataclass(frozen=True)
class ResourceRows(_Batch[ResourceInterval]):
    """The rows of `resources`. In `untimed`, a row that has not changed is the same object."""

    target: datetime
    untimed: Sequence[ResourceInterval]

    def __len__(self) -> int:
        return len(self.untimed)

    def _make(self) -> list[ResourceInterval]:
        target = self.target
        return [replace(row, target=target) for row in self.untimed]


@dataclass(frozen=True)
class UniformPrices(_Batch[BusPrice]):
    """The rows of `prices` with no losses and no congestion: every bus has the energy price."""

    target: datetime
    buses: Sequence[str]
    energy: float

    def __len__(self) -> int:
        return len(self.buses)

    def _make(self) -> list[BusPrice]:
        same, zero = repeat(self.energy), repeat(0.0)
        return list(map(BusPrice, repeat(self.target), self.buses, same, same, zero, zero))
