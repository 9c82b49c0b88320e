"""The page's charts, patterns and trials, in headless Chromium."""

import re
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect

from adapters.messages import Reading
from adapters.quantities.timestamps import parse_time
from monitor.config.root import Config
from monitor.features.facts import features_in
from tests.support.browser import press, visiting
from tests.support.servers import wait_until
from tests.support.sites import reading
from tests.support.stores import MINUTE_NS, at, fill

WEEK = 7 * 1440
PEAK = 4321
COLOURED_PIXELS = """(canvas) => canvas.getContext("2d")
    .getImageData(0, 0, canvas.width, canvas.height).data
    .filter((red, index, all) => index % 4 === 0 && Math.abs(red - all[index + 2]) > 80).length"""
POINTING = """(over) => Array.from({ length: 150 }, (_, step) => {
    const { left, top, width, height } = over.getBoundingClientRect();
    const [clientX, clientY] = [left + (width * step) / 149, top + (height * (step % 7)) / 6];
    over.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
    const shown = over.closest("figure").querySelectorAll(".when, .legend span");
    return [...shown].map((each) => each.textContent);
})"""


def plot_of(page, title, card=".trends"):
    return page.locator(f"{card} .chart", has=page.get_by_role("heading", name=title, exact=True))


def move_to(chart, x, y):
    """To shares of the width and the height of a chart's lines."""
    over = chart.locator(".u-over")
    over.scroll_into_view_if_needed()
    box = over.bounding_box()
    chart.page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=2)


