"""Chooses one dispatch and one set of prices, where several are optimal."""

from typing import NamedTuple

import numpy as np

from offerstream.market.pricing.curve_arrays import Floats
from offerstream.market.pricing.dual_prices import DualPrices
from offerstream.market.pricing.network import Network
from offerstream.market.pricing.optimum import Optimum
from offerstream.market.pricing.outcome import (
    UnsolvedError,
)
from offerstream.market.pricing.tie_breaking import loaded_by_name


class Solution(NamedTuple):
    optimum: Optimum
    mw: Floats
    prices: Floats
    duals: DualPrices
    fallback: str | None = None


def choose_solution(optimum: Optimum, network: Network) -> Solution:
    """The prices of the next MW, or of the last if none is left, and the dispatch by name."""
    if optimum.duals is None:
        return from_last_duals(optimum, "the dispatch could not be proved optimal")
    row, grid = np.arange(len(optimum.solver_prices)), len(network.injection)
    energy, reserve = np.where(row == 0, 1.0, 0.0), np.where(row >= grid, 1.0, 0.0)
    less_congestion = np.where((row > 0) & (row < grid), -1.0, 0.0)
    # If one set of prices gives every bus its next-MW price, this aim finds it.
    mean_lmp = np.pad(network.injection.mean(axis=1), (0, len(row) - grid))
    try:
        if optimum.options.exhausted:
            prices = optimum.duals.best([less_congestion, reserve, -energy])
        else:
            prices = optimum.duals.best([energy, mean_lmp, reserve, less_congestion])
        mw = loaded_by_name(optimum.programme, optimum.mw, prices)
    except UnsolvedError as error:
        return from_last_duals(optimum, str(error))
    return Solution(optimum, mw, prices, optimum.duals)


def from_last_duals(optimum: Optimum, cause: str) -> Solution:
    prices, fallback = optimum.solver_prices, f"{cause}; priced from the solver's last duals"
    return Solution(optimum, optimum.mw, prices, DualPrices(prices), fallback)
