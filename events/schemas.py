"""JSON Schemas, generated from the types."""

from typing import Any

import msgspec

from offerstream.events.codec import Event
from offerstream.events.results import TABLES, DeadLetter


def json_schemas() -> dict[str, dict[str, Any]]:
    """A schema for `events`, one for each result table, and one for `dead_letters`."""
    types: dict[str, Any] = {
        "events": Event,
        **{table.name: table.record for table in TABLES.values()},
        "dead_letters": DeadLetter,
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {name: dialect | msgspec.json.schema(each) for name, each in types.items()}
