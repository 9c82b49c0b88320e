"""Ordinary acts that must lose no warning, through the command line. The assets are simulated."""

import dataclasses
import threading

import pytest
import tomli_w

from adapters.files import read, write_recording
from adapters.messages import Acquisition, Conditions, Event
from adapters.quantities.timestamps import NS_PER_H, format_time, parse_time
from monitor.config.loading import load_config
from monitor.lab.bundled import replay_data
from tests.support.measured import resampled
from tests.support.stores import conclusions, differences, opened

START_NS = parse_time("2025-01-01T00:00:00Z")
YEAR_H = 8766
ENERGY = {"exponent": 1.46, "life_h": 3000.0, "at_power_w": 0.001}
MODEL = {"name": "inverse-power", "parameters": {"life": 400.0, "n": 4.0, "at_stress": 10.0}}


class Site:
    """A store, with a configuration and recordings that are written as they are needed."""

    def __init__(self, pdlife, folder):
        folder.mkdir()
        self._pdlife, self.folder, self.store = pdlife, folder, folder / "store"
        self.configure()

    def configure(self, laws=None, name="resin", **asset):
        tables = {
            "insulation": {name: laws or {"energy": ENERGY}},
            "assets": {"*": {"insulation": name, **asset}},
        }
        self.config = self.folder / "pdlife.toml"
        self.config.write_text(tomli_w.dumps(tables))

    def run(self, *arguments, configured=True):
        config = ["--config", self.config] * configured
        outcome = self._pdlife(*arguments, "--store", self.store, *config)
        assert outcome.code == 0, outcome.err
        return outcome

    def recording(self, messages):
        path = self.folder / f"{len(list(self.folder.iterdir()))}.msgpack"
        write_recording(path, messages)
        return path

    def replay(self, messages, **how):
        return self.run("replay", self.recording(messages), "--json", **how)

    def status(self, asset="a"):
        return self.run("status", asset, "--json").json

    def firing(self, asset="a"):
        return {alert["rule"]: alert["severity"] for alert in self.status(asset)["alerts"]}

    def failures(self):
        return self.run("status", "--json").json["classes"][0]["laws"]["energy"]["failures"]

    def equals(self, other):
        assert not differences(conclusions(self.store), conclusions(other.store))
        return True


@pytest.fixture
def site(pdlife, tmp_path):
    return Site(pdlife, tmp_path / "site")


@pytest.fixture
def plain(pdlife, tmp_path):
    return Site(pdlife, tmp_path / "plain")


@pytest.fixture(scope="module")
def life():
    """The acquisitions of an asset whose negative discharges decline until it breaks down."""
    messages = read([replay_data() / "fleet/ct-1.msgpack.gz"])
    return [dataclasses.replace(m, asset="a") for m in messages if isinstance(m, Acquisition)]


def steady(hours, q=100.0, asset="a", **given):
    return [
        Acquisition(
            asset=asset,
            time_ns=START_NS + round(hour * NS_PER_H),
            duration_s=0.2,
            frequency_hz=50,
            q=[
                sign * q * (1 - index / 60 + hour % 0.7 / 100)
                for index in range(30)
                for sign in (1, -1)
            ],
            phase_deg=[20 + 2 * index + shift for index in range(30) for shift in (0, 180)],
            **{"voltage_rms_kv": 10.0} | given,
        )
        for hour in hours
    ]


def event(hour, kind, asset="a"):
    return Event(asset=asset, time_ns=START_NS + round(hour * NS_PER_H), event=kind)


def assessments(outcome):
    return [line for line in outcome.lines if line["type"] == "assessment"]


def test_a_gate_added_after_a_decline_warning_resolves_nothing(site, plain, life):
    whole = plain.replay(life).lines
    warned = next(line["time"] for line in whole if line.get("rule") == "negative_decline")
    cut = [each.time_ns for each in life].index(parse_time(warned)) + 2
    site.replay(life[:cut])
    before = site.firing()

    site.configure(gate={"min_q": 1})
    outcome = site.replay(life[cut:])

    assert "changes gate for 1 asset (a), which applies from now on" in outcome.err
    assert not [line for line in outcome.lines if line.get("state") == "resolved"]
    assert before.keys() <= site.firing().keys()
    gated, ungated = site.status()["assessment"], plain.status()["assessment"]
    assert gated["decline"]["state"] == "declining"
    assert gated["damage"] == pytest.approx(ungated["damage"], rel=0.05)
    assert 0.5 < gated["remaining_life_h"]["p50"] / ungated["remaining_life_h"]["p50"] < 2


def test_without_a_configuration_the_stores_own_holds(site, plain):
    for each in (site, plain):
        each.configure(gate={"min_q": 60})
        each.replay(steady(range(20)))

    assert not site.replay(steady(range(20, 30)) + steady([5], asset="b"), configured=False).err
    plain.replay(steady(range(20, 30)) + steady([5], asset="b"))

    assert site.equals(plain)


