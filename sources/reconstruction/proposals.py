"""The candidate plans of each unit for a day, and which of them is chosen."""

import numpy as np

from offerstream.sources.reconstruction.runs import Plan
from offerstream.sources.reconstruction.stack import Floats, Ints


class Proposals:
    """`plans` has a column for each proposal, and `unit` says whose it is."""

    def __init__(self, first: Plan, start_cost: Floats) -> None:
        self.plans, self._start_cost = first, start_cost
        self.unit: Ints = np.arange(len(first.online_before))
        # By unit, the number of the proposal that it has for now.
        self.chosen: Ints = self.unit.copy()
        self._seen = set(_keys(first))

    def add(self, plan: Plan) -> bool:
        """Takes each unit's part of a plan as a proposal. Says whether any of them is new."""
        new = {key: unit for unit, key in enumerate(_keys(plan)) if key not in self._seen}
        self._seen.update(new)
        units = np.array(list(new.values()), np.intp)
        parts = zip(self.plans, plan.of(units), strict=True)
        self.plans = Plan(*(np.concatenate(each, axis=-1) for each in parts))
        self.unit = np.append(self.unit, units)
        return bool(new)

    def worth(self, profit: Floats) -> Floats:
        """What each proposal earns, given each unit's profit in each hour that it runs."""
        plans, unit = self.plans, self.unit
        hourly = profit[:, unit] * plans.ready - self._start_cost[:, unit] * plans.starts()
        worth: Floats = hourly.sum(axis=0) + plans.worth_outside
        return worth

    def rivals(self, profit: Floats, size_mw: Floats, most: int) -> Ints:
        """The best alternatives to the chosen proposals, ranked by their gain for each MW."""
        worth, current = self.worth(profit), self.chosen[self.unit]
        gain = (worth - worth[current]) / np.maximum(size_mw[self.unit], 1.0)
        others = np.flatnonzero(current != np.arange(len(current)))
        return others[np.argsort(-gain[others], kind="stable")[:most]]

    def adopt(self, numbers: Ints) -> None:
        self.chosen[self.unit[numbers]] = numbers


def _keys(plan: Plan) -> list[tuple[int, bytes]]:
    packed = np.packbits(np.vstack([plan.online, plan.ready, plan.online_before]), axis=0)
    return list(enumerate(map(bytes, packed.T)))
