"""The page in headless Chromium: served from a log, live, and saved as a report."""

import csv
from datetime import date

import pytest
from playwright.sync_api import expect

from tests.analysis.explorer.browser import chromium, figure, point_at, shown, visit, watched_page
from tests.analysis.explorer.markets import at, congested_hour
from tests.analysis.explorer.servers import LiveHistory, serving
from tests.analysis.helpers import morning, published, run, saved
from tests.market.log import Log, when

TITLE = "Wednesday 15 July 2026"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened


def test_clicks_lead_from_the_market_to_an_interval_and_a_resource(page, serve):
    visit(page, serve(morning()).url)
    expect(page.locator("#problems")).to_contain_text("price_raised_on_committed_hour")
    tooltip = point_at(page, "price", at("10:07"))
    expect(tooltip).to_contain_text("Jul 15, 10:10 EDTEnergy price$66.00Load125 MW")
    page.mouse.down()
    page.mouse.up()
    shown(page, "2026-07-15 10:10 EDT")
    expect(page.locator("#stack .legend-row")).to_contain_text("Marginal: PEAKER at $66.00")
    expect(page.locator("#explanation")).to_contain_text("$24.00 start-up")
    page.click("#shares a")
    shown(page, "PEAKER")
    assert page.url.endswith("#resource?name=PEAKER&day=2026-07-15")
    page.reload()
    shown(page, "PEAKER")
    page.go_back()
    shown(page, "2026-07-15 10:10 EDT")
    page.goto(page.url.replace("14:10", "19:10"))
    expect(page.locator("#error")).to_contain_text("is not priced")


