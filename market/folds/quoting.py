"""Turns standings into rows and supplies at each target time. This is the hot path.

It is a cache and changes no state. A standing is kept until it expires or its resource is touched,
and a quote until its MW or range changes. Arrays find those resources, so that the rules run for
them alone. An empty cache gives the same results.
"""

from collections.abc import Sequence
from copy import copy
from datetime import datetime
from math import inf, nan
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from offerstream.events import ResourceInterval
from offerstream.market.amounts import mw_above, sign_of
from offerstream.market.columns import Columns
from offerstream.market.folds.messages import NO_CASE, Dispatch
from offerstream.market.marginal_offer import Standing, cost_price, dispatch_range, quote, supply
from offerstream.market.pricing.inputs import Standby, Supply
from offerstream.market.row_batches import NO_TARGET

_FIELDS = [
    *((name, float) for name in ("due_s", "mw", "reading_mw")),
    ("has_ramp", bool),
    *((name, object) for name in ("bus", "row", "span", "supply", "standby")),
]
_NEVER_QUOTED = np.array([(-inf, nan, nan, False, None, None, None, None, None)], _FIELDS)


class _Quoted:
    """The fleet's latest quotes. Each array has a column for each resource."""

    def __init__(self, table: NDArray[np.void]) -> None:
        self.table = table
        # The last target time before the resource must be looked at again.
        self.due_s = table["due_s"]
        # What the quote was made on. NaN equals nothing, so it has the resource quoted again.
        self.mw, self.reading_mw = table["mw"], table["reading_mw"]
        self.has_ramp, self.bus, self.span = table["has_ramp"], table["bus"], table["span"]
        self.row, self.supply, self.standby = table["row"], table["supply"], table["standby"]


class Quotes(NamedTuple):
    """One shard's resources at a target time, each list in order of name."""

    rows: list[ResourceInterval]
    supplies: list[Supply]
    standby: list[Standby]
    buses: list[str]


