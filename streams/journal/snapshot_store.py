"""Stores the snapshots of each cut, and finds one day's without reading the others.

The index topic has a small record for each snapshot, which gives its offset in the large topic.
"""

from collections import defaultdict
from collections.abc import Callable

import msgspec

from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.reader import Reader, reading
from offerstream.streams.broker.writer import Writer
from offerstream.streams.setup import REBUILD, StateError
from offerstream.streams.stages import chunking
from offerstream.streams.stages.cuts import Cut, MarketSnapshot, PartKey, Snapshot
from offerstream.streams.topics import Stage, StateTopics, Write


async def store_snapshot(writer: Writer, topics: StateTopics, write: Write) -> None:
    offset = await writer.append(write)
    first_key = write.messages[0][0]
    await writer.append(Write(topics.snapshot_index, 0, [(first_key, b"%d" % offset, None)]))


async def latest_snapshot(
    cluster: Cluster, topics: StateTopics, usable: Callable[[Cut], bool]
) -> MarketSnapshot | None:
    """The state at the latest usable cut that every partition has reached, if there is one."""
    if not all((await cluster.require("Read", [topics.snapshots, topics.snapshot_index])).values()):
        return None
    index: dict[Cut, dict[tuple[Stage, int], tuple[PartKey, int]]] = defaultdict(dict)
    async with reading(cluster.settings, topics.snapshot_index) as reader:
        async for batch in reader.until(await reader.end()):
            for entry in batch:
                key = msgspec.json.decode(entry.key or b"", type=PartKey)
                index[key.cut][key.stage, key.partition] = key, int(entry.value or b"")
    complete = [cut for cut in index if len(index[cut]) == topics.shards + 2 and usable(cut)]
    if not complete:
        return None
    cut = max(complete, key=lambda each: each.position)
    async with reading(cluster.settings, topics.snapshots) as reader:
        end = await reader.end()
        found = {place: await _read(reader, *entry, end) for place, entry in index[cut].items()}
    return MarketSnapshot(cut, found)


async def _read(reader: Reader, wanted: PartKey, offset: int, end: int) -> Snapshot:
    parts: dict[int, bytes] = {}
    reader.seek(offset)
    while len(parts) < wanted.of and reader.position < end:
        for message in await reader.poll():
            key = msgspec.json.decode(message.key or b"", type=PartKey)
            if key.digest == wanted.digest:
                parts[key.part] = message.value or b""
    try:
        data = chunking.join(parts.get(index, b"") for index in range(wanted.of))
        return msgspec.msgpack.decode(data, type=Snapshot)
    except ValueError as error:
        cause = f"the snapshot for {wanted.cut.first_day} cannot be read ({error}): {REBUILD}"
        raise StateError(cause) from None
