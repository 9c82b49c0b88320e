import tomllib

import numpy as np
import pytest

from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.lab.calibration.calibrating import calibrate_class
from monitor.lab.calibration.specimen import as_specimen
from monitor.lab.evaluation.lives import RecordedLife, follow_lives
from monitor.lab.studies import follow_leaving_one_out
from prognosis.errors import ModelError
from prognosis.life.decline_onset import find_onset_h, onset_window
from tests.support.lives import declining_life, event, reading, steady_life
from tests.support.stores import fill, view


def class_of(lives, known):
    return calibrate_class(list(map(as_specimen, lives)), known)


def weibull_quantiles(count, shape):
    return (-np.log(1 - (np.arange(count) + 0.5) / count)) ** (1 / shape)


def scale_h(power_w):
    return 500 * (power_w / 0.01) ** -2


def life_test(powers_w, per_level, *, shape=3, stop_h=np.inf, scale=scale_h, label="", **given):
    """At each power, lives at the quantiles of the Weibull distribution round the law."""
    items = []
    for power_w in powers_w:
        for life_h in scale(power_w) * weibull_quantiles(per_level, shape):
            items += steady_life(
                f"cell{label}-{len(items)}",
                min(life_h, stop_h),
                failed=life_h < stop_h,
                power_w=power_w,
                **given,
            )
    return items


def calibrated(items, **known):
    calibration = class_of(follow_lives(items, Config()), InsulationSettings(**known))
    return calibration.settings, " ".join(calibration.notes)


def law_scale_h(law, stress_w):
    return law["life_h"] * (stress_w / law["at_power_w"]) ** -law["exponent"]


def test_the_law_and_the_shape_are_recovered():
    settings, _ = calibrated(life_test([0.005, 0.01, 0.02], 20))
    assert settings["energy"]["exponent"] == pytest.approx(2, abs=0.01)
    assert law_scale_h(settings["energy"], 0.01) == pytest.approx(500, rel=0.01)
    assert settings["weibull_shape"] == pytest.approx(3, rel=0.03)
    # The asymptotic standard deviation of a Weibull log scale is 1.053 / (shape * sqrt(n)).
    assert settings["energy"]["life_log_sd"] == pytest.approx(1.053 / 3 / 60**0.5, rel=0.05)


def test_survivors_count_as_censored():
    lives = follow_lives(life_test([0.007, 0.01, 0.02], 30, stop_h=700), Config())
    settings = class_of(lives, InsulationSettings()).settings
    failures_alone = class_of(
        [life for life in lives if life.failed], InsulationSettings()
    ).settings
    assert law_scale_h(settings["energy"], 0.007) == pytest.approx(scale_h(0.007), rel=0.03)
    assert law_scale_h(failures_alone["energy"], 0.007) < 0.85 * scale_h(0.007)


def test_changing_power_counts_by_miners_sum():
    items = [reading("a", at_h, power_w=0.01 if at_h < 75 else 0.03) for at_h in range(100)]
    specimen = as_specimen(follow_lives([*items, event("a", 100)], Config())[0])
    assert specimen.equivalent(specimen.power_w, 2).stress == pytest.approx(0.01 * 3**0.5, rel=0.01)


def test_one_burst_of_interference_does_not_outweigh_a_life():
    items = [reading("a", at_h, power_w=50.0 if at_h == 40 else 0.01) for at_h in range(100)]
    specimen = as_specimen(follow_lives(items, Config())[0])
    assert specimen.equivalent(specimen.power_w, 2).stress == pytest.approx(0.01, rel=0.1)


def test_hours_before_the_recording_count_towards_the_life():
    config = Config.model_validate({"assets": {"a": {"prior_age_h": 900}}})
    specimen = as_specimen(follow_lives(steady_life("a", 100), config)[0])
    assert specimen.age_h == pytest.approx(1000)
    assert specimen.equivalent(specimen.power_w, 2).stress == pytest.approx(0.01)


