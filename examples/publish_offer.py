"""Registers a peaker and offers it for the day after tomorrow.

python examples/publish_offer.py HOST:PORT [PREFIX]
"""

import asyncio
import sys
from datetime import UTC, datetime, timedelta

from offerstream.events import OfferSubmitted, ResourceRegistered
from offerstream.streams import Publisher, Settings


async def main(broker: str, prefix: str = "offerstream") -> None:
    now = datetime.now(UTC)
    day = now.date() + timedelta(days=2)
    # An id says what the event is, so that sending it again changes nothing.
    registration = ResourceRegistered(
        id="register-elm-ct", at=now, resource="elm-ct", supplier="elm", kind="combustion_turbine"
    )
    offer = OfferSubmitted(
        id=f"offer-elm-ct-{day}",
        at=now,
        resource="elm-ct",
        schedule="cost",
        day=day,
        basis="cost",
        curve=((40.0, 52.5), (80.0, 61.0)),
        eco_max_mw=80.0,
    )
    async with Publisher(Settings(broker=broker, prefix=prefix)) as publisher:
        await publisher.publish([registration, offer])
    print(f"Published {offer.id}. `offerstream tail decisions` shows what became of it.")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
