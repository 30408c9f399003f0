"""The work of `tail`: print a table's records as JSON Lines."""

import sys
from collections.abc import Iterable, Iterator

import msgspec

from offerstream.cli.live.tail_output import Output
from offerstream.cli.terminal import printable
from offerstream.streams import Settings
from offerstream.streams.clients.following.published import Published
from offerstream.streams.clients.following.selection import Selection, table_in
from offerstream.streams.clients.following.subscription import Subscription


async def print_table(
    settings: Settings,
    selection: Selection,
    output: Output,
    *,
    last: int | None,
    count: int | None,
    wait: bool,
) -> None:
    remaining, on_terminal = count or sys.maxsize, sys.stdout.isatty()
    async with Subscription(settings, selection, output.cursor, last=last, wait=wait) as table:
        output.save()
        while remaining and (batch := await table.next_batch()) is not None:
            lines = (_line(message, selection, on_terminal) for message in batch)
            for chunk in _chunks(lines, remaining, output.batch_bytes):
                output.write(chunk)
                remaining -= len(chunk)
            output.save()


def _chunks(lines: Iterable[bytes], count: int, size: int) -> Iterator[list[bytes]]:
    """Never reads ahead, because taking a line moves the cursor."""
    chunk: list[bytes] = []
    room = size
    for taken, line in enumerate(lines, 1):
        chunk.append(line)
        if taken == count:
            break
        if (room := room - len(line)) <= 0:
            yield chunk
            chunk, room = [], size
    if chunk:
        yield chunk


def _line(message: Published, selection: Selection, on_terminal: bool) -> bytes:
    value = message.value
    if selection.table is None:
        value = b'{"table":%b,%b' % (msgspec.json.encode(table_in(message.key)), value[1:])
    if on_terminal:  # JSON leaves some control characters as they are.
        value = printable(value.decode(errors="replace")).encode()
    return value + b"\n"
