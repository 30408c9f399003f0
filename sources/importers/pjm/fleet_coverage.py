"""How much of PJM's generation a day's offers represent.

The feed gives no unit's fuel, and a download may have only some of the units. If the nuclear and
renewable plants are missing, fossil offers serve their share too, and the prices are far too high.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from offerstream.events import InputError, Offer
from offerstream.replay.trouble import counted
from offerstream.sources.importers.pjm.generation import FuelMix, Generation
from offerstream.sources.reconstruction import Day, Note
from offerstream.sources.reconstruction.smoothing import line_through
from offerstream.sources.reconstruction.stack import OfferTable
from offerstream.sources.tables.table import Reading

# A nuclear plant is large, runs flat, and offers below what any fossil fuel costs.
_NUCLEAR_MIN_MW, _NUCLEAR_MIN_SHARE, _NUCLEAR_MAX_PRICE = 500.0, 0.9, 15.0
# A mean load above this is all of PJM's. About 1,220 units offer there, and about 30,000 MW of
# nuclear plant runs. Two thirds of either is the least that a whole fleet has.
_WHOLE_SYSTEM_MW, _FEWEST_UNITS, _LEAST_NUCLEAR_MW = 50_000.0, 800, 20_000.0
# Generation differs from load by imports and exports. These are the bounds on their ratio.
_GENERATION_TO_LOAD = (0.75, 1.35)


def within_coverage(
    days: Iterable[Day], generation: Generation | None, reading: Reading
) -> Iterator[Day]:
    """Each day with the load that its offers should serve, or with a note if they look partial."""
    if generation is None:
        yield from map(_noted_if_partial, days)
        return
    taken_off_mw = []
    for day in days:
        mix = generation.on(day.day)
        _check_same_area(day, mix, generation.names)
        offered_mw = _offers(day).column(_non_fossil_mw).sum(axis=1)
        unoffered_mw = np.maximum(mix.non_fossil_mw - offered_mw, 0)
        taken_off_mw.append(unoffered_mw.mean())
        if len(day.load_mw) > len(unoffered_mw):
            unoffered_mw = line_through(unoffered_mw)
        load_mw = np.maximum(np.subtract(day.load_mw, unoffered_mw), 0).tolist()
        notes = [*day.notes, *(Note("source_note", each) for each in mix.gaps)]
        yield replace(day, load_mw=load_mw, notes=notes)
    reading.note(
        f"On average, {np.mean(taken_off_mw):,.0f} MW of nuclear and renewable generation is not "
        "in the offers. It was subtracted from the load."
    )


def _check_same_area(day: Day, mix: FuelMix, names: str) -> None:
    generated_mw, load_mw = (mix.fossil_mw + mix.non_fossil_mw).mean(), np.mean(day.load_mw)
    least, most = _GENERATION_TO_LOAD
    if not least * load_mw <= generated_mw <= most * load_mw:
        raise InputError(
            f"{names}: the generation on {day.day} averages {generated_mw:,.0f} MW and the load "
            f"{load_mw:,.0f} MW; give both in MW, for the same area, with every fuel"
        )


def _offers(day: Day) -> OfferTable:
    return OfferTable([unit.offers for unit in day.units])


def _noted_if_partial(day: Day) -> Day:
    nuclear_mw = _offers(day).column(_nuclear_mw).sum(axis=1).mean()
    whole = len(day.units) >= _FEWEST_UNITS and nuclear_mw >= _LEAST_NUCLEAR_MW
    if whole or np.mean(day.load_mw) < _WHOLE_SYSTEM_MW:
        return day
    message = (
        f"The fleet looks partial on {day.day}. It has {counted(len(day.units), 'unit')}, and "
        f"{nuclear_mw:,.0f} MW of its offers look nuclear. PJM has about 1,220 units and "
        "30,000 MW of nuclear output. These offers serve the whole load, so expect prices that "
        "are too high. Add the other offers, or --generation."
    )
    return replace(day, notes=[*day.notes, Note("fleet_partial", message)])


def _nuclear_mw(offer: Offer) -> float:
    runs_flat = offer.eco_min_mw >= _NUCLEAR_MIN_SHARE * offer.eco_max_mw
    is_cheap = offer.curve[-1][1] <= _NUCLEAR_MAX_PRICE
    return offer.eco_max_mw * (runs_flat and is_cheap and offer.eco_max_mw >= _NUCLEAR_MIN_MW)


def _non_fossil_mw(offer: Offer) -> float:
    """Wind, sun and water cost nothing, so their whole curve is at $0 or less."""
    return offer.eco_max_mw if offer.curve[-1][1] <= 0 else _nuclear_mw(offer)
