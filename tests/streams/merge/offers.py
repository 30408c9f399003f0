"""Small events for the tests of senders. Each claims to be from long ago."""

from datetime import UTC, datetime, timedelta

from offerstream.events import OfferSubmitted, ResourceRegistered

LONG_AGO = datetime(2020, 7, 13, 12, tzinfo=UTC)
OPEN_DAY = (datetime.now(UTC) + timedelta(days=4)).date()


def unit(name, supplier, **more):
    return ResourceRegistered(
        id=name, at=LONG_AGO, resource=name, supplier=supplier, kind="steam", **more
    )


def offer(name, resource, day=OPEN_DAY, price=25.0, at=LONG_AGO, **more):
    terms = {"basis": "cost", "curve": ((100.0, price),), "eco_max_mw": 100.0}
    return OfferSubmitted(id=name, at=at, resource=resource, schedule="c", day=day, **terms, **more)
