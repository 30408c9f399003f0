"""Numbers as spreadsheets write them: `1,234.5`, `1.234,5`, `$ 12`, `(3.20)`, `1 234`."""

import re
from collections import Counter
from collections.abc import Iterable
from math import isfinite
from typing import Literal, NamedTuple, TypeAlias

from offerstream.sources.tables.grid import CellDoubtError, shown

DecimalMark: TypeAlias = Literal["point", "comma"]

_DRESS = re.compile(r"(\(?)([-+]?)(?:US\$|USD|\$)? ?(\(?)([-+]?) ?(.*?) ?(?:\$|USD)? ?(\)?)")
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_PLAIN_SIGNS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # Full-width ASCII.
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_BODIES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(
        rf"(?:(?:[1-9]\d{{0,2}}([, '])\d{{3}}(?:\1\d{{3}})*|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}", re.A
    ),
    "comma": re.compile(
        rf"(?:(?:[1-9]\d{{0,2}}([. '])\d{{3}}(?:\1\d{{3}})*|\d+)(?:,\d+)?|,\d+){_EXPONENT}", re.A
    ),
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_MAX_CHARS = 64
_ENOUGH_EVIDENCE = 200
# One or two numbers may be typing errors.
_FIRM_LEAD = 3


class Evidence(NamedTuple):
    """The decimal mark that most of a table's numbers use, its majority, and an example."""

    mark: DecimalMark
    lead: int
    example: str

    @property
    def is_firm(self) -> bool:
        return self.lead >= _FIRM_LEAD


def readings(text: str) -> dict[DecimalMark, float]:
    """The value under each decimal mark that allows the text: `1,234` has two, `1,5` one."""
    dressed = _DRESS.fullmatch(text.translate(_PLAIN_SIGNS)) if len(text) <= _MAX_CHARS else None
    if not dressed:
        return {}
    opens, sign, opens_late, sign_late, body, closes = dressed.groups()
    if "$" in text and (sign_late, body) == ("-", ""):  # The accounting format's zero.
        return {"point": 0.0, "comma": 0.0}
    marks = opens + sign + opens_late + sign_late
    if len(marks) > 1 or (marks == "(") != bool(closes):
        return {}
    direction = -1.0 if marks in ("-", "(") else 1.0
    values = {
        mark: direction * float(body.translate(_TO_PYTHON[mark])) + 0.0
        for mark, pattern in _BODIES.items()
        if pattern.fullmatch(body)
    }
    return {mark: value for mark, value in values.items() if isfinite(value)}


def shown_mark(texts: Iterable[str]) -> Evidence | None:
    """Counts the numbers that allow only one decimal mark. A tie goes to the point."""
    votes: Counter[DecimalMark] = Counter()
    examples: dict[DecimalMark, str] = {}
    for text in texts:
        if ("." in text or "," in text) and len(found := readings(text)) == 1:
            [mark] = found
            votes[mark] += 1
            examples.setdefault(mark, text)
            if votes.total() >= _ENOUGH_EVIDENCE:
                break
    lead = votes["point"] - votes["comma"]
    mark = "point" if lead >= 0 else "comma"
    return Evidence(mark, abs(lead), examples[mark]) if votes else None


def choose(text: str, found: dict[DecimalMark, float], mark: DecimalMark | None) -> float:
    """The one value of a text that has a point or a comma, in a table that uses `mark`."""
    if mark in found:
        return found[mark]
    if mark:
        raise CellDoubtError(
            f"{shown(text)} does not fit the table's other numbers, which use a decimal {mark}"
        )
    if len(found) == 1:
        return next(iter(found.values()))
    raise in_doubt(text, found, "no other number in the table shows which")


def in_doubt(text: str, found: dict[DecimalMark, float], why: str) -> CellDoubtError:
    return CellDoubtError(
        f"{shown(text)} may be {found['point']:g} or {found['comma']:g}, and {why}: "
        "give --decimal point or --decimal comma"
    )
