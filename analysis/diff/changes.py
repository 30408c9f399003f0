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
    """A side is None if that replay did not price the target. A change is after minus before."""

    target: datetime
    before: Prices | None
    after: Prices | None
    energy_price_change: float | None = None
    # The number of buses and aggregates whose LMP differs, and the one that moved most.
    buses_changed: int = 0
    bus: str | None = None
    lmp_change: float | None = None
    reserve_prices_changed: bool = False


class Verdict(Struct, frozen=True):
    accepted: bool
    reasons: tuple[Reason, ...]


class DecisionChange(Struct, frozen=True):
    """An event that only one side accepts or has, or for which the reason codes differ."""

    event: str
    received: datetime
    resource: str | None
    before: Verdict | None
    after: Verdict | None
    sender: str | None = None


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
    """The totals of both replays, and every interval, decision and credit that differs."""

    before: Totals
    after: Totals
    intervals: list[IntervalChange]
    decisions: list[DecisionChange]
    credits: list[CreditChange]
    # What the reader must know to trust the figures, such as an extra event that was rejected.
    notes: list[str]

    def tables(self) -> Iterable[tuple[str, Sequence[Struct]]]:
        rows: list[Sequence[Struct]] = [self.intervals, self.decisions, self.credits]
        return zip(CHANGE_TABLES, rows, strict=True)


CHANGE_TABLES: dict[str, type[Struct]] = {
    "interval_changes": IntervalChange,
    "decision_changes": DecisionChange,
    "credit_changes": CreditChange,
}
