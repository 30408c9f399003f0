"""Warns when a log's own `rules_changed` events undo the difference that was asked for."""

from collections.abc import Iterator

import msgspec

from offerstream.market import Rulebook
from offerstream.market.rules.history import RuleHistory

_KEYS_NAMED = 3


def rule_notes(before: RuleHistory, after: RuleHistory) -> Iterator[str]:
    differing = _differing_keys(before.first, after.first)
    for day in sorted({change.day for change in (*before.changes, *after.changes)}):
        remaining = _differing_keys(before.on(day), after.on(day))
        changes = (each for each in (*before.changes, *after.changes) if each.day == day)
        ids = ", ".join(dict.fromkeys(each.id for each in changes))
        lead = f"From {day}, the log changes the rules [{ids}]"
        if differing and not remaining:
            yield f"{lead}. From then on, both sides have the same rules."
        elif undone := sorted(differing - remaining):
            more = f" and {len(undone) - _KEYS_NAMED} more" if len(undone) > _KEYS_NAMED else ""
            keys = ", ".join(undone[:_KEYS_NAMED])
            yield f"{lead}. From then on, both sides have the same {keys}{more}."
        else:
            yield f"{lead}."
        differing = remaining


def _differing_keys(first: Rulebook, second: Rulebook) -> set[str]:
    old, new = msgspec.to_builtins(first), msgspec.to_builtins(second)
    groups = old.keys() - {"name", "sections"}
    return {f"{g}.{key}" for g in groups for key in old[g] if old[g][key] != new[g][key]}
