"""The settings that a topic is created with: ours, the user's, and what a cluster allows."""

from offerstream.streams.settings import Settings
from offerstream.streams.topics import TopicSpec

# The largest message that Confluent Cloud and MSK Serverless allow.
MANAGED_MESSAGE_BYTES = 8 * 2**20
_CONFLUENT_MIN_SEGMENT_BYTES = 50 * 2**20
_CONFLUENT_FIXED = ("compression.type", "min.cleanable.dirty.ratio")
# Both services allow these. The others only make recovery quicker, or bound a worker's memory.
ESSENTIAL = (
    "cleanup.policy",
    "retention.ms",
    "retention.bytes",
    "message.timestamp.type",
    "max.message.bytes",
)


def choices(settings: Settings, spec: TopicSpec) -> list[dict[str, str]]:
    """The configurations to try, the best first. The user's overrides are in all of them."""
    bounded = {key: value for key, value in spec.config.items() if key not in _CONFLUENT_FIXED}
    if size := bounded.get("max.message.bytes"):
        bounded["max.message.bytes"] = str(min(int(size), MANAGED_MESSAGE_BYTES))
    if size := bounded.get("segment.bytes"):
        bounded["segment.bytes"] = str(max(int(size), _CONFLUENT_MIN_SEGMENT_BYTES))
    essential = {key: value for key, value in bounded.items() if key in ESSENTIAL}
    changes = _overrides(settings, spec.name)
    return [
        {key: value for key, value in (config | changes).items() if value}
        for config in (spec.config, bounded, essential)
    ]


def portable(settings: Settings, spec: TopicSpec) -> dict[str, str]:
    """The configuration that every known cluster accepts."""
    return choices(settings, spec)[-1]


def _overrides(settings: Settings, topic: str) -> dict[str, str]:
    # `in:KEY` covers `in.elm`. Where two cover a topic, the longer name wins.
    name = topic.removeprefix(f"{settings.prefix}.")
    given = [(*key.rpartition(":")[::2], value) for key, value in settings.topic_config.items()]
    return {
        key: value
        for scope, key, value in sorted(given, key=lambda each: len(each[0]))
        if not scope or f"{name}.".startswith(f"{scope}.")
    }
