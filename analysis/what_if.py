"""A rulebook with a few values changed on the command line."""

import tomllib
from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from offerstream.events import InputError
from offerstream.market import Rulebook
from offerstream.market.rules.loading import amended


def with_settings(rules: Rulebook, settings: Sequence[str]) -> Rulebook:
    """Each setting is a line of TOML, such as `fast_start.enabled=false`."""
    if not settings:
        return rules
    listed = ", ".join(settings)
    try:
        # Applied together, because one value may be valid only after another has changed.
        changed = amended(rules, _parsed(list(map(_line, settings))))
    except InputError as error:
        raise InputError(f"--set {listed}: {error}") from None
    return replace(changed, name=f"{rules.name} with {listed}")


def _line(setting: str) -> str:
    key, _, value = (part.strip() for part in setting.partition("="))
    if "." not in key or not value:
        raise InputError("write GROUP.KEY=VALUE, such as fast_start.enabled=false")
    return f"{key}={value.lower() if value.lower() in ('true', 'false') else value}"


def _parsed(lines: list[str]) -> dict[str, Any]:
    for line in lines:
        key, _, value = line.partition("=")
        examples = 'false, 1500, 11:00:00 or ["diesel"]'
        _loaded(line, f"{key} needs a TOML value, such as {examples}, and not {value}")
    return _loaded("\n".join(lines), "give each key once")


def _loaded(text: str, fault: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        raise InputError(fault) from None