def test_the_keyboard_reaches_an_interval_and_sorts_a_table(page, serve):
    visit(page, serve(morning()).url)
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.locator("#price .chart:focus").count():
            break
    for key in ("End", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#price .tooltip")).to_contain_text("10:55 EDTEnergy price$42.00")
    page.keyboard.press("Enter")
    shown(page, "2026-07-15 10:55 EDT")
    expect(page.locator("h1")).to_be_focused()
    page.locator("#dispatch thead button", has_text="Dispatch").press("Enter")
    expect(page.locator("#dispatch tbody th")).to_have_text(["BASE", "PEAKER"])


def test_tables_page_search_sort_and_download_without_formulas(page, serve):
    log, fleet = Log(), [f"UNIT-{n}" for n in range(1, 61)]
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", '=a"b,c']
    for n, name in enumerate([*fleet, *formulas]):
        log.register(name, online_since="09:00")
        log.offer(name, curve=[[100, n - 70]], min_run_h=4)
    log.solve("10:00", dict.fromkeys([*fleet, *formulas], 50))
    visit(page, f"{serve(log).url}/#interval?target=2026-07-15T14:00Z")
    table = page.locator("#dispatch")
    names = table.locator("tbody th")
    with page.expect_download() as download:
        table.get_by_text("CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        offers = {row["Resource"]: row["Offer"] for row in csv.DictReader(file)}
    assert offers.keys() == {*fleet, *(f"'{name}" for name in formulas)}
    assert offers["UNIT-1"] == "-70"
    table.get_by_role("searchbox").fill("unit")
    table.get_by_text("Resource", exact=True).click()
    expect(names).to_have_text(fleet[:10])
    table.get_by_label("Next page").click()
    expect(names).to_have_text(fleet[10:20])
    table.get_by_text("Show all").click()
    expect(names).to_have_text(fleet)
    page.click("nav >> text=Resources")
    page.locator("#timeline").get_by_role("searchbox").fill("unit-6")
    expect(page.locator("#timeline .ytick")).to_have_text(["UNIT-6", "UNIT-60"])


def test_a_number_is_found_without_its_commas_and_a_download_names_its_days(page, serve):
    log = Log()
    for name in ("BIG", "SMALL"):
        log.register(name, online_since="09:00")
        log.offer(name, curve=[[2000, 20]], eco_max_mw=2000)
    for target in ("23:55", "+1 00:05"):
        log.solve(target, {"BIG": 1234, "SMALL": 50})
    url = serve(log).url
    visit(page, f"{url}/#interval?target=2026-07-16T03:55Z")
    for typed in ("1234", "1,234"):
        page.locator("#dispatch").get_by_role("searchbox").fill("small")
        expect(page.locator("#dispatch tbody th")).to_have_text(["SMALL"])
        page.locator("#dispatch").get_by_role("searchbox").fill(typed)
        expect(page.locator("#dispatch tbody th")).to_have_text(["BIG"])
    with page.expect_download() as download:
        page.locator("#dispatch").get_by_text("CSV").click()
    assert download.value.suggested_filename == "dispatch-2026-07-15.csv"
    page.goto(f"{url}/#period?from=2026-07-15&to=2026-07-16")
    with page.expect_download() as download:
        page.locator("#by-fuel").get_by_text("CSV").click()
    assert download.value.suggested_filename == "by-fuel-2026-07-15-to-2026-07-16.csv"


def test_names_stay_text_in_every_view(page, serve):
    peaker, base = "<b>P</b>&lt;%{x}", '</script><a href="x">B<!--?&#/../'
    visit(page, serve(morning(base, peaker)).url)
    expect(page.locator("#source")).to_contain_text("<i>log0.jsonl")
    expect(point_at(page, "price", at("09:32"))).to_contain_text(base)
    page.click("#rejected tbody a")
    shown(page, base)
    page.click("nav >> text=Resources")
    expect(page.locator("#timeline .ytick")).to_have_text([peaker])
    expect(point_at(page, "timeline", at("10:15"), 0)).to_contain_text(
        f"{peaker}Minimum run from Jul 15, 10:00 EDT to Jul 15, 10:30 EDT"
    )
    page.goto(page.url.partition("#")[0] + "#interval?target=2026-07-15T14:35Z")
    expect(page.locator("#stack .legend-row")).to_contain_text(f"Marginal: {peaker} at $42.00")
    expect(page.locator("#explanation h3")).to_contain_text([peaker])
    expect(page.locator("a[href='x'], a[*|href='x']")).to_have_count(0)


def test_the_time_axis_zooms_and_shows_the_repeated_november_hour_twice(page, serve):
    log = Log(date(2026, 11, 1))
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("00:05", {"A": 60})
    log.solve("08:00", {"A": 60})
    visit(page, serve(log).url)
    ticks, hours = page.locator("#price .xtick"), ["Nov 1", "01:00", "01:00", "02:00"]
    assert ticks.all_text_contents()[:4] == hours
    point_at(page, "price", at("2026-11-01T05:47Z"))
    page.mouse.down()
    point_at(page, "price", at("2026-11-01T06:13Z"))
    page.mouse.up()
    expect(ticks).to_have_text(["01:50", "01:55", "01:00", "01:05", "01:10"])
    page.dblclick("#price .chart")
    expect(ticks.nth(3)).to_have_text("02:00")
    assert "interval" not in page.url


def test_every_view_fits_a_phone(browser, serve):
    url, phone = serve(congested_hour()).url, {"width": 360, "height": 740}
    views = {
        "market": TITLE,
        "interval?target=2026-07-15T14:05Z": "2026-07-15 10:05 EDT",
        "fleet": TITLE,
        "resource?name=GAS&day=2026-07-15": "GAS",
        "period": TITLE,
        "bus?name=HUB&day=2026-07-15": "HUB",
    }
    with watched_page(browser, viewport=phone, is_mobile=True, has_touch=True) as page:
        for address, title in views.items():
            page.goto(f"{url}/#{address}")
            shown(page, title)
            assert page.evaluate("document.documentElement.scrollWidth") == 360, address
            sentences = page.locator("td.prose:visible, td.long:visible").all()
            assert all((box := e.bounding_box())["x"] + box["width"] <= 360 for e in sentences)


def test_live_it_signs_in_moves_by_itself_and_outlasts_a_restart(page):
    events = morning().events()

    def until(clock):
        return [each for each in events if each.receipt <= when(clock)]

    market = LiveHistory(until("09:58"))
    with serving(market, "s3cret") as client:
        page.goto(f"{client.url}/#market?from=2026-07-15&to=2026-07-15")
        for typed in ("wrong", "s3cret"):
            page.fill("#token", typed)
            page.click("button")
        shown(page, TITLE)
        assert page.url.endswith("/#market?from=2026-07-15&to=2026-07-15")
        expect(page.locator("#live")).to_have_text("Live")
        expect(figure(page, "Latest")).to_have_text("$30.00")
        page.locator("#intervals").get_by_role("searchbox").fill("peaker")
        market.events += until("10:12")[len(market.events) :]
        expect(figure(page, "Latest")).to_have_text("$66.00")
        expect(page.locator("#intervals tbody tr")).to_have_count(2)
    expect(page.locator("#live")).to_have_text("Reconnecting")
    with serving(LiveHistory(events), "s3cret", int(client.url.rpartition(":")[2])):
        expect(figure(page, "Latest")).to_have_text("$42.00")
        expect(page.locator("#live")).to_have_text("Live")


def test_a_report_is_the_same_page_offline(browser, tmp_path):
    prices = published(tmp_path, [("09:00", 33, True), ("10:00", 50, True)])
    base, out = "</script><!--B", tmp_path / "report.html"
    log = saved(morning(base), tmp_path / "day.jsonl")
    run("report", log, "--out", out, "--published", prices, "--target", "2026-07-15 10:35")
    with watched_page(browser, offline=True) as page:
        visit(page, out.as_uri())
        expect(figure(page, "Mean absolute error")).to_have_text("$3.50")
        expect(page.locator("#price .note")).to_contain_text("(<b>HUB) over 2 hours")
        expect(page.locator("#stack .legend-row")).to_contain_text("Marginal: PEAKER at $42.00")
        expect(point_at(page, "price", at("09:07"))).to_contain_text("Published by PJM$33.00")
        page.mouse.down()
        page.mouse.up()
        shown(page, "2026-07-15 09:10 EDT")
        page.click("#shares a")
        shown(page, base)
        page.click("nav >> text=Period")
        expect(page.locator("#by-resource tbody th")).to_have_text([base, "PEAKER"])
        page.goto(f"{out.as_uri()}#interval?target=2026-07-20T14:00Z")
        expect(page.locator("#error")).to_contain_text("offerstream serve")
