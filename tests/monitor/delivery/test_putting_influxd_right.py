"""A real InfluxDB 1.x ends up like the store: after refusals, and after history is put right."""

import json
import time
import uuid
from urllib.request import ProxyHandler, build_opener

from adapters.store.database import connect_to_temporary
from monitor.config.loading import load_config
from monitor.delivery import deliver_in_background, deliver_pending
from monitor.delivery.points import acquisition_lines
from monitor.records.assessment import Assessment, Decline, Expectation
from monitor.records.diagnosis import Diagnosis
from tests.support.mail import MailServer
from tests.support.servers import ROOT, wait_until
from tests.support.stores import START_NS, at, features, fill, opened, script_alerts, take, view


def configure(folder, influxd, more=""):
    file = folder / "pdlife.toml"
    file.write_text(
        f'[store]\n[influxdb]\nurl = "{influxd.url}"\ndatabase = "{influxd.database}"\n{more}'
    )
    return file, load_config(file), folder / "state"


def write(influxd, lines):
    build_opener(ProxyHandler({})).open(f"{influxd.url}/write?db={influxd.database}", lines).close()


def count(influxd, measurement):
    return len(influxd.query(f"SELECT * FROM {measurement} WHERE asset = 'cell-1'"))


def test_refusals_are_ill_health_until_they_are_cured_and_resent(influxd, tmp_path, pdlife):
    write(influxd, b"pd_features pulses=3i %d" % START_NS)
    file, config, store = configure(tmp_path, influxd)
    with opened(store, config, notify=True) as pipeline:
        with deliver_in_background(config, store) as delivery:
            take(pipeline, [features(minute) for minute in range(1, 1201)])
            wait_until(lambda: "1,200 points" in delivery.errors().get("influxdb", ""))
        too_soon = pdlife("resend", "--since", "2026-01-01", "--config", file)
        influxd.query("DROP MEASUREMENT pd_features")

        with deliver_in_background(config, store) as delivery:
            take(pipeline, [features(1201)])
            wait_until(lambda: count(influxd, "pd_features") == 1)
            problem = wait_until(delivery.errors)["influxdb"]
            command = problem.split("`")[1].split()[1:]
            resent = pdlife(*command, "--config", file, "--json").json
            wait_until(lambda: not delivery.errors())

    assert (too_soon.code, "refused 1,200 points" in too_soon.err) == (1, True)
    assert all(part in problem for part in ("1,200 points", '"pulses"', "drop the measurement"))
    assert command == ["resend", "--since", "2026-01-01T00:01:00Z"]
    assert resent == {"destination": "influxdb", "sent": 2 * 1201, "refused": 0}
    assert count(influxd, "pd_features") == 1201


def test_points_that_are_too_old_are_ill_health_only_until_others_are_taken(influxd, tmp_path):
    influxd.query(f"CREATE RETENTION POLICY day ON {influxd.database} DURATION 1d REPLICATION 1")
    _, config, store = configure(tmp_path, influxd, 'retention_policy = "day"')
    now = (time.time_ns() - START_NS) // (at(1) - at(0))
    with (
        opened(store, config, notify=True) as pipeline,
        deliver_in_background(config, store) as delivery,
    ):
        take(pipeline, [features(now - 90_000)])
        assert "lengthen the retention" in wait_until(delivery.errors)["influxdb"]
        take(pipeline, [features(now)])
        wait_until(lambda: not delivery.errors())


def test_resend_fills_a_database_that_is_added_later(influxd, tmp_path, pdlife, monkeypatch):
    script_alerts(monkeypatch, {0: "warning", 2: None, 3: "critical"})
    file, _, store = configure(tmp_path, influxd, '[webhook]\nurl = "http://127.0.0.1:1"')
    fill(store, [features(minute) for minute in range(5)])

    outcome = pdlife("resend", "--since", "2026-01-01T01:02:00+01:00", "--config", file)

    assert (outcome.code, outcome.out) == (0, "Sent 8 points to influxdb.\n")
    assert [count(influxd, name) for name in ("pd_features", "pd_life", "pd_alert")] == [3, 3, 2]
    assert view(store, "outbox") == {}


def test_resend_says_what_it_lacks(influxd, tmp_path, pdlife):
    influxd.database = "absent"
    file, _, store = configure(tmp_path, influxd)
    fill(store, [features(0)])

    for arguments, code, cure in [
        (["2026-01-01", "--store", store], 2, "a file with an [influxdb]"),
        (["yesterday", "--config", file], 2, "not ISO 8601"),
        (["2026-01-01", "--config", file], 1, "create the database"),
    ]:
        outcome = pdlife("resend", "--since", *arguments)
        assert (outcome.code, cure in outcome.err) == (code, True), outcome.err


