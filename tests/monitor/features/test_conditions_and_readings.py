import math

import numpy as np
import pytest

from adapters.messages import Acquisition, Conditions, Reading
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features import extract
from monitor.features.facts import features_in
from monitor.records import as_json

CAVITY = {"radius_mm": 1.25, "thickness_mm": 3.5, "pressure_kpa": 65, "temperature_c": 20}


def reading(settings=None, **values):
    return extract(Reading(asset="a", time_ns=0, **values), AssetSettings(**settings or {}))


def acquisition(**more):
    """A cavity's pulses over an even band of noise."""
    rng = np.random.default_rng(1)
    sign = rng.choice([-1, 1], 400)
    q = np.r_[sign * rng.lognormal(6.3, 0.3, 400), rng.normal(0, 20, 2000)]
    phase_deg = np.r_[rng.normal(135 - 90 * sign, 15), rng.uniform(0, 360, 2000)]
    fields = {"q": q, "phase_deg": phase_deg} | more
    return Acquisition(asset="a", time_ns=0, duration_s=2, frequency_hz=50, **fields)


def conditions(**values):
    return Conditions(asset="a", time_ns=0, **values)


def fill_conditions(features, conditions, settings):
    (filled,) = features_in([conditions, features], Config(assets={"a": settings}))
    return filled


def test_a_reading_gives_its_values_and_a_reason_for_every_other():
    record = as_json(reading(q_unit="mV", qm_pos=120, qm_neg=0, load_pct=80, valid=False))
    reasons = record.pop("reasons")
    assert {name: value for name, value in record.items() if value is not None} == {
        "asset": "a",
        "time": "1970-01-01T00:00:00Z",
        "load_pct": 80,
        "energised": True,
        "valid": False,
        "simulated": False,
        "q_unit": "mV",
        "qm_pos": 120,
        "qm_neg": 0,
    }
    assert set(reasons) == {name for name, value in record.items() if value is None}


def test_a_reading_is_calibrated_and_inverted():
    values = {"qm_pos": 3, "nqn_neg": 5, "rate_pos_hz": 7, "rate_neg_hz": 11, "power_w": 2}
    found = reading({"polarity": "inverted", "pc_per_mv": 10}, q_unit="mV", **values)
    assert (found.q_unit, found.qm_pos, found.qm_neg, found.nqn_pos) == ("pC", None, 30, 50)
    assert (found.rate_pos_hz, found.rate_neg_hz, found.rate_hz, found.power_w) == (11, 7, 18, 2)
    assert "qm_pos" in found.reasons
    assert reading({"pc_per_mv": 10}, q_unit="pC", qm_pos=3).qm_pos == 3


@pytest.mark.parametrize("nominal_kv", [None, 6.0])
@pytest.mark.parametrize("rms_kv", [0.0, 11.0])
@pytest.mark.parametrize("q_unit", ["pC", "mV"])
def test_filled_conditions_give_what_reported_ones_give(nominal_kv, rms_kv, q_unit):
    settings = AssetSettings(voltage_rms_kv=nominal_kv)
    values = {"voltage_rms_kv": rms_kv, "temperature_c": 70, "load_pct": 80, "humidity_pct": 40}
    filled = fill_conditions(
        extract(acquisition(q_unit=q_unit), settings), conditions(**values), settings
    )
    assert filled == extract(acquisition(q_unit=q_unit, **values), settings)
    assert filled.energised is (rms_kv > 0)


def test_what_was_measured_is_never_replaced():
    settings = AssetSettings(voltage_rms_kv=6)
    later = conditions(voltage_rms_kv=1, load_pct=1)
    for own in {"voltage_rms_kv": 9}, {"v_kv": np.full(2400, 5.0)}:
        features = extract(acquisition(load_pct=50, **own), settings)
        assert fill_conditions(features, later, settings) == features


def test_a_reading_is_switched_off_by_a_filled_voltage():
    filled = fill_conditions(reading(power_w=2), conditions(voltage_rms_kv=0), AssetSettings())
    assert (filled.energised, filled.power_w) == (False, 2)


def test_a_filled_temperature_moves_the_dea_rates():
    settings = AssetSettings(cavity=CAVITY)
    cold, hot = extract(acquisition(), settings), extract(acquisition(temperature_c=90), settings)
    filled = fill_conditions(cold, conditions(temperature_c=90), settings)
    assert hot.dea_rate_neg_hz > 1.5 * cold.dea_rate_neg_hz
    assert filled.dea_rate_neg_hz == pytest.approx(hot.dea_rate_neg_hz, rel=0.05)


def test_the_phase_offset_is_added_before_all_else():
    settings = AssetSettings(
        phase_offset_deg=-100, polarity="from-phase", gate={"exclude_phase_deg": [[0, 10]]}
    )
    shifted = acquisition(q=[100, 100, 100], phase_deg=[130, 10, 105], voltage_rms_kv=10)
    found = extract(shifted, settings)
    assert (found.pulses_pos, found.pulses_neg) == (1, 1)
    assert found.energy_j == pytest.approx(math.sqrt(2) * 1500e-9)


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ({}, {"phase_offset_deg": 360, "positive_from_deg": 0, "pc_per_mv": 3}, True),
        ({}, {"gate": {"exclude_phase_deg": [[5, 5]]}, "voltage_rms_kv": 3}, True),
        ({"phase_offset_deg": -90.1}, {"phase_offset_deg": 269.9}, True),
        (
            {"gate": {"exclude_phase_deg": [[350, 10], [90, 95]]}},
            {"gate": {"exclude_phase_deg": [[90, 95], [-10, 5], [2, 10]]}},
            True,
        ),
        ({}, {"gate": {"exclude_phase_deg": [[0, 360]]}}, False),
        ({}, {"gate": {"min_q": 1}}, False),
        ({}, {"phase_offset_deg": 1}, False),
        ({"polarity": "inverted"}, {"polarity": "from-phase"}, False),
        ({"polarity": "from-phase"}, {"polarity": "from-phase", "positive_from_deg": 0}, False),
    ],
)
def test_settings_are_compared_by_what_they_do(one, other, same):
    first, second = (extract(acquisition(), AssetSettings(**each)) for each in (one, other))
    assert (first.measured_with == second.measured_with) is same


def test_a_reading_is_shaped_by_calibration_and_inversion_alone():
    idle = {"gate": {"min_q": 1}, "phase_offset_deg": 5, "polarity": "from-phase"}
    plain = reading(q_unit="mV", qm_pos=1).measured_with
    assert reading(idle, q_unit="mV", qm_pos=1).measured_with == plain
    assert reading({"pc_per_mv": 2}, q_unit="mV", qm_pos=1).measured_with != plain
