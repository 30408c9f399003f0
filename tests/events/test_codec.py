"""An event that cannot be read is refused in words that name the field and the limit."""

import json

import pytest

from offerstream.events import InputError, decode_event

AT = "2026-07-15T12:00:00Z"
READING = {"type": "state_estimated", "id": "1", "at": AT, "mw": {}}
CASE = {
    "type": "sced_solved",
    "id": "1",
    "at": AT,
    "case": "c",
    "target": AT,
    "approved": True,
    "dispatch_mw": {},
}
LINE = {"name": "L", "flow_mw": 1, "limit_mw": 1, "dfax": {}}
CHANGE = {"type": "rules_changed", "id": "1", "at": AT, "day": "2026-07-16"}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (
            READING | {"mw": dict.fromkeys(range(100_001), 0)},
            "`mw` may have at most 100,000 entries",
        ),
        (READING | {"mw": {"A": 2e7}}, "each value in `mw` must be at most 10,000,000"),
        (READING | {"mw": {"A": "80"}}, "each value in `mw` must be a number, not text"),
        (READING | {"mw": {"A" * 201: 0}}, "each name in `mw` may have at most 200 characters"),
        (READING | {"v": 1.0}, "`v` must be written with no decimal point"),
        (READING | {"id": ""}, "`id` may not be empty"),
        (READING | {"at": "2026-07-15 12:00:00"}, "`at` must be a time with a UTC offset, such as"),
        (READING | {"sender": "a b"}, "`sender` may have only letters, digits, `_` and `-`"),
        (READING | {"sender": "ab\n"}, "`sender` may have only letters, digits, `_` and `-`"),
        (
            READING | {"breakers_closed": {}},
            "the event has the unknown field `breakers_closed` (did you mean `breaker_closed`?)",
        ),
        (
            READING | {"origin": "guessed"},
            "`origin` is 'guessed', and must be one of: published, reconstructed, simulated",
        ),
        (
            READING | {"type": "reading"},
            "`type` is 'reading', and must be one of: resource_registered,",
        ),
        ({"type": "clock_ticked", "at": AT}, "the event lacks the required field `id`"),
        ([], "the event must be an object, not a list"),
        (CASE | {"range_mw": {"A": [1]}}, "each value in `range_mw` must be a list of 2 items"),
        (
            CASE | {"constraints": [LINE | {"penalty": -1}]},
            "`constraints[0].penalty` must be at least 0",
        ),
        (
            CASE | {"constraints": [LINE | {"penalty": 2e9}]},
            "`constraints[0].penalty` must be at most 1,000,000,000",
        ),
        (CHANGE | {"set": {"a.b": [[[[[1]]]]]}}, "`set` has 'a.b' nested more than 4 levels deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_message(event, message):
    with pytest.raises(InputError) as raised:
        decode_event(json.dumps(event).encode())
    assert str(raised.value).startswith(message)


def test_a_penalty_has_the_limit_of_money_and_not_of_mw():
    event = decode_event(json.dumps(CASE | {"constraints": [LINE | {"penalty": 1e9}]}).encode())
    assert event.constraints[0].penalty == 1e9
