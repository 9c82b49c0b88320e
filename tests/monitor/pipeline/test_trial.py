"""Settings tried on a simulated past."""

import tomllib

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.quantities.timestamps import format_time
from monitor.pipeline.trial import try_limits, try_settings
from tests.support.series import between, days, limits, readings, time_ns
from tests.support.stores import LAB, configured, dump, event, features, fill

HOURS = days(200)
QM = np.select([between(HOURS, 50, 70), between(HOURS, 150)], [400, 1000], 100)
STORED = {"qm_warning": 700, "disabled": ["pd_growth"]}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    fill(folder, readings(HOURS, 'bay "1"', qm_pos=QM), limits(**STORED))
    return folder


def near(period, key, day):
    return format_time(time_ns(24 * day)) <= period[key] <= format_time(time_ns(24 * (day + 10)))


def test_a_lower_limit_finds_the_earlier_rise_and_gives_its_toml(store):
    trial = try_limits(store, 'bay "1"', {"qm_warning": "250", "qm_critical": " 800 mV"})

    first, *_, last = trial["tried"]
    assert (first["severity"], near(first, "start", 50), near(first, "end", 70)) == (
        "warning",
        True,
        True,
    )
    assert (last["severity"], near(last, "start", 150), last["end"]) == ("critical", True, None)
    assert [near(each, "start", 150) for each in trial["recorded"]] == [True]
    assert trial["qm_lines"] == {"warning": 250, "critical": 800}
    assert tomllib.loads(trial["toml"]) == {
        "assets": {'bay "1"': {"alerts": {"qm_warning": 250, "qm_critical": "800 mV"}}}
    }


def test_the_present_limits_give_the_record_and_none_give_nothing(store):
    same, without = (try_limits(store, 'bay "1"', typed) for typed in ({}, {"qm_warning": ""}))

    assert (same["tried"], same["toml"]) == (same["recorded"], "")
    assert (without["tried"], without["toml"]) == ([], "# Remove qm_warning.\n")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"qm_warning": "-5"}, "qm_warning: .*greater than 0"),
        ({"qm_warning": "nan"}, "qm_warning: .*finite"),
        ({"qm_warning": "high"}, "with its unit"),
        ({"qm_warning": "500 pC"}, "reports mV"),
        ({"qm_critical": "600"}, "warning comes first"),
        ({"life_warning_h": "a year"}, "life_warning_h: .*number"),
    ],
)
def test_a_wrong_limit_is_explained(store, typed, words):
    with pytest.raises(InputError, match=words):
        try_limits(store, 'bay "1"', typed)


def test_a_dry_run_shows_both_sides_and_changes_nothing(store, tmp_path, pdlife):
    before, config = dump(store), tmp_path / "other.toml"
    config.write_text('[assets."*".alerts]\nqm_warning = 250\ndisabled = ["pd_growth"]')
    command = "reassess", "--dry-run", "--config", config, "--store", store

    result, text = pdlife(*command, "--json").json, pdlife(*command).out

    assert (len(result["alerts"]), len(result["recorded"])) == (2, 1)
    assert "give 2 periods of alert on 1 asset. The record has 1" in text
    assert dump(store) == before


def test_a_dry_run_under_another_law_learns_as_a_store_under_that_law_does(tmp_path):
    law = {"energy": {"exponent": 1.46, "life_h": 20, "at_power_w": 0.02}}
    assets = {"*": {"insulation": "lab", "alerts": {"life_warning_h": 15}}}
    other = configured(insulation={"lab": law}, assets=assets)
    items = [features(minute, "first") for minute in range(0, 120, 5)]
    items += [
        event(120, "breakdown", "first"),
        *(features(m, "second") for m in range(130, 300, 5)),
    ]
    fill(tmp_path / "stored", items, configured(**LAB))
    fill(tmp_path / "other", items, other)
    before = dump(tmp_path / "stored")

    tried = try_settings(tmp_path / "stored", ["sec*"], other)["alerts"]

    assert tried == try_settings(tmp_path / "other", ["second"], None)["recorded"] != []
    assert dump(tmp_path / "stored") == before
