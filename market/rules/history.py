"""The rulebook of each Operating Day, where `rules_changed` events have amended the first."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from offerstream.events import InputError, RulesChanged
from offerstream.market.rules.loading import SHIPPED, amended, load_rulebook
from offerstream.market.rules.rulebook import Rulebook

# A log has a handful. The limit bounds the state, since every change is kept.
MAX_CHANGES = 1_000
_AMENDED = ", as changed from "


class RuleHistory:
    """Changes apply in order of their days, each on top of the rules that it finds.

    Raises `InputError` if a change names a wrong rulebook, key or value.
    """

    def __init__(self, first: Rulebook, changes: Sequence[RulesChanged] = ()) -> None:
        if len(changes) > MAX_CHANGES:
            raise InputError(f"a market may change its rules at most {MAX_CHANGES:,} times")
        self.first, self.changes = first, tuple(changes)
        self._by_day = sorted(changes, key=attrgetter("day"))
        self._days = [change.day for change in self._by_day]
        self._rulebooks = [first]
        for change in self._by_day:
            self._rulebooks.append(_changed(self._rulebooks[-1], change))

    def on(self, day: date) -> Rulebook:
        return self._rulebooks[bisect_right(self._days, day)]

    def changes_until(self, day: date) -> list[RulesChanged]:
        """The changes that make the rules of `day` what they are."""
        return self._by_day[: bisect_right(self._days, day)]

    def with_change(self, change: RulesChanged) -> "RuleHistory":
        return RuleHistory(self.first, (*self.changes, change))


def _changed(rules: Rulebook, change: RulesChanged) -> Rulebook:
    if change.rules is None and not change.set:
        raise InputError("it has neither `rules` nor `set`")
    if change.rules is not None:
        # Never a file: a replay must not depend on the machine that it runs on.
        if change.rules not in SHIPPED:
            raise InputError(f"`rules` is {change.rules!r}, and not one of {', '.join(SHIPPED)}")
        rules = load_rulebook(change.rules)
    if not change.set:
        return rules
    document: dict[str, dict[str, Any]] = {}
    for name, value in change.set.items():
        group, dot, key = name.partition(".")
        if not dot:
            raise InputError(f"`set` has the key {name!r}; write it as `group.key`")
        document.setdefault(group, {})[key] = value
    name = rules.name.partition(_AMENDED)[0]
    return replace(amended(rules, document), name=f"{name}{_AMENDED}{change.day}")