def test_daily_peaks_count_in_full():
    items = [reading("a", at_h, power_w=0.01 * (at_h % 24 == 14)) for at_h in range(241)]
    specimen = as_specimen(follow_lives(items, Config())[0])
    assert specimen.equivalent(specimen.power_w, 2).stress == pytest.approx(0.01 / 24**0.5)


def old_assets(prior_ages_h, each):
    """Lives at the quantiles of a Weibull of 500 h and shape 2, given the age already reached."""
    items, assets = [], {}
    for prior_h in prior_ages_h:
        for life_h in np.hypot(prior_h, 500 * weibull_quantiles(each, 2)).tolist():
            assets[name := f"a{len(assets)}"] = {"prior_age_h": prior_h}
            items += steady_life(name, life_h - prior_h)
    return items, assets


def test_assets_that_were_old_when_first_watched_do_not_lengthen_the_law():
    items, assets = old_assets([100, 400, 800], 20)
    lives = follow_lives(items, Config.model_validate({"assets": assets}))
    settings = class_of(lives, InsulationSettings()).settings
    assert np.mean([life.age_h for life in lives]) > 650
    assert settings["energy"]["life_h"] == pytest.approx(500, rel=0.03)
    assert settings["weibull_shape"] == pytest.approx(2, rel=0.05)


def test_a_short_watch_of_old_assets_leaves_the_shape_assumed():
    items, assets = old_assets([3000], 10)
    lives = follow_lives(items, Config.model_validate({"assets": assets}))
    calibration = class_of(lives, InsulationSettings())
    assert "too little of these lives was watched" in " ".join(calibration.notes)
    assert calibration.settings["energy"]["life_h"] == pytest.approx(500, rel=0.03)


@pytest.mark.parametrize("prior_ages_h", [[100, 400, 800], [1200]])
def test_old_assets_do_not_lengthen_the_law_in_service_either(prior_ages_h, tmp_path):
    items, assets = old_assets(prior_ages_h, 20)
    law = {"exponent": 2, "life_h": 700, "at_power_w": 0.01, "life_log_sd": 1}
    config = {"insulation": {"c": {"energy": law}}, "assets": {"*": {"insulation": "c"}, **assets}}
    fill(tmp_path, items, Config.model_validate(config))
    assert view(tmp_path, "classes")[0]["laws"]["energy"]["life_h"] == pytest.approx(500, rel=0.1)


def test_the_onset_window_is_learned_and_the_fading_power_is_not():
    onsets = np.linspace(0.56, 0.64, 6)
    lives = [declining_life(f"a{n}", 900 + 50 * n, onset) for n, onset in enumerate(onsets)]
    settings, _ = calibrated([item for life in lives for item in life])
    assert settings["decline_onset"] == pytest.approx([0.55, 0.65], abs=0.04)
    assert settings["energy"]["at_power_w"] == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("course", [0.01, 0.5, 1, 2])
@pytest.mark.parametrize("burst", [(0, 0), (5000, 0), (0, 5000)])
def test_the_onset_is_found_whatever_the_course_and_despite_a_burst(course, burst):
    age_h = np.linspace(200, 1000, 500)
    kept = 1 - 0.6 * (np.maximum(age_h - 750, 0) / 250) ** course
    counts = np.random.default_rng(0).poisson([1000 * kept, np.full(500, 1000)])
    counts[:, 200:215] += np.array(burst)[:, None]
    assert find_onset_h(age_h, *counts)[0] == pytest.approx(750, abs=35)


def test_the_errors_of_the_onsets_do_not_widen_their_window():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.01, 0.1, 200)
    shares = rng.uniform(0.7, 0.8, 200) + errors * rng.standard_normal(200)
    assert onset_window(shares, errors) == pytest.approx((0.7, 0.8), abs=0.025)


