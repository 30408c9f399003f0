"""The eligible resources of one interval, as arrays."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.curve_arrays import Curves, Floats, Indices
from offerstream.market.pricing.inputs import Supply


class Fleet(NamedTuple):
    """MW count from the bottom of each resource's range."""

    supplies: Sequence[Supply]
    curves: Curves
    bus: Indices
    dispatch_mw: Floats
    eco_max_mw: Floats

    @staticmethod
    def of(supplies: Sequence[Supply], buses: Mapping[str, int]) -> "Fleet":
        curves = Curves.of([each.segments for each in supplies])
        low_mw = np.array([each.low_mw for each in supplies])
        dispatch_mw = curves.snapped(np.array([each.dispatch_mw for each in supplies]) - low_mw)
        eco_max_mw = np.array([each.eco_max_mw for each in supplies]) - low_mw
        for nearby_mw in (curves.span_mw, dispatch_mw):
            on_it = np.abs(eco_max_mw - nearby_mw) <= MW_TOLERANCE
            eco_max_mw = np.where(on_it, nearby_mw, eco_max_mw)
        bus = np.array([buses[each.bus] for each in supplies])
        return Fleet(supplies, curves, bus, dispatch_mw, eco_max_mw)

    @property
    def span_mw(self) -> Floats:
        return self.curves.span_mw

    def change_mw(self, mw: Floats) -> Floats:
        """How far each resource is from its dispatch, given the MW of all the programme's units."""
        return mw[: len(self.supplies)] - self.dispatch_mw
