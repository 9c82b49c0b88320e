"""What people are told of late facts, and which alerts stand through them. All is simulated."""

from itertools import pairwise

import pytest

from monitor.config.root import Config
from monitor.delivery import deliver_pending
from monitor.pipeline import open_pipeline, recompute
from monitor.pipeline.operator_actions import acknowledge, record_event, undo_event
from monitor.pipeline.reassessing import reassess
from monitor.store.settings import Routes
from tests.support import series
from tests.support.stores import configured, event, features, take, view

LIMITED = configured(assets={"*": {"alerts": {"qm_warning": 800}}})
ROUTES = Routes((), ("pager",))


@pytest.fixture
def daemon(tmp_path):
    with open_pipeline(LIMITED, tmp_path, ROUTES, live=True) as pipeline:
        yield pipeline


def told(folder, rule="pd_level"):
    notices = []
    deliver_pending(Config(), folder, {"pager": notices.append}, notify=True)
    return [(each["action"], each["state"]) for each in notices if each["rule"] == rule]


def levels(folder):
    return [alert for alert in view(folder, "alerts") if alert["rule"] == "pd_level"]


def hourly(hours, qm=400.0, asset="cell-1"):
    return [features(60 * hour, asset, qm_pos=qm) for hour in hours]


def test_an_alert_of_the_past_is_recorded_and_no_one_is_told(daemon, tmp_path):
    take(daemon, hourly(range(100, 110)))

    take(daemon, hourly(range(10), qm=2000) + hourly(range(10, 100)))

    assert [alert["state"] for alert in levels(tmp_path)] == ["resolved"]
    assert told(tmp_path) == []


def test_an_alert_that_late_facts_raise_is_told_once(daemon, tmp_path):
    take(daemon, hourly([30], qm=2000))

    changes = take(daemon, hourly(range(20, 30), qm=2000))
    take(daemon, hourly(range(10, 20), qm=2000))

    assert [change.state for change in changes if change.rule == "pd_level"] == ["firing"]
    assert told(tmp_path) == [("fired", "firing")]
    (alert,) = levels(tmp_path)
    assert alert["fired"] < "2026-01-01T20"
    assert [entry["superseded"] for entry in alert["history"]] == [True, False]


def test_an_undone_replacement_brings_back_the_alert_as_it_was_handled(daemon, tmp_path):
    take(daemon, hourly(range(10), qm=2000))
    before = acknowledge(tmp_path, "cell-1", "pd_level", "seen")
    record_event(tmp_path, event(600, "replaced"))
    take(daemon, [])

    assert not undo_event(tmp_path, "cell-1", "replaced")[1]
    take(daemon, [])

    (after,) = levels(tmp_path)
    assert after | {"history": None} == before | {"history": None}
    assert after["history"][1]["note"] == "seen"
    assert told(tmp_path) == [("fired", "firing"), ("resolved", "resolved"), ("fired", "firing")]


@pytest.mark.parametrize("kind", ["breakdown", "replaced", "retired"])
def test_an_undone_backdated_event_keeps_acknowledgements_and_notes(daemon, tmp_path, kind):
    spells = hourly(range(20, 40), qm=2000) + hourly(range(100, 120), qm=2000)
    take(daemon, hourly(range(20)) + spells[:20])
    acknowledge(tmp_path, "cell-1", "pd_level", "first")
    take(daemon, hourly(range(40, 100)) + spells[20:])
    acknowledge(tmp_path, "cell-1", "pd_level", "second")
    before = levels(tmp_path)

    record_event(tmp_path, event(10.5 * 60, kind))
    take(daemon, [])
    undo_event(tmp_path, "cell-1", kind)
    take(daemon, [])

    def handled(alert):
        notes = [entry["note"] for entry in alert["history"] if entry["note"]]
        return alert["id"], alert["state"], alert["fired"], alert["acknowledged"], notes

    assert [handled(alert)[-1] for alert in before] == [["second"], ["first"]]
    assert list(map(handled, levels(tmp_path))) == list(map(handled, before))


def test_an_alert_that_reassess_no_longer_finds_is_withdrawn_on_record(tmp_path):
    with open_pipeline(LIMITED, tmp_path, ROUTES) as pipeline:
        take(pipeline, hourly(range(10), qm=2000))
    acknowledge(tmp_path, "cell-1", "pd_level", "until the visit")

    reassess(tmp_path, ["cell-1"], Config(), lambda _: None, print)

    (alert,) = levels(tmp_path)
    assert (alert["state"], alert["history"][-1]["action"]) == ("resolved", "withdrawn")
    assert alert["history"][1]["note"] == "until the visit"
    assert told(tmp_path) == [("fired", "firing"), ("resolved", "resolved")]


def test_an_asset_that_cannot_be_judged_is_unknown_and_holds_up_no_other(
    daemon, tmp_path, monkeypatch
):
    daemon.process(hourly(range(20), asset="bad") + hourly(range(20), asset="good"))
    assess = recompute.assess
    monkeypatch.setattr(
        recompute, "assess", lambda each: 1 / 0 if each[0][0].asset == "bad" else assess(each)
    )

    with pytest.raises(ZeroDivisionError):
        daemon.judge()
    take(daemon, [])

    assert [each["state"] for each in view(tmp_path, "assets")] == ["unknown", "ok"]
    assert "fault in pdlife" in view(tmp_path, "asset", "bad")["unknown"]


