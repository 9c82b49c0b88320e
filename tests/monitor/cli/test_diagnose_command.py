"""`pdlife diagnose`, and the diagnosis in `pdlife plot`."""

import json
import re
import tomllib
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from adapters.codec import encode
from adapters.messages import Event, Reading
from adapters.quantities.timestamps import NS_PER_H
from monitor.lab.simulation.sources import Mixture
from tests.support.patterns import acquisition, simulated, turned, unsigned


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture
def record(tmp_path):
    def write(*messages):
        path = tmp_path / "recording.jsonl"
        path.write_bytes(b"".join(encode(each) + b"\n" for each in messages))
        return path

    return write


def configured(tmp_path, text):
    (tmp_path / "pdlife.toml").write_text(text, "utf-8")
    return "--config", tmp_path / "pdlife.toml"


def test_a_monitor_of_decibels_is_answered_in_decibels(pdlife, record, rng, tmp_path):
    cavity = simulated(rng, internal=1000, noise=3000)
    path = record(replace(cavity, q=np.abs(cavity.q), q_unit="mV", decibel_unit="dBmV"))
    out = pdlife("diagnose", path).out
    assert f"largest {20 * np.log10(np.abs(cavity.q).max()):.1f} dBmV" in out
    assert re.search(r"mostly of \d+ to \d+ dBmV", out)
    assert " mV" not in out
    pdlife("replay", path, "--store", tmp_path / "state")
    assert re.search(r"\d+ to \d+ dBmV", pdlife("status", "a", "--store", tmp_path / "state").out)


def test_json_has_a_line_for_each_asset(pdlife, record, rng):
    corona = replace(simulated(rng, corona=500), asset="b")
    cavity = simulated(rng, internal=1000, noise=3000)
    first, second = pdlife("diagnose", record(corona, cavity), "--json").lines
    assert [(each["asset"], each["source"]) for each in (first, second)] == [
        ("a", "internal"),
        ("b", "corona"),
    ]
    assert first["pulses"] == cavity.q.size
    assert first["q_max"] == pytest.approx(np.abs(cavity.q).max(), rel=1e-6)
    assert first["qm_pos"] == pytest.approx(np.sort(cavity.q)[-10], rel=1e-6)
    assert 0.7 < np.mean(np.abs(cavity.q) < first["noise_floor"]) < 0.85
    assert (second["noise_floor"], second["alternatives"], second["settings"]) == (0, [], "")
    assert second["evidence"]


def test_people_get_the_source_the_levels_the_floor_and_advice(pdlife, record, rng):
    out = pdlife("diagnose", record(simulated(rng, surface=1000, noise=3000))).out
    for words in (
        "a (simulated): surface discharges",
        "Qm+",
        "Noise floor",
        "tracking",
        "[assets.",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("spoil", "keys"),
    [
        (lambda each: each, None),
        (unsigned, {"polarity"}),
        (lambda each: replace(each, q=-each.q), {"polarity"}),
        (lambda each: turned(each, 100), {"phase_offset_deg"}),
        (lambda each: turned(each, 270), {"phase_offset_deg"}),
        (lambda each: unsigned(turned(each, 100)), {"phase_offset_deg", "polarity"}),
    ],
)
def test_the_pasted_settings_mend_the_recording(pdlife, record, rng, tmp_path, spoil, keys):
    name = 'bay "7" [ü]'
    path = record(replace(spoil(simulated(rng, internal=2000)), asset=name, voltage_rms_kv=10))
    text = pdlife("diagnose", path, "--json").json["settings"]
    assert (set(tomllib.loads(text)["assets"][name]) if text else None) == keys
    options = path, "--json", *configured(tmp_path, text)
    again = pdlife("diagnose", *options).json
    assert (again["source"], again["settings"]) == ("internal", "")
    features = pdlife("features", *options).json
    assert features["energy_j"] > 0
    assert features["pulses_pos"] == pytest.approx(1000, rel=0.2)


def test_the_pasted_gates_remove_noise_and_converter(pdlife, record, rng, tmp_path):
    path = record(simulated(rng, floating=1000, converter=3000, noise=6000))
    text = pdlife("diagnose", path, "--json").json["settings"]
    assert set(tomllib.loads(text)["assets"]["a"]["gate"]) == {"min_q", "exclude_phase_deg"}
    again = pdlife("diagnose", path, "--json", *configured(tmp_path, text)).json
    assert (again["source"], again["also_present"]) == ("floating", [])
    assert again["pulses"] < 1200


