"""A unit or a time zone in a heading, such as `Price ($/MWh)`, and whether it is the column's."""

import re
from typing import NamedTuple

from offerstream.sources.tables.grid import CellError
from offerstream.sources.tables.times import NAMED_ZONES

_SIGNS = "$€£¥¢%‰"
_WORDS = (
    "[kmg]wh?|usd|eur|pct|percent|hours|hrs?|h|minutes|mins?|seconds|days|utc|gmt|[ecmp][sdp]?t"
)
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(.*[^\s_,])[\s_,]*[(\[](?:in )?([^()\[\]]+)[)\]]",
        rf"([^{_SIGNS}]*?\w)[\s_,]*(?: in )?((?:\b(?:US|k|M))?[{_SIGNS}].*)",
        rf"(.*?\w)[\s_,]+(?:in[ _])?((?:{_WORDS})(?:(?:/|[ _]per[ _])\w+)?)",
    )
]
_MAX_HEADING_CHARS = 300
_SYNONYMS = {
    r"us\$|usd|dollars?": "$",
    r"[ _]per[ _]": "/",
    r"\b(hours?|hrs?)\b": "h",
    r"\b(minutes?|mins)\b": "min",
    r"megawatts?": "mw",
    r"[\s.]": "",
}
_ZONE_WORDS = {"eastern": "ET", "easterntime": "ET", "us/eastern": "ET", "america/new_york": "ET"}
_SUFFIX = re.compile(r"_(mw_per_min|mwh|mw|min|h)(?=$|_(hot|warm|cold)$)")


class _Unit(NamedTuple):
    columns: str
    name: str
    spellings: tuple[str, ...]


_TIMES = (
    r"at|received|submitted|released|start|end|target|time|day|.*_since|datetime_.*|interval_.*"
)
# The first that matches a column's name applies.
_UNITS = (
    _Unit(r"ramp_mw_per_min", "MW/min", ("mw/min",)),
    _Unit(r".*_mwh(_\w+)?", "MWh", ("mwh",)),
    _Unit(r"mw\d*|.*_mw|.*load|.*_eco(max|min)", "MW", ("mw",)),
    _Unit(r"no_load_cost", "$/h", ("$/h", "$")),
    _Unit(r".*(start|startup|shutdown)_cost.*", "$", ("$", "$/start")),
    _Unit(r".*(price|lmp|cost).*|bid\d+|penalty", "$/MWh", ("$/mwh", "$/mw", "$")),
    _Unit(r".*_h(_hot|_warm|_cold)?|min_runtime", "hours", ("h",)),
    _Unit(r"hours|.*_hour", "hours ending, from 1", ("h", "he", "hending", "1-24")),
    _Unit(r".*_min", "minutes", ("min",)),
    _Unit(r".*dfax|loss_factor", "fractions, such as 0.03", ("pu", "fraction", "mw/mw")),
    _Unit(r"weight", "any unit of MW or a share", ("%", "pu", "fraction", "share", "mw")),
    _Unit(r".*", "no unit", ("true/false", "yes/no", "y/n", "0/1", "1/0", "text", "count", "#")),
)


def split_unit(heading: str) -> tuple[str, str | None]:
    """`Eco Max (kW)` gives `Eco Max` and `kW`. Whatever is in brackets at the end counts."""
    for form in _FORMS if len(heading) <= _MAX_HEADING_CHARS else ():
        if (match := form.fullmatch(heading)) and not any(each in _SIGNS for each in match[1]):
            return match[1], match[2].strip()
    signs = "".join(each for each in heading if each in _SIGNS)
    return heading, signs or None


def has_sign(unit: str) -> bool:
    """Whether the unit has a character that is dropped when headings are compared."""
    return any(each in f"{_SIGNS}/" for each in unit)


def without_unit(column: str) -> str:
    """`eco_max_mw` gives `eco_max`."""
    return _SUFFIX.sub("", column)


def checked_zone(column: str, unit: str) -> str | None:
    """The zone that `unit` names, if any. Raises `CellError` unless it suits the column."""
    if re.fullmatch(_TIMES, column):
        return _zone(column, unit)
    spelled = unit.casefold()
    for pattern, usual in _SYNONYMS.items():
        spelled = re.sub(pattern, usual, spelled)
    ours = next(each for each in _UNITS if re.fullmatch(each.columns, column))
    if spelled not in ours.spellings:
        raise CellError(
            f"gives the unit {unit!r}, but `{column}` takes {ours.name}; "
            "convert the values if needed, and correct the heading"
        )
    return None


def _zone(column: str, unit: str) -> str | None:
    spelled = unit.casefold().replace(" ", "")
    if spelled.startswith("yyyy-mm-dd") and not spelled.endswith(("z", "t", "utc")):
        return None
    zone = _ZONE_WORDS.get(spelled, spelled.upper())
    if zone not in NAMED_ZONES:
        raise CellError(f"gives {unit!r}, but a time's heading may only name UTC or Eastern time")
    if column.endswith("_ept" if zone[0] != "E" else "_utc"):
        raise CellError("names two time zones; keep the one that is right")
    return zone
