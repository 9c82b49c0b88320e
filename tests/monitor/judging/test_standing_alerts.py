"""A standing alert ends only by recovery or by an operator's act."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.series import DAY, days, growth, pulses, readings

HOURS = days(100, 12)
END_H = 100 * DAY
GROWN = readings(HOURS, q_max=100 * growth(HOURS, 50, 80, 4.5))


def told(plant):
    growths = (alert for alert in plant.alerts() if alert["rule"] == "pd_growth")
    return [each["action"] for alert in growths for each in alert["history"]]


def test_a_standing_alert_shows_todays_level_beside_the_date_it_fired(plant):
    plant.replay(GROWN)
    before = plant.standing()["pd_growth"]
    plant.replay(readings(HOURS + END_H, q_max=730, scatter=0.02))
    now = plant.standing()["pd_growth"]
    assert (now["id"], now["fired"]) == (before["id"], before["fired"])
    assert re.search(r"\b7\d\d mV", now["message"])


@pytest.mark.parametrize("years", [1, 20])
def test_a_clock_that_jumps_back_withdraws_nothing_and_is_reported(plant, years):
    plant.replay(GROWN)
    plant.replay(readings(HOURS[:60] + END_H - years * 365 * DAY, q_max=450))
    assert plant.standing().keys() == {"pd_growth", "data_quality"}
    assert not {"resolved", "withdrawn"} & set(told(plant))


@pytest.mark.parametrize("strays", [1, 30])
def test_data_that_go_on_behind_a_few_stray_stamps_are_reported(plant, strays):
    hours = np.arange(520.0)
    for part in (hours[:500], 2500 + hours[:strays], hours[500:]):
        plant.replay(readings(part, q_max=100))
    assert plant.standing().keys() == {"data_quality"}


@pytest.mark.parametrize("late_day", [20, 57])
def test_a_changed_gate_and_a_late_message_withdraw_nothing(plant, late_day):
    series = pulses(HOURS, size=100 * growth(HOURS, 50, 80, 4.5))
    late = series.pop(2 * late_day)
    plant.replay(series)
    plant.configure("[assets.a]\ngate = { min_q = 60 }")
    plant.replay([late])
    assert "pd_growth" in plant.standing()
    plant.replay(pulses(HOURS[:40] + END_H, size=450))
    assert not {"resolved", "withdrawn"} & set(told(plant))


def test_a_mistyped_setting_withdraws_nothing(plant):
    plant.configure("[assets.a.alerts]\nqm_warning = 300")
    plant.replay(GROWN)
    plant.configure("[assets.A.alerts]\nqm_warning = 300")
    plant.replay(readings(HOURS[:40] + END_H, q_max=450))
    assert "pd_level" in plant.standing()


def test_a_new_calibration_is_neither_growth_nor_recovery(plant):
    later = [readings(HOURS + count * END_H, q_max=450) for count in (1, 2)]
    for pc_per_mv, series in zip([4, 1, 30], [GROWN, *later], strict=True):
        plant.configure(f"[assets.a]\npc_per_mv = {pc_per_mv}")
        plant.replay(series)
        assert plant.standing()["pd_growth"]["severity"] == "warning"


def test_reassess_and_a_disabled_rule_do_end_an_alert(plant):
    plant.configure("[assets.a.alerts]\nqm_warning = 300")
    plant.replay(GROWN)
    assert plant.standing().keys() == {"pd_level", "pd_growth"}
    plant.configure('[assets.a.alerts]\nqm_warning = 3000\ndisabled = ["pd_growth"]')
    plant.do("reassess")
    assert plant.standing() == {}


def test_a_shelf_does_not_pass_to_the_new_unit(plant):
    plant.replay(GROWN)
    plant.do("shelve", "a", "pd_growth", "--hours", 500)
    assert plant.event(END_H, "replaced").code == 0
    plant.replay(readings(HOURS + END_H + 1, q_max=100 * growth(HOURS, 50, 80, 4.5)))
    assert plant.standing()["pd_growth"]["shelved_until"] is None


def test_a_rise_in_severity_ends_the_shelf_and_the_acknowledgement(plant):
    plant.replay(GROWN)
    plant.do("acknowledge", "a", "pd_growth")
    plant.do("shelve", "a", "pd_growth", "--hours", 500)
    plant.replay(readings(HOURS[:40] + END_H, q_max=5000))
    alert = plant.standing()["pd_growth"]
    assert (alert["severity"], alert["acknowledged"], alert["shelved_until"]) == (
        "critical",
        None,
        None,
    )


@pytest.mark.parametrize("day", [30, 90])
@pytest.mark.parametrize("kind", ["breakdown", "replaced"])
def test_undoing_a_backdated_event_brings_back_the_same_alert(plant, kind, day):
    plant.replay(GROWN)
    plant.do("acknowledge", "a", "pd_growth", "--note", "Test booked")
    before = plant.standing()["pd_growth"]
    assert plant.event(day * DAY, kind).code == 0
    plant.replay(readings(HOURS[:10] + END_H, q_max=450))
    assert plant.event(day * DAY, kind, "--undo").code == 0
    (after,) = plant.alerts()
    assert [after[key] for key in ("id", "state", "acknowledged")] == [
        before["id"],
        "firing",
        before["acknowledged"],
    ]
    assert "Test booked" in [each["note"] for each in after["history"]]


def test_a_breakdown_that_cannot_be_true_is_refused(plant):
    plant.replay(GROWN)
    assert plant.event(-3 * 365 * DAY, "breakdown").code == 2
    assert plant.event(END_H, "breakdown").code == 0
    assert plant.event(END_H + 50, "breakdown").code == 2
    assert len(plant.status("a")["events"]) == 1


def decibel_log(plant, level):
    noise = np.random.default_rng(0).integers(-1, 2, 30)
    rows = (f"{date(2024, 3, 1) + timedelta(day)},a,{level + n}" for day, n in enumerate(noise))
    (plant.folder / "tev.csv").write_text("\n".join(["Date,Asset,Qmax (dBmV)", *rows]))
    return plant.folder / "tev.csv"


@pytest.mark.parametrize(("level", "rules"), [(24, {"pd_level"}), (16, set())])
def test_a_limit_in_decibels_is_met_and_shown_in_decibels(plant, level, rules):
    plant.configure('[assets.a.alerts]\nqm_warning = "20 dB"')
    plant.do("replay", decibel_log(plant, level))
    assert plant.standing().keys() == rules
    assert all("20 dB" in each["message"].replace(".0 ", " ") for each in plant.alerts())
    assert "dB" in plant.do("status", "a").out


def test_a_bare_limit_on_a_monitor_in_decibels_is_refused_with_the_cure(plant):
    plant.configure("[assets.a.alerts]\nqm_warning = 20")
    outcome = plant.run("replay", decibel_log(plant, 24))
    assert outcome.code == 2
    assert '"20 dB"' in outcome.err
