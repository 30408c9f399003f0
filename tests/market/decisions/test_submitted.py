"""An event that waited on its sender's topic is judged by when it was submitted."""

import pytest

from tests.market.log import when
from tests.market.offers.helpers import ACCEPTED, offered, rejected, verdict


@pytest.mark.parametrize(
    ("submitted", "received", "expected"),
    [
        ("-1 10:30", "-1 12:00", ACCEPTED),
        ("-1 10:31", "-1 13:45", rejected("market_closed")),
        # It cannot be later than the receipt.
        ("-1 13:45", "-1 12:00", rejected("market_closed")),
        ("-1 10:30", "+1 00:00", rejected("past_deadline")),
    ],
)
def test_deadlines_go_by_the_time_of_submission(submitted, received, expected):
    log = offered()
    event = log.update(received, submitted=when(submitted), no_load_cost=5)
    assert verdict(log, event) == expected
