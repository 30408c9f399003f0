"""Prints each interval's marginal offer as it is published, once.

python examples/follow_prices.py HOST:PORT [PREFIX]
"""

import asyncio
import sys

from offerstream.events import Interval
from offerstream.streams import Settings, follow


async def main(broker: str, prefix: str = "offerstream") -> None:
    async for interval in follow(Interval, Settings(broker=broker, prefix=prefix)):
        if offer := interval.marginal:
            print(f"{interval.target:%F %RZ} {offer.price:.2f} {offer.resource!r}", flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
