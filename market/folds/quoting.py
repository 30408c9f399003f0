"""Turns standings into rows and supplies at each target time. This is the hot path.

It is a cache and changes no state. A standing is kept until it expires or its resource is touched,
and a quote until its MW or range changes. An empty cache gives the same results.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from offerstream.events import ResourceInterval
from offerstream.market.amounts import mw_above, sign_of
from offerstream.market.folds.messages import Dispatch
from offerstream.market.marginal_offer import Standing, cost_price, dispatch_range, quote, supply
from offerstream.market.pricing.inputs import Standby, Supply

# The dispatch MW, the reading and the minutes since, and the case's own range.
_Inputs: TypeAlias = tuple[float, float | None, float, tuple[float, float] | None]


class Quotes(NamedTuple):
    """One shard's resources at a target time, each list in order of name."""

    rows: list[ResourceInterval]
    supplies: list[Supply]
    standby: list[Standby]
    buses: list[str]


class Quoted:
    """A resource's standing, and its latest quote."""

    __slots__ = ("inputs", "row", "span", "standby", "standing", "supply", "until")

    def __init__(self, standing: Standing, until: datetime) -> None:
        self.standing = standing
        # The last target time before the resource must be looked at again.
        self.until = until
        self.inputs: _Inputs | None = None
        self.span: tuple[float, float] | None = None
        self.row: ResourceInterval
        self.supply: Supply | None = None
        self.standby: Standby | None = None

    def move(self, inputs: _Inputs, ceiling: float, with_row: bool) -> None:
        given_mw, reading_mw, minutes, given_span = inputs
        moved, self.inputs = self.inputs is None or given_mw != self.inputs[0], inputs
        standing, offer = self.standing, self.standing.offer
        mw = given_mw if sign_of(given_mw) else 0.0
        eligible = standing.barred_at(mw) is None
        if moved and with_row:
            self.row = _row(standing, mw, eligible, ceiling)
        if offer and eligible:
            span = given_span or dispatch_range(offer, reading_mw, minutes)
            if moved or span != self.span:
                self.span, self.supply = span, supply(standing, offer, mw, span, ceiling)
        else:
            self.supply, self.standby = None, standing.standby
            if self.standby and mw > 0:  # Energy and reserve share its Economic Maximum.
                left_mw = self.standby.total_max_mw - mw
                self.standby = (
                    replace(self.standby, total_max_mw=left_mw) if mw_above(left_mw, 0) else None
                )


class Quoter:
    def __init__(self, with_rows: bool) -> None:
        self._with_rows = with_rows
        self.quoted: dict[str, Quoted] = {}
        self._bus: dict[str, str] = {}
        self._buses_of: Sequence[str] | None = None
        self._buses: list[str] = []

    def standing(self, resource: str) -> Standing | None:
        """What the resource's last row was made from, unless an event has touched it since."""
        quoted = self.quoted.get(resource)
        return quoted.standing if quoted else None

    def expired(self, names: Sequence[str], target: datetime) -> list[str]:
        """The resources whose standing must be worked out again before they are quoted."""
        cache = self.quoted
        return [name for name in names if name not in cache or cache[name].until < target]

    def keep(self, quoted: Quoted) -> None:
        name, bus = quoted.standing.resource, quoted.standing.bus
        self.quoted[name] = quoted
        if self._bus.get(name) != bus:
            self._bus[name], self._buses_of = bus, None

    def quote(self, target: datetime, dispatch: Dispatch, ceiling: float) -> Quotes:
        names, ranges, minutes = dispatch.resources, dispatch.range_mw, dispatch.minutes
        fleet = list(map(self.quoted.__getitem__, names))
        spans = map(ranges.get, names)
        for quoted, mw, reading_mw, span in zip(
            fleet, dispatch.mw, dispatch.reading_mw, spans, strict=True
        ):
            if (inputs := (mw, reading_mw, minutes, span)) != quoted.inputs:
                quoted.move(inputs, ceiling, self._with_rows)
        if self._buses_of != names:
            self._buses_of, self._buses = names, sorted(set(map(self._bus.__getitem__, names)))
        return Quotes(
            rows=[replace(each.row, target=target) for each in fleet] if self._with_rows else [],
            supplies=[each.supply for each in fleet if each.supply],
            standby=[each.standby for each in fleet if each.standby]
            if dispatch.has_reserves
            else [],
            buses=self._buses,
        )

    def fork(self) -> "Quoter":
        """A cache that starts with this one's standings, and can drop them without effect here."""
        other = Quoter(self._with_rows)
        other.quoted, other._bus = dict(self.quoted), dict(self._bus)
        return other


def _row(standing: Standing, mw: float, eligible: bool, ceiling: float) -> ResourceInterval:
    offer, run, quoted = standing.offer, standing.run, quote(standing, mw, ceiling)
    return ResourceInterval(
        target=standing.until,
        resource=standing.resource,
        schedule=offer.schedule if offer else None,
        basis=offer.basis if offer else None,
        dispatch_mw=mw,
        phase=standing.phase,
        temperature=run.temperature if run else None,
        soak_ends=run.soak_ends if run else None,
        min_run_ends=run.min_run_ends if run else None,
        offer_capped=standing.in_use.cap is not None,
        fast_start=standing.composites is not None,
        eligible=eligible,
        incremental=quoted.incremental,
        amortized_startup=quoted.amortized_startup,
        amortized_no_load=quoted.amortized_no_load,
        price=quoted.price,
        pricing_mw=mw,
        cost_price=cost_price(standing, mw, ceiling),
    )
