import json
import math
import re
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from adapters.codec import PayloadMapping, decode
from adapters.errors import InputError
from adapters.messages import Conditions, Reading
from adapters.mqtt.subscriber import Received
from monitor.config.root import Config
from monitor.daemon.decoding import Decoder

NEW_YEAR_NS = 1_767_225_600 * 10**9
WINDOW = {
    "time": {"field": "t", "unit": "s"},
    "duration": {"value": 500, "unit": "ms"},
    "frequency": {"value": 60, "unit": "Hz"},
}
LISTS = WINDOW | {"q": {"field": "a", "unit": "V"}, "phase": {"field": "p", "unit": "rad"}}
PAYLOAD = {"t": 1_767_225_600, "a": [0.5, -0.25], "p": [math.pi / 4, -math.pi / 2]}


def mapped(settings, payload, asset="a"):
    mapping = PayloadMapping.model_validate(settings)
    return decode(json.dumps(payload).encode(), asset=asset, mapping=mapping)


def test_fields_and_fixed_values_come_in_our_units():
    one = mapped(
        LISTS | {"temperature": {"field": "env.f", "unit": "F"}}, PAYLOAD | {"env": {"f": "212"}}
    )
    assert (one.time_ns, one.duration_s, one.frequency_hz) == (NEW_YEAR_NS, 0.5, 60)
    assert (one.q.tolist(), one.q_unit) == ([500, -250], "mV")
    assert [*one.phase_deg, one.temperature_c] == pytest.approx([45, 270, 100])


@pytest.mark.parametrize(
    ("fields", "pulses", "q_pc"),
    [
        (("pd.q", "pd.ph"), [{"q": 2, "ph": 40}, {"q": -3, "ph": 220}], [2000, -3000]),
        (("pd.1", "pd.0"), [[40, 2], [220, -3]], [2000, -3000]),
        (("pd.q", "pd.ph"), [], []),
    ],
)
def test_a_path_goes_on_in_each_pulse_of_a_list(fields, pulses, q_pc):
    q, phase = {"field": fields[0], "unit": "nC"}, {"field": fields[1], "unit": "deg"}
    assert mapped(WINDOW | {"q": q, "phase": phase}, PAYLOAD | {"pd": pulses}).q.tolist() == q_pc


def test_a_matrix_may_have_a_row_for_each_magnitude_from_the_top():
    matrix = {"counts": "m", "q_range": {"value": [1, 0], "unit": "nC"}, "matrix_rows": "magnitude"}
    one = mapped(WINDOW | matrix, PAYLOAD | {"m": [[0, 0, 7, 0], [0, 0, 0, 0]]})
    assert (*one.q, *one.phase_deg, *one.weights) == (750, 225, 7)


@pytest.mark.parametrize(
    ("source", "time", "after_ns"),
    [
        ({"unit": "ms"}, 1_767_225_600_123, 123_000_000),
        ({"unit": "ns"}, NEW_YEAR_NS + 1, 1),
        ({"unit": "s"}, "1767225600.1", 100_000_000),
        ({"zone": "Europe/Berlin"}, "2026-01-01 01:00:00", 0),
        ({"zone": "Europe/Berlin"}, "2026-01-01T00:00:00Z", 0),
    ],
)
def test_times_are_exact(source, time, after_ns):
    one = mapped(LISTS | {"time": {"field": "t"} | source}, PAYLOAD | {"t": time})
    assert one.time_ns == NEW_YEAR_NS + after_ns


@pytest.mark.parametrize("hour", [0, 1])
def test_the_hour_that_summer_time_repeats_is_told_by_the_clock(hour, monkeypatch):
    sent_s = 1_792_888_200 + 3600 * hour  # 2026-10-25 00:30 and 01:30 UTC
    monkeypatch.setattr("time.time", lambda: sent_s + 60)
    source = {"time": {"field": "t", "zone": "Europe/Berlin"}}
    assert mapped(LISTS | source, PAYLOAD | {"t": "2026-10-25 02:30"}).time_ns == sent_s * 10**9


