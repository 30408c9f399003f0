"""Compares the results of two replays, row by row and to the cent."""

from datetime import datetime, timedelta

import msgspec
import pytest

from tests.market.properties.story import UNIT

PRICES = ("resources", "intervals", "prices")
EVERYTHING = (*PRICES, "hours", "credits")


def leaves(value, path=""):
    """Every plain value in a row, by its path. The wording of a message is left out."""
    if isinstance(value, dict | list | tuple):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ("message", "case"):
                yield from leaves(inner, f"{path}.{key}")
    else:
        yield path, value


def assert_same(one, other, tables=EVERYTHING, later=timedelta(0), but_for=None):
    """`other` may happen `later`, and the rows of one target time may be left out."""
    assert one.rows("resources", resource=UNIT)
    for table in tables:
        assert len(one.rows(table)) == len(other.rows(table)), table
        for rows in zip(one.rows(table), other.rows(table), strict=True):
            if (later or rows[0] != rows[1]) and getattr(rows[0], "target", "") != but_for:
                a, b = (
                    dict(leaves(msgspec.to_builtins(r, builtin_types=[datetime]))) for r in rows
                )
                for path, value in a.items():
                    wanted = value + later if isinstance(value, datetime) else value
                    if isinstance(value, float):
                        wanted = pytest.approx(value, abs=0.011)
                    assert b.get(path) == wanted, f"{table}{path}: {rows}"
