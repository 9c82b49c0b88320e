"""Energy, damage and remaining life, against closed forms and the papers."""

import json
import math

import numpy as np
import pytest

from monitor import Config, as_json, extract
from tests.support.series import Judged, event, pulses, readings

ENERGY = {"exponent": 1.5, "life_h": 1000.0, "at_power_w": 0.01}
VOLTAGE = {"exponent": 8, "life_h": 1000.0, "at_voltage_rms_kv": 10.0}
HOURS = np.arange(101.0)


def lab(asset=None, **insulation):
    return Config(
        insulation={"lab": insulation or {"energy": ENERGY}},
        assets={"*": {"insulation": "lab"} | (asset or {})},
    )


def series(hours=HOURS, asset="a", **columns):
    usual = {"power_w": 0.01, "voltage_rms_kv": 10.0, "rate_pos_hz": 100, "rate_neg_hz": 100}
    return readings(hours, asset, scatter=0.01, duration_s=10, **usual | columns)


def last(config=None, hours=HOURS, **columns):
    return Judged(series(hours, **columns), config or lab()).last


def declining(life_h):
    """200 readings. From 75 % of life the negative rate falls by 70 %, and the power with it."""
    shares = np.arange(200) / 200
    kept = np.interp(shares, [0.75, 1], [1, 0.3])
    return series(shares * life_h, rate_neg_hz=100 * kept, power_w=0.005 * (1 + kept))


def test_steady_power_is_the_power_coefficient():
    result = last(power_w=52.3)
    assert result.cumulative_energy_j == pytest.approx(52.3 * 100 * 3600)
    assert (result.power_coefficient_w, result.energy_linearity) == pytest.approx((52.3, 1))


def test_rising_power_bends_the_energy_curve():
    # w = t² / 2: the slope through the origin is 3/8, and R² = 1 − (1/320) / (1/45).
    result = last(hours=np.arange(1.0, 1001), power_w=np.arange(1, 1001) / 1000)
    assert result.power_coefficient_w == pytest.approx(3 / 8, rel=0.01)
    assert result.energy_linearity == pytest.approx(1 - 45 / 320, abs=0.005)


def test_the_preset_gives_the_lives_of_the_paper():
    preset = lab(preset="epoxy-cigre2")
    laws = last(preset, power_w=52.3, voltage_rms_kv=30).estimators
    assert laws["energy"]["scale_h"] == pytest.approx(207.8, abs=0.05)
    assert laws["voltage"]["scale_h"] == pytest.approx(97.2, abs=0.05)
    hot = last(preset, power_w=60, voltage_rms_kv=25, temperature_c=65).estimators
    factor = -0.69 * 0.5**2 + 0.5 + 0.83
    assert hot["energy"]["scale_h"] == pytest.approx(67.1e3 * (60 / factor) ** -1.46)


def test_a_law_outside_its_range_is_left_out_or_called_an_extrapolation():
    preset = lab(preset="epoxy-cigre2")
    one = last(preset, power_w=0.02, voltage_rms_kv=25)
    assert (one.estimators["energy"]["in_range"], one.remaining_life_h.p95 < 1000) == (False, True)
    both = last(preset, power_w=60, voltage_rms_kv=25, temperature_c=100)
    assert "extrapolation" in " ".join(both.basis)


ARRHENIUS = {
    "name": "inverse-power-arrhenius",
    "parameters": {
        "life": 6e4,
        "n": 5,
        "activation_energy_ev": 0.8,
        "at_stress": 5,
        "at_temperature_c": 30,
    },
    "stress_per_kv": 0.5,
    "time_unit_h": 1 / 60,
}


@pytest.mark.parametrize(
    ("name", "law", "faster"),
    [
        ("energy", ENERGY, 4**1.5),
        ("voltage", VOLTAGE, 1.2**8),
        ("model", ARRHENIUS, 1.2**5 * math.exp(0.8 / 8.617333e-5 * (1 / 303.15 - 1 / 313.15))),
    ],
)
def test_each_law_gives_miners_sum_and_the_conditional_weibull(name, law, faster):
    hours = np.arange(251.0)
    after = hours > 200
    stress = {"voltage_rms_kv": 10 + 2 * after, "temperature_c": 30 + 10 * after}
    result = last(lab(**{name: law}), hours, power_w=0.01 + 0.03 * after, **stress)
    damage = (200.5 + 49.5 * faster) / 1000
    assert result.damage == pytest.approx(damage, rel=1e-4)
    median_h = 1000 / faster * (math.sqrt(damage**2 + math.log(2)) - damage)
    assert result.estimators[name]["p50"] == pytest.approx(median_h, rel=0.03)


