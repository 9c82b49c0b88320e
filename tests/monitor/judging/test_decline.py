"""The decline of the negative discharges, and the breakdown that may follow."""

import numpy as np
import pytest

from benchmarks.situations.rate_fleet import SHAPES
from tests.support.series import Judged, event, pulses, readings

HOURS = np.arange(240.0)
LATE = np.maximum(HOURS - 180, 0) / 60


def spell(first, end=np.inf):
    return (first <= HOURS) & (end > HOURS)


def rates(negative, positive=1, hours=HOURS, **columns):
    columns = {"duration_s": 10, "voltage_rms_kv": 20} | columns
    return readings(hours, rate_neg_hz=50 * negative, rate_pos_hz=50 * positive, **columns)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_decline_of_any_shape_is_found_and_dated(shape):
    judged = Judged(rates(SHAPES[shape](LATE, 0.65)))
    assert 180 < 24 * judged.first_day("negative_decline") < 228
    assert "resolved" not in judged.story("negative_decline")
    assert judged.last.decline.state == "declining"
    assert judged.last.decline.onset_age_h == pytest.approx(180, abs=24)
    assert judged.last.decline.drop == pytest.approx(1 - SHAPES[shape](LATE[-5], 0.65), abs=0.08)


def test_the_baseline_does_not_follow_the_decline_down():
    hours = np.arange(960.0)
    judged = Judged(rates(np.where(hours < 60, 1, 0.5), hours=hours))
    assert judged.story("negative_decline") == ["warning"]
    assert judged.last.decline.baseline_rate_neg_hz == pytest.approx(50, rel=0.1)
    assert judged.last.decline.rate_neg_hz == pytest.approx(25, rel=0.1)


def test_a_deep_decline_is_critical():
    judged = Judged(rates(1 - 0.45 * spell(120) - 0.4 * spell(190)))
    assert judged.story("negative_decline") == ["warning", "critical"]


def test_a_decline_ends_when_the_negatives_are_back():
    assert Judged(rates(1 - 0.5 * spell(100, 140))).story("negative_decline")[-1] == "resolved"


DECLINES = {
    "lopsided": {"negative": 0.2 * (1 - 0.65 * LATE)},
    "the negatives vanish": {"negative": 1.0 - spell(180)},
    "positives grow too": {"negative": 1 - 0.65 * LATE, "positive": 1 + LATE},
    "positives grow far more": {"negative": 1 - 0.65 * LATE, "positive": 8**LATE},
    "both fade too": {"negative": (1 - 0.65 * LATE) * (1 - 0.4 * LATE), "positive": 1 - 0.4 * LATE},
    "all pulses cease later": {
        "negative": 1 - 0.5 * spell(180, 215) - spell(215),
        "positive": 1.0 - spell(215),
    },
    "after a burst": {"negative": 1 - 0.65 * LATE + 4 * spell(144, 151)},
    "after a voltage step": {
        "negative": (1 - 0.65 * LATE) * (1 + spell(120)),
        "positive": 1 + spell(120),
        "voltage_rms_kv": 10 + 2 * spell(120),
    },
    "begun in a gap": {"negative": 1 - 0.5 * spell(192), "hours": HOURS + 50 * spell(192)},
}
NO_DECLINES = {
    "both fade": {"negative": 1 - 0.8 * LATE, "positive": 1 - 0.8 * LATE},
    "positives grow": {"negative": 1, "positive": 1 + 3 * LATE},
    "always lopsided": {"negative": 0.1},
    "a voltage step, felt more by the negatives": {
        "negative": 1 - 0.6 * spell(144),
        "positive": 1 - 0.48 * spell(144),
        "voltage_rms_kv": 10 - 2.5 * spell(144),
    },
    "heat": {"negative": 1 - LATE / 2, "positive": 1 - LATE / 2, "temperature_c": 30 + 50 * LATE},
    "a burst of positives": {"negative": 1, "positive": 1 + 5 * spell(144, 163)},
    "a burst of negatives": {"negative": 1 + 5 * spell(144, 163)},
    "an early burst of negatives": {"negative": 1 + 5 * spell(10, 29)},
    "two empty readings": {"negative": 1.0 - spell(168, 170)},
    "a day without pulses": {"negative": 1.0 - spell(144, 168), "positive": 1.0 - spell(144, 168)},
}


@pytest.mark.parametrize("case", DECLINES)
def test_a_decline_is_found_behind_other_changes(case):
    judged = Judged(rates(**DECLINES[case]))
    assert 24 * judged.first_day("negative_decline") >= 180
    assert "negative_decline" in judged.standing()


@pytest.mark.parametrize("case", NO_DECLINES)
def test_what_is_not_a_decline(case):
    assert "negative_decline" not in Judged(rates(**NO_DECLINES[case])).warned


def test_a_decline_is_found_in_few_pulses_and_not_invented_in_them():
    falling = Judged(pulses(HOURS, positive=8, negative=8 * (1 - 0.8 * np.sqrt(LATE))))
    assert "negative_decline" in falling.standing()
    assert Judged(pulses(HOURS, positive=2, negative=2)).warnings == []


def test_the_indicator_learns_first_and_needs_both_polarities():
    judged = Judged(rates(1))
    assert (judged.assessments[2].decline.state, judged.last.decline.state) == (
        "learning",
        "steady",
    )
    assert Judged(rates(1, 0)).last.decline.state == "unavailable"


def switched(off, negative=None):
    negative = 1 - 0.5 * spell(100) if negative is None else negative
    return rates(negative * ~off, 1.0 * ~off, voltage_rms_kv=20 * ~off)


def test_a_collapse_of_the_voltage_in_a_decline_is_critical_at_once():
    judged = Judged(switched(spell(200)))
    assert 24 * judged.first_day("breakdown_suspected") == pytest.approx(200)
    assert judged.standing() == {"negative_decline": "warning", "breakdown_suspected": "critical"}


def test_an_outage_of_a_healthy_asset_is_no_breakdown():
    assert Judged(switched(spell(100, 160), negative=1)).warnings == []


def test_nightly_switching_in_a_decline_is_suspected_only_once():
    judged = Judged(switched(spell(144) & (HOURS % 24 < 8)))
    assert judged.story("breakdown_suspected") == ["critical", "resolved"]


@pytest.mark.parametrize(
    ("kind", "stands"),
    [("breakdown", True), ("sensor_changed", True), ("replaced", False), ("retired", False)],
)
def test_only_leaving_service_resolves_the_alert(kind, stands):
    series = rates(1 - 0.5 * spell(100))
    judged = Judged([*series[:160], event(159.5, kind), *series[160:]])
    assert judged.story("negative_decline") == ["warning"] + ["resolved"] * (not stands)


@pytest.mark.parametrize("seed", range(3))
def test_a_life_of_25_acquisitions_does_not_end_ok(seed):
    hours = np.arange(25.0)
    negative = 200 * np.interp(hours, [20, 24], [1, 0.3])
    assert Judged(pulses(hours, seed=seed, negative=negative)).last.state != "ok"
