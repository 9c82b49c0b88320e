"""The sensors of one equipment are judged together, and assets are listed by urgency."""

from operator import attrgetter

import numpy as np
import pytest

from monitor import Config
from tests.support.series import Judged, between, days, growth, readings

HOURS = days(180, 12)
PANELS = [f"panel-{number}" for number in range(1, 8)]
BOARD = Config(assets={"*": {"equipment": "board"}})


def together(levels):
    series = (each for name, q in levels.items() for each in readings(HOURS, name, q_max=q))
    return sorted(series, key=attrgetter("time_ns"))


def defect_at(source):
    """Each panel further away sees half as much."""
    rise = growth(HOURS, 110, 170, 25) - 1
    return {n: 3 + 3 * rise / 2 ** abs(at - PANELS.index(source)) for at, n in enumerate(PANELS)}


def test_welding_on_all_panels_is_one_warning_of_data_quality():
    judged = Judged(together(dict.fromkeys(PANELS, 3 + 35 * between(HOURS, 50, 56))), BOARD)
    assert len({(each.asset, each.rule) for each in judged.warnings}) == 1
    assert judged.warned == {"data_quality"}
    assert not any(map(judged.standing, PANELS))


def test_a_rise_on_all_panels_that_lasts_for_weeks_is_growth():
    judged = Judged(together(dict.fromkeys(PANELS, 3 + 35 * between(HOURS, 100))), BOARD)
    assert judged.first_day("data_quality") < judged.first_day("pd_growth") < 160


def test_three_phases_that_grow_together_all_warn():
    judged = Judged(together(dict.fromkeys("UVW", 50 + 250 * between(HOURS, 150))), BOARD)
    assert all("pd_growth" in judged.standing(phase) for phase in "UVW")
    assert judged.warned == {"pd_growth"}


def test_the_loudest_panel_is_first_and_named_in_its_neighbours_alerts(plant):
    plant.configure('[assets."*"]\nequipment = "board"')
    welding = 35 * between(HOURS, 50, 56)
    plant.replay(together({name: q + welding for name, q in defect_at("panel-5").items()}))
    first = plant.status()["assets"][0]
    assert (first["asset"], first["state"]) == ("panel-5", "critical")
    others = [each for each in plant.alerts("--active") if each["asset"] != "panel-5"]
    assert others
    assert all("panel-5" in each["message"] for each in others)


def test_assets_are_listed_by_urgency_whatever_their_equipment(plant):
    plant.configure('[assets."[az]*"]\nequipment = "pair"')
    factors = {"a-sound": 1, "b-fourfold": 4, "c-sevenfold": 7, "z-fortyfold": 40}
    plant.replay(together({name: 9 * growth(HOURS, 110, 160, f) for name, f in factors.items()}))
    assert [each["asset"] for each in plant.status()["assets"]] == list(factors)[::-1]


def test_peers_are_ranked_by_q_max_where_they_have_no_qm(plant):
    plant.configure('[assets."*"]\npeer_group = "panels"')
    plant.replay(together({name: 10 * 2**at for at, name in enumerate(PANELS)}))
    assert plant.status("panel-7")["peers"]["rank"] == 1
    assert plant.status("panel-1")["peers"]["rank"] == 7


def test_welding_by_day_is_one_alert_for_all_its_days():
    hours = days(70, 2)
    q = 3 + 35 * (between(hours, 50, 60) & (hours % 24 < 10))
    data = (each for name in PANELS for each in readings(hours, name, q_max=q))
    judged = Judged(sorted(data, key=attrgetter("time_ns")), BOARD)
    assert judged.story("data_quality") == ["warning", "resolved"]
    assert judged.warned == {"data_quality"}


def test_the_same_welding_on_unequal_baselines_is_no_growth():
    levels = {
        n: np.maximum(10 * 1.5**i, 900 * between(HOURS, 50, 56)) for i, n in enumerate(PANELS)
    }
    assert Judged(together(levels), BOARD).warned == {"data_quality"}


def test_silent_sensors_have_no_say_in_a_shared_rise():
    data = together(dict.fromkeys(PANELS, 50 + 600 * between(HOURS, 50, 56)))
    data = [each for n, each in enumerate(data) if n < 40 * 7 or each.asset not in PANELS[:2]]
    assert [(c.asset, c.rule) for c in Judged(data, BOARD).warnings] == [
        ("panel-3", "data_quality")
    ]


@pytest.mark.parametrize("heard", [0.3, 0.6])
def test_a_fast_fault_that_all_panels_hear_is_growth(heard):
    hours = days(40, 4)
    rise = 1500 * np.interp(hours / 24, [37, 40], [0, 1]) ** 2
    shares = dict.fromkeys(PANELS, heard) | {"panel-4": 1}
    data = [r for name in PANELS for r in readings(hours, name, q_max=50 + shares[name] * rise)]
    judged = Judged(sorted(data, key=attrgetter("time_ns")), BOARD)
    assert judged.standing("panel-4")["pd_growth"] == "critical"
