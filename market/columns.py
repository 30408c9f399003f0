"""Gives each resource a column in arrays that hold one value for each of a fleet's resources."""

from collections.abc import Iterable, Sequence
from itertools import filterfalse
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Value = TypeVar("_Value", bound=np.generic)


class Columns(dict[str, int]):
    """By resource. A resource gets the next column when it is first named, and keeps it."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__((name, column) for column, name in enumerate(names))
        # A case nearly always names the same resources as the one before.
        self._last: Sequence[str] = []
        self._found = np.zeros(0, np.intp)

    def of(self, names: Sequence[str]) -> NDArray[np.intp]:
        """The same names give the same array again, so do not change the names or the array."""
        if names is not self._last and names != self._last:
            try:
                self._found = np.fromiter(map(self.__getitem__, names), np.intp, len(names))
            except KeyError:
                for name in filterfalse(self.__contains__, names):
                    self[name] = len(self)
                return self.of(names)
        self._last = names
        return self._found

    def fitted(self, array: NDArray[_Value], fill: object) -> NDArray[_Value]:
        """The array, or a wider copy if some resource has no column in it yet."""
        *rows, width = array.shape
        if len(self) <= width:
            return array
        wider = np.full_like(array, fill, shape=(*rows, max(len(self), 2 * width)))
        wider[..., :width] = array
        return wider
