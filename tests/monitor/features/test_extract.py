import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.records import as_json


def features_of(q, phase_deg, settings=None, **more):
    arrays = {"q": q, "phase_deg": phase_deg} | {
        name: more.pop(name) for name in ("v_kv", "weights") if name in more
    }
    acquisition = Acquisition(
        **{"asset": "a", "time_ns": 0, "duration_s": 10.0, "frequency_hz": 50.0} | more,
        **{name: np.array(values, dtype=float) for name, values in arrays.items()},
    )
    return extract(acquisition, AssetSettings(**settings or {}))


@pytest.fixture
def cloud():
    rng = np.random.default_rng(2)
    q = np.concatenate([400 * rng.weibull(2, 900), -300 * rng.weibull(1.5, 600)])
    phase_deg = np.concatenate([rng.gamma(4, 11, 900), 180 + rng.gamma(6, 9, 600)]) % 360
    return q, phase_deg


def test_two_pulses_by_hand():
    found = features_of([512.0, -430.5], [41.0, 223.5], v_kv=[27.8, -29.2])
    assert found.energy_j == pytest.approx(26804.2e-9)
    assert found.power_w == pytest.approx(2680.42e-9)
    assert found.voltage_source == "measured"
    assert (found.pulses, found.pulses_pos, found.pulses_neg) == (2, 1, 1)
    assert found.pulses_per_cycle == 0.004
    assert (found.q_max, found.q_mean_pos, found.q_mean_neg) == (512, 512, 430.5)
    assert (found.qm_pos, found.qm_neg, found.rate_neg_hz) == (0, 0, 0.1)
    assert found.charge_per_cycle_neg == pytest.approx(0.861)
    assert found.discharge_current == pytest.approx(94.25)
    assert found.quadratic_rate == pytest.approx(44747.425)
    assert found.asymmetry == pytest.approx(430.5 / 512)


def test_energy_keeps_its_signs():
    found = features_of([100, 100], [90, 350], v_kv=[10, -2])
    assert found.energy_j == pytest.approx(800e-9)


def test_voltage_is_derived_from_the_phase():
    found = features_of([100, -100], [30, 270], voltage_rms_kv=10.0)
    assert found.energy_j == pytest.approx(math.sqrt(2) * 1500e-9)
    assert found.voltage_source == "derived"


def test_rms_voltage_comes_from_the_pulses_before_the_configuration():
    nominal = {"voltage_rms_kv": 11}
    found = features_of([1, -1], [30, 270], nominal, v_kv=[5, -10])
    assert found.voltage_rms_kv == pytest.approx(10 / math.sqrt(2))
    assert features_of([1], [30], nominal).voltage_rms_kv == 11


@pytest.mark.parametrize(
    ("voltage", "energised"),
    [
        ({"voltage_rms_kv": 0.02}, False),
        ({"v_kv": [0.01]}, False),
        ({"v_kv": [5]}, True),
        ({}, True),
    ],
)
def test_voltage_near_zero_is_de_energised(voltage, energised):
    assert features_of([1], [90], **voltage).energised is energised


def test_millivolts_give_energy_only_with_a_calibration():
    given_mv = {"q_unit": "mV", "v_kv": [10]}
    raw = features_of([4], [90], **given_mv)
    assert (raw.q_unit, raw.energy_j) == ("mV", None)
    assert "pc_per_mv" in raw.reasons["energy_j"]
    calibrated = features_of([4], [90], {"pc_per_mv": 25}, **given_mv)
    assert (calibrated.q_unit, calibrated.q_max) == ("pC", 100)
    assert calibrated.energy_j == pytest.approx(1e-6)


def test_a_quiet_acquisition():
    found = features_of([], [], voltage_rms_kv=30.0)
    assert (found.pulses, found.power_w, found.qm_pos) == (0, 0, 0)
    assert (found.q_max, found.q_scale, found.npd_alpha) == (None, None, None)


@pytest.mark.parametrize(("duration_s", "rank"), [(0.3, 3), (0.31, 4), (0.01, 1), (2.0, 20)])
def test_qm_is_reached_ten_times_a_second(duration_s, rank):
    found = features_of([*range(1, 21), -7], [40] * 21, duration_s=duration_s)
    assert found.qm_pos == 21 - rank
    assert found.qm_neg == (7 if rank == 1 else 0)


def test_weibull_leaves_out_zeros_and_npd_counts_them():
    found = features_of([5, -5, 0, 0], [1, 2, 3, 4])
    assert (found.q_scale, found.q_shape) == (5, None)
    assert (found.npd_alpha, found.npd_alpha_per_s) == pytest.approx((0.04, 2))


