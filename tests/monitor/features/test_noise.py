from dataclasses import replace

import numpy as np
import pytest

from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.sources import Mixture
from monitor.records.height_distribution import magnitude_of
from tests.support.heights import bin_of, reaching
from tests.support.measured import recording, resampled


def features_of(q, phase_deg, settings=None, **more):
    fields = {"asset": "a", "time_ns": 0, "duration_s": 1, "frequency_hz": 50} | more
    acquisition = Acquisition(q=q, phase_deg=phase_deg % 360, **fields)
    return extract(acquisition, AssetSettings(**settings or {}))


def cavity(count, rng):
    """Like pulses of about 100 over 120° of each rising flank."""
    sign = np.resize([1, -1], count)
    return sign * rng.lognormal(4.6, 0.1, count), rng.uniform(-30, 90, count) + 90 - 90 * sign


def band(count, rng, signs=(-1, 1), width_deg=180):
    """Of 8 to about 16, over `width_deg` of both half-cycles."""
    q = rng.choice(signs, count) * (8 + rng.exponential(1.2, count))
    return q, rng.uniform(20, 20 + width_deg, count) + 180 * rng.integers(2, size=count)


def together(*parts):
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


@pytest.mark.parametrize("signs", [[1], [-1], [-1, 1]])
@pytest.mark.parametrize("width_deg", [100, 180])
@pytest.mark.parametrize(("discharges", "noise"), [(40, 80), (600, 100), (200, 20_000)])
def test_a_band_is_found_under_the_discharges(signs, width_deg, discharges, noise):
    rng = np.random.default_rng(1)
    q, phase_deg = together(cavity(discharges, rng), band(noise, rng, signs, width_deg))
    found = features_of(q, phase_deg + 77)
    for sign, floor in (1, found.noise_floor_pos), (-1, found.noise_floor_neg):
        assert 10 < floor < 33 if sign in signs else floor == 0
    clear = found.clear_rate_pos_hz, found.clear_rate_neg_hz
    assert clear == pytest.approx((discharges / 2, discharges / 2), abs=2)
    assert found.rate_hz == discharges + noise


def test_a_strong_band_is_found_though_it_favours_one_half_cycle():
    rng = np.random.default_rng(11)
    q, phase_deg = band(4000, rng, [-1])
    kept = rng.random(4000) < 0.55 + 0.45 * np.sin(np.radians(phase_deg))
    found = features_of(*together(cavity(200, rng), (q[kept], phase_deg[kept])))
    assert (found.clear_rate_pos_hz, found.clear_rate_neg_hz) == pytest.approx((100, 100), abs=2)


def test_a_million_pulses_in_other_units():
    rng = np.random.default_rng(2)
    q, phase_deg = together(cavity(10_000, rng), band(990_000, rng))
    found = features_of(q / 1000, phase_deg, q_unit="mV")
    assert found.clear_rate_pos_hz + found.clear_rate_neg_hz == pytest.approx(10_000, abs=10)


@pytest.mark.parametrize("source", ["cavity", "internal", "surface", "corona", "floating"])
@pytest.mark.parametrize("signs", [np.positive, np.negative, np.abs])
def test_discharges_are_never_noise(source, signs):
    rng = np.random.default_rng(3)
    for count in 100, 600, 20_000:
        for offset_deg in range(0, 360, 50):
            drawn = cavity(count, rng) if source == "cavity" else Mixture({source: count}, rng)
            q, phase_deg = drawn if source == "cavity" else drawn.draw(rng)
            found = features_of(signs(q), phase_deg + offset_deg)
            assert not found.noise_floor_pos
            assert not found.noise_floor_neg


def test_a_tenth_of_wrong_signs_is_no_band():
    rng = np.random.default_rng(4)
    q, phase_deg = cavity(2000, rng)
    found = features_of(q * rng.choice([1, -1], q.size, p=[0.9, 0.1]), phase_deg)
    assert (found.noise_floor_pos, found.noise_floor_neg) == (0, 0)