class Quoter:
    def __init__(self, columns: Columns, with_rows: bool) -> None:
        """`columns` are the meter's, so that a case's names are looked up once for both."""
        self._with_rows = with_rows
        self._standings: dict[str, Standing] = {}
        self._columns = columns
        self._quoted = _Quoted(_NEVER_QUOTED[:0])
        self._last = NO_CASE
        self._buses: list[str] = []
        self._buses_of: NDArray[np.intp] | None = None

    def standing(self, resource: str) -> Standing | None:
        """What the resource's last row was made from, unless an event has touched it since."""
        return self._standings.get(resource)

    def expired(self, names: Sequence[str], target: datetime) -> list[str]:
        """The resources to look at again before they are quoted. A new one gets its column."""
        columns = self._columns_of(names)
        (places,) = (self._quoted.due_s[columns] < target.timestamp()).nonzero()
        return list(map(names.__getitem__, places.tolist()))

    def keep(self, standing: Standing, due: datetime) -> None:
        """Takes the standing of a resource that `expired` named. It is named again after `due`."""
        name, offer = standing.resource, standing.offer
        column, quoted = self._columns[name], self._quoted
        quoted.due_s[column] = due.timestamp()
        if standing is not self._standings.get(name):
            self._standings[name], quoted.mw[column] = standing, nan
            quoted.has_ramp[column] = offer is not None and offer.ramp_mw_per_min is not None
            if quoted.bus[column] != standing.bus:
                quoted.bus[column], self._buses_of = standing.bus, None

    def drop(self, resource: str) -> None:
        if self._standings.pop(resource, None):
            self._quoted.due_s[self._columns[resource]] = -inf

    def quote(self, dispatch: Dispatch, ceiling: float) -> Quotes:
        columns = self._columns_of(dispatch.resources)
        self._requote(dispatch, columns, ceiling)
        quoted = self._quoted
        if self._buses_of is not columns:
            self._buses = sorted(dict.fromkeys(quoted.bus[columns].tolist()))
            self._buses_of = columns
        standby = quoted.standby[columns].tolist() if dispatch.has_reserves else ()
        return Quotes(
            rows=quoted.row[columns].tolist() if self._with_rows else [],
            supplies=list(filter(None, quoted.supply[columns].tolist())),
            standby=list(filter(None, standby)),
            buses=self._buses,
        )

    def fork(self) -> "Quoter":
        """A cache that starts with all that this one has, and can change without effect here."""
        other = copy(self)
        other._standings, other._columns = dict(self._standings), Columns(self._columns)
        other._quoted = _Quoted(self._quoted.table.copy())
        return other

    def _requote(self, dispatch: Dispatch, columns: NDArray[np.intp], ceiling: float) -> None:
        """Works out again the quotes whose MW or range may differ from the last case's."""
        quoted, mw = self._quoted, np.array(dispatch.mw, float)
        self._forget_ranges(dispatch)
        moved = mw != quoted.mw[columns]
        # Infinity stands for a reading that is missing or does not matter, since it equals itself.
        reading_mw = np.full(len(columns), inf)
        if (has_ramp := quoted.has_ramp[columns]).any():
            np.fmin(np.array(dispatch.reading_mw, float), inf, out=reading_mw, where=has_ramp)
        changed = (moved | (reading_mw != quoted.reading_mw[columns])).nonzero()[0]
        quoted.mw[columns], quoted.reading_mw[columns] = mw, reading_mw
        for at, column, has_moved in zip(
            changed.tolist(), columns[changed].tolist(), moved[changed].tolist(), strict=True
        ):
            self._move(dispatch, at, column, has_moved, ceiling)

    def _forget_ranges(self, dispatch: Dispatch) -> None:
        """Forgets the reading where something else that a range depends on has changed."""
        quoted, last, self._last = self._quoted, self._last, dispatch
        if dispatch.range_mw != last.range_mw:
            for name, _ in dispatch.range_mw.items() ^ last.range_mw.items():
                quoted.reading_mw[self._columns[name]] = nan
        if dispatch.minutes != last.minutes:
            quoted.reading_mw[quoted.has_ramp] = nan

    def _move(self, dispatch: Dispatch, at: int, column: int, moved: bool, ceiling: float) -> None:
        quoted, name, mw = self._quoted, dispatch.resources[at], dispatch.mw[at]
        standing, mw = self._standings[name], mw if sign_of(mw) else 0.0
        offer, eligible = standing.offer, standing.barred_at(mw) is None
        if moved and self._with_rows:
            quoted.row[column] = _row(standing, mw, eligible, ceiling)
        if offer and eligible:
            span = dispatch.range_mw.get(name) or dispatch_range(
                offer, dispatch.reading_mw[at], dispatch.minutes
            )
            if moved or span != quoted.span[column]:
                quoted.supply[column] = supply(standing, offer, mw, span, ceiling)
                quoted.span[column], quoted.standby[column] = span, None
        else:
            quoted.supply[column], quoted.standby[column] = None, _standby_at(standing, mw)

    def _columns_of(self, names: Sequence[str]) -> NDArray[np.intp]:
        columns = self._columns.of(names)
        if len(self._columns) > len(self._quoted.table):
            self._quoted = _Quoted(self._columns.fitted(self._quoted.table, _NEVER_QUOTED))
        return columns


def _standby_at(standing: Standing, mw: float) -> Standby | None:
    """Energy and reserve share its Economic Maximum."""
    if standing.standby is None or mw <= 0:
        return standing.standby
    left_mw = standing.standby.total_max_mw - mw
    return replace(standing.standby, total_max_mw=left_mw) if mw_above(left_mw, 0) else None


def _row(standing: Standing, mw: float, eligible: bool, ceiling: float) -> ResourceInterval:
    offer, run, quoted = standing.offer, standing.run, quote(standing, mw, ceiling)
    return ResourceInterval(
        target=NO_TARGET,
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