def test_polarity_settings():
    phases = [315, 0, 134.9, 135, 314.9, -20]
    unsigned = features_of([1] * 6, phases, {"polarity": "from-phase"})
    assert (unsigned.pulses_pos, unsigned.pulses_neg) == (4, 2)
    shifted = features_of([1] * 6, phases, {"polarity": "from-phase", "positive_from_deg": 0})
    assert (shifted.pulses_pos, shifted.pulses_neg) == (3, 3)
    inverted = features_of([-100], [90], {"polarity": "inverted"}, v_kv=[10])
    assert (inverted.pulses_pos, inverted.energy_j) == (1, pytest.approx(1e-6))


def test_gate_drops_small_pulses_and_phase_windows():
    gate = {"gate": {"min_q": 5, "exclude_phase_deg": [[350, 10], [100, 110]]}}
    found = features_of([4, -5, 9, 9, 9, 9], [50, 230, 355, 5, 100, 110], gate, v_kv=[1] * 6)
    assert (found.pulses, found.gated_share) == (2, pytest.approx(4 / 6))
    assert found.energy_j == pytest.approx(4e-9)


def test_clipping_is_a_pile_up_not_a_coarse_converter(cloud):
    q, phase_deg = cloud
    clipped = features_of(np.clip(q, -500, 500), phase_deg)
    assert clipped.clipped_share == pytest.approx(np.mean(np.abs(q) >= 500))
    assert features_of(np.round(q / 200) * 200, phase_deg).clipped_share == 0
    assert features_of(np.sign(q), phase_deg).clipped_share == 0


def test_pattern_and_its_moments_match_numpy_and_scipy(cloud):
    q, phase_deg = cloud
    found = features_of(q, phase_deg)
    span = found.pattern.q_range
    expected, *_ = np.histogram2d(phase_deg, q, (72, 128), ((0, 360), (-span, span)))
    np.testing.assert_array_equal(found.pattern.matrix(), expected)
    hqn = np.nan_to_num(stats.binned_statistic(phase_deg, abs(q), "mean", 72, (0, 360)).statistic)
    np.testing.assert_allclose(found.pattern.hqn(), hqn, rtol=1e-6)
    second_half = phase_deg[phase_deg >= 180] // 5
    assert found.hn_skewness_neg == pytest.approx(stats.skew(second_half))
    assert found.hn_kurtosis_neg == pytest.approx(stats.kurtosis(second_half))
    first_hqn = stats.rv_discrete(values=(np.arange(36), hqn[:36] / hqn[:36].sum()))
    assert (found.hqn_skewness_pos, found.hqn_kurtosis_pos) == pytest.approx(
        first_hqn.stats(moments="sk")
    )
    assert found.cross_correlation == pytest.approx(stats.pearsonr(hqn[:36], hqn[36:]).statistic)


def test_lone_spikes_do_not_flatten_the_pattern(cloud):
    q, phase_deg = cloud
    found = features_of([*q, 2e4, -9e5], [*phase_deg, 2, 2])
    assert (found.pattern.q_range, found.q_max) == (features_of(*cloud).pattern.q_range, 9e5)
    assert found.pattern.matrix()[0, [0, -1]].tolist() == [1, 1]
    assert features_of([*q, *[2e4] * 5], [*phase_deg, *[2] * 5]).pattern.q_range > 2e4


def test_weights_give_what_repeated_pulses_give(cloud):
    q, phase_deg = cloud
    weights = np.random.default_rng(3).integers(1, 6, q.size)
    settings = {"gate": {"min_q": 40}, "cavity": {"radius_mm": 1.25, "thickness_mm": 3.5}}
    weighted = as_json(features_of(q, phase_deg, settings, weights=weights, voltage_rms_kv=9.0))
    repeated = as_json(
        features_of(q.repeat(weights), phase_deg.repeat(weights), settings, voltage_rms_kv=9.0)
    )
    assert weighted.pop("reasons") == repeated.pop("reasons")
    assert weighted == {
        name: pytest.approx(value) if isinstance(value, float) else value
        for name, value in repeated.items()
    }


@given(st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-360, 720)), max_size=12))
def test_every_value_is_finite_or_null_with_a_reason(pulses):
    found = features_of([q for q, _ in pulses], [phase for _, phase in pulses])
    record = as_json(found)
    assert {name for name, value in record.items() if value is None} == set(found.reasons)
    assert all(math.isfinite(value) for value in record.values() if isinstance(value, float))
    assert found.pattern.matrix().sum() == len(pulses)
