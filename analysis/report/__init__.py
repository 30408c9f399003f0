"""One HTML file about a replay, which works offline."""

from collections.abc import Sequence
from datetime import datetime
from os import fspath
from pathlib import Path

from offerstream.analysis.report.accuracy import Accuracy, accuracy_of
from offerstream.analysis.report.digest import digest_of
from offerstream.analysis.report.page import page_of
from offerstream.market import Rulebook
from offerstream.replay.atomic import replacing
from offerstream.replay.logs import LogPath, Progress, read_logs
from offerstream.sources.importers.published_prices import PublishedPrices


def write_report(
    logs: Sequence[LogPath],
    out: Path,
    rules: Rulebook,
    *,
    published: PublishedPrices | None = None,
    target: datetime | None = None,
    progress: Progress | None = None,
) -> Accuracy | None:
    """Writes the page, whole or not at all, and gives the error against `published`.

    The offer stack opens at `target`, by default the dearest interval.
    """
    with replacing(out) as file:
        digest = digest_of(read_logs(logs, progress), rules, target)
        accuracy = accuracy_of(digest.intervals, published) if published else None
        names = [Path(fspath(each)).name for each in logs]
        # A file's name need not be valid Unicode.
        file.write(page_of(digest, accuracy, names, rules.name).encode(errors="replace"))
    return accuracy
