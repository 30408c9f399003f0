"""What differs between two replays. `diff --json` and `--out` give these, field for field."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from offerstream.events import MarginalOffer, Reason


class Prices(Struct, frozen=True):
    energy_price: float | None
    marginal: MarginalOffer | None
    shortage: bool


class IntervalChange(Struct, frozen=True):
    """A side is None where that replay did not price the target. Changes are after less before."""

    target: datetime
    before: Prices | None
    after: Prices | None
    energy_price_change: float | None
    # The buses whose LMP differs, and the one of them that moved furthest.
    buses_changed: int
    bus: str | None
    lmp_change: float | None
    reserve_prices_changed: bool


class Verdict(Struct, frozen=True):
    accepted: bool
    reasons: tuple[Reason, ...]


class DecisionChange(Struct, frozen=True):
    """An event that is accepted on one side alone, or has other reasons, or is in one log alone."""

    event: str
    received: datetime
    resource: str | None
    before: Verdict | None
    after: Verdict | None


class CreditChange(Struct, frozen=True):
    """Summed over starts and Segments, which need not be the same on both sides."""

    resource: str
    day: date
    market: Literal["balancing", "day_ahead"]
    before: float
    after: float
    change: float


class Totals(Struct, frozen=True):
    """One replay as a whole."""

    label: str
    intervals: int
    mean_energy_price: float | None
    highest_energy_price: float | None
    decisions: int
    rejected: int
    credits: float


class Difference(Struct, frozen=True):
    before: Totals
    after: Totals
    intervals: list[IntervalChange]
    decisions: list[DecisionChange]
    credits: list[CreditChange]

    def tables(self) -> Iterable[tuple[str, Sequence[Struct]]]:
        rows: list[Sequence[Struct]] = [self.intervals, self.decisions, self.credits]
        return zip(CHANGE_TABLES, rows, strict=True)


CHANGE_TABLES: dict[str, type[Struct]] = {
    "interval_changes": IntervalChange,
    "decision_changes": DecisionChange,
    "credit_changes": CreditChange,
}
