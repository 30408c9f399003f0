"""Offers, reasons and event ids in words, for `explain`, `check`, `position` and `diff`."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from offerstream.events import ByTemperature, Offer, Reason, SoakOffer
from offerstream.events.fields import TEMPERATURES
from offerstream.events.offer import soak_at
from offerstream.market.amounts import dollars, number

# A label and its lines. One without lines is a heading.
Paragraph: TypeAlias = tuple[str, list[str]]


def terms_text(offer: Offer) -> str:
    return (
        f"Schedule {offer.schedule}: {curve_text(offer)}; no-load {dollars(offer.no_load_cost)}/h; "
        f"economic limits {number(offer.eco_min_mw)} to {number(offer.eco_max_mw)} MW"
    )


def curve_text(offer: Offer) -> str:
    if offer.sloped:
        points = (f"{dollars(price)} at {number(mw)} MW" for mw, price in offer.curve)
        return f"sloped, {', '.join(points)}"
    return ", ".join(f"{dollars(price)} up to {number(mw)} MW" for mw, price in offer.curve)


def changed_fields(old: Offer, new: Offer) -> Iterator[tuple[str, str]]:
    """The name of each field that differs, and the change in words."""
    for name in Offer.__struct_fields__:
        before, after = getattr(old, name), getattr(new, name)
        if before != after and name == "curve":
            yield name, f"the curve is {curve_text(new)}"
        elif before != after:
            yield name, f"{name} is {_value(after)} instead of {_value(before)}"


def reason_text(reason: Reason) -> str:
    return f"{reason.message.removesuffix('.')} ({reason.rule})."


def reasons_text(reasons: Iterable[Reason]) -> str:
    return " ".join(map(reason_text, reasons))


def event_ids(events: Iterable[str | None]) -> str:
    listed = ", ".join(dict.fromkeys(filter(None, events)))
    return f"[{listed}]" if listed else ""


def mw_text(mw: float) -> str:
    return number(round(mw, 2))


def _value(value: object) -> str:
    match value:
        case None:
            return "not set"
        case bool():
            return str(value).lower()
        case float():
            return number(value)
        case ByTemperature():
            return ", ".join(f"{number(getattr(value, each))} {each}" for each in TEMPERATURES)
        case SoakOffer():
            soaks = (soak_at(value, each) for each in TEMPERATURES)
            return "/".join(
                dict.fromkeys(f"{number(e.time_h)} h at {dollars(e.cost)}" for e in soaks)
            )
    return str(value)
