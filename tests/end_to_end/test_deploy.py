"""The files in deploy/, as far as they can be tried without Docker, Grafana or systemd running."""

import json
import re
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path
from shutil import which

import pytest

from adapters.errors import InputError
from adapters.mqtt.broker import Broker
from adapters.mqtt.publisher import Publisher
from monitor.config.loading import load_config
from monitor.delivery import deliver_pending
from monitor.lab.bundled import replay_data
from tests.support.analyser import acquisition
from tests.support.daemon import Daemon, until
from tests.support.servers import ROOT, Mosquitto, password_entry
from tests.support.sites import reading
from tests.support.stores import at, configured, fill

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
# These have a test of their own, since an asset that is judged has no reason.
STATE = ("state", "why unknown")
SAMPLE = (DEPLOY / "pdlife.toml").read_text()


def loaded(folder, text):
    (folder / "edited.toml").write_text(text)
    return load_config(folder / "edited.toml")


def test_the_defaults_that_the_sample_shows_are_the_true_ones(tmp_path):
    spelt_out, count = re.subn(r"(?m)^#(?=\w+ = )", "", SAMPLE)
    assert count > 5
    assert loaded(tmp_path, spelt_out).model_dump() == loaded(tmp_path, SAMPLE).model_dump()


@pytest.mark.parametrize(
    "other_version", ["org|bucket|token_file", "database|retention_policy|username|password_file"]
)
def test_every_example_in_the_sample_is_valid(tmp_path, other_version):
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", SAMPLE).replace("mqtt://", "mqtts://")
    with pytest.raises(InputError, match="either database"):
        loaded(tmp_path, text)
    start, end = text.index("[influxdb]"), text.index("[webhook]")
    influxdb = re.sub(rf"(?m)^({other_version}) = .*", "", text[start:end])

    config = loaded(tmp_path, text[:start] + influxdb + text[end:])

    assert config.insulation_for("cell-1").energy.life_h == 150


def test_compose_has_no_default_secret_and_gives_the_daemon_each_that_it_reads():
    text = (DEPLOY / "compose.yaml").read_text()
    secrets = dict(re.findall(r"(\w+(?:PASSWORD|TOKEN)): (.*)", text))
    config = load_config(DEPLOY / "compose/pdlife.toml")

    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets.values())
    assert {config.mqtt.password_env, config.influxdb.token_env, config.web.token_env} < {*secrets}
    assert all((DEPLOY / path).exists() for path in re.findall(r"- (\./[^:]+):", text))
    assert "- ./compose:/etc/pdlife:ro" in text


def test_the_image_copies_every_package_of_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]

    assert {*packages} < {*re.findall(r"COPY (\w+) ", (DEPLOY / "Dockerfile").read_text())}


@pytest.mark.skipif(not which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "pdlife.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/pdlife/bin", str(Path(sys.executable).parent)))

    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)

    assert verdict.returncode == 0
    assert unit.name not in verdict.stderr


async def test_the_access_rules_let_each_client_do_just_its_job(tmp_path, pdlife, caplog):
    users = ("pdlife", "analyser")
    (tmp_path / "passwords").write_text("".join(password_entry(user, user) for user in users))
    (tmp_path / "one.jsonl").write_bytes(acquisition(0, asset="cell-1"))
    settings = [f"password_file {tmp_path}/passwords", f"acl_file {DEPLOY}/mosquitto/acl"]
    with Mosquitto(tmp_path, "allow_anonymous false", *settings) as broker:
        daemon, analyser = (
            Daemon(tmp_path / user, broker, mqtt=f'username = "{user}"\npassword = "{user}"')
            for user in users
        )
        async with daemon.running():
            assert pdlife("publish", tmp_path / "one.jsonl", "--config", daemon.config).code == 1
            assert pdlife("publish", tmp_path / "one.jsonl", "--config", analyser.config).code == 0
            await until(daemon.stored)
    assert "cannot publish" not in caplog.text