def test_breakdowns_without_a_decline_switch_it_off():
    settings, notes = calibrated(life_test([0.01], 4, readings=70))
    assert settings["decline_onset"] is False
    assert "0 of 4 breakdowns followed a decline" in notes


def test_recordings_too_sparse_to_show_a_decline_do_not_switch_it_off():
    settings, notes = calibrated(life_test([0.01], 6, readings=25))
    assert settings["decline_onset"] == [0.7, 0.8]
    assert "6 had too few acquisitions or pulses" in notes


def test_settings_that_are_not_calibrated_are_named():
    _, notes = calibrated(life_test([0.01], 3), horizon_h=24)
    assert "if still wanted: horizon_h." in notes


@pytest.mark.parametrize("breakdowns", [4, 8])
def test_a_class_from_few_breakdowns_gives_intervals_that_hold_new_lives(breakdowns):
    rng, covered = np.random.default_rng(breakdowns), []

    def drawn():
        power_w = float(np.exp(rng.uniform(np.log(0.005), np.log(0.02))))
        return power_w, scale_h(power_w) * rng.weibull(2)

    def ended(power_w, life_h):
        rows = {
            "time_ns": np.arange(4),
            "age_h": life_h * np.arange(4) / 4,
            "power_w": np.full(4, power_w),
        }
        return RecordedLife("a", failed=True, age_h=life_h, rows=rows)

    for _ in range(25):
        tested = [ended(*drawn()) for _ in range(breakdowns)]
        settings = class_of(tested, InsulationSettings(decline_onset=False)).settings
        config = Config(insulation={"resin": settings}, assets={"*": {"insulation": "resin"}})
        new = [drawn() for _ in range(6 if "energy" in settings else 0)]
        firsts = [
            reading(f"new-{n}", at_h, power_w=w) for n, (w, _) in enumerate(new) for at_h in (0, 1)
        ]
        for life, (_, life_h) in zip(follow_lives(firsts, config), new, strict=True):
            covered.append(life.column("p05")[0] <= life_h <= life.column("p95")[0])
    assert np.mean(covered) == pytest.approx(0.9, abs=0.07)


def epoxy(temperature_c):
    x = temperature_c / 130
    return -0.69 * x**2 + x + 0.83


def heat_test(temperatures_c, factor):
    return [
        item
        for at_c in temperatures_c
        for item in life_test(
            [0.007, 0.014],
            7,
            shape=8,
            scale=lambda power_w, at_c=at_c: scale_h(power_w / factor(at_c)),
            label=at_c,
            temperature_c=at_c,
        )
    ]


def test_the_temperature_parabola_of_di_lorenzo_and_schifani_is_recovered():
    settings, _ = calibrated(heat_test([30.0, 55.0, 80.0], epoxy), glass_transition_c=130)
    expected = np.array([-0.69, 1, 0.83]) / epoxy(30)
    assert settings["temperature_parabola"] == pytest.approx(expected, abs=0.06)
    assert law_scale_h(settings["energy"], 0.01) == pytest.approx(
        scale_h(0.01 / epoxy(30)), rel=0.02
    )
    assert settings["temperature_range_c"] == [30, 80]


@pytest.mark.parametrize(
    ("temperatures_c", "factor", "known", "reason"),
    [
        ([30.0, 55.0, 80.0], epoxy, {}, "needs the glass transition"),
        ([30.0, 80.0], epoxy, {"glass_transition_c": 130}, "three temperatures"),
        ([30.0, 55.0, 80.0], lambda _: 1, {"glass_transition_c": 130}, "no significant effect"),
    ],
)
def test_no_parabola_is_made_up(temperatures_c, factor, known, reason):
    settings, notes = calibrated(heat_test(temperatures_c, factor), **known)
    assert "glass_transition_c" not in settings
    assert reason in notes