@pytest.mark.parametrize("command", ["diagnose", "plot"])
def test_a_misspelt_section_is_noted(pdlife, record, rng, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    path = record(replace(simulated(rng, corona=50), asset="bushing-a"))
    outcome = pdlife(command, path, *configured(tmp_path, "[assets.Bushing-A]\npc_per_mv = 2"))
    assert (outcome.code, "Bushing-A" in outcome.err) == (0, True)


def test_each_source_gets_its_own_levels_its_colour_and_a_gate(pdlife, record, rng, tmp_path):
    q = np.concatenate(
        [rng.weibull(2, (2, 800)) * [[100], [-100]], -rng.normal(300, 25, (2, 600))], None
    )
    phase_deg = np.concatenate(
        [rng.normal([[20], [200]], 15, (2, 800)), rng.normal(280, 7, 1200)], None
    )
    path = record(acquisition(q, phase_deg % 360, voltage_rms_kv=10))
    found = pdlife("diagnose", path, "--json").json
    assert [each["source"] for each in found["sources"]] == ["internal", "corona"]
    for levels, own in zip(found["sources"], (slice(1600), slice(1600, None)), strict=True):
        power_w = 10e3 * np.sqrt(2) * np.sin(np.radians(phase_deg[own])) @ q[own] * 1e-12
        expected = q[own].size, -np.sort(q[own])[9], power_w
        assert (levels["rate_hz"], levels["qm_neg"], levels["power_w"]) == pytest.approx(
            expected, rel=0.1
        )
    assert "corona: 1200 pulses/s" in pdlife("diagnose", path).out
    assert pdlife("plot", path, "--sources", "-o", tmp_path / "p.svg").code == 0
    assert ">corona<" in (tmp_path / "p.svg").read_text("utf-8")
    again = pdlife("diagnose", path, "--json", *configured(tmp_path, found["settings"])).json
    assert (again["source"], again["also_present"]) == ("internal", [])
    assert again["pulses"] == pytest.approx(1600, rel=0.03)


def test_the_command_and_an_assessment_say_the_same(pdlife, record, rng):
    cavity = unsigned(simulated(rng, internal=2000, noise=2000))
    path = record(replace(cavity, q=cavity.q.clip(0, 120)))
    found = pdlife("diagnose", path, "--json").json
    lines = pdlife("replay", path, "--json").lines
    (assessed,) = (each["diagnosis"] for each in lines if each["type"] == "assessment")
    assert assessed == {key: found[key] for key in assessed}
    assert "one sign" in found["evidence"][-2]


def test_clipping_is_mentioned(pdlife, record, rng):
    cavity = simulated(rng, internal=1000)
    found = pdlife("diagnose", record(replace(cavity, q=cavity.q.clip(-120, 120))), "--json").json
    assert "clipped" in found["evidence"][-1]


def test_without_a_pattern_the_answer_says_why(pdlife, record, rng):
    off = replace(simulated(rng, noise=500), voltage_rms_kv=0)
    path = record(off, Reading(asset="b", time_ns=0, qm_pos=5))
    first, second = pdlife("diagnose", path, "--json").lines
    assert first["source"] == second["source"] == "unknown"
    assert "switched off" in first["evidence"][0]
    assert "only readings" in second["evidence"][0]
    assert pdlife("diagnose", path).code == 0


def test_bad_input_names_the_cure(pdlife, record, rng):
    first = simulated(rng, corona=50)
    mixed = pdlife("diagnose", record(first, replace(first, q_unit="mV", time_ns=10**10)))
    assert (mixed.code, "pc_per_mv" in mixed.err) == (2, True)
    empty = pdlife("diagnose", record(Event(asset="a", time_ns=0, event="replaced")))
    assert (empty.code, "pdlife inspect" in empty.err) == (2, True)


def test_a_plot_shows_the_floor_and_if_asked_the_diagnosis(pdlife, record, rng, tmp_path):
    path = record(simulated(rng, surface=1000, noise=3000))
    assert pdlife("plot", path, "-o", tmp_path / "p.svg").code == 0
    assert "surface" not in (tmp_path / "p.svg").read_text("utf-8")
    assert pdlife("plot", path, "--diagnosis", "-o", tmp_path / "p.svg").code == 0
    picture = (tmp_path / "p.svg").read_text("utf-8")
    assert "surface discharges" in picture
    assert "noise floor" in picture


def test_a_measured_file_needs_no_configuration(pdlife, external_data):
    outcome = pdlife("diagnose", external_data / "patterns/corona-01.xml", "--json")
    assert json.loads(outcome.out)["source"] == "corona"


def test_a_replay_carries_the_diagnosis_into_assessments_and_alerts(pdlife, record, rng):
    mixtures = Mixture({"internal": 600}, rng), Mixture({"corona": 600}, rng)
    path = record(
        *(
            acquisition(*mixtures[index >= 100].draw(rng), time_ns=index * 4 * NS_PER_H)
            for index in range(150)
        )
    )
    lines = pdlife("replay", path, "--json").lines
    sources = [each["diagnosis"]["source"] for each in lines if each["type"] == "assessment"]
    assert [source for source, _ in groupby(sources)] == ["internal", "corona"]
    messages = [each["message"] for each in lines if each.get("rule") == "pattern_change"]
    assert "from internal discharges to corona" in messages[0]
