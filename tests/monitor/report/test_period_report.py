"""The report as a manager reads it."""

import base64
import re
import shutil
import time
from html import unescape

import numpy as np
import pytest

from adapters.quantities.timestamps import parse_time
from monitor.pipeline import open_pipeline
from monitor.report import document, plain
from monitor.report.inspections import inspection_of
from tests.support.browser import chromium, open_page
from tests.support.sites import reading, served
from tests.support.stores import configured, event, fill

DAY = 1440


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """`grown` climbs sixfold from 2 March to 22 March, and the data of `left` end on 30 January."""
    folder, scatter = tmp_path_factory.mktemp("store"), np.random.default_rng(3)

    def log(name, days, level=lambda day: 100, **more):
        return [
            reading(day * DAY, name, q_max=level(day) * scatter.lognormal(0, 0.03), **more)
            for day in days
        ]

    items = log("grown", range(100), lambda day: 100 * 6 ** np.clip((day - 60) / 20, 0, 1))
    items += log("calm", range(100), decibel_unit="dBmV") + log("left", range(30))
    items += [*log("new", range(97, 100)), event(20.5 * DAY, "sensor_changed", "calm")]
    fill(folder, items, configured())
    return folder


@pytest.fixture
def report(pdlife, store, tmp_path):
    def write(*options):
        outcome = pdlife("report", "--store", store, "-o", tmp_path / "r.html", *options)
        assert outcome.code == 0, outcome.err
        return (tmp_path / "r.html").read_text()

    return write


def words_of(html):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", html, flags=re.S)).split())


def pictures_of(html):
    return " ".join(base64.b64decode(b).decode() for b in re.findall(r'base64,([^"]+)', html))


def test_it_is_stale_once_its_daemon_has_been_stopped(report, store, pdlife, tmp_path):
    copy, page = shutil.copytree(store, tmp_path / "copy"), tmp_path / "stopped.html"
    with open_pipeline(None, copy, live=True) as pipeline:
        pipeline.tick(time.time_ns(), listening=False)
    pdlife("report", "--store", copy, "--asset", "new", "-o", page)
    assert "Stale. Monitoring stopped at" in words_of(page.read_text())
    assert "Stale" not in report("--asset", "new")


def test_it_opens_with_what_to_inspect_and_what_has_changed(report):
    html = report("--from", "2026-03-01")
    opening, _, rest = words_of(html).partition("All assets")
    inspect, _, changed = opening.partition("What has changed")
    assert re.search(r"Within a month by 2026-05-10 grown ▲ Warning .* (5.\d|6.\d) times", inspect)
    assert "new Its baseline is still being learned" in inspect
    assert "left It was not measured in the period." in inspect
    assert "1 asset got worse" in inspect
    assert re.search(r"grown 2026-03-\d\d Growing discharges: warning", changed)
    assert "Sensor changed" not in changed
    assert re.search(r"calm Largest pulse (39|40)\.\d dBmV steady", rest)
    assert "40 dBmV" in pictures_of(html)
    assert (opening + rest).count("Inspect it") == 1
    assert not re.search(r"class|Life left|[a-z]_[a-z]|`", opening + rest)


def test_a_past_period_is_as_it_stood_and_points_to_what_came_later(report):
    html = report("--to", "2026-02-15")
    words = words_of(html)
    assert "3 assets, 2026-01-01 to 2026-02-15" in words
    assert "No asset needs an inspection." in words
    assert "Worse since the period ended: grown" in words
    assert "calm 2026-01-21 Sensor changed" in words
    assert "2026-03" not in words + pictures_of(html)

    words = words_of(report("--to", "2026-03-21", "--asset", "grown"))
    assert "Within a week by 2026-03-28 grown ▲ Warning" in words


def test_acts_and_events_are_listed_and_marked(pdlife, store, report):
    pdlife("exclude", "calm", "--from", "2026-02-01", "--to", "2026-02-03", "--store", store)
    pdlife("note", "calm", "Cleaned <b>all</b>", "--store", store)
    html = report("--asset", "calm")
    assert "2026-02-01 Data left out until 2026-02-03" in words_of(html)
    assert "Note: “Cleaned <b>all</b>”" in words_of(html)
    for mark in ("data left out 2026-02-01", "sensor changed 2026-01-21", ">note 20"):
        assert mark in pictures_of(html)


def test_the_server_gives_it_with_its_style_and_pictures(store, monkeypatch):
    monkeypatch.setattr(document, "DETAILED_ASSETS", 1)
    with served(store) as client, chromium() as browser:
        assert client.get("/report?start=soon").status_code == 400
        with open_page(browser, str(client.base_url.join("/report?start=2026-03-01"))) as page:
            assert "2026-03-01 to 2026-04-10" in page.inner_text("header")
            assert page.evaluate("document.images[0].naturalWidth") > 0
            assert page.problems == []


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (
            "The voltage reads 0 kV. Check its unit, and the setting energised_above_kv.",
            "The voltage reads 0 kV.",
        ),
        (
            'A limit is not applied: qm_warning = 20 has no unit; write qm_warning = "20 dB".',
            "A limit is not applied.",
        ),
        (
            'The energy is negative with polarity = "inverted". Set polarity = "as-measured".',
            "The energy is negative.",
        ),
        (
            "the law needs charges, and the magnitudes are in mV: set pc_per_mv for the asset",
            "The law needs charges, and the magnitudes are in mV.",
        ),
        (
            "It has grown over 1200 h. Qm is 9 mV, 4.5 times its baseline of 2 mV. Look at it, "
            "then plan an inspection. It is loudest on P_07.",
            "It has grown over 50 days. It is 4.5 times its baseline. It is loudest on P_07.",
        ),
    ],
)
def test_a_message_loses_its_settings_and_its_advice(message, said):
    assert plain.statements(message) == said


@pytest.mark.parametrize(
    ("severity", "p05_h", "when", "by", "life"),
    [
        (
            "warning",
            4383,
            "Within a month",
            "2026-01-31",
            "3.0 years of life left (0.50 to 6.0 years)",
        ),
        ("warning", 240, "Within 10 days", "2026-01-11", "60 days of life left (10 to 120 days)"),
        ("warning", 20, "At once", "", "120 hours of life left (20 to 240 hours)"),
        ("critical", 240, "At once", "", "60 days"),
    ],
)
def test_an_inspection_is_due_before_the_short_end_of_the_life(severity, p05_h, when, by, life):
    now = "2026-01-01T00:00:00Z"
    alert = {"rule": "remaining_life", "severity": severity, "message": "", "in_doubt": False}
    life_h = {"p05": p05_h, "p50": 6 * p05_h, "p95": 12 * p05_h}
    asset = {"asset": "a", "state": severity, "unknown": None, "rise": 1.0, "pace": 1.0}
    asset |= {"time": now, "alerts": [alert], "assessment": {"remaining_life_h": life_h}}
    found = inspection_of(asset, parse_time(now))
    assert (found.when, found.by) == (when, by)
    assert life in found.why


def test_a_decline_cannot_wait_a_month_however_steady_the_level():
    now = "2026-01-01T00:00:00Z"
    alert = {"rule": "negative_decline", "severity": "warning", "message": "", "in_doubt": False}
    asset = {"asset": "a", "state": "warning", "unknown": None, "rise": 1.0, "pace": 1.0}
    asset |= {"time": now, "alerts": [alert], "assessment": None}
    assert inspection_of(asset, parse_time(now)).by == "2026-01-08"