def test_a_backlog_that_comes_newest_first_is_assessed(site, plain, pdlife):
    backlog = steady(range(60), q=9000)
    for each in (site, plain):
        each.configure(alerts={"qm_critical": 2000})
    in_order = plain.replay(backlog).lines

    stored = site.replay(backlog[::-1])
    storeless = pdlife("replay", site.recording(backlog[::-1]), "--config", site.config, "--json")

    assert site.firing()["pd_level"] == "critical"
    assert site.equals(plain)
    assert stored.lines == storeless.lines
    assert stored.lines == in_order


def test_last_years_recording_ends_last_years_life(site, plain):
    old = [*steady(range(-YEAR_H, 40 - YEAR_H)), event(40 - YEAR_H, "breakdown")]
    old.append(event(41 - YEAR_H, "replaced"))
    for each in (site, plain):
        each.configure(alerts={"qm_warning": 2000})
    site.replay(steady(range(30), q=9000))
    site.run("acknowledge", "a", "pd_level", "--note", "seen")
    (before,) = [alert for alert in site.status()["alerts"] if alert["rule"] == "pd_level"]
    plain.replay(old + steady(range(30), q=9000))

    site.replay(old)

    assert site.status()["assessment"] == plain.status()["assessment"]
    assert site.status()["assessment"]["age_h"] == 29
    (after,) = site.status()["alerts"]
    assert (after["id"], after["acknowledged"]) == (before["id"], before["acknowledged"])
    assert site.failures() == 1


@pytest.mark.parametrize("kind", ["breakdown", "replaced", "retired", "sensor_changed"])
def test_an_event_recorded_by_mistake_is_undone_with_its_lesson(site, plain, kind):
    both = sorted(steady(range(30), q=9000) + steady(range(30), asset="b"), key=lambda m: m.time_ns)
    for each in (site, plain):
        each.configure(alerts={"qm_warning": 2000})
        each.replay(both)
    when = format_time(event(20.5, kind).time_ns)
    site.run("event", "a", kind, "--time", when)
    assert site.failures() == (kind == "breakdown")

    undone = site.run("event", "a", kind, "--undo", "--json").json

    assert (undone["time"], undone["undone"], undone["pending"]) == (when, True, False)
    assert site.equals(plain)
    site.replay([event(20.5, kind)])
    assert site.status()["events"] == []
    site.run("event", "a", kind, "--time", when)
    assert site.failures() == (kind == "breakdown")


def test_undoing_what_was_never_recorded_names_the_events_there_are(site, pdlife):
    site.replay([*steady([0]), event(1, "retired")])

    outcome = pdlife("event", "a", "replaced", "--undo", "--store", site.store)

    assert outcome.code == 2
    assert "retired at 2025-01-01T01:00:00Z" in outcome.err


def test_a_breakdown_dated_before_a_replacement_counts(site, plain):
    site.replay([*steady(range(20)), event(21, "replaced"), *steady(range(22, 25))])
    ends = [event(20, "breakdown"), event(21, "replaced")]
    plain.replay([*steady(range(20)), *ends, *steady(range(22, 25))])

    site.run("event", "a", "breakdown", "--time", format_time(ends[0].time_ns))

    assert site.failures() == 1
    assert site.equals(plain)


@pytest.mark.parametrize("early", [1, 2, 3, 20])
def test_first_stamps_that_are_two_years_early_add_no_age(site, early):
    site.replay(steady([hour - 2 * YEAR_H * (hour < early) for hour in range(40)]))

    status = site.status()
    assert status["assessment"]["age_h"] == pytest.approx(38, abs=1)
    (alert,) = [alert for alert in status["alerts"] if alert["rule"] == "data_quality"]
    assert "clock" in alert["message"]


def test_one_stamp_five_months_ahead_makes_nothing_late(site):
    count, stray = 40, 20
    outcome = site.replay(steady([hour + 3650 * (hour == stray) for hour in range(count)]))

    assert len(assessments(outcome)) == count
    assert "late" not in outcome.err
    assert assessments(outcome)[-1]["age_h"] == site.status()["assessment"]["age_h"] == count - 1
    assert "data_quality" in site.firing()


def test_nor_does_it_in_measured_data(site, external_data):
    messages = resampled(external_data, 30, pulses=300)
    span_h = (messages[-1].time_ns - messages[0].time_ns) / NS_PER_H
    messages[10] = dataclasses.replace(messages[10], time_ns=messages[10].time_ns + 3650 * NS_PER_H)

    assert len(assessments(site.replay(messages))) == 30
    assert site.status(messages[0].asset)["assessment"]["age_h"] == pytest.approx(span_h)