def test_a_field_may_name_the_asset_but_not_against_the_topic():
    assert mapped(LISTS | {"asset": "id"}, PAYLOAD | {"id": 17}, asset=None).asset == "17"
    with pytest.raises(InputError, match="its own topic"):
        mapped(LISTS | {"asset": "id"}, PAYLOAD | {"id": 17})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"a": None}, "the field a is missing"),
        ({"t": 1_767_225_600_000}, "check the unit of time"),
        ({"t": "soon"}, "expects a number"),
        ({"a": [1e308, 0]}, "outside"),
    ],
)
def test_a_payload_that_does_not_fit_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        mapped(LISTS, PAYLOAD | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"q": {"field": "a"}}, "q.unit"),
        ({"q": {"field": "a", "unit": "dBA"}}, "the unit of q should be"),
        ({"phase": None}, "give q and phase"),
        ({"duration": {"unit": "s"}}, "either field or value"),
        ({"time": {"field": "t", "zone": "Mars"}}, "not a time zone"),
    ],
)
def test_an_incomplete_mapping_is_refused(change, words):
    with pytest.raises(ValidationError, match=words):
        PayloadMapping.model_validate(LISTS | change)


def test_the_manuals_mapping_reads_the_manuals_payload():
    manual = (Path(__file__).parents[3] / "docs/analysers.md").read_text()
    section = manual.partition("## An analyser's own payload")[2]
    payload, settings = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    decoder = Decoder(Config.model_validate(tomllib.loads(settings)))
    (message,) = decoder.decode([Received("plant/bay-4/pd", payload.encode())], NEW_YEAR_NS)
    assert (message.asset, message.time_ns, len(message.q)) == ("bay-4", NEW_YEAR_NS, 2)
    assert (abs(message.q).max(), message.voltage_rms_kv) == (512, 30)


TIME = {"time": WINDOW["time"]}
AT = {"asset": "a", "time_ns": NEW_YEAR_NS}
SUMMARY = TIME | {
    "qm_pos": {"field": "pd.plus", "unit": "V"},
    "qm_neg": "pd.minus",
    "unit": "mV",
    "rate_hz": {"field": "pd.n", "unit": "1/min"},
    "load_pct": "load",
    "valid": {"field": "state", "good": [0, "ok"]},
}


@pytest.mark.parametrize(("state", "valid"), [(0, True), ("ok", True), (None, True), (2, False)])
def test_a_monitors_summary_is_a_reading(state, valid):
    payload = PAYLOAD | {"pd": {"plus": 0.12, "minus": "95", "n": 600}, "state": state}
    assert mapped(SUMMARY, payload) == Reading(
        **AT, q_unit="mV", qm_pos=120, qm_neg=95, rate_hz=10, valid=valid
    )


def test_a_mapping_may_give_conditions_alone_or_beside_pulses():
    conditions = {"gas_pressure_kpa": {"field": "h2", "unit": "bar"}, "load_pct": {"field": "mw"}}
    payload = PAYLOAD | {"h2": 3, "mw": 80}
    assert mapped(TIME | conditions, payload) == Conditions(**AT, gas_pressure_kpa=300, load_pct=80)
    assert mapped(LISTS | conditions, payload).gas_pressure_kpa == 300


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (TIME, "or nothing but conditions"),
        (TIME | {"qm_pos": "a"}, "qm_pos.unit is missing"),
        (SUMMARY | {"unit": "pC"}, "some magnitudes are charges"),
        (LISTS | {"nqn_pos": "n"}, "belongs to a reading"),
        (LISTS | {"duration": None}, "duration is missing"),
        (LISTS | {"matrix_cells": "amplitudes"}, "none of phase"),
    ],
)
def test_a_mapping_is_of_one_kind(settings, words):
    with pytest.raises(ValidationError, match=words):
        PayloadMapping.model_validate(settings)