def test_an_even_band_is_found_without_signs():
    rng = np.random.default_rng(5)
    q, phase_deg = together(cavity(400, rng), band(4000, rng))
    found = features_of(np.abs(q), phase_deg, {"polarity": "from-phase"})
    assert found.noise_floor_pos == found.noise_floor_neg > 10
    assert (found.clear_rate_pos_hz, found.clear_rate_neg_hz) == pytest.approx((200, 200), abs=2)


def test_interference_above_the_discharges_is_no_floor():
    rng = np.random.default_rng(6)
    q, phase_deg = band(2000, rng)
    found = features_of(*together(cavity(400, rng), (100 * q, phase_deg)))
    assert (found.noise_floor_pos, found.noise_floor_neg) == (0, 0)
    assert found.interference_share == pytest.approx(2000 / 2400, abs=0.01)


def test_few_pulses_cannot_tell_and_count_as_clear():
    found = features_of(*band(15, np.random.default_rng(7), [-1]))
    assert (found.noise_floor_pos, found.noise_floor_neg, found.clear_rate_neg_hz) == (0, None, 15)
    assert "noise_floor_neg" in found.reasons


def test_the_clear_power_is_that_of_the_discharges_alone():
    rng = np.random.default_rng(8)
    q, phase_deg = cavity(400, rng)
    found = features_of(*together((q, phase_deg), band(500, rng)), voltage_rms_kv=10)
    expected_w = q @ np.sin(np.radians(phase_deg)) * 2**0.5 * 10e-9
    assert found.clear_power_w == pytest.approx(expected_w, rel=1e-3)
    assert found.power_w != found.clear_power_w


@pytest.mark.parametrize("weighted", [False, True])
def test_the_distribution_counts_the_pulses_that_reach_each_bin(weighted):
    rng = np.random.default_rng(10)
    q = np.r_[300 * rng.weibull(1.2, 3000), -40 * rng.weibull(2, 500), 0, 1e-30, 64]
    weights = rng.integers(1, 9, q.size) if weighted else np.ones(q.size)
    distribution = features_of(
        q, 135 - 90 * np.sign(q), weights=weights if weighted else None
    ).distribution
    assert reaching(distribution, -999) == (weights[q > 0].sum(), weights[q < 0].sum())
    for edge in range(distribution.lowest + 1, 50):
        size = magnitude_of(edge)
        assert reaching(distribution, edge) == (weights[q >= size].sum(), weights[q <= -size].sum())
    lowest = magnitude_of(distribution.lowest)
    assert weights[(q < 0) & (q > -lowest)].sum() <= 0.01 * weights[q < 0].sum()
    assert len(distribution.positive) < 32


def test_the_measured_motor_has_a_negative_band_of_up_to_7_mv(external_data):
    motor = recording(external_data, "motor")
    found = extract(motor)
    assert 6 < found.noise_floor_neg < 8.1
    clear = np.count_nonzero(motor.q <= -found.noise_floor_neg)
    assert found.clear_rate_neg_hz * motor.duration_s == pytest.approx(clear)
    assert reaching(found.distribution, bin_of(found.noise_floor_neg))[1] == clear
    inverted = extract(replace(motor, q=-motor.q), AssetSettings(phase_offset_deg=100))
    assert inverted.noise_floor_pos == found.noise_floor_neg


def test_the_measured_corona_is_not_noise(external_data):
    found = extract(recording(external_data, "corona-1"))
    assert (found.clear_rate_pos_hz, found.clear_rate_neg_hz) == (
        found.rate_pos_hz,
        found.rate_neg_hz,
    )


@pytest.mark.parametrize(
    ("change", "clear", "all_pulses"), [({"negative": 0.25}, 0.25, 1), ({"noise": 4}, 1, 3.8)]
)
def test_the_clear_rate_follows_the_motors_discharges_and_not_its_band(
    external_data, change, clear, all_pulses
):
    def last_days(**change):
        last = [extract(each) for each in resampled(external_data, 15, **change)]
        return np.mean([(each.clear_rate_neg_hz, each.rate_neg_hz) for each in last], axis=0)

    assert last_days(**change) / last_days() == pytest.approx([clear, all_pulses], rel=0.3)
