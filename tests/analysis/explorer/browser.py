"""Headless Chromium, far from Eastern time. Any error or outside request fails the test."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])


@contextmanager
def watched_page(browser, **options):
    options = {
        "viewport": {"width": 1300, "height": 1800},
        "timezone_id": "Asia/Kolkata",
        **options,
    }
    context, troubles = browser.new_context(**options), []
    page = context.new_page()

    def note_console(line):
        # The browser logs each 400 and 401 as an error, and some tests ask for those.
        if line.type == "error" and "Failed to load resource" not in line.text:
            troubles.append(line.text)

    def note_request(sent):
        if not sent.url.startswith(("http://127.0.0.1:", "file:", "blob:")):
            troubles.append(sent.url)

    page.on("pageerror", troubles.append)
    page.on("console", note_console)
    page.on("request", note_request)
    try:
        yield page
    finally:
        context.close()
    assert troubles == []


def shown(page, title):
    expect(page.locator("h1")).to_have_text(title)
    page.wait_for_selector("body.drawn")


def visit(page, url):
    page.goto(url)
    page.wait_for_selector("body.drawn")
    expect(page.locator("#progress")).to_be_hidden()


def point_at(page, chart, x, y=None):
    """Moves the mouse to a point in the chart's own units, and gives the tooltip."""
    page.locator(f"#{chart}").scroll_into_view_if_needed()
    left, top = page.evaluate(
        """([id, x, y]) => {
          const plot = document.querySelector(`#${id} .plot`), { xaxis, yaxis } = plot._fullLayout;
          const box = plot.getBoundingClientRect(), down = y === null ? 60 : yaxis.l2p(y);
          return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + down];
        }""",
        [chart, x, y],
    )
    page.mouse.move(left, top)
    return page.locator(f"#{chart} .tooltip")


def figure(page, label):
    return page.locator("#figures div", has_text=label).locator("b")
