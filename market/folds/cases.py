"""The SCED cases on file, and the choice of one for a target time (2.5(e))."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from msgspec import Struct, field

from offerstream.events import Constraint, ReserveRequirement, ScedSolved
from offerstream.market.calendar import HOUR, INTERVAL, target_at_or_before
from offerstream.market.folds.messages import Dispatch
from offerstream.market.folds.sharding import by_shard
from offerstream.market.pricing.inputs import Conditions, Emergency


class Case(Struct):
    name: str
    target: datetime
    # One for each shard.
    dispatch: list[Dispatch]
    loss_factors: dict[str, float]
    constraints: tuple[Constraint, ...]
    reserves: tuple[ReserveRequirement, ...]
    # When it was approved, and by which event.
    approval: tuple[datetime, str] | None = None
    stale_intervals: int = 0

    def conditions(self, target: datetime, emergencies: tuple[Emergency, ...]) -> Conditions:
        return Conditions(
            case=self.name,
            stale=self.target != target,
            loss_factors=self.loss_factors,
            constraints=self.constraints,
            reserves=self.reserves,
            emergencies=emergencies,
        )


class Cases(Struct):
    # Not yet approved, or superseded by another for the same target.
    unapproved: dict[str, Case] = field(default_factory=dict)
    # In order of approval, one for each target.
    approved: list[Case] = field(default_factory=list)
    # How many have ever been solved.
    solved: int = 0

    def oldest_to_come(self, now: datetime) -> int:
        """The number of the first case, in hand or not yet solved, whose target is after `now`."""
        cases = (*self.unapproved.values(), *self.approved)
        numbers = (case.dispatch[0].number for case in cases if case.target > now)
        return min(numbers, default=self.solved + 1)

    def hold(self, case: Case, most: int) -> None:
        self.unapproved.pop(case.name, None)
        self.unapproved[case.name] = case
        while len(self.unapproved) > most:
            del self.unapproved[next(iter(self.unapproved))]

    def named(self, name: str) -> Case | None:
        again = (case for case in reversed(self.approved) if case.name == name)
        return self.unapproved.get(name) or next(again, None)

    def approve(self, case: Case, now: datetime, event: str, most: int) -> None:
        self.unapproved.pop(case.name, None)
        for each in self.approved:
            if each.target == case.target and each.name not in (case.name, *self.unapproved):
                self.hold(each, most)
        case.approval, case.stale_intervals = (now, event), 0
        self.approved = [*(each for each in self.approved if each.target != case.target), case]

    def choose(self, target: datetime, most_stale: int) -> Case | None:
        """The case for `target`, if any may be used. Drops those that no later target can use."""
        due = [case for case in self.approved if case.target <= target]
        if not due:
            return None
        self.approved = [case for case in self.approved if case.target > target or case is due[-1]]
        if own := next((case for case in due if case.target == target), None):
            return own
        due[-1].stale_intervals += 1
        return due[-1] if due[-1].stale_intervals <= most_stale else None

    def preceding(self, now: datetime, target: datetime) -> list[tuple[datetime, Case]]:
        """The cases that the target times in the hour before `target` will have, if nothing more
        is approved. It leaves out those that are already priced, and changes nothing."""
        found, moment = [], max(target_at_or_before(now), target - HOUR) + INTERVAL
        while moment < target:
            due = [case for case in self.approved if case.target <= moment]
            if due:
                found.append((moment, next((c for c in due if c.target == moment), due[-1])))
            moment += INTERVAL
        return found


def solved_case(
    event: ScedSolved, number: int, readings: Mapping[str, float], now: datetime, shards: int
) -> Case:
    everyone = sorted(event.dispatch_mw)
    parts = by_shard(everyone, shards) if shards > 1 else {0: everyone}
    names = [parts.get(shard, []) for shard in range(shards)]
    minutes = max(0.0, (event.target - min(event.at, now)) / timedelta(minutes=1))
    ranges = event.range_mw
    dispatch = [
        Dispatch(
            event=event.id,
            resources=part,
            mw=list(map(event.dispatch_mw.__getitem__, part)),
            reading_mw=list(map(readings.get, part)),
            minutes=minutes,
            range_mw={name: ranges[name] for name in part if name in ranges} if ranges else {},
            target=event.target,
            number=number,
            has_reserves=bool(event.reserves),
            sender=event.sender,
            solved=event.at if event.at < now else None,
        )
        for part in names
    ]
    return Case(
        event.case, event.target, dispatch, event.loss_factors, event.constraints, event.reserves
    )
