"""The errors for a name that is not one of the market's resources."""

from difflib import get_close_matches

from offerstream.events import InputError
from offerstream.market.folds.chain import Chain
from offerstream.replay.arguments import wrong_type


def unknown_resource(chain: Chain, name: str, when: str) -> InputError:
    known = {each.casefold(): each for shard in chain.shards for each in shard.names}
    if known.get(name.casefold()) == name:
        return InputError(f"the market has no resource {name!r} {when}; it was registered later")
    close = [repr(known[each]) for each in get_close_matches(name.casefold(), known)]
    hint = f" (did you mean {' or '.join(close)}?)" if close else ""
    return InputError(f"the market has no resource {name!r} {when}{hint}")


def checked_name(name: str) -> str:
    """pandas reads a column of unit codes as numbers, and a number is not a name."""
    if not isinstance(name, str):
        raise wrong_type("a resource's name", "a string", name)
    return name
