"""Applies a target time's SCED case to a shard's resources, and quotes their offers."""

from collections.abc import Sequence
from datetime import datetime

from offerstream.market import online
from offerstream.market.amounts import mw_above, sign_of
from offerstream.market.calendar import NEVER, day_ending, hour_ending, hour_start
from offerstream.market.clocks import settle_clocks
from offerstream.market.final_offer import record_final_offer
from offerstream.market.folds.fleet import Fleet
from offerstream.market.folds.messages import NO_CASE, Dispatch, Marker
from offerstream.market.folds.quoting import Quotes
from offerstream.market.marginal_offer import stand
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook


class Dispatcher:
    def __init__(self, fleet: Fleet, with_cost: bool) -> None:
        self._fleet, self._with_cost = fleet, with_cost

    def take(self, marker: Marker, rules: Rulebook) -> Quotes:
        """Applies the marker's case, and quotes the resources that it names."""
        dispatch = marker.dispatch or NO_CASE
        self._apply(marker.now, dispatch, dispatch.resources, rules)
        return self._fleet.quoter.quote(dispatch, rules.caps.ceiling)

    def unmetered_outages(self, target: datetime) -> list[str]:
        """The resources that are dispatched and have no reading, but have declared an outage."""
        fleet, hour = self._fleet, hour_ending(target)
        return [
            name
            for name in fleet.with_limits & fleet.followers.keys()
            if (resource := fleet.resources[name]).dispatched_on
            and resource.reading is None
            and not resource.book.limits.get(hour, NO_LIMITS).available
        ]

    def in_advance(self, marker: Marker, history: RuleHistory) -> Quotes:
        """What `take` will give later if nothing more arrives. It changes no state."""
        fleet, dispatch = self._fleet, marker.dispatch or NO_CASE
        # Only for these can the cases before that target time make a difference.
        unsettled = {
            *fleet.followers,
            *fleet.changed_after_case,
            *(
                name
                for name, each in fleet.resources.items()
                if each.has_a_cap or (each.runs and each.runs[-1].awaits_offer)
            ),
        }
        # On a fork, because a new name would get a column in the meter too.
        renewed = fleet.quoter.fork().expired(dispatch.resources, marker.now)
        trial = Dispatcher(fleet.trial(unsettled.union(renewed)), self._with_cost)
        for target, earlier in marker.preceding:
            names = [name for name in earlier.resources if name in unsettled]
            trial._apply(target, earlier, names, history.on(day_ending(target)))
        return trial.take(marker, history.on(day_ending(marker.now)))

    def _apply(
        self, target: datetime, dispatch: Dispatch, names: Sequence[str], rules: Rulebook
    ) -> None:
        fleet, quoter, hour = self._fleet, self._fleet.quoter, hour_ending(target)
        if fleet.followers:
            self._follow(target, dispatch, rules)
        case = online.Solve(dispatch.number, dispatch.solved)
        changed = self._changed_since_solved(dispatch, case) if dispatch.target == target else set()
        hour_ends = hour_start(hour + 1)
        for name in quoter.expired(names, target):
            resource = fleet.named(name, target, dispatch.event, dispatch.sender)
            standing = quoter.standing(name)
            if standing is None or standing.until < target:
                settle_clocks(resource, target - target.resolution, rules)
                seen = online.as_solved(resource, case) if name in changed else resource
                standing = stand(seen, target, rules, self._with_cost)
                standing.until = target if name in changed else standing.until
                fleet.touched.add(name)
            quoter.keep(standing, min(standing.until, hour_ends))
            status = standing.status
            record_final_offer(
                resource,
                standing.in_use,
                hour,
                online=status.run is not None,
                commitment_over=status.commitment_over,
            )

    def _follow(self, target: datetime, dispatch: Dispatch, rules: Rulebook) -> None:
        """Storage, wind, solar and load response start and stop with their dispatch."""
        fleet = self._fleet
        for name, last_sign in list(fleet.followers.items()):
            mw = dispatch.mw_of(name)
            if (sign := None if mw is None else sign_of(mw)) != last_sign:
                resource = fleet.resources[name]
                run = resource.run
                event = dispatch.event or (run.event if run else "")
                fleet.report(
                    online.take_dispatch(resource, mw, target, event, rules), dispatch.sender
                )
                if resource.run is not run:
                    fleet.touch(resource)
                fleet.followers[name] = sign

    def _changed_since_solved(self, dispatch: Dispatch, case: online.Solve) -> set[str]:
        """The resources that have changed since the case was solved.

        The case's own target time is priced on their earlier state.
        """
        fleet = self._fleet
        recent = fleet.changed_after_case.items()
        changed = {name for name, after_case in recent if case.is_before(after_case, NEVER)}
        for name in changed:
            if (mw := dispatch.mw_of(name)) is not None:
                fleet.quoter.drop(name)
                stopped = online.run_stopped_since(fleet.resources[name], case)
                if stopped and not mw_above(mw, 0):
                    stopped.stop_directed = True
        return changed
