"""Whether an event is accepted, and why."""

from typing import NamedTuple

from offerstream.events import Reason
from offerstream.market.reasons import Findings


class Verdict(NamedTuple):
    accepted: bool
    reasons: tuple[Reason, ...]
    # What goes to the `notices` table beside the decision.
    notices: tuple[Reason, ...] = ()


def accepted(remarks: Findings | None = None, notices: Findings | None = None) -> Verdict:
    return Verdict(True, remarks.reasons() if remarks else (), notices.reasons() if notices else ())


def rejected(faults: Findings) -> Verdict:
    return Verdict(False, faults.reasons())


def judged(faults: Findings) -> Verdict:
    return rejected(faults) if faults else accepted()
