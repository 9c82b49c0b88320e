"""Passwords, TLS, client certificates and access rules, on a real broker."""

import json

import pytest
import trustme

from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.servers import Mosquitto, password_entry

PASSWORD = "correct horse"
LOGIN = 'username = "pdlife"\npassword_env = "BROKER_PASSWORD"'
TRUST = 'ca_file = "ca.pem"'
IDENTITY = 'cert_file = "client.pem"\nkey_file = "client.key"'


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "one.jsonl"
    path.write_bytes(acquisition(0, asset="cell-1"))
    return path


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """A broker that wants TLS, a client certificate and a password."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, host in (("server", "127.0.0.1"), ("client", "pdlife.example")):
        certificate = authority.issue_cert(host)
        certificate.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        certificate.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    (tmp_path / "passwords").write_text(password_entry("pdlife", PASSWORD))
    monkeypatch.setenv("BROKER_PASSWORD", PASSWORD)
    settings = [
        f"cafile {tmp_path}/ca.pem",
        f"certfile {tmp_path}/server.pem",
        f"keyfile {tmp_path}/server.key",
        "require_certificate true",
        "allow_anonymous false",
        f"password_file {tmp_path}/passwords",
    ]
    with Mosquitto(tmp_path, *settings) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        yield broker


async def test_data_passes_with_tls_a_client_certificate_and_a_password(
    tmp_path, guarded, pdlife, recording
):
    daemon = Daemon(tmp_path, guarded, mqtt=f"{LOGIN}\n{TRUST}\n{IDENTITY}")
    large = acquisition(1, asset="cell-1", q_pc=[512.5] * 50_000, phase_deg=[41.5] * 50_000)
    recording.write_bytes(recording.read_bytes() + b"\n" + large)
    async with daemon.running():
        assert pdlife("publish", recording, "--config", daemon.config).code == 0
        await until(lambda: daemon.stored() == 2)


@pytest.mark.parametrize(
    ("settings", "url", "cure"),
    [
        (f"{LOGIN}\n{IDENTITY}", "mqtts://127.0.0.1", "ca_file"),
        (f'{LOGIN}\n{IDENTITY}\nca_file = "other-ca.pem"', "mqtts://127.0.0.1", "not trusted"),
        (f"{LOGIN}\n{IDENTITY}\n{TRUST}", "mqtts://localhost", "mismatch"),
        (f"{LOGIN}\n{TRUST}", "mqtts://127.0.0.1", "client certificate"),
        (f"{IDENTITY}\n{TRUST}", "mqtts://127.0.0.1", "check username, password"),
        (LOGIN, "mqtt://127.0.0.1", "mqtts://"),
    ],
    ids=["unknown authority", "other authority", "other name", "no identity", "no login", "no TLS"],
)
def test_check_names_what_keeps_us_out(tmp_path, guarded, pdlife, settings, url, cure):
    guarded.url = f"{url}:{guarded.port}"
    outcome = pdlife("check", "--config", Daemon(tmp_path, guarded, mqtt=settings).config, "--json")
    assert outcome.code == 1
    (failed,) = (check for check in json.loads(outcome.out)["checks"] if not check["ok"])
    assert cure in failed["detail"]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_a_refused_login_is_loud_and_keeps_the_password_quiet(
    tmp_path, guarded, monkeypatch, caplog, protocol
):
    monkeypatch.setenv("BROKER_PASSWORD", "wrong horse")
    daemon = Daemon(
        tmp_path, guarded, mqtt=f'{LOGIN}\n{TRUST}\n{IDENTITY}\nprotocol = "{protocol}"'
    )
    async with daemon.running(subscribed=False):
        await until(lambda: "refused us: Not authorized" in daemon.problem("broker"))
        shown = f"{daemon.get('/healthz')} {daemon.get('/metrics')}"
    assert [record.levelname for record in caplog.records if "refused" in record.message] == [
        "ERROR"
    ]
    assert "horse" not in shown + caplog.text


@pytest.fixture
def allowed_topics():
    return ["pd/+/pulses"]


@pytest.fixture
def restricted(tmp_path, allowed_topics):
    """A broker that allows no subscription and no publishing but to these topics."""
    allowed = [
        {"acltype": kind, "topic": topic, "allow": True}
        for topic in allowed_topics
        for kind in ("subscribeLiteral", "publishClientSend")
    ]
    rules = {
        "defaultACLAccess": {"publishClientSend": False, "publishClientReceive": True},
        "roles": [{"rolename": "pulses", "acls": allowed}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "pulses"}]}],
        "anonymousGroup": "all",
    }
    (tmp_path / "rules.json").write_text(json.dumps(rules))
    plugin = [
        "plugin mosquitto_dynamic_security.so",
        f"plugin_opt_config_file {tmp_path}/rules.json",
    ]
    # With this setting, some versions of mosquitto hang up on whoever publishes without the right.
    with Mosquitto(tmp_path, *plugin, "max_queued_messages 0") as broker:
        yield broker


async def test_a_refused_subscription_and_status_are_loud_and_spare_the_data(
    tmp_path, restricted, pdlife, caplog
):
    async with Daemon(tmp_path, restricted).running() as daemon:
        assert "refused the subscription to pd/+/events" in daemon.problem("subscriptions")
        send(restricted, "pd/cell-1/pulses", acquisition(0))
        await until(daemon.stored)
        assert daemon.get("/healthz")[0] == 503
    assert "refused the subscription" in caplog.text
    assert "cannot publish on pdlife/status/" in caplog.text
    assert pdlife("check", "--config", daemon.config).code == 1


@pytest.mark.parametrize("allowed_topics", [["pd/+/pulses", "pd/+/events"]])
@pytest.mark.parametrize("topics", ["", 'topics = ["pd/+/pulses", "pd/+/events"]'])
async def test_a_refused_default_topic_is_a_problem_until_it_is_left_out(
    tmp_path, restricted, pdlife, caplog, topics
):
    async with Daemon(
        tmp_path, restricted, mqtt=f'output_prefix = ""\n{topics}'
    ).running() as daemon:
        send(restricted, "pd/cell-1/pulses", acquisition(0))
        await until(daemon.stored)
        assert daemon.health()["ok"] == bool(topics)
    assert ("refused the subscription to pd/+/readings" in caplog.text) == (not topics)
    outcome = pdlife("check", "--config", daemon.config, "--json")
    assert outcome.code == (0 if topics else 1)
    assert ("leave it out of topics" in outcome.out) == (not topics)


def test_publish_fails_when_the_broker_refuses_a_message(tmp_path, restricted, pdlife, recording):
    event = b'{"asset": "cell-1", "time": "2024-01-01T00:00:00Z", "event": "retired"}'
    recording.write_bytes(recording.read_bytes() + b"\n" + event)
    outcome = pdlife("publish", recording, "--url", restricted.url)
    assert outcome.code == 1
    assert "refused a message on pd/cell-1/events: Not authorized" in outcome.err
