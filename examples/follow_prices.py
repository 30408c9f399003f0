"""Prints each interval's marginal offer as it is published, once.

python examples/follow_prices.py HOST:PORT [PREFIX [CURSOR_FILE]]

With a cursor file, the next run goes on after the last interval that this one printed.
"""

import asyncio
import sys
from pathlib import Path

from offerstream.events import Interval
from offerstream.streams import Cursor, Settings, follow


async def main(broker: str, prefix: str = "offerstream", cursor_file: str | None = None) -> None:
    path = Path(cursor_file) if cursor_file else None
    cursor = Cursor.from_json(path.read_text()) if path and path.exists() else Cursor()
    async for interval in follow(Interval, Settings(broker=broker, prefix=prefix), cursor=cursor):
        if offer := interval.marginal:
            print(f"{interval.target:%F %RZ} {offer.price:.2f} {offer.resource!r}", flush=True)
        if path:  # A rename replaces the file in one step, so a crash cannot leave half of it.
            (draft := path.with_name(f"{path.name}.new")).write_text(cursor.to_json())
            draft.replace(path)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
