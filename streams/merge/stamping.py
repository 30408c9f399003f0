"""What the merge agent writes to the journal for each message of a sender. Pure."""

from typing import NamedTuple

from msgspec.structs import replace

from offerstream.events import InputError, encode_event
from offerstream.events.fields import OPERATOR
from offerstream.streams.setup import Clock
from offerstream.streams.stages.intake import decode_message, time_at
from offerstream.streams.stages.provenance import Merged, Refusal, excerpt_of
from offerstream.streams.topics import Message


class Submission(NamedTuple):
    """A message on a sender's topic. Unless `broker_stamped`, the sender chose its timestamp."""

    source: Merged
    value: bytes
    broker_stamped: bool


def stamped(submission: Submission, clock: Clock) -> Message:
    """The event with the sender and the time that its topic gives, whatever it claims itself."""
    source = submission.source
    try:
        event = replace(decode_message(submission.value), sender=source.sender)
        if clock == "wall" and submission.broker_stamped:
            event = replace(event, received=None, submitted=time_at(source.appended_ms))
        elif clock == "wall" or source.sender != OPERATOR:
            event = replace(event, received=None, submitted=None)
        return source.message(encode_event(event))
    except InputError as error:
        return refused(submission, str(error))


def refused(submission: Submission, cause: str) -> Message:
    """A small message in the submission's place, which becomes a dead letter."""
    refusal = Refusal(cause, excerpt_of(submission.value))
    return replace(submission.source, refusal=refusal).message()
