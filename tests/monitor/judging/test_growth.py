"""Growth and level: what must warn, how soon, and what must not."""

from dataclasses import replace

import numpy as np
import pytest

from monitor import Config
from tests.support.series import DAY, Judged, between, days, event, growth, limits, pulses, readings


def test_a_runaway_warns_with_a_third_to_come_and_turns_critical():
    hours = days(63, 1)
    judged = Judged(readings(hours, q_max=40 * growth(hours, 60, 63, 120)))
    assert 60 < judged.first_day("pd_growth") <= 62
    assert judged.standing()["pd_growth"] == judged.last.state == "critical"


def test_a_thirtyfold_step_is_believed_within_the_hour_and_a_lesser_one_later():
    hours = days(24, 1 / 6)
    large, small = (
        Judged(readings(hours, q_max=np.where(between(hours, 10), 50 * factor, 50)))
        for factor in (30, 3.2)
    )
    assert 10 <= large.first_day("pd_growth") <= 10 + 1 / DAY
    assert large.first_day("pd_growth") < small.first_day("pd_growth") < 24


@pytest.mark.parametrize("stretch", [1, 60, 1500])
def test_growth_from_the_first_measurement_warns_at_any_pace(stretch):
    hours = np.arange(0, 18, 0.05)
    levels = 70 * growth(hours, 0.1, 0.7, 5.5)
    assert "pd_growth" in Judged(readings(hours * stretch, q_max=levels, scatter=0.05)).standing()


def test_growth_over_years_warns_before_it_is_fivefold():
    hours = days(6 * 365, 3 * DAY)
    judged = Judged(readings(hours, q_max=30 * 2 ** (hours / DAY / 520)))
    assert judged.first_day("pd_growth") < 520 * np.log2(5)
    assert "pd_growth" in judged.standing()


SURVEYS = readings(
    np.arange(9) * 183 * DAY, q_max=[80, 66, 91, 74, 85, 290, 700, 1500, 4200], scatter=0
)


def test_two_high_surveys_are_growth():
    assert 5 * 183 <= Judged(SURVEYS).first_day("pd_growth") <= 6 * 183


def test_one_survey_meets_a_threshold():
    judged = Judged(SURVEYS, limits(qm_warning=1000, qm_critical=3000))
    assert judged.first_day("pd_level") == 7 * 183
    assert judged.first_day("pd_level", "critical") == 8 * 183


def test_a_week_of_welding_delays_a_later_warning_by_under_two_weeks():
    hours = days(330)
    levels = 6 * growth(hours, 200, 290, 9)
    plain = Judged(readings(hours, q_max=levels))
    welded = Judged(readings(hours, q_max=levels + 110 * between(hours, 90, 96)))
    stands = [each.state in ("warning", "critical") for each in welded.assessments]
    assert not stands[195 * 4]
    assert all(stands[round((plain.first_day("pd_growth") + 14) * 4) :])


def test_severity_follows_the_present_size_and_the_alert_ends_only_with_recovery():
    hours = days(900, DAY)
    levels = np.select([hours < end * DAY for end in (100, 130, 600)], [1, 25, 4], 1)
    judged = Judged(readings(hours, q_max=20 * levels))
    assert judged.story("pd_growth")[-3:] == ["critical", "warning", "resolved"]
    assert judged.assessments[599].state == "warning"


@pytest.mark.parametrize("voltage_kv", [11, None])
def test_silence_after_growth_is_no_recovery(voltage_kv):
    hours = days(260, DAY)
    levels = np.where(between(hours, 160), 2, 60 * growth(hours, 90, 150, 7))
    judged = Judged(readings(hours, q_max=levels, voltage_rms_kv=voltage_kv))
    assert "resolved" not in judged.story("pd_growth")
    assert "pd_growth" in judged.standing()


@pytest.mark.parametrize("name", ["voltage_rms_kv", "load_pct"])
def test_a_planned_stop_after_growth_changes_nothing(name):
    hours = days(220, DAY)
    running = ~between(hours, 170)
    levels = np.where(running, 60 * growth(hours, 90, 130, 5), 2)
    judged = Judged(readings(hours, q_max=levels, **{name: 66.0 * running}))
    assert judged.standing() == {"pd_growth": "warning"}
    assert judged.changes == Judged(readings(hours, q_max=levels, **{name: 66})[:170]).changes


