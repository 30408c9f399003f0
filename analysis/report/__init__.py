"""The explorer's views of a log, saved as one HTML file that works offline."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from offerstream.analysis.explorer.history import source_of
from offerstream.analysis.explorer.page import saved_page
from offerstream.analysis.explorer.recording.recorder import Recorder
from offerstream.analysis.report.accuracy import Accuracy, accuracy_of
from offerstream.analysis.report.contents import Contents
from offerstream.market import Rulebook
from offerstream.replay.atomic import replacing
from offerstream.replay.day_range import DayRange
from offerstream.replay.logs import LogPath, Progress
from offerstream.replay.timeline import Timeline
from offerstream.replay.trouble import Problem
from offerstream.sources.importers.published_prices import PublishedPrices


class Findings(NamedTuple):
    problems: list[Problem]
    # The error against the published prices, if any were given.
    accuracy: Accuracy | None


def write_report(
    logs: Sequence[LogPath],
    out: Path,
    rules: Rulebook,
    *,
    published: PublishedPrices | None = None,
    target: datetime | None = None,
    progress: Progress | None = None,
    days: DayRange | None = None,
) -> Findings:
    """Writes the whole page or nothing. It holds the interval of `target`, and links to it."""
    days, contents = days or DayRange(), Contents(target)
    with replacing(out) as file, Timeline(logs, rules, progress) as timeline:
        play = timeline.play(days.first, days.last)
        recorder = Recorder(play.playback, days.first or date.min, days.__contains__)
        for event, batches in play:
            for recorded in recorder.record(event, batches):
                if recorded.summary.day in days:
                    contents.add(recorded)
        shown = contents.whole_period()
        accuracy = accuracy_of(shown.intervals, published) if published else None
        front, saved_json = contents.saved(shown, source_of(logs, rules), accuracy)
        file.write(saved_page(front.title, front.problems or [], saved_json).encode())
    return Findings(front.problems or [], accuracy)
