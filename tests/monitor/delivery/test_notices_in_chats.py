"""Chats and pagers, as local receivers that refuse what each service's docs do not allow."""

import json
import logging
import re
import ssl
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import count

import pytest
import trustme

from adapters.errors import ServiceError
from monitor.delivery import deliver_pending
from tests.support.http_receiver import receiver
from tests.support.stores import configured, features, fill, script_alerts, view

MARKUP = "<!channel> <at>boss</at> [x](http://a) *b* @everyone"


def slack(request, body):
    assert re.fullmatch(r"/T0/B0/s3cret", request.path)
    assert body.get("text") or all(part["text"] for part in body["attachments"])
    return 200, "ok"


def teams(request, body):
    (card,) = body["attachments"]
    assert "sig=s3cret" in request.path
    assert (body["type"], card["content"]["type"]) == ("message", "AdaptiveCard")
    assert card["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert len(request.body) <= 28_000
    return 202, ""


def pagerduty(request, body):
    assert body["routing_key"] == "s3cret"
    assert len(body["dedup_key"]) <= 255
    if body["event_action"] != "resolve":
        assert body["event_action"] == "trigger"
        assert 0 < len(body["payload"]["summary"]) <= 1024
        assert body["payload"]["severity"] in ("critical", "error", "warning", "info")
        assert body["payload"]["source"]
    return 202, '{"status": "success"}'


def ntfy(request, body):
    assert (request.path, body["topic"]) == ("/", "s3cret")
    assert len(body["message"].encode()) <= 4096
    return 200, "{}"


def discord(request, body):
    assert 0 < len(body["content"]) <= 2000
    return 204, ""


SERVICES = {
    slack: "slack://T0/B0/s3cret",
    teams: "workflows://{host}/flow/s3cret",
    pagerduty: "pagerduty://s3cret@key",
    ntfy: "ntfy://{host}/s3cret?mode=private",
    discord: "discord://1234/s3cret",
}


@pytest.fixture
def chat(monkeypatch, tmp_path):
    """`with chat(slack) as tell`: `tell(*items)` gives the bodies that the service has taken."""
    script_alerts(monkeypatch, {0: "warning", 1: "critical", 2: None})

    @contextmanager
    def serve(service, status=None, headers=None):
        taken = []

        def enforce(request):
            assert request.headers["Content-Type"].startswith("application/json")
            answer = service(request, body := json.loads(request.body))
            if status:
                return status, request.path + request.body.decode(), headers or {}
            taken.append(body)
            return *answer, {}

        authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
        with receiver(enforce, tls if service is teams else None) as server:
            monkeypatch.setattr("apprise.plugins.slack.NotifySlack.webhook_url", server.url)
            monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", server.url)
            monkeypatch.setattr(
                "apprise.plugins.pagerduty.PAGERDUTY_API_LOOKUP", {"us": server.url}
            )
            url = SERVICES[service].format(host=f"127.0.0.1:{server.server_port}")
            config = configured(
                notify={"chat": {"url": url}}, web={"public_url": "https://pd.example.org"}
            )

            def tell(*items):
                fill(tmp_path / "store", items, config, notify=True)
                deliver_pending(config, tmp_path / "store", notify=True, picture=pytest.fail)
                return taken

            yield tell

    return serve


@pytest.mark.parametrize("service", SERVICES)
def test_each_service_takes_a_notice_and_a_burst(chat, service):
    with chat(service) as tell:
        (notice,) = map(json.dumps, tell(features(0, "gen1")))
        burst = tell(*(features(0, f"{'Ω' * 100}{n}") for n in range(40)))[1:]

    assert all(part in notice for part in ("gen1", "Qm is warning", "pd.example.org/#/asset?name"))
    assert "github" not in notice
    assert len(burst) == (40 if service is pagerduty else 1)
    assert "https://pd.example.org/#/a" in json.dumps(burst[0])


@pytest.mark.parametrize("service", SERVICES)
def test_a_refusal_keeps_the_notice_and_the_secret(chat, service, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    with chat(service, 403) as tell, pytest.raises(ServiceError, match="answered 403") as failure:
        tell(features(0))

    assert "s3cret" not in f"{failure.value} {caplog.text}"
    assert view(tmp_path / "store", "outbox") == {"notify.chat": 1}


@pytest.mark.parametrize("service", SERVICES)
def test_a_notice_that_is_refused_for_its_content_is_set_aside(chat, service, tmp_path):
    with chat(service, 400) as tell:
        tell(features(0))

    assert "answered 400" in view(tmp_path / "store", "rejects")[0]["reason"]
    assert view(tmp_path / "store", "outbox") == {}


@pytest.mark.parametrize("service", [slack, pagerduty, ntfy])
def test_retry_after_is_obeyed(chat, service, monkeypatch):
    pauses_s = []
    monkeypatch.setattr("monitor.delivery.workers._REPLAY_PATIENCE_S", 1)
    monkeypatch.setattr("time.sleep", pauses_s.append)
    with chat(service, 429, {"Retry-After": 45}) as tell, pytest.raises(ServiceError, match="429"):
        tell(features(0))

    assert max(pauses_s) == 45


def test_no_notice_waits_when_summer_time_ends(chat, monkeypatch):
    class SteppingBack(datetime):
        readings = count()

        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(hours=next(cls.readings))

    pauses_s = []
    monkeypatch.setattr("apprise.url.datetime", SteppingBack)
    monkeypatch.setattr("time.sleep", pauses_s.append)
    with chat(slack) as tell:
        assert len(tell(features(0), features(1))) == 2

    assert sum(pauses_s) < 2


def test_pagerduty_pairs_each_resolution_with_its_trigger(chat):
    with chat(pagerduty) as tell:
        events = tell(features(0, "a"), features(0), features(1), features(2))

    assert [event["event_action"] for event in events] == ["trigger"] * 3 + ["resolve"]
    assert [event["payload"]["severity"] for event in events[:3]] == ["warning"] * 2 + ["critical"]
    keys = [event["dedup_key"] for event in events]
    assert keys[1] == keys[2] == keys[3] != keys[0]


def test_the_whole_url_that_teams_shows_is_usable():
    url = (
        "https://default1.2e.environment.api.powerplatform.com:443/powerautomate/automations/direct"
        "/workflows/0a1b/triggers/manual/paths/invoke?api-version=1&sp=%2Frun&sv=1.0&sig=s3cret"
    )
    assert "Workflows" in configured(notify={"a": {"url": url}}).notify["a"].client().check()


def test_a_name_calls_nobody_in_slack(chat):
    with chat(slack) as tell:
        (notice,) = tell(features(0, MARKUP))

    (part,) = notice["attachments"]
    assert notice["mrkdwn"] is False
    assert all(
        "&lt;!channel&gt;" in part[key] and "<" not in part[key] for key in ("title", "text")
    )


def test_a_name_is_no_markup_in_teams_and_the_link_is_one(chat):
    with chat(teams) as tell:
        (notice,) = tell(features(0, MARKUP))

    card = notice["attachments"][0]["content"]
    assert "entities" not in card["msteams"]
    for block in card["body"]:
        assert r"\[x\]\(http://a\) \*b\*" in block["text"]
    assert "[Open the page](https://pd.example.org/#/asset?name=%3C%21channel" in block["text"]


def test_a_name_calls_nobody_in_discord(chat):
    with chat(discord) as tell:
        (notice,) = tell(features(0, MARKUP))

    assert "everyone" in notice["content"]
    assert "@everyone" not in notice["content"]
