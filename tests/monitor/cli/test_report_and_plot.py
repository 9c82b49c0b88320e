import base64
import json
import re
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest

from monitor.report import document
from tests.support.analyser import acquisition
from tests.support.daemon import LIFE_LAW
from tests.support.servers import free_port
from tests.support.sites import AWKWARD, fill_fleet
from tests.support.stores import event, features, fill


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return fill_fleet(tmp_path_factory.mktemp("fleet"))


@pytest.fixture
def recording(tmp_path):
    names = [AWKWARD, "other"]
    lines = [acquisition(n, asset=name, simulated=True) for n in range(3) for name in names]
    (tmp_path / "two.jsonl").write_bytes(b"\n".join(lines))
    return "two.jsonl"


def written(outcome):
    assert outcome.code == 0, outcome.err
    return Path(outcome.out.removeprefix("Wrote ").strip()).read_bytes()


def words_of(html):
    return " ".join(unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", html, flags=re.S)).split())


def svg_words(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())


def test_the_fleets_report_ranks_all_assets_and_details_the_most_urgent(pdlife, store, monkeypatch):
    monkeypatch.setattr(document, "DETAILED_ASSETS", 1)
    html = written(pdlife("report", "--store", store)).decode()
    words = words_of(html)
    table = words.partition("All assets")[2]
    places = [table.index(name) for name in (AWKWARD, "worn", "calm", "uncalibrated", "broken")]
    assert places == sorted(places)
    assert "Simulated data." in words
    assert "Qm is critical." in words
    assert html.count("<article") == 1
    assert "<img src=x" not in html
    assert "<script" not in html
    assert {address[0] for address in re.findall(r'(?:src|href)="([^"]+)', html)} == {"d", "#"}


def test_an_assets_report_has_its_figures_and_pictures_with_units(pdlife, store):
    html = written(pdlife("report", "--store", store, "--asset", "broken", "-o", "a.html")).decode()
    words = words_of(html)
    assert "Qm+ / Qm− 400 / 390 pC" in words
    assert "Discharge power 20 mW" in words
    assert "2026-01-01 Broke down" in words
    assert "calm" not in words
    assert "Simulated data" not in words
    *rows, pattern = (svg_words(base64.b64decode(b)) for b in re.findall(r'base64,([^"]+)', html))
    trends = " ".join(rows)
    for label in ("Baseline", "Latest", "Apparent charge q (pC)", "Phase φ (°)"):
        assert label in pattern
    for label in ("20 mW", "400 pC", "Life left", "decline warning 2026-01-01 00:02", "Time (UTC)"):
        assert label in trends


def test_a_report_from_recordings_keeps_nothing_and_sends_nothing(pdlife, recording, tmp_path):
    unused = f'url = "http://127.0.0.1:{free_port()}"'
    (tmp_path / "c.toml").write_text(
        f'[store]\npath = "state"\n[influxdb]\n{unused}\ndatabase = "pd"\n{LIFE_LAW}'
    )
    html = written(pdlife("report", recording, "--config", "c.toml", "--asset", AWKWARD)).decode()
    assert f"{AWKWARD} ? Unknown Simulated" in words_of(html)
    assert "Life left" in html
    assert {path.name for path in tmp_path.iterdir()} == {"c.toml", recording, "report.html"}


def test_a_report_notes_a_section_that_nearly_matches_an_asset(pdlife, recording, tmp_path):
    (tmp_path / "c.toml").write_text('[assets.Other]\nphase = "A"')
    assert "Other" in pdlife("report", recording, "--config", "c.toml", "--to", "1999-01-01").err


def test_a_report_copes_without_data(pdlife, tmp_path):
    replaced = [features(0, "new"), features(1, "new"), event(2, "replaced", "new")]
    fill(tmp_path / "s", [features(0), event(0, "retired", "unseen"), *replaced])
    words = words_of(written(pdlife("report", "--store", "s")).decode())
    assert "new It has not been measured." in words
    assert "needs an inspection" not in words
    assert "unseen – Retired" in words


def test_a_plot_is_a_png_by_default(pdlife, recording):
    assert written(pdlife("plot", recording, "--asset", "other")).startswith(b"\x89PNG")


@pytest.mark.parametrize("options", [(), ("--trends", "hours")])
def test_a_pdf_is_the_same_each_time_and_has_no_type_3_font(pdlife, recording, options):
    first, second = (
        written(pdlife("plot", recording, "--asset", "other", *options, "-o", name))
        for name in ("a.pdf", "b.pdf")
    )
    assert first.startswith(b"%PDF")
    assert first == second
    assert b"/Type3" not in first


def test_a_plot_names_its_asset_and_says_what_it_leaves_out(pdlife, recording, tmp_path):
    (tmp_path / "c.toml").write_text('[assets."*".gate]\nmin_q = 260.0')
    options = ["--asset", AWKWARD, "--config", "c.toml", "--max-q", 500, "-o", "p.SVG"]
    words = svg_words(written(pdlife("plot", recording, *options)))
    for part in (AWKWARD, "(simulated)", "9 pulses in 30", "3 pulses gated", "3 pulses beyond"):
        assert part in words


def test_a_quiet_recording_is_plotted_as_such(pdlife, tmp_path):
    (tmp_path / "q.jsonl").write_bytes(acquisition(0, asset="a", q_pc=[], phase_deg=[]))
    assert "No pulses" in svg_words(written(pdlife("plot", "q.jsonl", "-o", "q.svg")))


def test_a_measured_recording_is_plotted_in_millivolts(pdlife, external_data):
    (amplitudes,) = (external_data / "lab-pulses").glob("AC Corona*Ch2*-A.txt")
    words = svg_words(written(pdlife("plot", amplitudes, "-o", "p.svg")))
    for part in ("1,998 pulses", "Largest 949 mV", "Magnitude q (mV)"):
        assert part in words


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plot two.jsonl", "choose one with --asset"),
        ("plot two.jsonl --asset third", "no asset 'third'"),
        ("plot two.jsonl -o two.jsonl", ".png or .svg"),
        ("plot two.jsonl -o missing/p.png", "no folder missing"),
        ("plot two.jsonl --max-q nan", "above 0"),
        ("plot two.jsonl --trends life", "needs a breakdown"),
        ("plot two.jsonl --trends hours --diagnosis", "for a pattern"),
        ("plot event.jsonl", "no acquisition"),
        ("report", "--store"),
        ("report --store missing", "missing"),
        ("report two.jsonl --store s", "not both"),
        ("report two.jsonl --asset othre", "did you mean 'other'"),
        ("report two.jsonl -o r.pdf", ".html"),
        ("report two.jsonl --from 2026-02-01 --to 2026-01-01", "after its end"),
        ("report two.jsonl --from March", "March"),
        ("report two.jsonl --to 1999-01-01", "ends later"),
        ("serve --store missing", "missing"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(pdlife, recording, tmp_path, arguments, words):
    retired = {"asset": "a", "time": "2026-01-01T00:00:00Z", "event": "retired"}
    (tmp_path / "event.jsonl").write_text(json.dumps(retired))
    outcome = pdlife(*arguments.split())
    assert outcome.code == 2
    assert words in outcome.err
    assert {path.name for path in tmp_path.iterdir()} == {recording, "event.jsonl"}


def test_large_magnitudes_are_written_out_on_the_axis(pdlife, tmp_path):
    (tmp_path / "q.jsonl").write_bytes(acquisition(0, asset="a", q_pc=[2e6], phase_deg=[45]))
    assert "−2000000" in svg_words(written(pdlife("plot", "q.jsonl", "-o", "q.svg")))
