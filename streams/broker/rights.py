"""The rights that Kafka's ACLs give, and the error for one that is missing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, TypeAlias

from aiokafka import errors

from offerstream.streams.broker.login import LoginError
from offerstream.streams.remedies import command
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError

Operation: TypeAlias = Literal[
    "Read", "Write", "Create", "Delete", "Describe", "DescribeConfigs", "AlterConfigs"
]


class Right(NamedTuple):
    """With `prefixed`, it covers every name that begins with `name`."""

    operation: Operation
    name: str
    resource: Literal["topic", "group"] = "topic"
    prefixed: bool = False


class MissingRightError(StateError, LoginError):
    """The broker knows the user, and its ACLs do not allow the operation."""


def missing(settings: Settings, right: Right, purpose: str = "") -> MissingRightError:
    """`purpose` completes "The right is needed to ..."."""
    has_name = settings.sasl_username and settings.sasl_mechanism != "OAUTHBEARER"
    user = f"the Kafka user {settings.sasl_username}" if has_name else "this Kafka user"
    why = f" The right is needed to {purpose}." if purpose else ""
    return MissingRightError(
        f"{user} lacks the {right.operation} right on the {right.resource} {right.name}.{why} "
        f"To list the ACLs that each role needs, run `{command(settings, 'topics')}`"
    )


@contextmanager
def broker_errors(settings: Settings, needed: Right | None = None) -> Iterator[None]:
    """Turns aiokafka's errors into `ConnectionError`, with a message that is fit for a user.

    `needed` is the right that the block uses. Kafka's own refusal does not say which it was.
    """
    try:
        yield
    except errors.KafkaError as error:
        refusals = errors.TopicAuthorizationFailedError | errors.GroupAuthorizationFailedError
        if needed and isinstance(error, refusals):
            raise missing(settings, needed) from error
        raise ConnectionError(f"the broker at {settings.broker} failed: {error}") from error
