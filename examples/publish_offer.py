"""Registers a peaker as the operator, offers it as its seller, and prints the decision.

python examples/publish_offer.py HOST:PORT [PREFIX]
"""

import asyncio
import sys
from datetime import UTC, datetime, timedelta

from offerstream.events import OfferSubmitted, ResourceRegistered
from offerstream.streams import Publisher, Settings


async def main(broker: str, prefix: str = "offerstream") -> None:
    settings, now = Settings(broker=broker, prefix=prefix), datetime.now(UTC)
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
    # In a real market these are two programs, each with its own Kafka login.
    async with Publisher(settings, sender="operator") as operator:
        await operator.publish([registration])
    async with Publisher(settings, sender="elm") as seller:
        decision = await seller.submit(offer)
    print(f"{offer.id} was {'accepted' if decision.accepted else 'rejected'}.")
    for reason in decision.reasons:
        print(reason.message)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
