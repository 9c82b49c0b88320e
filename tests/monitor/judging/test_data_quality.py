"""`ok` is a claim: what cannot be judged is `unknown`, and a failed measurement is no recovery."""

from dataclasses import replace

import numpy as np
import pytest

from adapters import Conditions, read
from monitor import Config
from tests.support.series import (
    DAY,
    Judged,
    between,
    days,
    growth,
    limits,
    pulses,
    readings,
    time_ns,
)

HOURS = days(90)
LATER = between(HOURS, 60)


def test_an_asset_is_unknown_until_it_has_been_judged():
    judged = Judged(readings(HOURS, q_max=80))
    assert (judged.assessments[0].state, judged.last.state) == ("unknown", "ok")
    assert judged.assessments[0].reasons["state"]
    assert "state" not in judged.last.reasons


@pytest.mark.parametrize("columns", [{"valid": False}, {"voltage_rms_kv": 0}])
def test_an_asset_that_was_never_measured_alive_is_never_ok(columns):
    judged = Judged(readings(HOURS, q_max=2, **columns))
    assert "ok" not in {each.state for each in judged.assessments}


def test_the_commands_do_not_call_unjudged_data_sound(plant):
    assert "No alerts" not in plant.replay(readings(HOURS[:2], q_max=80)).out
    assert plant.status("a")["state"] == "unknown"
    assert "unknown" in plant.do("status").out


def frozen(series):
    return series[:240] + [replace(series[239], time_ns=each.time_ns) for each in series[240:]]


FAILED = {
    "a frozen value": lambda: frozen(readings(HOURS, q_max=80, voltage_rms_kv=11)),
    "a frozen pulse list": lambda: frozen(pulses(HOURS)),
    "zeros at full voltage": lambda: readings(HOURS, q_max=80 * ~LATER, voltage_rms_kv=11),
    "no pulses at full voltage": lambda: pulses(
        HOURS, positive=200 * ~LATER, negative=200 * ~LATER
    ),
    "invalid readings": lambda: readings(HOURS, q_max=80 * ~LATER, valid=~LATER),
    "a dead voltage input, in readings": lambda: readings(
        HOURS, q_max=80, voltage_rms_kv=11 * ~LATER
    ),
    "a dead voltage input, in pulses": lambda: pulses(HOURS, voltage_rms_kv=11 * ~LATER),
}


@pytest.mark.parametrize("case", FAILED)
def test_a_failed_measurement_warns(case):
    judged = Judged(FAILED[case]())
    assert 60 <= judged.first_day("data_quality") < 80
    assert (judged.warned, judged.standing()["data_quality"]) == ({"data_quality"}, "warning")


def test_the_warning_ends_when_the_measurement_is_back():
    judged = Judged(readings(HOURS, q_max=80 * ~between(HOURS, 40, 65), voltage_rms_kv=11))
    assert judged.warned == {"data_quality"}
    assert (judged.standing(), judged.last.state) == ({}, "ok")


def test_discharges_under_a_dead_voltage_input_are_still_judged():
    series = readings(
        HOURS, q_max=80 * growth(HOURS, 62, 82, 7), voltage_rms_kv=11 * (HOURS < 1200)
    )
    assert Judged(series).standing().keys() == {"data_quality", "pd_growth"}


@pytest.mark.parametrize("left", [0, 0.4])
def test_a_cable_that_falls_off_resolves_nothing(left):
    series = readings(HOURS, q_max=np.where(HOURS < 500, 2500, left), voltage_rms_kv=11)
    judged = Judged(series, limits(qm_warning=600, qm_critical=1200))
    assert judged.story("pd_level") == ["critical"]
    assert judged.standing()["data_quality"] == "warning"