async def test_the_access_rules_let_every_topic_of_the_manual_through(tmp_path):
    users = ("pdlife", "analyser")
    (tmp_path / "passwords").write_text("".join(password_entry(user, user) for user in users))
    samples = [
        loaded(tmp_path, text).mqtt
        for page in ROOT.glob("docs/*.md")
        for text in re.findall(r"(?ms)^```toml\n(.*?)^```", page.read_text("utf-8"))
    ]
    filters = sorted({name for sample in samples for name in sample.filters()})
    assert "north/pd/+/pulses" in filters
    topics = [re.sub("[+#]", "cell-1", name) for name in filters]
    settings = [f"password_file {tmp_path}/passwords", f"acl_file {DEPLOY}/mosquitto/acl"]
    with Mosquitto(tmp_path, "allow_anonymous false", *settings) as broker:
        mqtt = f'username = "pdlife"\npassword = "pdlife"\ntopics = {json.dumps(filters)}'
        async with Daemon(tmp_path, broker, mqtt=mqtt).running() as daemon:
            analyser = Broker(
                host="127.0.0.1", port=broker.port, username="analyser", password="analyser"
            )
            with Publisher(analyser, "analyser", patience_s=60) as publisher:
                for topic in topics:
                    publisher.publish(topic, b"{}")
            await until(lambda: [source for source, _ in daemon.rejects()] == topics)


def panel_rows(database, asset):
    """The answer to each query of the dashboard, by the title of its panel."""
    macros = {"${asset:regex}": asset, "$timeFilter": "time > 0", "$__interval": "100d"}
    answers = {}
    for panel in DASHBOARD["panels"]:
        (target,) = panel["targets"]
        query = re.sub("|".join(map(re.escape, macros)), lambda m: macros[m[0]], target["query"])
        answers[panel["title"]] = database.query(query)
    return answers


def test_the_dashboard_leaves_out_invalid_readings(tmp_path, database):
    config = configured(influxdb={"url": database.url, "database": "pd"})
    fill(tmp_path, [reading(0, qm_pos=100.0), reading(1, qm_pos=3400.0, valid=False)], config)
    deliver_pending(config, tmp_path)

    (row,) = panel_rows(database, "gen-1")["Qm of $asset"]
    assert row["positive"] == 100


def test_the_dashboard_shows_the_last_state_and_no_outdated_reason(database):
    config = configured(influxdb={"url": database.url, "database": "pd"})
    learning = b'age_h=1,state="unknown",state_reason="learning"'
    with closing(config.influxdb.client()) as client:
        client.write([b"pd_life,asset=%b %b %d" % (name, learning, at(0)) for name in (b"a", b"b")])
        client.write([b'pd_life,asset=b age_h=2,state="ok" %d' % at(1)])

    rows = panel_rows(database, "a")["Fleet"]
    assert [(row["state"], row["why unknown"]) for row in rows] == [
        ("unknown", "learning"),
        ("ok", None),
    ]


def test_every_query_of_the_dashboard_finds_all_its_columns(tmp_path, database, pdlife):
    config = tmp_path / "pdlife.toml"
    config.write_text(
        f'[influxdb]\nurl = "{database.url}"\ndatabase = "pd"\n'
        + (replay_data() / "demo.toml").read_text()
    )
    lines = pdlife(
        "replay", replay_data() / "fleet/spacer-1.msgpack.gz", "--config", config, "--json"
    ).lines

    answers = panel_rows(database, "spacer-1")
    for title, rows in answers.items():
        columns = [[v for k, v in row.items() if k not in STATE] for row in rows]
        assert any(None not in values for values in columns), title

    states = {line["rule"]: line["state"] for line in lines if line["type"] == "alert"}
    firing = {rule for rule, state in states.items() if state == "firing"}
    assert {row["rule"] for row in answers["Active alerts"]} == firing
    (variable,) = DASHBOARD["templating"]["list"]
    query = variable["query"].replace("$timeFilter", "time > 0")
    assert [row["value"] for row in database.query(query)] == ["spacer-1"]