def dea_test(factors):
    """The negative wall is the worse; its uncalibrated life is 75 layers over its rate."""
    return [
        item
        for power_w, factor in zip([0.005, 0.02], factors, strict=True)
        for rate_hz in [75 / 3600 / (scale_h(power_w) / factor)]
        for item in life_test(
            [power_w], 15, label=power_w, dea_rate_pos_hz=rate_hz / 2, dea_rate_neg_hz=rate_hz
        )
    ]


def test_the_dea_factor_is_recovered():
    settings, _ = calibrated(dea_test([80, 80]))
    assert settings["dea"]["factor"] == pytest.approx(80, rel=0.02)
    assert settings["dea"]["life_log_sd"] < 0.1


def test_a_dea_model_that_does_not_explain_the_lives_gets_no_factor():
    settings, notes = calibrated(dea_test([10, 1000]))
    assert "dea" not in settings
    assert "does not explain" in notes


@pytest.mark.parametrize("breakdowns", [0, 1, 2])
def test_too_few_breakdowns_are_refused(breakdowns):
    items = life_test([0.01], breakdowns) + steady_life("survivor", 100, failed=False)
    with pytest.raises(ModelError, match=f"too few breakdowns.*hold {breakdowns}"):
        calibrated(items)


def test_three_breakdowns_teach_only_the_scale():
    settings, notes = calibrated(life_test([0.005, 0.01, 0.02], 1), weibull_shape=4)
    assert (settings["weibull_shape"], settings["energy"]["exponent"]) == (4, 1.46)
    assert "too few" in notes
    assert "shape 4 is assumed" in notes
    assert "exponent 1.46 is assumed" in notes


def test_assets_too_alike_keep_the_configured_exponent():
    law = {"exponent": 3, "life_h": 1, "at_power_w": 1}
    settings, notes = calibrated(life_test([0.0099, 0.0101], 10), energy=law)
    assert settings["energy"]["exponent"] == 3
    assert settings["energy"]["life_h"] == pytest.approx(500, rel=0.02)
    assert "too alike" in notes


def test_lives_that_do_not_depend_on_power_give_no_law():
    settings, notes = calibrated(life_test([0.002, 0.02], 10, scale=lambda _: 500))
    assert "energy" not in settings
    assert "life does not fall as power rises" in notes


def test_uncalibrated_sensors_give_no_law():
    settings, notes = calibrated(life_test([None], 6, scale=lambda _: 500))
    assert "energy" not in settings
    assert "6 failed assets had no discharge power" in notes


@pytest.mark.parametrize("powers_w", [np.geomspace(0.005, 0.02, 6).tolist(), [0.01] * 6])
def test_lives_without_any_scatter_still_give_a_usable_class(powers_w):
    settings, _ = calibrated(life_test(powers_w, 1, shape=1e12))
    assert settings["weibull_shape"] <= 20
    assert law_scale_h(settings["energy"], 0.01) == pytest.approx(500, rel=0.02)


def test_any_name_gives_toml_that_the_configuration_loads():
    lives = follow_lives(life_test([0.005, 0.02], 4), Config())
    calibration = class_of(lives, InsulationSettings())
    config = Config.model_validate(tomllib.loads(calibration.as_toml('a "b".\nc')))
    assert config.insulation['a "b".\nc'].energy.exponent == pytest.approx(2, abs=0.01)


def test_left_out_an_assets_forecast_does_not_move_with_its_own_breakdown():
    others = life_test([0.005, 0.02], 4)
    own = steady_life("own", 100, failed=False)

    def forecasts(breakdown_h):
        lives = follow_leaving_one_out([*others, *own, event("own", breakdown_h)], Config())
        return {life.asset: life.column("p50").tolist() for life in lives}

    early, late = forecasts(110), forecasts(900)
    assert early["own"] == late["own"]
    assert early["own"][0] == pytest.approx(500 * np.log(2) ** (1 / 3), rel=0.15)
    assert early["cell-0"] != late["cell-0"]
