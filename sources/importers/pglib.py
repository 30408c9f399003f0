"""Reads a pglib-uc unit-commitment case as days to reconstruct, with cost-based offers."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from difflib import get_close_matches
from itertools import pairwise
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, Struct

from offerstream.events import ByTemperature, InputError, Offer
from offerstream.events.fields import MAX_DOLLARS, MAX_MW, Duration, Kind, Money, Name
from offerstream.events.plain_errors import in_words
from offerstream.market.calendar import DAY, hours_of
from offerstream.market.rules.rulebook import Rulebook
from offerstream.replay.compression import HEAD_BYTES, as_file, unpacked, wide_encoding
from offerstream.sources.reconstruction import Day, Unit
from offerstream.sources.reconstruction.planning import check_day
from offerstream.sources.tables.header import REMARKS

MAX_CASE_BYTES = 64 * 2**20
SCHEDULE = "cost"

_S = TypeVar("_S", bound=Struct)
_Mw: TypeAlias = Annotated[float, Meta(ge=0, le=MAX_MW)]
_Elapsed: TypeAlias = Annotated[float, Meta(ge=0, le=8760)]
_Flag: TypeAlias = bool | Annotated[int, Meta(ge=0, le=1)]
# Prices are differences of published costs. They agree to this many decimals, and no further.
_PRICE_DECIMALS = 6
# How far rounding may leave a cost curve's ends inside the unit's limits.
_ROUNDING_MW = 0.1
_RENEWABLE_KINDS: dict[str, Kind] = {
    "wind": "wind",
    "windfarm": "wind",
    "solar": "solar",
    "pv": "solar",
    "rtpv": "solar",
    "csp": "solar",
    "hydro": "hydro",
    "hydroelectric": "hydro",
}
_BETWEEN_WORDS = re.compile(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LABELS = REMARKS | {"name", "description"}
_AT_FAULT = re.compile(r".* - at `\$\.(.*)`")


class _Point(Struct, forbid_unknown_fields=True):
    mw: _Mw
    cost: Money


class _Start(Struct, forbid_unknown_fields=True):
    lag: Duration
    cost: Annotated[float, Meta(ge=0, le=MAX_DOLLARS)]


class _Thermal(Struct):
    must_run: _Flag
    power_output_minimum: _Mw
    power_output_maximum: _Mw
    ramp_up_limit: Annotated[float, Meta(gt=0, le=MAX_MW)]
    ramp_down_limit: Annotated[float, Meta(gt=0, le=MAX_MW)]
    time_up_minimum: _Elapsed
    time_down_minimum: _Elapsed
    unit_on_t0: _Flag
    time_up_t0: _Elapsed
    time_down_t0: _Elapsed
    # An offer has three temperature states.
    startup: Annotated[list[_Start], Meta(min_length=1, max_length=3)]
    piecewise_production: Annotated[list[_Point], Meta(min_length=1)]
    # Part of the format, and of no use to an offer.
    power_output_t0: Any = None
    ramp_startup_limit: Any = None
    ramp_shutdown_limit: Any = None


class _Renewable(Struct):
    power_output_minimum: list[_Mw]
    power_output_maximum: list[_Mw]


class _Case(Struct):
    time_periods: Annotated[int, Meta(ge=1)]
    demand: list[_Mw]
    # Each is converted on its own, so that an error can name the generator.
    thermal_generators: dict[Name, Any]
    renewable_generators: dict[Name, Any] = {}
    reserves: list[_Mw] | None = None


def read_case(path: Path, first: date, days: int, rules: Rulebook) -> tuple[list[Day], int]:
    """The case's first hours as `days` Operating Days from `first`, and the hours left over."""
    check_day(first)
    try:
        return _days(_converted(_parsed(path), _Case), first, days, rules)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(path: Path) -> object:
    with path.open("rb") as file:
        data = as_file(unpacked(file)).read(MAX_CASE_BYTES + 1)
    if len(data) > MAX_CASE_BYTES:
        raise InputError(f"the case is over the limit of {MAX_CASE_BYTES:,} bytes")
    try:
        text = data.decode(wide_encoding(data[:HEAD_BYTES]) or "utf-8-sig")
        return json.loads(text, object_pairs_hook=_without_repeats)
    except UnicodeError:
        raise InputError("the text is not UTF-8: save the case as UTF-8 JSON") from None
    except RecursionError:
        raise InputError("the JSON is nested more deeply than any case") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not a pglib-uc case, which is JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON parsers keep the last of two equal keys, which would drop a generator unseen."""
    members = dict(pairs)
    "".join(members).encode()  # An escape can spell half a character, which no log could hold.
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r} appears twice in one object")
    return members


def _converted(value: object, kind: type[_S]) -> _S:
    if isinstance(value, dict):
        _check_keys(value, kind.__struct_fields__)
    try:
        # Not strict: other tools write `48.0` or `"48"` for 48.
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        whole = "the case" if kind is _Case else "it"
        raise InputError(_not_finite(error, value) or in_words(error, whole, kind)) from None


def _check_keys(members: dict[str, object], known: tuple[str, ...]) -> None:
    """Refuses an unknown key. It could hold a cost, or all the wind under a misspelled name."""
    for key in sorted(members.keys() - known):
        if key.casefold() not in _LABELS:
            missing = [each for each in known if each not in members]
            close = get_close_matches(key.casefold()[:100], missing, 1)
            advice = f"did you mean `{close[0]}`?" if close else "remove it to import the rest"
            raise InputError(f"{key!r} is not a key of the pglib-uc format: {advice}")


def _not_finite(error: Exception, value: Any) -> str | None:
    """msgspec reports NaN and infinity as out of range, which hides what is wrong."""
    if at_fault := _AT_FAULT.fullmatch(str(error)):
        with suppress(LookupError, TypeError, ValueError, OverflowError):
            for step in re.findall(r"\w+", at_fault[1]):
                value = value[int(step) if step.isdigit() else step]
            if not isfinite(number := float(value)):
                return f"`{at_fault[1]}` is {json.dumps(number)}, and a finite number is needed"
    return None


def _days(case: _Case, first: date, count: int, rules: Rulebook) -> tuple[list[Day], int]:
    _check_periods(case, demand=case.demand, reserves=case.reserves)
    if not case.thermal_generators and not case.renewable_generators:
        raise InputError("the case has no generators")
    for name in case.thermal_generators:
        if name in case.renewable_generators:
            raise InputError(f"{name!r} is both a thermal and a renewable generator")
    days, used = [], 0
    for day in (first + number * DAY for number in range(count)):
        hours = slice(used, used := used + len(hours_of(day)))
        if used > case.time_periods:
            raise InputError(
                f"the case has {case.time_periods} hours, and it takes {used} "
                f"to reach the end of {day}"
            )
        reserves = case.reserves[hours] if case.reserves else None
        days.append(Day(day, list(_units(case, hours, rules)), case.demand[hours], reserves))
    return days, case.time_periods - used


def _check_periods(case: _Case, **series: list[float] | None) -> None:
    for name, values in series.items():
        if values is not None and len(values) != case.time_periods:
            raise InputError(
                f"`{name}` has {len(values)} values, and `time_periods` is {case.time_periods}"
            )


def _units(case: _Case, hours: slice, rules: Rulebook) -> Iterator[Unit]:
    # The earlier of two equal units runs, and the order of JSON keys means nothing.
    for name, value in sorted((case.thermal_generators | case.renewable_generators).items()):
        try:
            if name in case.thermal_generators:
                yield _thermal(name, _converted(value, _Thermal), hours.stop - hours.start, rules)
            else:
                yield _renewable(name, _converted(value, _Renewable), case, hours)
        except InputError as error:
            raise InputError(f"generator {name!r}: {error}") from None


def _thermal(name: str, unit: _Thermal, hours: int, rules: Rulebook) -> Unit:
    if unit.power_output_minimum > unit.power_output_maximum:
        raise InputError("`power_output_minimum` is above `power_output_maximum`")
    curve, no_load_cost = _curve(unit.piecewise_production)
    if len(curve) > rules.form.max_points:
        raise InputError(
            f"`piecewise_production` has {len(curve)} segments, "
            f"and an offer may have {rules.form.max_points}"
        )
    _check_span(unit)
    hot, *cooler = sorted(unit.startup, key=lambda start: start.lag)
    offer = Offer(
        SCHEDULE,
        "cost",
        curve,
        unit.power_output_maximum,
        no_load_cost=no_load_cost,
        startup_cost=ByTemperature(hot.cost, cooler[0].cost, cooler[-1].cost)
        if cooler
        else hot.cost,
        eco_min_mw=unit.power_output_minimum,
        min_run_h=unit.time_up_minimum,
        min_down_h=unit.time_down_minimum,
        # An offer has one ramp rate, so the slower serves both ways.
        ramp_mw_per_min=max(round(min(unit.ramp_up_limit, unit.ramp_down_limit) / 60, 4), 1e-4),
    )
    return Unit(
        name,
        [offer] * hours,
        must_run=bool(unit.must_run),
        online_h=unit.time_up_t0 if unit.unit_on_t0 else None,
        offline_h=None if unit.unit_on_t0 else unit.time_down_t0,
        hot_to_warm_h=cooler[0].lag if cooler else None,
        hot_to_cold_h=cooler[-1].lag if cooler else None,
    )


def _check_span(unit: _Thermal) -> None:
    """Refuses a curve that does not cover the limits, since the rest would have no cost."""
    first, last = unit.piecewise_production[0].mw, unit.piecewise_production[-1].mw
    low, high = unit.power_output_minimum, unit.power_output_maximum
    if last < high - _ROUNDING_MW:
        raise InputError(
            f"`piecewise_production` ends at {last:g} MW, short of `power_output_maximum`, "
            f"{high:g}: add the cost there, or lower the maximum"
        )
    if first > low + _ROUNDING_MW:
        raise InputError(
            f"`piecewise_production` begins at {first:g} MW, above `power_output_minimum`, "
            f"{low:g}: add the cost there, or raise the minimum"
        )


def _curve(points: list[_Point]) -> tuple[tuple[tuple[float, float], ...], float]:
    """Blocks and a no-load cost that add up to the case's total $/h at each of its points."""
    blocks: list[tuple[float, float]] = []
    for low, high in pairwise(points):
        if high == low:
            continue
        if high.mw <= low.mw:
            raise InputError("the MW of `piecewise_production` must rise")
        price = round((high.cost - low.cost) / (high.mw - low.mw), _PRICE_DECIMALS)
        if blocks and price < blocks[-1][1] - 0.005:
            raise InputError(
                f"`piecewise_production` is not convex at {low.mw:g} MW, "
                "and an offer's prices may not fall"
            )
        blocks.append((high.mw, max(price, blocks[-1][1]) if blocks else price))
    least = points[0]
    no_load_cost = least.cost - least.mw * (blocks[0][1] if blocks else 0.0)
    if least.mw and (no_load_cost < 0 or not blocks):
        # No-load cost cannot be negative: the MW up to the minimum take a cheaper block instead.
        blocks.insert(0, (least.mw, round(least.cost / least.mw, _PRICE_DECIMALS)))
        no_load_cost = 0.0
    if no_load_cost < 0 or any(abs(price) > MAX_DOLLARS for _, price in blocks):
        raise InputError(
            "`piecewise_production` has a negative cost at 0 MW, or a price beyond an offer's limit"
        )
    return tuple(blocks) or ((0.0, 0.0),), round(no_load_cost, _PRICE_DECIMALS)


def _renewable(name: str, unit: _Renewable, case: _Case, hours: slice) -> Unit:
    lows, highs = unit.power_output_minimum, unit.power_output_maximum
    _check_periods(case, power_output_minimum=lows, power_output_maximum=highs)
    for period, (low, high) in enumerate(zip(lows, highs, strict=True), 1):
        if low > high:
            raise InputError(f"its minimum is above its maximum in period {period}")
    curve = ((max(highs), 0.0),)
    offers = [
        Offer(SCHEDULE, "cost", curve, high, eco_min_mw=low)
        for low, high in zip(lows[hours], highs[hours], strict=True)
    ]
    return Unit(name, offers, must_run=True, follows_weather=True, kind=_renewable_kind(name))


def _renewable_kind(name: str) -> Kind:
    """The kind that the name's whole words agree on. `Windsor_hydro` is hydro, and not wind."""
    words = {word.lower() for word in _BETWEEN_WORDS.split(name)}
    kinds = {kind for word, kind in _RENEWABLE_KINDS.items() if word in words}
    return kinds.pop() if len(kinds) == 1 else "other"
