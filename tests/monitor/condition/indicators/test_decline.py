import msgspec
import numpy as np
import pytest

from benchmarks.situations.rate_fleet import SHAPES
from monitor.condition.indicators.decline import report_decline
from monitor.condition.indicators.trends import Trends, follow_trends
from tests.support.lives import reading

AT = np.arange(240) / 240
LATE = np.maximum(AT - 0.75, 0) / 0.25
STEADY = np.ones(AT.size)


def spell(start, end):
    return (start <= AT) & (end > AT)


def watch(negative, positive=STEADY, *, pulses=500, seed=0, scatter=0.1, hours=None, **columns):
    """The report after each acquisition, an hour apart, of rates that scatter together."""
    rng = np.random.default_rng(seed)
    means = pulses * np.array([negative, positive]) * rng.lognormal(0, scatter, len(negative))
    counts = (rng.poisson(means) if scatter else means.round().astype(int)).T.tolist()
    state, reports = Trends(), []
    for index, (negatives, positives) in enumerate(counts):
        at_h = float(index if hours is None else hours[index])
        given = {name: float(values[index]) for name, values in columns.items()}
        features = msgspec.structs.replace(
            reading("a", at_h), pulses_neg=negatives, pulses_pos=positives, **given
        )
        state = follow_trends(
            state, features, at_h, 1.0, doubling_time_h=8766, earliest_onset_h=0.7 * at_h
        )
        reports.append(report_decline(state.decline, state.usual, 0.0)[0])
    return reports


def declining(reports):
    return np.array([report.state == "declining" for report in reports])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_decline_of_any_shape_is_found_and_dated(shape):
    reports = watch(SHAPES[shape](LATE, 0.65))

    found = declining(reports)
    assert 0.75 < AT[found.argmax()] < 0.95
    assert found[found.argmax() :].all()
    assert reports[-1].onset_age_h == pytest.approx(180, abs=24)
    assert reports[-1].drop == pytest.approx(1 - SHAPES[shape](LATE[-5], 0.65), abs=0.08)


def test_a_clean_ramp_is_dated_at_its_bend():
    assert watch(1 - 0.7 * LATE, scatter=0)[-1].onset_age_h == pytest.approx(180, abs=6)


def test_the_baseline_does_not_follow_the_decline_down():
    reports = watch(np.repeat([1, 0.4], [60, 900]), np.ones(960))

    assert declining(reports)[75:].all()
    assert reports[-1].baseline_rate_neg_hz == pytest.approx(50, rel=0.1)
    assert reports[-1].rate_neg_hz == pytest.approx(20, rel=0.1)


def test_a_decline_ends_when_the_negatives_are_back():
    found = declining(watch(1 - 0.6 * spell(0.5, 0.7)))

    assert found[spell(0.56, 0.7)].all()
    assert not found[spell(0.83, 1)].any()


def test_negatives_that_vanish_altogether_are_a_decline():
    assert declining(watch(1.0 * spell(0, 0.75)))[190:].all()


HIDDEN = {
    "lopsided": {"negative": 0.2 * (1 - 0.65 * LATE)},
    "positives grow too": {"negative": 1 - 0.65 * LATE, "positive": 1 + LATE},
    "both fade too": {"negative": (1 - 0.65 * LATE) * (1 - 0.4 * LATE), "positive": 1 - 0.4 * LATE},
    "after a burst": {"negative": 1 - 0.65 * LATE + 4 * spell(0.6, 0.63)},
    "interrupted by a burst": {"negative": 1 - 0.6 * spell(0.75, 1) + 3 * spell(0.87, 0.92)},
    "after a voltage step": {
        "negative": (1 - 0.65 * LATE) * (1 + spell(0.5, 1)),
        "positive": 1 + spell(0.5, 1),
        "voltage_rms_kv": 10 + 2 * spell(0.5, 1),
    },
    "begun in a gap": {"negative": 1 - 0.5 * spell(0.8, 1), "hours": 240 * AT + 50 * spell(0.8, 1)},
    "few pulses": {"negative": 1 - 0.8 * np.sqrt(LATE), "pulses": 8},
}


@pytest.mark.parametrize("case", HIDDEN)
def test_a_decline_is_found_behind_other_changes(case):
    found = declining(watch(**HIDDEN[case]))

    assert found[-5:].all()
    assert not found[:180].any()


NOT_A_DECLINE = {
    "steady": {"negative": STEADY},
    "both fade": {"negative": 1 - 0.8 * LATE, "positive": 1 - 0.8 * LATE},
    "positives grow": {"negative": STEADY, "positive": 1 + 3 * LATE},
    "positives jump": {"negative": STEADY, "positive": 1 + 2 * spell(0.6, 1)},
    "always lopsided": {"negative": 0.1 * STEADY},
    "voltage step, felt more by the negatives": {
        "negative": 1 - 0.6 * spell(0.6, 1),
        "positive": 1 - 0.48 * spell(0.6, 1),
        "voltage_rms_kv": 10 - 2.5 * spell(0.6, 1),
    },
    "heat": {"negative": 1 - LATE / 2, "positive": 1 - LATE / 2, "temperature_c": 30 + 50 * LATE},
    "positives grow while heat lowers both": {
        "negative": np.exp(-0.6 * LATE),
        "temperature_c": 30 + 40 * LATE,
    },
    "burst of positives": {"negative": STEADY, "positive": 1 + 5 * spell(0.6, 0.68)},
    "burst of negatives": {"negative": 1 + 5 * spell(0.6, 0.68)},
    "early burst of negatives": {"negative": 1 + 5 * spell(0.04, 0.12)},
    "burst in the weak polarity's favour": {
        "negative": 0.2 + 2 * spell(0.3, 0.36),
        "positive": 1 + 2 * spell(0.3, 0.36),
    },
    "two empty readings": {"negative": 1.0 - spell(0.7, 0.707)},
    "sensor silent": {"negative": 1.0 - spell(0.6, 0.7), "positive": 1.0 - spell(0.6, 0.7)},
    "shorter window": {
        "negative": 1 - 0.9 * spell(0.6, 1),
        "positive": 1 - 0.9 * spell(0.6, 1),
        "duration_s": 10 - 9 * spell(0.6, 1),
    },
    "few pulses": {"negative": STEADY, "pulses": 2},
}


@pytest.mark.parametrize("case", NOT_A_DECLINE)
def test_what_is_not_a_decline(case):
    assert not declining(watch(**NOT_A_DECLINE[case])).any()


def test_it_is_learning_at_first():
    assert [report.state for report in watch(STEADY)[12:14]] == ["learning", "steady"]


def test_one_polarity_alone_cannot_be_judged():
    assert watch(STEADY, 0 * STEADY)[-1].state == "unavailable"
    assert watch(0 * STEADY, 1 + LATE, duration_s=10 + 30 * LATE)[-1].state == "unavailable"
