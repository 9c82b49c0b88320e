"""Only the defect is trended: a noise band, corona and interference are kept out."""

import numpy as np
import pytest

from monitor import Config
from tests.support.series import Judged, between, days, growth, limits, pulses

HOURS = days(40)
FALLING = 200 * np.interp(HOURS, [30 * 24, 40 * 24], [1, 0.3])
LAW = {"energy": {"exponent": 1.5, "life_h": 1e4, "at_power_w": 3e-4}}
CLASS = Config(insulation={"resin": LAW}, assets={"*": {"insulation": "resin"}})


@pytest.mark.parametrize("factor", [0.2, 4])
@pytest.mark.parametrize("count", [0, 200])
def test_a_noise_band_may_fade_or_grow(factor, count):
    band = 500 * growth(HOURS, 15, 30, factor)
    assert Judged(pulses(HOURS, positive=count, negative=count, band=band)).warnings == []


@pytest.mark.parametrize("other", ["band", "corona", "lines"])
def test_the_defect_is_followed_under_other_pulses(other):
    growing = Judged(pulses(HOURS, size=100 * growth(HOURS, 20, 34, 6), **{other: 600}))
    declining = Judged(pulses(HOURS, negative=FALLING, **{other: 600}))
    assert 20 < growing.first_day("pd_growth") < 40
    assert 30 < declining.first_day("negative_decline") < 40


@pytest.mark.parametrize(("other", "word"), [("corona", "corona"), ("lines", "interference")])
@pytest.mark.parametrize("every_h", [4, 24])
def test_corona_and_interference_are_information_at_any_interval(other, word, every_h):
    hours = days(45, every_h)
    # Corona is a discharge, so it counts against a limit that the user has set.
    config = limits(qm_warning=400 if other == "lines" else 600)
    judged = Judged(pulses(hours, **{other: 700 * between(hours, 25)}), config)
    assert judged.warnings == []
    assert judged.standing()["data_quality"] == "info"
    assert word in judged.said("data_quality").lower()


def test_curing_corona_is_no_decline_and_leaves_the_life_alone():
    hours = np.arange(0, 60, 0.25)
    cured = Judged(pulses(hours, corona=800 * (hours < 40)), CLASS)
    clean = Judged(pulses(hours), CLASS)
    assert cured.warnings == []
    assert cured.last.damage == pytest.approx(clean.last.damage, rel=0.25)
    assert cured.last.remaining_life_h.p50 == pytest.approx(
        clean.last.remaining_life_h.p50, rel=0.3
    )


def test_a_band_above_the_threshold_is_not_a_high_level():
    series = pulses(HOURS, band=600 * between(HOURS, 20, 23), band_size=2000)
    assert Judged(series, limits(qm_warning=400)).warnings == []


@pytest.mark.parametrize(
    ("name", "usual", "new"), [("centre_deg", 45, 75), ("width_deg", 20, 42), ("shape", 2, 6)]
)
def test_a_new_pattern_is_information_until_the_old_one_returns(name, usual, new):
    judged = Judged(pulses(HOURS, **{name: np.where(between(HOURS, 20, 28), new, usual)}))
    assert judged.story("pattern_change") == ["info", "resolved"]
    assert judged.warnings == []


LATER = between(HOURS, 20)
SAME_PATTERN = {
    "fewer pulses": {"positive": 200 - 150 * LATER, "negative": 200 - 150 * LATER},
    "another voltage": {"centre_deg": 45 - 25 * LATER, "voltage_rms_kv": 20 + 4 * LATER},
    "a passing change": {"centre_deg": 45 + 30 * between(HOURS, 20, 20.5)},
    "a noise band": {"band": 1500 * between(HOURS, 20, 24)},
}


@pytest.mark.parametrize("case", SAME_PATTERN)
def test_what_is_no_new_pattern(case):
    assert Judged(pulses(HOURS, **SAME_PATTERN[case])).story("pattern_change") == []