def test_a_real_pause_in_an_established_history_counts(site):
    site.replay(steady([*range(100), *range(3000, 3010)]))

    assert site.status()["assessment"]["age_h"] == 3009
    assert "data_quality" not in site.firing()


def test_surveys_twice_a_year_are_no_wrong_clock(site):
    site.replay(steady([4380 * survey + minute / 60 for survey in range(3) for minute in range(5)]))

    assert site.status()["assessment"]["age_h"] == pytest.approx(8760, abs=1)
    assert "data_quality" not in site.firing()


REORDERED = MODEL | {"parameters": dict(reversed(MODEL["parameters"].items()))}
VOLTAGE = {"exponent": 8, "life_h": 100.0, "at_voltage_rms_kv": 10.0}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"laws": {"model": MODEL}}, {"laws": {"model": REORDERED}}),
        ({}, {"voltage_rms_kv": 11.0}),
        ({}, {"laws": {"energy": ENERGY, "voltage": VOLTAGE}}),
        ({}, {"laws": {"energy": ENERGY | {"exponent": 3}}, "prior_age_h": 50.0}),
    ],
    ids=["reordered keys", "unused voltage", "new law", "changed law"],
)
def test_a_changed_file_gives_what_it_would_have_from_the_start(site, plain, before, after):
    full, derated = steady(range(40)), steady(range(40, 60), q=20, voltage_rms_kv=6.0)
    site.configure(**before)
    site.replay(full + derated[:10])
    for each in (site, plain):
        each.configure(**after)
    whole = assessments(plain.replay(full + derated))

    outcome = site.replay(derated[10:])

    assert [line["damage"] for line in assessments(outcome)] == [a["damage"] for a in whole[-10:]]
    assert ("reassessed" in outcome.err) == ("energy" in after.get("laws", {}))
    assert site.equals(plain)


def test_the_polarity_of_a_new_sensor_keeps_the_damage(site, plain):
    site.replay(steady(range(30)))
    site.run("event", "a", "sensor_changed", "--time", format_time(event(29.5, "retired").time_ns))
    site.configure(polarity="inverted")

    site.replay(steady(range(30, 50), q=-100))

    plain.replay(steady(range(50)))
    assert site.status()["state"] == "ok"
    assert site.status()["assessment"]["damage"] == plain.status()["assessment"]["damage"]


def test_a_renamed_class_keeps_its_lessons_and_says_so(site):
    site.replay([*steady(range(20)), event(20, "breakdown")])
    site.configure(name="epoxy")

    outcome = site.run("reassess")

    assert "changes insulation for 1 asset" in outcome.err
    assert site.failures() == 1


def test_conditions_fill_in_for_a_day_whenever_they_arrive(site, plain, pdlife):
    pulses = steady(range(30), voltage_rms_kv=None)
    told = Conditions(asset="a", time_ns=START_NS, voltage_rms_kv=10, load_pct=80)
    lines = plain.replay([told, *pulses]).lines
    site.replay(pulses)

    site.replay([told])

    assert site.equals(plain)
    rows = conclusions(site.store)["rows"]["a"]
    assert [features.load_pct for features, _ in rows] == [80] * 26 + [None] * 4
    assert rows[0][0].power_w > 0
    storeless = pdlife("replay", site.recording([told, *pulses]), "--config", site.config, "--json")
    assert storeless.lines == lines


def test_reassess_changes_nothing_that_was_right_and_applies_new_limits_to_the_past(site, plain):
    peak = steady(range(20), q=9000) + steady(range(20, 120))
    site.replay(peak)
    assert site.run("reassess", "--json").json == {
        "assets": ["a"],
        "acquisitions": 120,
        "revised": 0,
        "alerts": [],
    }
    for each in (site, plain):
        each.configure(alerts={"qm_warning": 2000})
    plain.replay(peak)

    site.run("reassess", "a")

    assert "pd_level" in {alert["rule"] for alert in site.run("alerts", "--json").lines}
    assert site.equals(plain)


def test_reassess_asks_a_running_daemon_and_refuses_other_settings(site, pdlife):
    site.replay(steady(range(20)))
    stop = threading.Event()
    with opened(site.store, load_config(site.config), live=True) as daemon:

        def keep_house():
            while not stop.wait(0.05):
                daemon.judge()

        thread = threading.Thread(target=keep_house)
        thread.start()
        try:
            done = site.run("reassess", "--json").json
            site.configure(prior_age_h=5.0)
            refused = pdlife("reassess", "--store", site.store, "--config", site.config)
        finally:
            stop.set()
            thread.join()

    assert done["acquisitions"] == 20
    assert refused.code == 2
    assert "SIGHUP" in refused.err