def test_the_chance_of_failure_is_that_within_the_horizon():
    result = last(lab(energy=ENERGY | {"life_log_sd": 0}, horizon_h=500, decline_onset=False))
    assert result.failure_probability == pytest.approx(1 - math.exp(0.1**2 - 0.6**2), abs=0.01)


def test_a_life_test_gives_the_law():
    quantiles = np.sqrt(-np.log1p(-(np.arange(20) + 0.5) / 20))
    levels = [{"stress": v, "failures_h": list(5e8 * v**-6 * quantiles)} for v in (10, 15, 20)]
    result = last(lab(voltage={"levels": levels}), voltage_rms_kv=8)
    assert result.estimators["voltage"]["scale_h"] == pytest.approx(500 * 0.8**-6, rel=0.02)


def test_the_worse_wall_decides_the_dea_life_and_only_a_calibrated_one_counts():
    cavity = {"cavity": {"radius_mm": 1.25, "thickness_mm": 3.5, "pressure_kpa": 65}}
    config, windows = lab(cavity, dea={"factor": 30}), pulses(HOURS, size=500, positive=80)
    worse_hz = np.mean([extract(w, config.settings_for("a")).dea_rate_neg_hz for w in windows])
    # 3 µm are 75 layers of 400 Å.
    damage = 100 * 3600 * worse_hz / (30 * 75)
    assert Judged(windows, config).last.damage == pytest.approx(damage, rel=0.03)
    relative, plain = (Judged(windows, each).last for each in (lab(cavity), lab()))
    assert relative.remaining_life_h == plain.remaining_life_h
    assert "relative_rate_neg_per_h" in relative.estimators["dea"]


def test_laws_that_disagree_say_so_and_by_orders_of_magnitude_give_no_figure():
    some, far = (last(lab(energy=ENERGY, voltage=VOLTAGE | {"life_h": h})) for h in (3e4, 1e6))
    assert some.remaining_life_h.p95 > 3e4
    assert "disagree" in " ".join(some.basis)
    assert far.remaining_life_h is None
    assert "disagree" in far.reasons["remaining_life_h"]


def test_the_decline_dates_the_end_whatever_the_law_says():
    result = Judged(declining(200)[:181], lab()).last
    assert result.remaining_life_h.p05 < 20 < result.remaining_life_h.p95 < 60
    assert result.remaining_life_h.p50 == pytest.approx(20, rel=0.25)
    assert result.estimators["energy"]["p50"] > 500


def test_a_decline_gives_a_life_without_a_law_from_the_whole_age():
    result = Judged(declining(1000)[100:181], lab({"prior_age_h": 500}, weibull_shape=2)).last
    assert result.decline.onset_age_h == pytest.approx(750, abs=25)
    assert result.remaining_life_h.p50 == pytest.approx(100, rel=0.25)


@pytest.mark.parametrize("decline_onset", [[0.7, 0.8], False])
def test_fading_power_in_a_decline_never_lengthens_the_life(decline_onset):
    judged = Judged(declining(1000), lab(energy=ENERGY, decline_onset=decline_onset))
    medians_h = [each.remaining_life_h.p50 for each in judged.assessments[150:]]
    assert max(medians_h) <= 1.05 * medians_h[0]
    assert judged.last.damage == pytest.approx(0.995, rel=0.02)


def test_less_power_in_both_polarities_does_lengthen_it():
    result = last(hours=np.arange(160.0), power_w=np.repeat([0.01, 0.0025], [100, 60]))
    assert result.estimators["energy"]["scale_h"] == pytest.approx(8000, rel=0.05)


def test_rising_stress_shortens_the_forecast():
    hours = np.arange(201.0)
    result = last(hours=hours, power_w=0.01 * np.exp(hours / 200 - 1))
    own = result.estimators["energy"]
    assert result.trends["power_w"].trend_per_h == pytest.approx(1 / 200, rel=0.1)
    assert own["p50"] < 0.7 * 1000 * (math.hypot(own["damage"], math.log(2) ** 0.5) - own["damage"])


def test_an_asset_that_outlives_its_forecast_still_gets_one():
    result = last(hours=100 * HOURS)
    assert result.damage == pytest.approx(10)
    assert 2000 < result.remaining_life_h.p50 < 20_000


def test_prior_age_counts_in_the_first_life_only():
    both = [*series(HOURS[:11]), event(11, "replaced"), *series(HOURS[12:23])]
    results = Judged(both, lab({"prior_age_h": 500})).assessments
    assert (results[10].age_h, results[10].damage) == pytest.approx((510, 0.51))
    assert (results[-1].age_h, results[-1].damage) == pytest.approx((10, 0.01))