def test_a_hovered_value_equals_its_source_row_in_a_week_of_minutes(browser, tmp_path):
    qm = np.random.default_rng(1).uniform(100, 200, (WEEK, 2)).round(1)
    qm[PEAK, 1] = 987.6
    rows = (
        Reading(asset="gen-1", time_ns=at(m), q_unit="mV", qm_pos=pos, qm_neg=neg)
        for m, (pos, neg) in enumerate(qm.tolist())
    )
    fill(tmp_path, list(features_in(rows, Config())))
    with visiting(browser, tmp_path, "#/asset?name=gen-1") as page:
        expect(page.locator(".remarks")).to_contain_text("10,080 readings, thinned")
        chart = plot_of(page, "Qm")
        hovered = chart.locator(".u-over").evaluate(POINTING)
        minutes = [(parse_time(f"{time}Z") - at(0)) // MINUTE_NS for time, *_ in hovered]
        assert len(set(minutes)) > 100
        shown = [[float(text.split()[0]) for text in texts[1:3]] for texts in hovered]
        assert shown == qm[minutes].tolist()

        move_to(chart, PEAK / WEEK + 0.003, 0.15)
        expect(chart.locator(".when")).to_have_text("2026-01-04 00:01")
        expect(chart.locator(".legend")).to_contain_text("987.6 mV")


def test_a_click_opens_the_hovered_pattern_and_the_address_keeps_all_choices(browser, fleet_store):
    with visiting(browser, fleet_store, "#/asset?name=calm") as page:
        remarks, captions = page.locator(".remarks"), page.locator(".panels figcaption")
        expect(page.locator(".basis .estimators")).to_contain_text("Combined")
        expect(remarks).to_contain_text("6 acquisitions")
        wait_until(lambda: page.locator(".panels canvas").last.evaluate(COLOURED_PIXELS) > 0)

        chart = plot_of(page, "Pulse rate")
        move_to(chart, 0.55, 0.2)
        expect(chart.locator(".when")).to_have_text("2026-01-01 00:03")
        page.mouse.down()
        page.mouse.up()
        page.get_by_label("Time of the left pattern").fill("2026-01-01T00:01")
        expect(captions.first).to_contain_text("Chosen 2026-01-01 00:01:00")
        press(chart, "Enlarge")
        move_to(chart, 0.1, 0.2)
        page.mouse.down()
        move_to(chart, 0.5, 0.2)
        page.mouse.up()
        for again in (lambda: None, page.reload):
            again()
            expect(remarks).to_contain_text("2 acquisitions")
            expect(captions).to_contain_text(["2026-01-01 00:01:00", "2026-01-01 00:03:00"])
            expect(page.locator(".chart.large h3")).to_have_text("Pulse rate")
        page.go_back()
        expect(remarks).to_contain_text("6 acquisitions")


def test_the_last_day_follows_new_data_and_a_fixed_period_says_that_it_does_not(browser, tmp_path):
    fill(tmp_path, [reading(60 * hour, qm_pos=100) for hour in range(72)])
    with visiting(browser, tmp_path, "#/asset?name=gen-1") as page:
        start, end = page.get_by_label("From (UTC)"), page.get_by_label("To (UTC)")
        press(page, "Day")
        expect(start).to_have_value("2026-01-02T23:00")
        fill(tmp_path, [reading(60 * 72, qm_pos=100)])
        expect(end).to_have_value("2026-01-04T00:00")
        expect(page.locator(".period")).not_to_contain_text("not following")
        press(page, "‹ Earlier")
        expect(start).to_have_value("2026-01-02T00:00")
        expect(page.locator(".period")).to_contain_text("not following new data")
        start.fill("2026-01-02T18:00")
        expect(page.locator(".remarks")).to_contain_text("7 readings")
        page.goto(f"{page.url.split('&')[0]}&start=2025-01-01&end=2025-02-01&time=noon&page=x")
        page.reload()
        press(page, "All")
        expect(page.locator(".remarks")).to_contain_text("73 readings")


def test_a_limit_that_is_typed_or_dragged_shows_when_it_would_have_alerted(browser, tmp_path):
    fill(tmp_path, [reading(1440 * day, qm_pos=100.0 + day) for day in range(60)])
    with visiting(browser, tmp_path, "#/asset?name=gen-1") as page:
        press(page, "Try limits")
        limit, outcome = page.get_by_label("Level: warning (mV)"), page.locator(".outcome")
        limit.fill("130.5")
        expect(outcome.locator(".tried").first).to_contain_text(
            re.compile("onceWarning 2026-02-0[12] 00:00 until")
        )
        expect(outcome.locator(".recorded").first).to_have_text("PD level did not alert")
        pasted = tomllib.loads(outcome.locator("pre").inner_text())
        assert pasted == {"assets": {"gen-1": {"alerts": {"qm_warning": 130.5}}}}

        page.locator(".limit.warning span").hover()
        page.mouse.down()
        move_to(plot_of(page, "Qm", ".trial"), 0.1, 0.5)
        page.mouse.up()
        # The axis runs from 0 to 1.35 times the peak of 159 mV.
        assert int(limit.input_value()) == pytest.approx(107, abs=1)
        expect(outcome).to_contain_text(re.compile("Warning 2026-01-(0[7-9]|10)"))

        limit.fill("loud")
        expect(page.locator(".trial .problem")).to_contain_text("ive a number")
        expect(outcome).to_be_empty()
        page.problems[:] = [each for each in page.problems if "400" not in each]


def test_a_monitor_that_reports_decibels_is_shown_and_tried_in_decibels(browser, tmp_path):
    fill(
        tmp_path,
        [
            reading(1440 * day, q_max=10 ** (db / 20), decibel_unit="dBmV")
            for day, db in enumerate([20, 21, 24, 24])
        ],
    )
    with visiting(browser, tmp_path) as page:
        expect(page.locator("td.level")).to_contain_text("24 dBmV")
        page.get_by_role("link", name="gen-1").click()
        expect(page.locator(".figures")).to_contain_text("24 dBmV")
        move_to(chart := plot_of(page, "Largest pulse"), 0.35, 0.5)
        expect(chart.locator(".legend")).to_contain_text("21 dBmV")
        press(page, "Try limits")
        page.get_by_label("Level: warning (dBmV)").fill("22")
        expect(page.locator(".outcome")).to_contain_text(re.compile("Warning 2026-01-0[34]"))
        expect(page.locator("main")).not_to_contain_text(re.compile(r"\d\smV"))
