"""Which topic holds a table, and which of its messages belong to the table."""

from typing import NamedTuple

from offerstream.events import InputError
from offerstream.streams.topics import (
    DEAD_LETTERS,
    PUBLISHED,
    RESOURCE_STATES,
    check_sender,
    result_topic,
    sender_output_topic,
)

SENDER_TABLES = ("decisions", "notices", "hours", "credits", DEAD_LETTERS)
_OWN_TOPIC = "out."


class Selection(NamedTuple):
    """`table` is None for all the tables on a sender's topic."""

    topic: str
    table: str | None
    of_sender: bool

    def includes(self, key: bytes) -> bool:
        return not self.of_sender or self.table in (None, table_in(key))


def select(prefix: str, name: str, sender: str | None = None) -> Selection:
    """`name` is a table, or `out.SENDER` for everything on that sender's topic."""
    if name.startswith(_OWN_TOPIC) and sender in (None, name.removeprefix(_OWN_TOPIC)):
        owner = check_sender(name.removeprefix(_OWN_TOPIC))
        return Selection(sender_output_topic(prefix, owner).name, None, of_sender=True)
    if sender is None:
        if name not in (tables := (*PUBLISHED, RESOURCE_STATES)):
            raise InputError(f"`{name}` is not one of {', '.join(tables)}, out.SENDER")
        return Selection(result_topic(prefix, name).name, name, of_sender=False)
    if name not in SENDER_TABLES:
        raise InputError(f"a sender's topic has no `{name}`: it has {', '.join(SENDER_TABLES)}")
    return Selection(sender_output_topic(prefix, check_sender(sender)).name, name, of_sender=True)


def table_in(key: bytes) -> str:
    """The table that a key on a sender's topic begins with, as in `["decisions", ...]`."""
    return key[2:].partition(b'"')[0].decode(errors="replace")
