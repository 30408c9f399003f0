"""The report in headless Chromium, offline."""

import os
import shutil
from datetime import date

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.analysis.helpers import morning, published, run, saved
from tests.market.log import Log, when

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a log's report, far from Eastern time. Any error or request fails the test."""
    size = {"width": 1300, "height": 1800}
    context = browser.new_context(offline=True, timezone_id="Asia/Kolkata", viewport=size)
    page, out, troubles = context.new_page(), tmp_path / "report.html", []
    page.on("pageerror", troubles.append)
    page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
    page.on("request", lambda sent: sent.url == out.as_uri() or troubles.append(sent.url))

    def open_report(log, *more):
        run("report", saved(log, tmp_path / "<i>day.jsonl"), "--out", out, *more)
        page.goto(out.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield open_report
    context.close()
    assert troubles == []


def point_at(page, chart, x, y):
    """Moves the mouse to a point given in the chart's own units, and gives the hover label."""
    left, top = page.evaluate(
        """([id, x, y]) => {
          const chart = document.getElementById(id), { xaxis, yaxis } = chart._fullLayout;
          const box = chart.getBoundingClientRect();
          return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [chart, x, y],
    )
    page.mouse.move(left, top)
    return page.locator(f"#{chart} .hoverlayer")


def minutes(clock):
    return when(clock).timestamp() / 60


def test_the_page_shows_the_day_and_a_click_moves_the_stack(opened, tmp_path):
    prices = published(tmp_path, [("09:00", 33, True), ("10:00", 50, True)])
    page = opened(morning(), "--published", prices)
    expect(page.locator("h1")).to_have_text("Wednesday 15 July 2026")
    expect(page.locator("header dd b").first).to_have_text("$42.00")
    expect(page.locator("#accuracy")).to_contain_text("(<b>HUB) over 2 hours")
    expect(page.locator("#rejections")).to_contain_text("price_raised_on_committed_hour")
    expect(page.locator("#stack .legend")).to_contain_text("Marginal: PEAKER at $66.00")
    expect(point_at(page, "timeline", minutes("10:15"), 0)).to_contain_text(
        "Minimum run from Jul 15, 10:00 EDT to Jul 15, 10:30 EDT"
    )
    hover = point_at(page, "price", minutes("09:07"), 45)
    expect(hover).to_have_text(
        "$30.00 at Jul 15, 09:10 EDTBASE, schedule price, at $30.00Published: $33.00"
    )
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#stack .legend")).to_contain_text("Marginal: BASE at $30.00")


def test_names_stay_text_in_tables_labels_and_hovers(opened):
    peaker, base = "<b>P</b>&lt;%{x}$a$", '</script><a href="x">B<!--'
    page = opened(morning(base, peaker), "--target", "2026-07-15 10:35")
    expect(page.locator("#source")).to_contain_text("<i>day.jsonl")
    expect(page.locator("#setters tbody th")).to_have_text([base, peaker])
    expect(page.locator("#rejections")).to_contain_text(base)
    expect(page.locator("#stack .legend")).to_contain_text(f"Marginal: {peaker} at $42.00")
    expect(page.locator("#timeline .ytick")).to_have_text([peaker])
    expect(point_at(page, "price", minutes("09:32"), 45)).to_contain_text(base)
    expect(point_at(page, "stack", 50, 20)).to_contain_text(base)
    expect(point_at(page, "timeline", minutes("10:15"), 0)).to_contain_text(peaker)
    expect(page.locator("main a[href='x'], main a[*|href='x']")).to_have_count(0)


def test_a_whole_fleet_is_drawn_a_page_at_a_time_and_can_be_searched(opened):
    log, fleet = Log(), [f"UNIT-{n:04}" for n in range(1200)]
    for n, name in enumerate(fleet):
        log.register(name, online_since="09:00")
        log.offer(name, curve=[[100, 20 + n / 10]], min_run_h=4)
    log.solve("10:00", dict.fromkeys(fleet, 50))
    page = opened(log)
    rows = page.locator("#timeline .ytick")
    expect(rows).to_have_text(fleet[:25])
    page.click("#later")
    expect(rows).to_have_text(fleet[25:50])
    page.fill("#find", "unit-119")
    expect(rows).to_have_text(fleet[1190:])
    page.check("#only-capped")
    expect(page.locator("#rows")).to_have_text("none")


def test_the_axis_shows_the_repeated_november_hour_twice(opened):
    log = Log(date(2026, 11, 1))
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("00:05", {"A": 60})
    log.tick("08:00")
    ticks = opened(log).locator("#price .xtick").all_text_contents()
    assert ticks[:4] == ["Nov 1", "01:00", "01:00", "02:00"]


def test_zooming_in_gives_finer_ticks_and_a_double_click_goes_back(opened):
    page = opened(morning())
    ticks = page.locator("#price .xtick")
    expect(ticks.nth(1)).to_have_text("09:15")
    point_at(page, "price", minutes("09:48"), 35)
    page.mouse.down()
    point_at(page, "price", minutes("10:12"), 60)
    page.mouse.up()
    expect(ticks).to_have_text(["09:50", "09:55", "10:00", "10:05", "10:10"])
    page.dblclick("#price")
    expect(ticks.nth(1)).to_have_text("09:15")


def test_a_log_without_prices_still_gets_its_rejections(opened):
    log = Log()
    log.offer()
    page = opened(log)
    expect(page.locator("#price")).to_have_text("The log has no approved SCED case.")
    expect(page.locator("#rejections code")).to_have_text("unknown_resource")