def test_less_discharge_at_a_lower_voltage_is_no_recovery():
    hours = days(180, DAY)
    levels, kv = np.where(between(hours, 60, 100), 200, 50), np.where(between(hours, 100), 15, 20)
    assert "pd_growth" in Judged(readings(hours, q_max=levels, voltage_rms_kv=kv)).standing()


@pytest.mark.parametrize("band", [0, 600])
def test_discharges_that_begin_on_a_quiet_asset_warn(band):
    hours = days(50)
    count = 60 * between(hours, 30)
    judged = Judged(pulses(hours, positive=count, negative=count, band=band))
    assert 30 <= judged.first_day("pd_growth") < 40


def test_more_pulses_of_the_same_size_are_growth():
    hours = days(60)
    count = 100 * growth(hours, 25, 50, 6)
    assert "pd_growth" in Judged(pulses(hours, positive=count, negative=count)).standing()


def test_growth_under_a_reported_load_is_told_from_the_load():
    hours = days(40, 1)
    load = 60 + 25 * np.sin(hours * np.pi / 12)
    levels = 100 * np.exp(0.02 * (load - 60)) * np.where(between(hours, 25), 3.2, 1)
    judged = Judged(readings(hours, qm_pos=levels, load_pct=load, scatter=0.05))
    assert judged.assessments[24 * 20 + 6].usual["qm_pos"].expected == pytest.approx(165, rel=0.15)
    assert 25 <= judged.first_day("pd_growth") < 40


def test_an_alert_blames_no_condition_that_has_no_effect():
    hours = days(120)
    humidity = np.random.default_rng(1).uniform(40, 80, hours.size)
    judged = Judged(readings(hours, q_max=9 * growth(hours, 60, 100, 6), humidity_pct=humidity))
    assert "pd_growth" in judged.standing()
    assert "humidity explains" not in judged.said("pd_growth")


def test_a_new_sensor_is_a_new_baseline():
    hours = days(120)
    series = readings(hours, q_max=np.select([hours < 40 * DAY, hours < 90 * DAY], [10, 60], 300))
    judged = Judged([*series[:160], event(40 * DAY - 1, "sensor_changed"), *series[160:]])
    assert 90 <= judged.first_day("pd_growth") < 120


YEARS = days(900, DAY)
_DICE = np.random.default_rng(3).random(YEARS.size)
_SPELLS = np.resize(np.repeat([1, 0] * 4, [12, 20, 7, 35, 18, 9, 10, 28]), YEARS.size)
_WET = np.resize(np.repeat([0, 1] * 4, [9, 2, 17, 1, 6, 3, 25, 2]), YEARS.size)
HEALTHY = {
    "steady": {"q_max": 50},
    "wet spells": {"q_max": 50 + 110 * _WET},
    "seasons": {"q_max": 50 * 1.35 ** -np.cos(YEARS / DAY / 58)},
    "discharges that come and go": {"q_max": 2 + 70 * _SPELLS},
    "lone spikes": {"q_max": np.where(np.arange(YEARS.size) % 71 == 50, 2000, 50)},
    "a falling level": {"q_max": 50 * growth(YEARS, 100, 400, 0.3)},
    "reported heat": {"q_max": 20 * 4**_DICE, "temperature_c": 40 + 50 * _DICE},
    **{
        f"fitted while {name} is 0": {"q_max": 2 + 70 * (YEARS > 1000), name: 66 * (YEARS > 1000)}
        for name in ("load_pct", "voltage_rms_kv")
    },
}


@pytest.mark.parametrize("case", HEALTHY)
def test_healthy_plant_gets_no_warning(case):
    assert Judged(readings(YEARS, **HEALTHY[case])).warnings == []


def test_a_measurement_that_is_polled_for_an_hour_counts_once():
    held = np.random.default_rng(0).lognormal(4.6, 0.2, (2, 14)).round().repeat(60, axis=1)
    series = readings(np.arange(840) / 60, qm_pos=held[0], qm_neg=held[1], scatter=0)
    assert Judged(series).warnings == []


