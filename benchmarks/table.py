"""The table of results, and how its figures are written."""

import math
import operator
from collections.abc import Iterable
from typing import Literal, NamedTuple

_HEADER = ("Work", "offerstream", "Beside", "Reached", "Target", "Verdict")
_COMPARISONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Row(NamedTuple):
    work: str
    ours: str = ""
    beside: str = ""
    reached: str = ""
    target: str = ""
    verdict: str = ""


class Target(NamedTuple):
    bound: Literal["at least", "at most", "under"]
    limit: float
    unit: str

    def judge(self, figure: float, *, trial: bool = False) -> tuple[str, str]:
        """A row's last two cells. A trial has another size than the one the target is for."""
        met = _COMPARISONS[self.bound](figure, self.limit)
        verdict = "trial" if trial else "met" if met else "**missed**"
        return f"{self.bound} {self.limit:g} {self.unit}", verdict


def figure(value: float) -> str:
    """To three significant digits, which is more than a timing can be trusted to."""
    decimals = 2 - math.floor(math.log10(value)) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(seconds * 1000)} ms"


def markdown(rows: Iterable[Row]) -> str:
    lines = [_HEADER, ("---",) * len(_HEADER), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
