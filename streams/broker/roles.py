"""The topics that a deployment needs, and the least rights with which each role can work."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from offerstream.events.fields import OPERATOR
from offerstream.streams import topics
from offerstream.streams.broker.rights import Operation
from offerstream.streams.topics import TopicSpec

Role: TypeAlias = Literal["worker", "operator", "seller", "subscriber", "maintainer"]

# Every other table has rows about each seller's offers, costs or credits.
PRICE_TABLES = ("intervals", "prices", "hourly_prices", "advance_intervals")
DUTIES: dict[Role, str] = {
    "worker": "runs `worker`",
    "operator": "sends the operator's events, reads every result, and runs `export` and `verify`",
    "seller": "sends its own events, and reads its own results",
    "subscriber": "reads prices",
    "maintainer": "runs `seed`, `rebuild` and `topics --apply`",
}


class Grant(NamedTuple):
    """Allows these operations on these topics or groups. Read and Write imply Describe."""

    operations: tuple[Operation, ...]
    names: tuple[str, ...]
    pattern: Literal["literal", "prefixed"] = "literal"
    resource: Literal["topic", "group"] = "topic"


def shared_topics(prefix: str) -> list[TopicSpec]:
    """Every topic but the senders' and the workers' state."""
    return [topics.journal_topic(prefix), topics.setup_topic(prefix), *topics.result_topics(prefix)]


def sender_topics(prefix: str, senders: Iterable[str]) -> list[TopicSpec]:
    kinds = (topics.sender_input_topic, topics.sender_output_topic)
    return [kind(prefix, sender) for sender in senders for kind in kinds]


def grants(prefix: str, role: Role, sender: str = OPERATOR) -> list[Grant]:
    shared = tuple(spec.name for spec in shared_topics(prefix))
    tables = tuple(topics.result_topic(prefix, table).name for table in topics.PUBLISHED)
    # An upgrade and a rebuild compare the tables with what they would publish.
    read_back = (topics.journal_topic(prefix).name, topics.setup_topic(prefix).name, *tables)
    state, inputs, outputs = f"{prefix}.state.", f"{prefix}.in.", f"{prefix}.out."
    groups = (f"{prefix}.workers.",)
    # Literal, because the prefix `in.elm` would also cover the topic of `elm2`. A sender reads its
    # own input to tell a retry from an id that is used again.
    own_input, own_output = (spec.name for spec in sender_topics(prefix, [sender]))
    sending = Grant(("Write", "Read"), (own_input,))
    match role:
        case "worker":
            return [
                Grant(("Write", "Create", "DescribeConfigs"), shared),
                Grant(("Read",), read_back),
                Grant(("Read", "Write", "Create", "DescribeConfigs"), (state,), "prefixed"),
                Grant(("Read", "DescribeConfigs"), (inputs,), "prefixed"),
                Grant(("Write", "Create", "DescribeConfigs"), (outputs,), "prefixed"),
                Grant(("Read",), groups, "prefixed", "group"),
            ]
        case "operator":
            return [
                sending,
                Grant(("Read",), shared),
                Grant(("Read",), (state, outputs), "prefixed"),
            ]
        case "seller":
            return [sending, Grant(("Read",), (own_output,))]
        case "subscriber":
            prices = tuple(topics.result_topic(prefix, table).name for table in PRICE_TABLES)
            return [Grant(("Read",), prices)]
        case "maintainer":
            return [
                Grant(("Create", "DescribeConfigs", "AlterConfigs"), (f"{prefix}.",), "prefixed"),
                Grant(("Describe",), (inputs,), "prefixed"),
                Grant(("Read", "Write"), shared),
                Grant(("Delete",), tables),
                Grant(("Read", "Write", "Delete"), (state, outputs), "prefixed"),
                Grant(("Describe",), groups, "prefixed", "group"),
            ]
