"""The addresses of the views. static/address.js writes the same ones."""

from datetime import UTC, date, datetime

from offerstream.analysis.explorer.views.parts import Address


def of_period(view: str, first: date, last: date) -> Address:
    return Address(view, {"from": str(first), "to": str(last)})


def of_interval(target: datetime) -> Address:
    return Address("interval", {"target": f"{target.astimezone(UTC):%Y-%m-%dT%H:%MZ}"})


def of_named(view: str, name: str, day: date) -> Address:
    """The address of one resource or one bus, on one day."""
    return Address(view, {"name": name, "day": str(day)})
