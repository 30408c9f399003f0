"""The name of a sender, as a user gives it."""

import re

from offerstream.events import InputError
from offerstream.events.fields import MAX_SENDER_CHARS, SENDER_PATTERN


def check_sender(name: str) -> str:
    if len(name) > MAX_SENDER_CHARS or not re.match(SENDER_PATTERN, name):
        raise InputError(
            f"a sender's name must be 1 to {MAX_SENDER_CHARS} letters, digits, `_` and `-`"
        )
    return name