SOUND = {
    "the same low whole number": {"q_max": 2, "scatter": 0},
    "pauses like earlier ones": {
        "q_max": 80 * (HOURS % (13 * DAY) < 6 * DAY),
        "voltage_rms_kv": 11,
    },
    "zeros while off": {"q_max": 80 * ~LATER, "voltage_rms_kv": 11 * ~LATER},
    "invalid while off": {"q_max": 80 * ~LATER, "valid": ~LATER, "voltage_rms_kv": 11 * ~LATER},
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_readings_are_no_lasting_fault(case):
    judged = Judged(readings(HOURS, **SOUND[case]))
    assert [each for each in judged.warnings if each.time_ns > time_ns(20 * DAY)] == []
    assert judged.standing() == {}


def test_a_quiet_asset_is_ok():
    assert Judged(readings(HOURS, q_max=2, scatter=0)).last.state == "ok"


@pytest.mark.parametrize(
    ("signs", "polarity", "cure"),
    [
        (np.negative, "as-measured", "inverted"),
        (np.positive, "inverted", "as-measured"),
        (np.abs, "as-measured", "from-phase"),
    ],
)
def test_a_polarity_fault_names_the_setting_that_cures_it(signs, polarity, cure):
    series = pulses(np.arange(40), signs=signs)
    wrong, right = (Judged(series, Config(assets={"a": {"polarity": p}})) for p in (polarity, cure))
    assert wrong.standing() == {"data_quality": "warning"}
    assert f'polarity = "{cure}"' in wrong.said("data_quality")
    assert right.changes == []


def test_signs_from_a_wrong_phase_window_name_that_setting():
    config = Config(assets={"a": {"polarity": "from-phase", "positive_from_deg": 135}})
    assert "positive_from_deg" in Judged(pulses(HOURS[:30], signs=np.abs), config).said(
        "data_quality"
    )


@pytest.mark.parametrize(
    "scene",
    [
        {"negative": 0, "centre_deg": 90},
        {"centre_deg": 5, "width_deg": 35},
        {"positive": 0, "negative": 0, "band": 50},
        {"positive": 0, "negative": 0},
        {"positive": 1, "negative": 1},
    ],
)
def test_sound_pulses_are_no_fault(scene):
    assert Judged(pulses(np.arange(100), **scene)).warnings == []


def test_clipping_warns_and_clears():
    judged = Judged(pulses(HOURS[:120], clip=np.where(between(HOURS[:120], 8, 14), 150, np.inf)))
    assert judged.story("data_quality") == ["warning", "resolved"]
    assert "clipped" in judged.said("data_quality")


def test_a_changed_unit_is_a_fault_and_not_growth():
    judged = Judged(readings(HOURS[:240], q_max=20) + readings(HOURS[240:], q_max=900, q_unit="pC"))
    assert judged.warned == {"data_quality"}
    assert "pC" in judged.said("data_quality")


@pytest.mark.parametrize(
    ("name", "sign", "words"),
    [("Corona*Ch1", 1, "clipped"), ("Motor*Ch1", -1, '"inverted"'), ("Motor*Ch1", 1, None)],
)
def test_faults_of_measured_recordings(external_data, name, sign, words):
    (measured,) = read(list((external_data / "lab-pulses").glob(f"*{name}*-A.txt")))
    chosen = np.random.default_rng(0).random((40, measured.q.size)) < 0.7
    judged = Judged(
        replace(
            measured,
            time_ns=time_ns(minute / 60),
            q=sign * measured.q[kept],
            phase_deg=measured.phase_deg[kept],
            offset_s=None,
        )
        for minute, kept in enumerate(chosen)
    )
    assert judged.warned == ({"data_quality"} if words else set())
    assert not words or words in judged.said("data_quality")


@pytest.mark.parametrize("fault", ["one channel is stuck", "only noise is left", "only the band"])
def test_a_partly_dead_sensor_warns_for_good(fault):
    hours = days(120, 12)
    alive, varying = hours < 1000, np.random.default_rng(0).lognormal(4.6, 0.3, hours.size)
    if fault == "only the band":
        series = pulses(hours, positive=200 * alive, negative=200 * alive, band=300)
    elif fault == "only noise is left":
        series = readings(hours, scatter=0.3, q_max=np.where(alive, 400, 2))
    else:
        series = readings(hours, scatter=0, qm_pos=np.where(alive, varying, 103.7), qm_neg=varying)
    assert Judged(series).story("data_quality") == ["warning"]


@pytest.mark.parametrize("gone", [np.nan, 0])
def test_a_channel_that_is_lost_while_another_goes_on_warns(gone):
    hours = days(150, 12)
    lost = between(hours, 100)
    data = readings(hours, qm_pos=50, qm_neg=np.where(lost, 0, 50))
    if np.isnan(gone):
        data = data[: lost.argmax()] + readings(hours[lost], qm_pos=50)
    judged = Judged(data)
    assert 100 < judged.first_day("data_quality") < 120
    assert "negative pulses has been blank or zero" in judged.said("data_quality")


def test_growth_on_a_machine_whose_load_always_reads_zero_warns():
    hours = days(300, 12)
    judged = Judged(readings(hours, q_max=50 * growth(hours, 200, 300, 8), load_pct=0))
    assert 200 < judged.first_day("data_quality") < 290
    assert "check the load input" in judged.said("data_quality")


def test_a_second_survey_of_several_shots_is_no_clock_fault():
    shots = np.arange(5) / 60
    judged = Judged(readings(np.concatenate([shots, 180 * 24 + shots]), q_max=50))
    assert not judged.warnings


def test_an_asset_whose_conditions_alone_go_on_is_unknown(plant):
    later = [Conditions(asset="a", time_ns=time_ns(h), load_pct=70) for h in days(60)[160:]]
    plant.replay([*readings(days(40), q_max=50, load_pct=70), *later])
    assert plant.status("a")["state"] == "unknown"


def test_a_sudden_fall_to_a_fiftieth_is_not_called_sound():
    hours = days(400)
    judged = Judged(readings(hours, q_max=np.where(between(hours, 350), 2, 100)))
    assert (judged.last.state, judged.warnings) == ("unknown", [])