def test_discharges_that_come_and_go_warn_when_they_come_back_higher():
    levels = 2 + 70 * _SPELLS * growth(YEARS, 500, 800, 8)
    judged = Judged(readings(YEARS, q_max=levels))
    assert 500 < judged.first_day("pd_growth") < 800
    assert "resolved" not in judged.story("pd_growth")


LIMITS = limits(qm_warning=400, qm_critical=1000, disabled=["pd_growth"])


def test_no_level_is_judged_without_a_threshold():
    assert Judged(readings(days(20), q_max=1e6)).changes == []


def test_the_level_warns_escalates_and_clears():
    hours = days(50, 1)
    levels = np.select([between(hours, 5, 7), between(hours, 7, 9)], [600, 1600], 100)
    judged = Judged(readings(hours, qm_pos=levels), LIMITS)
    assert judged.story("pd_level")[:2] == ["warning", "critical"]
    assert 5 <= judged.first_day("pd_level") < 5.25
    assert "400 mV" in judged.said("pd_level")
    assert judged.standing() == {}


_HOURS = days(30, 1)
STANDING_LEVELS = {
    "hovering at the threshold": {"qm_pos": 400},
    "passed at each daily peak": {"qm_pos": np.where(_HOURS % 24 == 14, 620, 3)},
    "switched off": {"qm_pos": 3 + 600 * (_HOURS < 90), "voltage_rms_kv": 11 * (_HOURS < 90)},
}


@pytest.mark.parametrize("case", STANDING_LEVELS)
def test_a_level_gives_one_standing_alert(case):
    assert Judged(readings(_HOURS, **STANDING_LEVELS[case]), LIMITS).story("pd_level") == [
        "warning"
    ]


def test_spikes_are_no_level():
    minutes = np.arange(900)
    series = readings(minutes / 60, qm_pos=np.where(minutes % 170 == 160, 3000, 100))
    assert Judged(series, LIMITS).warnings == []


def test_a_disabled_rule_is_silent():
    hours = days(60)
    assert Judged(readings(hours, q_max=growth(hours, 30, 50, 20)), LIMITS).warnings == []


@pytest.mark.parametrize(
    ("alerts", "message"),
    [
        ({"qm_warning": 500, "qm_critical": 100}, "qm_warning.* must be below qm_critical"),
        ({"life_warning_h": 10, "life_critical_h": 10}, "life_critical_h .* must be below"),
        ({"disabled": ["growth"]}, "pd_growth"),
    ],
)
def test_contradictory_settings_are_refused(alerts, message):
    with pytest.raises(ValueError, match=message):
        Config(assets={"a": {"alerts": alerts}})


@pytest.mark.parametrize(("spell_days", "rise_days"), [(7, 4), (40, 40), (1, 1)])
def test_one_earlier_spell_excuses_no_high_climb(spell_days, rise_days):
    hours = days(200, min(6, rise_days))
    spell = np.where(between(hours, 50, 50 + spell_days), 30, 1)
    levels = 100 * spell * growth(hours, 200 - rise_days, 200, 25)
    judged = Judged(readings(hours, q_max=levels))
    assert judged.story("pd_growth")[-3:] == ["resolved", "warning", "critical"]


def test_a_long_spell_does_not_make_a_later_lasting_step_the_baseline():
    hours = days(600, 24)
    levels = 100 * np.select([between(hours, 100, 130), between(hours, 300)], [10, 5], 1)
    assert Judged(readings(hours, q_max=levels, scatter=0.3)).standing() == {"pd_growth": "warning"}


def test_one_bad_survey_hides_no_later_growth():
    levels = np.array([50, 50, 50, 900, *[50] * 6, 170, 400, 800])
    assert "pd_growth" in Judged(readings(4383.0 * np.arange(13), q_max=levels)).standing()


def test_one_high_survey_is_not_called_sound():
    judged = Judged(readings(4383.0 * np.arange(9), q_max=np.array([50] * 8 + [3000])))
    assert (judged.last.state, judged.warnings) == ("unknown", [])