@pytest.mark.parametrize("by", ["voltage_rms_kv", "load_pct"])
def test_an_outage_does_not_age(by):
    on = (HOURS < 30) | (HOURS >= 70)
    columns = {"power_w": 0.01 * on, "rate_pos_hz": 100 * on, "rate_neg_hz": 100 * on}
    result = last(**columns, **{"voltage_rms_kv": None} | {by: 10 * on})
    assert (result.age_h, result.damage) == pytest.approx((60, 0.06), rel=0.02)
    assert result.power_coefficient_w == pytest.approx(0.01, rel=0.02)


def test_a_gap_ages_the_asset_but_a_clock_that_was_never_set_does_not():
    result = last(hours=np.r_[0:50, 150:200])
    assert (result.age_h, result.damage) == pytest.approx((199, 0.199))
    assert last(hours=np.array([-440_000, -439_999, -439_998, 0, 1])).age_h == pytest.approx(3)


@pytest.mark.parametrize("where", [0, 60, 100])
@pytest.mark.parametrize("power_w", [1e6, 0.0])
def test_one_absurd_power_changes_nothing_much(where, power_w):
    result = last(power_w=np.where(where == HOURS, power_w, 0.01))
    assert (result.damage, result.power_coefficient_w) == pytest.approx((0.1, 0.01), rel=0.05)
    assert result.remaining_life_h.p50 == pytest.approx(last().remaining_life_h.p50, rel=0.05)


