import json

import pytest

from tests.support.analyser import overhearing
from tests.support.servers import Mosquitto, wait_until

LOG = """Date;Phase;Qm+ (mV);Qm- (mV);Temperature (°C);Status
13.01.2026;A;120,5;95;60;OK
13.01.2026;B;30;20;60;OK
14.01.2026;A;0;0;61;Incomplete
14.01.2026;B;;;61;
"""


@pytest.fixture
def log(tmp_path):
    (tmp_path / "gen.csv").write_text(LOG, encoding="utf-8")
    return tmp_path / "gen.csv"


def test_inspect_counts_each_kind(pdlife, log):
    (report,) = pdlife("inspect", log, "--json").lines
    assert report["assets"] == ["gen-A", "gen-B"]
    assert [report[key] for key in ("readings", "invalid_readings", "conditions")] == [3, 1, 1]
    assert report["ranges"] == {
        "temperature_c": [60, 61],
        "qm_pos": [30, 120.5],
        "qm_neg": [20, 95],
    }
    assert "3 (1 invalid), in mV" in pdlife("inspect", log).out


def test_inspect_gives_a_range_in_the_decibels_of_the_display(pdlife, tmp_path):
    (tmp_path / "a.csv").write_text("Date,TEV (dB)\n2026-01-13,20\n2026-01-14,40\n")
    assert "10.00 to 100.0 (20.0 dB to 40.0 dB)" in pdlife("inspect", tmp_path / "a.csv").out


def test_features_show_what_a_reading_has(pdlife, log):
    shown = pdlife("features", log).out
    assert "gen-A: 2 readings, magnitudes in mV" in shown
    assert "None" not in shown
    assert "marked invalid" in shown


def test_an_inverted_polarity_swaps_the_sides(pdlife, log, tmp_path):
    (tmp_path / "a.toml").write_text('[assets."gen-A"]\npolarity = "inverted"\n')
    first, second, _ = pdlife("features", log, "--json", "--config", tmp_path / "a.toml").lines
    assert (first["qm_pos"], first["qm_neg"], second["qm_pos"]) == (95, 120.5, 30)


@pytest.mark.parametrize("name", ["out.jsonl", "out.msgpack", "out.csv"])
def test_a_converted_log_has_the_same_features(pdlife, log, tmp_path, name):
    assert pdlife("convert", log, "--output", tmp_path / name).code == 0
    assert pdlife("features", tmp_path / name, "--json").lines == (
        pdlife("features", log, "--json").lines
    )


@pytest.mark.parametrize("command", ["features", "inspect"])
def test_a_section_that_nearly_matches_is_noted(pdlife, log, tmp_path, command):
    (tmp_path / "a.toml").write_text('[assets."GEN-A"]\npolarity = "inverted"\n')
    assert '[assets."GEN-A"]' in pdlife(command, log, "--config", tmp_path / "a.toml").err


def test_conditions_fill_what_later_readings_lack(pdlife, tmp_path):
    rows = [
        {"asset": "a", "rate_hz": 1},
        {"asset": "a", "load_pct": 80, "temperature_c": 60},
        {"asset": "a", "load_pct": 50},
        {"asset": "a", "rate_hz": 1},
        {"asset": "a", "rate_hz": 1, "temperature_c": 70},
        {"asset": "b", "rate_hz": 1},
    ]
    lines = (json.dumps(row | {"time": f"2026-01-01T00:0{at}:00Z"}) for at, row in enumerate(rows))
    (tmp_path / "a.jsonl").write_text("\n".join(lines))
    found = pdlife("features", tmp_path / "a.jsonl", "--json").lines
    assert [(one["load_pct"], one["temperature_c"]) for one in found] == [
        (None, None),
        (50, 60),
        (50, 70),
        (None, None),
    ]


def test_a_log_is_published_on_the_topics_of_its_kinds(pdlife, log, tmp_path):
    with Mosquitto(tmp_path) as broker, overhearing(broker, "pd/#") as heard:
        assert pdlife("publish", log, "--url", broker.url, "--json").json["messages"] == 4
        wait_until(lambda: len(heard) == 4)
    assert [message.topic for message in heard] == [
        "pd/gen-A/readings",
        "pd/gen-B/readings",
        "pd/gen-A/readings",
        "pd/gen-B/conditions",
    ]
    assert json.loads(heard[2].payload)["valid"] is False
