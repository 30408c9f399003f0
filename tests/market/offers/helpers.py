"""What the offer tests share, on top of the log builder."""

import re

from offerstream.market import load_rulebook
from offerstream.market.rules.loading import amended
from offerstream.replay.runner import replay_events
from tests.market.log import DAY, Log, Results, when

ACCEPTED = (True, set())
LONG_AGO = "2020-01-01T00:00:00Z"


def rejected(*codes):
    return False, set(codes)


def capped(*codes):
    return True, set(codes)


def running(kind="steam", day=DAY, **fields):
    """A log in which resource A is registered, online and past its clocks."""
    log = Log(day)
    log.register(kind=kind, online_since=LONG_AGO, **fields)
    return log


def offered(kind="steam", day=DAY, unit=None, **fields):
    """As `running`, with a price-based daily offer of $20 to 50 MW and $30 to 100 MW."""
    log = running(kind, day, **unit or {})
    log.offer(**fields)
    return log


def send(log, kind_of_event, at, **fields):
    """Any event about resource A and the log's day."""
    return log.add(kind_of_event, at, **{"resource": "A", "day": log.day, **fields})


def file_costs(log, at="-1 08:00", **fields):
    return log.add("cost_inputs_filed", at, resource="A", **fields)


def replay(log, rules="soak-2020"):
    """`rules` is a rulebook's name, or a dict of values that differ from the default's."""
    book = amended(load_rulebook(), rules) if isinstance(rules, dict) else load_rulebook(rules)
    results = Results(replay_events(log.events(), book, 1), log.day)
    for decision in results.rows("decisions"):
        assert decision.accepted or decision.reasons
        for reason in decision.reasons:
            assert reason.rule
            assert re.fullmatch(r"[A-Z`\d$-].*[^.]\.", reason.message), reason.message
    return results


def verdict(log, event, rules="soak-2020"):
    return replay(log, rules).verdict(event)


def reasons(log, event, rules="soak-2020"):
    found = replay(log, rules).row("decisions", event=event).reasons
    return [(each.code, each.rule, each.message) for each in found]


def messages(log, event, rules="soak-2020"):
    return [message for _, _, message in reasons(log, event, rules)]


def dispatched(log, *targets, mw=100, rules="soak-2020"):
    """Resource A's row at each target time."""
    for target in targets:
        log.solve(target, {"A": mw})
    results = replay(log, rules)
    return [results.at(when(target, log.day)) for target in targets]


def prices(log, *targets, mw=100, rules="soak-2020"):
    return [row.price for row in dispatched(log, *targets, mw=mw, rules=rules)]
