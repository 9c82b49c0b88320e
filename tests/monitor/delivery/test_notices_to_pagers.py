"""Services that keep incidents, as local receivers that open and close them as their docs say."""

import json
import re

import pytest

from monitor.delivery import deliver_in_background, deliver_pending, try_destinations
from monitor.pipeline.renaming import delete
from tests.support.http_receiver import receiver
from tests.support.stores import configured, features, fill, script_alerts


def opsgenie(incidents, request, body):
    """A second alert under an open alias changes nothing. A close needs the alias, or the id."""
    assert request.headers["Authorization"] == "GenieKey s3cret"
    if request.path == "/":
        assert len(body["message"]) <= 130
        incidents.setdefault(body["alias"], body["priority"])
    elif match := re.fullmatch(r"/+(\w+)/(close|priority)\?identifierType=alias", request.path):
        del incidents[match[1]]
        if match[2] == "priority":
            incidents[match[1]] = body["priority"]
    return 202, '{"requestId": "43a2"}'


def splunk(incidents, request, body):
    incidents[body["entity_id"]] = body["message_type"]
    if body["message_type"] == "RECOVERY":
        del incidents[body["entity_id"]]
    return 200, "{}"


def pagerduty(incidents, request, body):
    if body["event_action"] == "resolve":
        del incidents[body["dedup_key"]]
    else:
        incidents[body["dedup_key"]] = body["payload"]["severity"]
    return 202, "{}"


SERVICES = {
    "opsgenie://s3cret": (opsgenie, "P3", "P1"),
    "jira://s3cret": (opsgenie, "P3", "P1"),
    "splunk://route@s3cret": (splunk, "WARNING", "CRITICAL"),
    "splunk://route@s3cret/our-plant": (splunk, "WARNING", "CRITICAL"),
    "pagerduty://s3cret@key": (pagerduty, "warning", "critical"),
}


@pytest.fixture
def pager(monkeypatch, url):
    """A receiver in place of each service's own host, with the `incidents` that are open."""

    def answer(request):
        service = SERVICES[url.partition("?")[0]][0]
        return *service(server.incidents, request, json.loads(request.body)), {}

    script_alerts(monkeypatch, {0: "warning", 1: "critical", 2: None})
    with receiver(answer) as server:
        server.incidents, here = {}, f"{server.url}/"
        for name in ("opsgenie", "jira", "pagerduty"):
            monkeypatch.setattr(f"apprise.plugins.{name}.{name.upper()}_API_LOOKUP", {"us": here})
        monkeypatch.setattr("apprise.plugins.splunk.NotifySplunk.notify_url", here)
        yield server


@pytest.mark.parametrize("url", SERVICES)
def test_each_alert_has_an_incident_that_follows_it_over_restarts(tmp_path, pager, url):
    config = configured(notify={"pager": {"url": url}})
    _, warning, critical = SERVICES[url]
    seen = []
    for item in (features(0, "a"), features(0, "b"), features(1, "a"), features(2, "a")):
        fill(tmp_path, [item], config, notify=True)
        assert deliver_pending(config, tmp_path, notify=True) == 0
        seen.append(sorted(pager.incidents.values()))

    assert seen == [[warning], [warning, warning], [critical, warning], [warning]]


@pytest.mark.parametrize("url", SERVICES)
def test_a_test_notice_opens_an_incident_and_closes_it(pager, url):
    config = configured(notify={"pager": {"url": url, "min_severity": "critical"}})

    assert try_destinations(config, notify=True)[0][1]
    opening, _ = pager.requests
    assert f'"{SERVICES[url][2]}"'.encode() in opening.body
    assert pager.incidents == {}


@pytest.mark.parametrize("url", ["opsgenie://s3cret?action=note"])
def test_a_notice_that_was_never_sent_is_not_called_accepted(pager, url):
    ((_, passed, found),) = try_destinations(configured(notify={"a": {"url": url}}), notify=True)

    assert (passed, "sent nothing" in found, pager.requests) == (False, True, [])


@pytest.mark.parametrize("url", ["pagerduty://s3cret@key"])
def test_deleting_an_asset_closes_its_incident(tmp_path, pager, url):
    config = configured(notify={"pager": {"url": url}})
    fill(tmp_path, [features(0)], config, notify=True)
    deliver_pending(config, tmp_path, notify=True)
    assert len(pager.incidents) == 1

    delete(tmp_path, "cell-1")
    with deliver_in_background(config, tmp_path):
        pass

    assert pager.incidents == {}