def test_readings_conditions_the_usual_and_the_diagnosis_have_their_fields(influxd):
    unknown = dict.fromkeys(("duration_s", "frequency_hz", "pulses", "rate_pos_hz", "qm_neg"))
    reading = features(0, **unknown, load_pct=80, nqn_pos=7, valid=False, measured_with=1)
    assessment = Assessment(
        asset="cell-1",
        time_ns=at(0),
        age_h=0,
        decline=Decline(state="unavailable"),
        usual={"qm_pos": Expectation(120, 100)},
        noise_floor=5,
        diagnosis=Diagnosis(source="surface", evidence=["A.", "B."], alternatives=["corona"]),
    )
    with connect_to_temporary() as database:
        write(influxd, b"\n".join(acquisition_lines(database, [(reading, assessment)])))

    (measured,) = influxd.query("SELECT * FROM pd_features")
    assert measured.items() >= {"load_pct": 80, "nqn_pos": 7, "valid": False}.items()
    assert not measured.keys() & {*unknown, "measured_with", "pattern_cells"}
    (life,) = influxd.query("SELECT * FROM pd_life")
    assert (
        life.items()
        >= {
            "usual_qm_pos_measured": 120,
            "usual_qm_pos_expected": 100,
            "noise_floor": 5,
            "diagnosis_source": "surface",
            "diagnosis_evidence": "A. B.",
            "diagnosis_alternatives": "corona",
        }.items()
    )
    assert "integer" not in {row["fieldType"] for row in influxd.query("SHOW FIELD KEYS")}


LAW = """
[insulation.lab.energy]
exponent = 1.46
life_h = 1e6
at_power_w = 0.02
[assets."*"]
insulation = "lab"
"""
RULES = '[assets."*".alerts]\ndisabled = ["pd_growth"]\n'
LIMITS = f"{RULES}qm_critical = 2000\n"
CALM, LOUD = range(30), range(30, 50)


def hourly(hours, qm=400.0):
    return [features(60 * hour, qm_pos=qm, qm_neg=qm) for hour in hours]


def dashboard_alerts(influxd):
    panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
    (target,) = next(panel for panel in panels if panel["title"] == "Active alerts")["targets"]
    return {(row["rule"], row["severity"]) for row in influxd.query(target["query"])}


def assert_like_a_fresh_database(influxd, pdlife, folder):
    """The store's present records, sent once into an empty database, are the reference."""
    statements = [f"SELECT * FROM {name}" for name in ("pd_features", "pd_life")]

    def points():
        rows = (row for statement in statements for row in influxd.query(statement))
        return [{name: value for name, value in row.items() if value is not None} for row in rows]

    held, used = points(), influxd.database
    active = {(a["rule"], a["severity"]) for a in view(folder / "state", "alerts", active=True)}
    assert dashboard_alerts(influxd) == active
    influxd.database = f"pd_{uuid.uuid4().hex}"
    influxd.query(f"CREATE DATABASE {influxd.database}")
    fresh = folder / "fresh.toml"
    fresh.write_text((folder / "pdlife.toml").read_text().replace(used, influxd.database))
    assert pdlife("resend", "--since", "1970-01-01", "--config", fresh).code == 0
    assert held == points()
    influxd.database = used
    return active


def test_a_backdated_event_and_its_undoing_reach_the_dashboard_and_people_once(
    influxd, tmp_path, pdlife
):
    with MailServer() as smtp:
        route = f'[notify.duty]\nurl = "{smtp.url()}"\n'
        file, config, store = configure(tmp_path, influxd, LAW + LIMITS + route)
        fill(store, hourly(CALM) + hourly(LOUD, 9000.0), config, notify=True)
        after, amid = "2026-01-04T00:00:00Z", "2026-01-01T12:30:00Z"
        for command, firing, told in (
            (["reassess"], True, ["Critical"]),
            (["event", "cell-1", "replaced", "--time", after], False, ["Resolved"]),
            (["event", "cell-1", "replaced", "--undo"], True, ["Critical"]),
            (["event", "cell-1", "replaced", "--time", amid], True, []),
        ):
            assert pdlife(*command, "--config", file).code == 0
            deliver_pending(config, store, notify=True)
            active = assert_like_a_fresh_database(influxd, pdlife, tmp_path)
            assert active == ({("pd_level", "critical")} if firing else set())
            assert smtp.subjects == [f"{headline}: pd_level on cell-1" for headline in told]
            smtp.mails.clear()


def test_late_data_and_dropped_settings_leave_no_stale_point(influxd, tmp_path, pdlife):
    file, config, store = configure(tmp_path, influxd, LAW + LIMITS)
    for items in (hourly(LOUD, 9000.0), hourly(CALM)):
        fill(store, items, config)
        deliver_pending(config, store)
    assert assert_like_a_fresh_database(influxd, pdlife, tmp_path) == {("pd_level", "critical")}
    assert len(influxd.query("SELECT remaining_life_h_p50 FROM pd_life")) > len(CALM)

    configure(tmp_path, influxd, RULES)
    assert pdlife("reassess", "--config", file).code == 0

    assert assert_like_a_fresh_database(influxd, pdlife, tmp_path) == set()
    assert influxd.query("SELECT remaining_life_h_p50 FROM pd_life") == []


def test_a_change_dated_before_a_withdrawn_one_has_the_last_word(influxd, tmp_path, pdlife):
    file, config, store = configure(tmp_path, influxd, LIMITS)
    fill(store, hourly(LOUD, 9000.0), config)
    for option in (["--time", "2026-06-01T00:00:00Z"], ["--undo"]):
        assert pdlife("event", "cell-1", "replaced", *option, "--config", file).code == 0
    assert dashboard_alerts(influxd) == {("pd_level", "critical")}

    fill(store, hourly(range(50, 250)), config)
    deliver_pending(config, store)

    assert (dashboard_alerts(influxd), view(store, "alerts", active=True)) == (set(), [])
