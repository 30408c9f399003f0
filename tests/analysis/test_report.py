"""What `offerstream report` works out. The page itself is in explorer/test_in_browser.py."""

import json
import re
import zlib
from base64 import b64decode
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

from offerstream.analysis.report import contents
from offerstream.cli.main import app
from offerstream.events import InputError
from offerstream.replay.logs import write_log
from offerstream.sources.simulation import simulate
from tests.analysis.explorer.markets import congested_hour
from tests.analysis.explorer.servers import figures, panel, serving_log
from tests.analysis.helpers import four_days, morning, published, run, saved
from tests.market.log import Log


def views_in(page):
    """The addresses and the views that a report holds."""
    saved_json = re.search(r'id="saved">(.*?)</script>', page.read_text())[1]
    return [
        (address, json.loads(zlib.decompress(b64decode(packed))))
        for address, packed in json.loads(saved_json)["views"]
    ]


def test_the_error_is_of_hourly_means_against_current_rows(day, tmp_path):
    prices = published(tmp_path, [("09:00", 33, True), ("10:00", 999, False), ("10:00", 50, True)])
    printed = run("report", day, "--out", tmp_path / "day.html", "--published", prices)
    # The hours' means are $30 and $54, so the errors are -3 and +4.
    assert "over 2 hours" in printed
    assert (
        "mean absolute error 3.50, bias +0.50, root mean square 3.54, correlation 1.00" in printed
    )


def test_five_minute_prices_are_held_against_the_interval_that_they_begin(day, tmp_path):
    prices = published(tmp_path, [("09:55", 30, True), ("10:00", 60, True)])
    printed = run("report", day, "--out", tmp_path / "day.html", "--published", prices)
    assert "over 2 intervals, in $/MWh: mean absolute error 3.00, bias +3.00" in printed


def test_an_hour_that_is_priced_in_part_is_left_out_and_counted(tmp_path):
    log = morning()
    log.tick("11:10")
    prices = published(tmp_path, [("10:00", 50, True), ("11:00", 500, True)])
    path = saved(log, tmp_path / "day.jsonl")
    printed = run("report", path, "--out", tmp_path / "day.html", "--published", prices)
    assert "over 1 hour, in $/MWh: mean absolute error 4.00" in printed
    assert "correlation" not in printed
    assert printed.endswith(": 14.\n")


def test_a_report_holds_the_views_that_the_server_gives(day, tmp_path):
    run("report", day, "--out", out := tmp_path / "day.html")
    _, *others = views_in(out)
    assert sum(address["view"] == "interval" for address, _ in others) == 24
    with serving_log(day) as client:
        for address, view in others:
            assert client.view(address["view"], **address["query"]) == view, address


def test_a_long_report_keeps_the_peaks_and_each_stack_meets_the_price(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_MAX_BYTES", 1)
    write_log(simulate(30, date(2026, 7, 15), 2, days=2), log := tmp_path / "log.jsonl")
    run("report", log, "--out", out := tmp_path / "log.html", "--target", "2026-07-15 03:05")
    views = views_in(out)
    intervals = {view["title"]: view for address, view in views if address["view"] == "interval"}
    assert len(intervals) == contents.PEAK_HOURS + 1
    assert "2026-07-15 03:05 EDT" in intervals
    prices = [figures(view)["Energy price"] for view in intervals.values()]
    assert max(prices) == figures(views[0][1])["Highest"]
    for price, view in zip(prices, intervals.values(), strict=True):
        stack = panel(view, "stack")
        drawn = np.interp(stack["dispatch_mw"] + 0.002, stack["mw"], stack["prices"])
        assert drawn == pytest.approx(price, abs=0.02)


def test_from_and_to_choose_the_days(tmp_path):
    log, out = saved(four_days(), tmp_path / "log.jsonl"), tmp_path / "log.html"
    run("report", log, "--out", out, "--from", "2026-07-16", "--to", "2026-07-16")
    front = views_in(out)[0][1]
    assert (front["title"], figures(front)["Highest"]) == ("Thursday 16 July 2026", 32)


def test_what_went_wrong_comes_first_as_text_and_sets_the_strict_status(tmp_path):
    def strictly(log):
        arguments = "report", saved(log, tmp_path / "log.jsonl"), "--out", out, "--strict"
        return CliRunner().invoke(app, list(map(str, arguments)))

    out, log = tmp_path / "log.html", congested_hour()
    assert strictly(log).exit_code == 0
    assert "load was not met" not in out.read_text()
    log.add("note_recorded", "12:00", code="load_not_met", message="<i>900 MW short")
    result = strictly(log)
    assert result.exit_code == 1
    assert result.stdout.startswith("What went wrong:\n  The load was not met")
    assert re.search("<li>The load was not met.*&lt;i&gt;900 MW short", out.read_text())


def test_a_log_without_prices_or_without_events_still_gets_a_page(tmp_path):
    rejected, out = Log(), tmp_path / "log.html"
    rejected.offer()
    for log, codes in ((rejected, ["no_intervals", "unknown_resource"]), (Log(), ["no_intervals"])):
        run("report", saved(log, tmp_path / "log.jsonl"), "--out", out)
        assert [each["code"] for each in views_in(out)[0][1]["problems"]] == codes


def test_the_same_log_gives_the_same_page(day, tmp_path):
    pages = [tmp_path / "first.html", tmp_path / "second.html"]
    for page in pages:
        run("report", day, "--out", page)
    assert pages[0].read_bytes() == pages[1].read_bytes()


def test_bad_input_is_refused_with_its_cause_and_no_page(day, tmp_path):
    out, other_day = tmp_path / "day.html", published(tmp_path, [("+1 09:00", 33, True)])
    refusals = {
        "no whole period in common": ["--published", other_day],
        "last priced target time is 2026-07-15 11:00 EDT": ["--target", "2026-07-15 12:00"],
        "for the file given with --published": ["--pnode", "HUB"],
    }
    for cause, arguments in refusals.items():
        with pytest.raises(InputError, match=cause):
            run("report", day, "--out", out, *arguments)
    assert not out.exists()
    with pytest.raises(InputError, match="is an input"):
        run("report", day, "--out", day)
