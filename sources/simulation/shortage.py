"""The shortage day: a peak that leaves too little for the reserves, and what PJM declares."""

from datetime import time

from offerstream.events import EmergencyDeclared, EmergencyEnded
from offerstream.events.fields import Procedure
from offerstream.sources.simulation.stage import Stage

# At its tightest, the load is this share of all that the fleet can make.
LOAD_SHARE = 0.99
# The headroom to commit, where the fleet has it, as a share of the peak.
RESERVE_SHARE = 0.07
# Hours before the tightest interval, and after it.
_PROCEDURES: tuple[tuple[Procedure, float, float], ...] = (
    ("maximum_generation", 1.5, 1.5),
    ("voltage_reduction_warning", 1.0, 1.0),
    ("voltage_reduction", 0.25, 0.25),
)


def declare(stage: Stage, tightest_h: float) -> None:
    alert: Procedure = "maximum_generation_alert"
    stage.add(EmergencyDeclared, stage.recorder.eve(time(16)), procedure=alert, day=stage.day)
    for procedure, before_h, after_h in _PROCEDURES:
        stage.add(EmergencyDeclared, stage.time(tightest_h - before_h), procedure=procedure)
        ends = stage.time(min(tightest_h + after_h, stage.hours))
        stage.add(EmergencyEnded, ends, procedure=procedure)
