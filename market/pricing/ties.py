"""Which resources are marginal. The solver would choose among equal offers; here names do."""

import numpy as np

from offerstream.market.pricing.curves import Flags, Floats, Indices
from offerstream.market.pricing.outcome import UnsolvedError
from offerstream.market.pricing.programme import Programme
from offerstream.market.pricing.redispatch import Moves, price_tolerance
from offerstream.market.pricing.solver import Bounds, Solver

# Names order energy before they order reserve.
_RESERVE_WEIGHT = 1e-3
_INDEPENDENT = 1e-8


def stacked_by_name(programme: Programme, mw: Floats, prices: Floats) -> Floats:
    """Of the dispatches that cost the same as `mw`, the one that loads earlier names first."""
    curves, tolerance = programme.curves, price_tolerance(prices)
    energy, reserve = programme.pair_energy, programme.pair_reserve
    worth = prices @ programme.effect
    gain = worth - curves.position(mw).up
    # What a MW under each ceiling is worth: the more that energy or reserve would gain from it.
    rent = np.maximum(np.maximum(gain[energy], gain[reserve]), 0.0)
    worth[energy] -= rent
    worth[reserve] -= rent
    level = (curves.slope == 0) & (np.abs(worth[curves.owner] - curves.price) <= tolerance)
    # A pair that must stay at its ceiling moves only if both of its units can.
    movable, full = curves.totals(curves.owner, level) > 0, rent > tolerance
    movable[energy[full]] = movable[reserve[full]] = (movable[energy] & movable[reserve])[full]
    tied = np.flatnonzero(level & movable[curves.owner])
    if len(tied) < 2:
        return mw
    units, filled_mw = curves.owner[tied], curves.filled_mw(mw)[tied]
    unchanged = np.zeros(len(programme.required))
    headroom_mw = np.where(full, 0.0, np.maximum(programme.headroom_mw(mw), 0.0))
    rows = Bounds(
        np.append(unchanged, np.where(full, 0.0, -np.inf)), np.append(unchanged, headroom_mw)
    )
    limits = Bounds(-filled_mw, curves.width_mw[tied] - filled_mw)
    steps_mw, _ = Solver(_turns(programme, tied), limits, programme.columns(units), rows).solve()
    return mw + curves.totals(units, steps_mw)


def _turns(programme: Programme, segments: Indices) -> Floats:
    """A cost for each segment that orders it: resources by name, and any shortfall last."""
    resources, curves = programme.resources, programme.curves
    slacks = np.full(len(programme.required) - 1, 10.0 * resources)
    turn = np.concatenate(
        [np.arange(1.0, resources + 1), _RESERVE_WEIGHT * (programme.holders + 1), slacks]
    )
    units = curves.owner[segments]
    surplus = (units >= len(turn) - len(slacks)) & (segments == curves.first[units])
    return np.where(surplus, 0.0, turn[units])


def marginal_units(moves: Moves, prices: Floats) -> dict[int, bool]:
    """The resources whose offers fix `prices`, each with True if by its next MW, not its last.

    A move counts if it breaks even and does something that those preferred to it cannot. Blocks
    in use come first, then blocks with room, then slopes, which all share the next MW.
    """
    worth, tolerance = prices @ moves.effect, price_tolerance(prices)
    up_gap, down_gap = np.abs(moves.up - worth), np.abs(worth - moves.down)
    rises, falls = up_gap <= tolerance, down_gap <= tolerance
    energy, level = moves.of_energy, moves.slope == 0
    span = _Span(moves)
    upward = span.take(rises & level & moves.inside) + span.take(rises & level & energy)
    upward += span.outside(rises & ~level & energy)
    span.take(rises & energy)
    span.take((rises | falls) & ~energy)
    chosen = dict.fromkeys(span.take(falls & energy), False)
    chosen |= {move: True for move in upward if energy[move]}
    if not chosen:
        # Only prices that were not proved exact can leave every offer a little way off.
        gap = np.where(energy, np.minimum(up_gap, down_gap), np.inf)
        nearest = int(gap.argmin())
        if np.isinf(gap[nearest]):
            raise UnsolvedError("no offer can set the price")
        chosen[nearest] = bool(up_gap[nearest] <= down_gap[nearest])
    return {int(moves.raises[move]): by_next for move, by_next in chosen.items()}


class _Span:
    """The changes to the rows that the moves taken so far can make between them."""

    def __init__(self, moves: Moves) -> None:
        self._moves = moves
        self._basis = np.zeros((len(moves.effect), 0))

    def outside(self, among: Flags) -> list[int]:
        moves, rest = self._rest(among)
        return [int(move) for move in moves[np.abs(rest).max(axis=0) > _INDEPENDENT]]

    def take(self, among: Flags) -> list[int]:
        """Adds, in order of name, each move that does something new."""
        moves, rest = self._rest(among)
        taken = []
        while (new := np.abs(rest).max(axis=0) > _INDEPENDENT).any():
            moves, rest = moves[new], rest[:, new]
            direction = rest[:, :1] / np.linalg.norm(rest[:, 0])
            self._basis = np.hstack([self._basis, direction])
            taken.append(int(moves[0]))
            moves, rest = moves[1:], (rest - direction @ (direction.T @ rest))[:, 1:]
        return taken

    def _rest(self, among: Flags) -> tuple[Indices, Floats]:
        moves = np.flatnonzero(among)
        moves = moves[np.argsort(self._moves.raises[moves], kind="stable")]
        effect = self._moves.effect[:, moves]
        return moves, effect - self._basis @ (self._basis.T @ effect)
