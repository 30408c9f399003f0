"""A day's hourly offers: their profit and output at a price, and the price at a load."""

from collections.abc import Sequence

import numpy as np

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.stack import Flags, Floats, Segments, Stack, cheapest_fill

# Price steps are shares of the hour's price, or of this if the price is nearer to zero.
_LEAST_PRICE_SCALE = 10.0


class Supply:
    """Arrays are by hour, and then by unit."""

    def __init__(self, stacks: Sequence[Stack]) -> None:
        self._stacks = stacks
        self.low_mw = np.array([each.low_mw for each in stacks])
        self.high_mw = np.array([each.high_mw for each in stacks])
        self.hourly_ramp_mw = INTERVALS_PER_HOUR * np.array([each.ramp_mw for each in stacks])
        self._minimum_cost = np.array([each.minimum_cost for each in stacks])
        self._fillings = [each.segments.filling() for each in stacks]

    def response(self, prices: Floats) -> tuple[Floats, Floats]:
        """The profit and the output of each unit in each hour, if it were running."""
        profit = prices[:, None] * self.low_mw - self._minimum_cost
        output_mw, count = self.low_mw.copy(), self.low_mw.shape[1]
        for hour, (stack, price) in enumerate(zip(self._stacks, prices, strict=True)):
            segments, fill = stack.segments, self._fillings[hour](price, True)
            profit[hour] += np.bincount(segments.unit, price * fill - segments.cost(fill), count)
            output_mw[hour] += np.bincount(segments.unit, fill, count)
        return profit, output_mw

    def average_cost_prices(self, load_mw: Floats) -> Floats:
        """Each hour's price in a merit order of whole units, at their cost at full output."""
        prices = np.zeros(len(load_mw))
        for hour, stack in enumerate(self._stacks):
            segments, high_mw = stack.segments, stack.high_mw
            area = segments.cost(segments.end_mw - segments.start_mw)
            cost = stack.minimum_cost + np.bincount(segments.unit, area, len(high_mw))
            unit = np.flatnonzero(high_mw)
            zeros = np.zeros(len(unit))
            whole_units = Segments(unit, zeros, high_mw[unit], cost[unit] / high_mw[unit], zeros)
            _, prices[hour] = cheapest_fill(whole_units, load_mw[hour])
        return prices

    def merit_order_prices(self, load_mw: Floats, running: Flags) -> Floats:
        """Each hour's price, if these units serve this load."""
        wanted_mw = load_mw - (self.low_mw * running).sum(axis=1)
        prices = [
            cheapest_fill(stack.segments.within(stack.low_mw, stack.high_mw * on), mw)[1]
            for stack, on, mw in zip(self._stacks, running, wanted_mw, strict=True)
        ]
        return np.array(prices)

    def attainable(self, mw: Floats) -> Floats:
        """Each hour's MW, limited to the capacity of the whole fleet."""
        attainable_mw: Floats = np.minimum(mw, self.high_mw.sum(axis=1))
        return attainable_mw


def price_scale(prices: Floats) -> Floats:
    return np.maximum(np.abs(prices), _LEAST_PRICE_SCALE)