@pytest.mark.parametrize(
    ("every_h", "days", "active"),
    [
        (1, 10, lambda hours: hours % 24 // 1 == 14),
        (1 / 12, 4, lambda hours: hours % 24 // 1 == 14),
        (24, 200, lambda hours: hours % 480 == 240),
        (6, 120, lambda hours: hours % 720 > 650),
    ],
)
def test_peaks_that_recur_count_in_full(every_h, days, active):
    hours = np.arange(0, 24 * days, every_h)
    power_w = np.where(active(hours), 0.01, 1e-5)
    result = last(hours=hours, power_w=power_w)
    assert result.cumulative_energy_j == pytest.approx(
        3600 * np.trapezoid(power_w, hours), rel=0.01
    )
    assert result.damage == pytest.approx(
        np.trapezoid((power_w / 0.01) ** 1.5, hours) / 1e3, rel=0.01
    )


def test_the_life_does_not_swing_with_the_load():
    hours, config = np.arange(720.0), lab(energy=ENERGY | {"life_h": 1e5}, decline_onset=False)
    power_w = np.where(hours % 24 // 4 == 3, 0.01, 1e-4)
    judged = Judged(series(hours, power_w=power_w), config)
    steady = last(config, hours, power_w=np.mean(power_w**1.5) ** (2 / 3))
    medians_h = [each.remaining_life_h.p50 for each in judged.assessments[-240:]]
    assert medians_h == pytest.approx([steady.remaining_life_h.p50] * 240, rel=0.08)


@pytest.mark.parametrize(
    ("messages", "config", "words"),
    [
        (series(), Config(), "no insulation class"),
        (series(), lab(weibull_shape=2), "no life law"),
        (series(power_w=None), lab(), "power_w"),
        (series(voltage_rms_kv=0, rate_pos_hz=0, rate_neg_hz=0, power_w=0), lab(), "energised"),
        (pulses(HOURS[:5], q_unit="mV"), lab(), "pc_per_mv"),
        (pulses(HOURS[:5], signs=np.negative), lab(), "polarity"),
        ([*series(HOURS[:5]), event(5, "breakdown"), *series(HOURS[6:8])], lab(), "broke down"),
    ],
)
def test_no_estimate_comes_with_its_reason(messages, config, words):
    result = Judged(messages, config).last
    assert result.remaining_life_h is None
    assert words in result.reasons["remaining_life_h"]


@pytest.mark.parametrize("seed", range(8))
def test_any_readings_give_finite_figures_and_whole_messages(seed):
    rng = np.random.default_rng(seed)

    def wild(low, high):
        return (10 ** rng.uniform(low, high, 15) * (rng.random(15) < 0.8)).repeat(6)

    columns = {"power_w": wild(-12, 5), "voltage_rms_kv": wild(-3, 3), "rate_neg_hz": wild(-2, 6)}
    messages = series(np.cumsum(wild(-3, 3) + 1e-3), q_max=wild(-6, 8), **columns)
    judged = Judged(messages, lab({"alerts": {"qm_critical": 10}}, preset="epoxy-cigre2"))
    json.dumps([as_json(each) for each in judged.assessments], allow_nan=False)
    assert len(judged.assessments) == 90
    assert not {"nan", "inf"} & {word for each in judged.changes for word in each.message.split()}


def lasting(life_h, **alerts):
    """With so steep a Weibull shape, the median life is 98 % of `life_h` at 10 kV."""
    law = VOLTAGE | {"life_h": life_h, "life_log_sd": 0}
    return lab({"alerts": alerts}, weibull_shape=20, decline_onset=False, voltage=law)


@pytest.mark.parametrize("life_h", [120, 25 * 8766])
def test_the_default_life_limits_scale_with_the_age(life_h):
    judged = Judged(series(np.arange(200) * life_h / 200), lasting(life_h))
    assert 0.82 < 24 * judged.first_day("remaining_life") / life_h < 1


def test_life_limits_in_hours_replace_the_default():
    judged = Judged(series(60 * HOURS), lasting(10_000, life_warning_h=5000))
    assert 4500 < 24 * judged.first_day("remaining_life") < 5500


def test_a_passing_overvoltage_raises_no_life_alert():
    hours = np.arange(480.0)
    kv = np.where((hours >= 400) & (hours < 412), 15, 10)
    assert Judged(series(hours, voltage_rms_kv=kv), lasting(3000)).warnings == []


@pytest.mark.parametrize("law", [{"energy": ENERGY}, {"voltage": VOLTAGE}])
@pytest.mark.parametrize(("until_h", "within"), [(1000, 0.1), (220, 0.25)])
def test_a_class_learns_that_its_life_is_a_third_of_the_prior(law, until_h, within):
    messages = []
    for index, life_h in enumerate(1000 / 3 * np.sqrt(-np.log1p(-(np.arange(30) + 0.5) / 30))):
        hours = np.linspace(0, life_h, 20, endpoint=False)
        messages += series(hours[hours <= until_h], f"old-{index}")
        messages += [event(life_h, "breakdown", f"old-{index}")] * int(life_h <= until_h)
    messages = sorted(messages + series([2000, 2001], "new"), key=lambda each: each.time_ns)
    new = [each for each in Judged(messages, lab(**law)).assessments if each.asset == "new"][-1]
    assert new.remaining_life_h.p50 == pytest.approx(1000 / 3 * np.log(2) ** 0.5, rel=within)


CLASS = """
[insulation.lab.energy]
exponent = 1.5
life_h = {}
at_power_w = 0.01
[assets."{}"]
insulation = "lab"
"""


def test_a_retired_asset_is_a_survivor_once(plant):
    plant.configure(CLASS.format(1000, "*"))
    plant.replay([*series(15 * HOURS), event(1501, "retired"), event(1502, "replaced")])
    learned = plant.status()["classes"][0]["laws"]["energy"]
    assert (learned["failures"], learned["survivors"], learned["life_h"] > 1100) == (0, 1, True)


def test_a_corrected_law_or_glob_applies_to_the_whole_life(plant):
    plant.replay(series())
    for life_h, glob, damage in (1000, "*", 0.1), (1000, "b*", None), (250, "*", 0.4):
        plant.configure(CLASS.format(life_h, glob))
        plant.do("reassess")
        assert plant.status("a")["assessment"]["damage"] == (
            damage and pytest.approx(damage, rel=0.01)
        )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"energy": {"exponent": 1.5}}, "add life_h and at_power_w"),
        ({"decline_onset": [0.8, 0.7]}, "lower value first"),
        ({"decline_onset": 0.75}, "two shares of life"),
        ({"temperature_parabola": [0, 0, 1]}, "needs glass_transition_c"),
        ({"glass_transition_c": 100, "temperature_parabola": [-2, 0, 1]}, "above zero"),
        ({"voltage": {"levels": [{"stress": 1, "failures_h": [1, 2]}]}}, "two stress levels"),
        ({"model": {"name": "inverse-powr", "parameters": {}}}, "inverse-power"),
    ],
)
def test_a_class_that_cannot_work_says_what_to_change(table, words):
    with pytest.raises(ValueError, match=words):
        lab(**table)


def test_discharges_that_vanish_at_full_voltage_promise_no_life():
    hours = np.arange(0, 600.0, 2)
    power_w = np.where(hours < 400, 0.01, 1e-6)
    vanished = last(hours=hours, power_w=power_w)
    assert vanished.remaining_life_h is None
    assert "vanished" in vanished.reasons["remaining_life_h"]
    derated = last(hours=hours, power_w=power_w, voltage_rms_kv=np.where(hours < 400, 10, 6))
    assert derated.remaining_life_h is not None


def test_outliving_the_law_does_not_end_the_warning():
    judged = Judged(series(np.arange(0, 6000.0, 10)), lasting(1000))
    assert judged.last.remaining_life_h.p50 > 0.3 * 6000
    assert "remaining_life" in judged.standing()
    assert "resolved" not in judged.story("remaining_life")