HOURS = series.days(120)
GROWN = series.growth(HOURS, 80, 120, 10)


def standing(folder, asset="a"):
    return {alert["rule"]: alert for alert in view(folder, "asset", asset)["alerts"]}


@pytest.mark.parametrize("back_h", [100 * 24 + 1, 8767, 20 * 8766])
def test_a_warning_stands_when_the_clock_jumps_back(daemon, tmp_path, back_h):
    take(daemon, series.readings(HOURS, qm_pos=50 * GROWN))
    before = standing(tmp_path)["pd_growth"]
    told(tmp_path)

    for day in range(120, 140, 4):
        take(daemon, series.readings(series.days(4) + day * 24 - back_h, qm_pos=500, seed=day))

    after = standing(tmp_path)
    assert (after["pd_growth"]["id"], after["pd_growth"]["severity"]) == (
        before["id"],
        before["severity"],
    )
    assert "clock" in after["data_quality"]["message"]
    assert told(tmp_path, "pd_growth") == []

    take(daemon, series.readings(series.days(1) + 140 * 24, qm_pos=500))
    assert "pd_growth" in standing(tmp_path)
    assert "are dated" not in standing(tmp_path).get("data_quality", {"message": ""})["message"]


def test_a_warning_stands_through_a_changed_gate_and_a_late_message(daemon, tmp_path):
    messages = series.pulses(HOURS[::2], size=50 * GROWN[::2])
    late = messages.pop(170)
    take(daemon, messages)
    before = standing(tmp_path)["pd_growth"]
    told(tmp_path)

    daemon.reconfigure(configured(assets={"*": {"gate": {"min_q": 5}}}), ROUTES)
    take(daemon, [late])
    take(daemon, series.pulses(series.days(3) + 120 * 24, size=500))

    assert standing(tmp_path)["pd_growth"]["id"] == before["id"]
    assert ("resolved", "resolved") not in told(tmp_path, "pd_growth")


@pytest.mark.parametrize(
    "mistyped",
    [
        {"*": {"alerts": {"qm_warning": 80000}}},
        {"cel-*": {"alerts": {"qm_warning": 800}}},
        {"*": {"alerts": {"qm_warning": 800}, "energised_above_kv": 100}},
    ],
)
def test_an_alert_stands_through_a_mistyped_setting(daemon, tmp_path, mistyped):
    take(daemon, hourly(range(30), qm=2000))
    before = acknowledge(tmp_path, "cell-1", "pd_level")

    daemon.reconfigure(configured(assets=mistyped), ROUTES)
    take(daemon, hourly(range(30, 300), qm=2000))
    assert [alert["state"] for alert in levels(tmp_path)] == ["firing"]
    daemon.reconfigure(LIMITED, ROUTES)
    take(daemon, hourly([300], qm=2000))

    (after,) = levels(tmp_path)
    assert (after["id"], after["acknowledged"]) == (before["id"], before["acknowledged"])
    assert (after["state"], after["in_doubt"]) == ("firing", False)
    assert told(tmp_path) == [("fired", "firing")]


def test_an_alert_in_doubt_says_so_and_ends_by_recovery(daemon, tmp_path):
    take(daemon, series.readings(range(60), q_unit="pC", qm_pos=2000))
    daemon.reconfigure(Config(), ROUTES)
    take(daemon, [])
    (alert,) = levels(tmp_path)
    assert (alert["in_doubt"], "in doubt" in alert["message"]) == (True, True)

    take(daemon, series.readings(range(60, 400), q_unit="pC", qm_pos=400))

    assert told(tmp_path) == [("fired", "firing"), ("resolved", "resolved")]


@pytest.mark.parametrize("batch", [1, 4, 1000])
def test_a_defect_that_several_sensors_see_gives_one_notice(tmp_path, batch):
    names = [f"P{number}" for number in range(8)]
    # The neighbours are judged first, and the defect is nearest to P5.
    seen = {"P4": 150, "P5": 1500, "P6": 300}
    logs = [
        series.readings(HOURS, name, qm_pos=20 + seen.get(name, 0) * (GROWN - 1) / 9)
        for name in names
    ]
    config = configured(assets={"*": {"equipment": "board"}})
    with open_pipeline(config, tmp_path, ROUTES) as pipeline:
        cuts = [0, *range(320, 360, batch), len(HOURS)]
        for start, end in pairwise(cuts):
            take(pipeline, [each for log in logs for each in log[start:end]])

    notices = []
    deliver_pending(Config(), tmp_path, {"pager": notices.append}, notify=True)
    assert {name for name in names if "pd_growth" in standing(tmp_path, name)} == seen.keys()
    assert {each["asset"] for each in notices if each["rule"] == "pd_growth"} == {"P5"}