def test_a_spell_that_filled_a_fifth_of_the_watch_hides_no_climb_to_its_level():
    hours = days(260)
    levels = 50 * np.where(between(hours, 100, 125), 20, growth(hours, 200, 260, 20))
    assert Judged(readings(hours, q_max=levels)).standing() == {"pd_growth": "critical"}


@pytest.mark.parametrize("every_h", [6, 24])
@pytest.mark.parametrize("left", [0.2, 0.05])
def test_regrowth_after_a_repair_warns_below_the_old_level(every_h, left):
    hours = days(560, every_h)
    levels = 500 * np.where(between(hours, 200), left, 1) * growth(hours, 450, 550, 0.9 / left)
    judged = Judged(readings(hours, q_max=levels))
    assert 450 < judged.first_day("pd_growth") < 550
    assert "pd_growth" in judged.standing()


def test_growth_after_bedding_in_warns():
    hours = days(700, 12)
    levels = 500 * growth(hours, 0, 200, 0.2) * growth(hours, 600, 680, 4.5)
    assert 600 < Judged(readings(hours, q_max=levels)).first_day("pd_growth") < 700


def test_bursts_keep_an_alert_critical():
    hours = days(200, 2)
    bursts = between(hours, 120) & (hours % DAY < 6)
    judged = Judged(readings(hours, q_max=np.where(bursts, 1000, 50)))
    assert judged.story("pd_growth") in (["critical"], ["warning", "critical"])


def test_the_very_first_survey_meets_a_threshold():
    assert Judged(readings([0.0], q_max=900), limits(qm_warning=300)).warned == {"pd_level"}


def test_a_daily_reading_far_above_the_baseline_is_not_sound_until_the_next():
    hours = days(60, every_h=DAY)
    judged = Judged(readings(hours, qm_pos=np.where(hours == 58 * DAY, 5000, 100)))
    assert [each.state for each in judged.assessments[-3:]] == ["ok", "unknown", "ok"]
    assert judged.warnings == []


@pytest.mark.parametrize(("until_day", "warned"), [(93, set()), (150, {"pd_growth"})])
def test_a_few_large_pulses_are_growth_if_they_stay(until_day, warned):
    hours = days(150, DAY)
    few = 3 * between(hours, 90, until_day)
    large = pulses(hours, seed=1, positive=few, negative=few, size=3000)
    data = [
        replace(a, q=np.append(a.q, b.q), phase_deg=np.append(a.phase_deg, b.phase_deg))
        for a, b in zip(pulses(hours, positive=400, negative=400), large, strict=True)
    ]
    assert Judged(data).warned == warned


def test_growth_at_high_load_alone_warns_and_stands():
    hours = days(255, 4)
    high = hours / DAY % 9 < 2
    levels = 50 * growth(hours, 125, 250, 10) ** high
    judged = Judged(readings(hours, q_max=levels, load_pct=np.where(high, 95, 50)))
    assert judged.story("pd_growth")[0] == "warning"
    assert "pd_growth" in judged.standing()


def test_a_test_that_begins_at_its_lower_voltage_is_no_growth():
    voltage_kv = np.where(np.arange(100) % 8, 10, 7)
    levels = 100 * (voltage_kv / 10) ** 5
    assert not Judged(readings(np.arange(100.0), q_max=levels, voltage_rms_kv=voltage_kv)).warnings


def test_a_yearly_survey_at_four_times_the_first_is_not_called_sound():
    levels = np.array([100, 110, 95, 105, 200, 420])
    assert Judged(readings(8766.0 * np.arange(6), q_max=levels, scatter=0)).last.state != "ok"


@pytest.mark.parametrize("every_h", [1 / 6, 4, 24])
def test_one_low_first_measurement_is_no_baseline(every_h):
    hours = every_h * np.arange(200)
    assert not Judged(readings(hours, q_max=np.where(hours > 0, 100, 15))).warnings


def test_a_long_spell_excuses_another_that_soon_follows():
    hours = days(200, DAY)
    levels = np.where(between(hours, 40, 70) | between(hours, 78, 125), 120, 3)
    assert Judged(readings(hours, q_max=levels)).story("pd_growth") == ["critical", "resolved"]
