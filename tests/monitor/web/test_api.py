import re
from urllib.parse import quote

import jsonschema
import pytest

from adapters.store.database import connect
from tests.support.sites import AWKWARD, served
from tests.support.stores import event, features, fill, opened, view

RANKED = [AWKWARD, "worn", "calm", "uncalibrated", "broken"]


def names(answer):
    return [item["asset"] for item in answer.raise_for_status().json()]


def test_assets_are_ranked_by_state_and_then_by_remaining_life(client):
    answer = client.get("/api/assets")
    assert names(answer) == RANKED
    assert [each["state"] for each in answer.json()] == ["critical", *["unknown"] * 3, "breakdown"]
    assert "still being learned" in answer.json()[1]["unknown"]


@pytest.mark.parametrize("name", RANKED)
def test_an_asset_has_the_features_and_the_assessment_that_the_store_has(client, fleet_store, name):
    asset = client.get(f"/api/assets/{quote(name, safe='')}").json()
    stored = view(fleet_store, "asset", name)
    for key in ("asset", "time", "features", "assessment"):
        assert asset[key] == stored[key]


def test_a_slash_in_a_name_needs_no_escape(client):
    assert client.get(f"/api/assets/{quote(AWKWARD)}").json()["asset"] == AWKWARD


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"search": "CALM lab"}, ["calm"]),
        ({"search": "negative_decline"}, ["broken"]),
        ({"search": "100%"}, [AWKWARD]),
        ({"search": "' OR 1=1 --"}, []),
        ({"state": "unknown"}, ["worn", "calm", "uncalibrated"]),
        ({"asset": AWKWARD}, [AWKWARD]),
        ({"asset": "cal"}, []),
    ],
)
def test_assets_are_searched_and_filtered(client, query, expected):
    assert names(client.get("/api/assets", params=query)) == expected


@pytest.mark.parametrize(("route", "total"), [("assets", 5), ("alerts", 3), ("events", 1)])
def test_pages_add_up_to_the_whole_list(client, route, total):
    pages = [client.get(f"/api/{route}", params={"limit": 2, "offset": n}) for n in (0, 2, 4, 6)]
    assert {page.headers["X-Total-Count"] for page in pages} == {str(total)}
    whole = client.get(f"/api/{route}").json()
    assert len(whole) == total
    assert [item for page in pages for item in page.json()] == whole


def test_alerts_come_newest_first_and_are_filtered(client):
    def listed(**query):
        alerts = client.get("/api/alerts", params=query).json()
        return [(alert["time"][14:16], alert["state"]) for alert in alerts]

    assert listed() == [("08", "firing"), ("03", "resolved"), ("02", "firing")]
    assert listed(active=True, asset=AWKWARD) == [("08", "firing")]
    assert listed(active=False) == [("03", "resolved")]


def test_the_status_counts_the_fleet(client):
    status = client.get("/api/status").json()
    assert status["states"] == {"critical": 1, "unknown": 3, "breakdown": 1}
    assert (status["mode"], status["simulated"], status["active_alerts"]) == ("recorded", True, 2)
    assert status["last_data"] == "2026-01-01T00:09:00Z"


def test_trends_mark_the_warning_and_the_breakdown_and_give_the_life_that_was_left(client):
    trends = client.get("/api/trends", params={"asset": "broken"}).json()
    assert trends["marks"] == [
        {"time": "2026-01-01T00:02:00Z", "kind": "decline_warning"},
        {"time": "2026-01-01T00:06:00Z", "kind": "breakdown"},
    ]
    left_h = [minutes / 60 for minutes in (6, 5, 4, 3, 2, 1)]
    assert trends["values"]["actual_life_h"] == pytest.approx(left_h)
    assert trends["values"]["temperature_c"] == [None] * 6


@pytest.mark.parametrize(("start", "end", "rows"), [(1, 3, 3), (3, 1, 0), (30, 40, 0)])
def test_trends_are_cut_to_a_period(client, start, end, rows):
    period = {"start": f"2026-01-01T00:{start:02}:00Z", "end": f"2026-01-01T00:{end:02}:00Z"}
    assert len(client.get("/api/trends", params={"asset": "calm", **period}).json()["time"]) == rows


def test_the_pattern_of_a_moment_is_the_last_before_it(client):
    pair = client.get("/api/patterns", params={"asset": "calm", "time": "2026-01-01T00:02:30Z"})
    chosen = pair.json()["chosen"]
    assert chosen["features"]["time"] == "2026-01-01T00:02:00Z"
    assert sum(count for _, _, count in chosen["cells"]) == 1000
    assert pair.json()["baseline"]["q_step"] == chosen["q_step"]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/assets/clam", 404, "did you mean 'calm'"),
        ("/api/trends?asset=nobody", 404, "no asset 'nobody'"),
        ("/api/patterns?asset=calm&time=yesterday", 400, "not ISO 8601"),
        ("/api/assets?limit=0", 400, "limit"),
        (f"/api/alerts?offset={10**30}", 400, "offset"),
        ("/api/assets?state=bad", 400, "'critical'"),
        ("/api/trends", 400, "asset"),
    ],
)
def test_a_bad_question_is_explained(client, path, status, words):
    answer = client.get(path)
    assert answer.status_code == status
    assert words in answer.json()["detail"]


def test_answers_follow_the_openapi_description(client):
    description = client.get("/openapi.json").json()
    routes = {path: each["get"] for path, each in description["paths"].items() if "get" in each}
    assert {"/api/assets", "/api/assets/{asset}", "/api/alerts", "/healthz"} <= routes.keys()
    del routes["/metrics"], routes["/report"]
    for path, route in routes.items():
        schema = route["responses"]["200"]["content"]["application/json"]["schema"]
        answer = client.get(path.format(asset="broken"), params={"asset": "broken"})
        jsonschema.validate(
            answer.raise_for_status().json(), {**schema, "components": description["components"]}
        )


def test_nothing_served_needs_the_internet(client):
    page = client.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    for address in re.findall(r'(?:src|href)="([^"#]+)"', page.text):
        assert "//" not in address
        assert client.get(address).status_code == 200
    assert client.get("/docs").status_code == 404
    assert "http" not in client.get("/openapi.json").text.replace("http_", "")


def test_a_store_without_a_daemon_answers_probes(client):
    assert client.get("/healthz").json() == {"ok": True}
    assert client.head("/healthz").status_code == 200
    assert "pdlife_assets 5.0" in client.get("/metrics").text


def test_an_alert_is_acknowledged_shelved_and_unshelved(own_store):
    alert = {"asset": AWKWARD, "rule": "pd_level"}
    with served(own_store) as client:

        def after(action, **more):
            client.post(f"/api/alerts/{action}", json=alert | more).raise_for_status()
            return client.get("/api/assets").json()[0]["alerts"][0]

        assert client.get("/api/assets").json()[0]["alerts"][0]["acknowledged"] is None
        assert after("acknowledge", note="<b>seen</b>")["acknowledged"]
        assert after("shelve", hours=8)["shelved_until"]
        assert after("shelve", hours=0)["shelved_until"] is None
        history = client.get("/api/alerts").json()[0]["history"]
    assert [(step["action"], step["note"]) for step in history[1:3]] == [
        ("acknowledged", "<b>seen</b>"),
        ("shelved", None),
    ]


def test_a_replacement_starts_a_new_life(own_store):
    replaced = {"asset": "calm", "time": "2026-01-01T02:00:00+01:00", "event": "replaced"}
    with served(own_store) as client:
        answer = client.post("/api/events", json=replaced).json()
        assert (answer["time"], answer["pending"]) == ("2026-01-01T01:00:00Z", False)
        asset = client.get("/api/assets/calm").json()
        assert (asset["state"], asset["assessment"]) == ("unknown", None)
        marks = client.get("/api/trends", params={"asset": "calm"}).json()["marks"]
        assert marks == [{"time": "2026-01-01T01:00:00Z", "kind": "replaced"}]


@pytest.mark.parametrize("when", [{}, {"time": "2026-01-01T00:06:00Z"}])
def test_an_undone_breakdown_leaves_the_asset_in_service_and_its_class_untaught(own_store, when):
    undo = {"asset": "broken", "event": "breakdown", **when}
    with served(own_store) as client:
        assert names(client.get("/api/assets?state=breakdown")) == ["broken"]
        answer = client.post("/api/events/undo", json=undo).json()
        assert answer == undo | {"time": "2026-01-01T00:06:00Z", "pending": False}
        assert names(client.get("/api/assets?state=breakdown")) == []
        assert client.get("/api/events").json() == []
        assert client.post("/api/events/undo", json=undo).status_code == 400
    assert view(own_store, "classes")[0]["laws"]["energy"]["failures"] == 0


def test_a_new_sensor_is_marked_and_ends_no_life(own_store):
    changed = {"asset": "broken", "time": "2026-01-01T00:03:30Z", "event": "sensor_changed"}
    with served(own_store) as client:
        client.post("/api/events", json=changed).raise_for_status()
        trends = client.get("/api/trends", params={"asset": "broken"}).json()
    assert {"time": changed["time"], "kind": "sensor_changed"} in trends["marks"]
    assert trends["values"]["actual_life_h"][0] == pytest.approx(0.1)


def test_an_event_waits_for_the_running_writer(tmp_path):
    breakdown = {"asset": "cell-1", "time": "2026-01-01T00:01:00Z", "event": "breakdown"}
    with opened(tmp_path) as writer, served(tmp_path) as client:
        writer.process([features(0)])
        assert client.post("/api/events", json=breakdown).json()["pending"]
        writer.judge()
        assert client.get("/api/assets/cell-1").json()["state"] == "breakdown"


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("alerts/acknowledge", '{"asset": "calm", "rule": "pd_level"}'),
        ("alerts/acknowledge", r'{"asset": "\ud800", "rule": "pd_level"}'),
        ("alerts/acknowledge", "{"),
        (
            "alerts/acknowledge",
            '{"asset": "broken", "rule": "negative_decline", "severity": "info"}',
        ),
        ("acts/dismiss", '{"asset": "broken", "rule": "negative_decline", "note": " "}'),
        ("acts/undo", '{"id": 99}'),
        ("alerts/shelve", '{"asset": "broken", "rule": "negative_decline", "hours": NaN}'),
        ("alerts/shelve", '{"asset": "broken", "rule": "negative_decline", "hours": -1}'),
        ("events", '{"asset": "calm", "time": "2200-01-01T00:00:00Z", "event": "retired"}'),
        ("events", '{"asset": "calm", "time": "2026-01-02T00:00:00Z", "event": "exploded"}'),
        ("events/undo", '{"asset": "calm", "event": "breakdown"}'),
        ("events/undo", '{"asset": "broken", "event": "breakdown", "time": "noon"}'),
        ("events", '{"asset": "nobody", "time": "2026-01-02T00:00:00Z", "event": "retired"}'),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(client, fleet_store, route, body):
    before = view(fleet_store, "revision")
    json_type = {"Content-Type": "application/json"}
    answer = client.post(f"/api/{route}", content=body, headers=json_type)
    assert answer.status_code == 400
    assert answer.json()["detail"]
    assert view(fleet_store, "revision") == before


def test_an_asset_known_only_from_an_event_has_empty_pictures(tmp_path):
    fill(tmp_path, [event(0, "replaced")])
    with served(tmp_path) as client:
        assert client.get("/api/assets?recent=true").json()[0]["recent"]["rate_pos_hz"] == []
        assert client.get("/api/trends?asset=cell-1").json()["time"] == []
        assert client.get("/api/patterns?asset=cell-1").json() == {"baseline": None, "chosen": None}


def test_the_small_trend_follows_new_and_late_data(tmp_path):
    def rates():
        return client.get("/api/assets?recent=true&asset=cell-1").json()[0]["recent"]["rate_pos_hz"]

    fill(tmp_path, [features(0, rate_pos_hz=1.0)])
    with served(tmp_path) as client:
        assert rates() == [1]
        fill(tmp_path, [features(2, rate_pos_hz=3.0)])
        assert rates() == [1, 3]
        fill(tmp_path, [features(1, rate_pos_hz=2.0)])
        assert rates() == [1, 2, 3]


def test_the_store_is_read_while_its_writer_is_in_a_transaction(own_store):
    with connect(own_store) as writer, served(own_store) as client:
        writer.execute("BEGIN IMMEDIATE")
        assert names(client.get("/api/assets")) == RANKED


def test_acts_stand_in_the_asset_and_its_trends_until_they_are_undone(own_store):
    def done(kind, **body):
        (act,) = client.post(f"/api/acts/{kind}", json=body).raise_for_status().json()
        return act

    def kinds(path, **query):
        return [act["kind"] for act in client.get(path, params=query).json()["acts"]]

    with served(own_store) as client:
        dismissal = done("dismiss", asset=AWKWARD, rule="pd_level", note="<b>noise</b>")
        assert client.get("/api/status").json()["active_alerts"] == 1
        done("exclude", asset="calm", start="2026-01-01T00:01", end="2026-01-01T00:02")
        done("note", asset="calm", note="cleaned", time="2026-01-01T00:04:00Z")
        shelf = done("shelve", asset="cal*", rule="all", hours=8, start="2100-01-01")
        assert shelf["until"] == "2100-01-01T08:00:00Z"
        assert kinds("/api/assets/calm") == ["exclude", "note", "shelve"]
        period = {"start": "2026-01-01T00:01:30Z", "end": "2026-01-01T00:03:00Z"}
        assert kinds("/api/trends", asset="calm", **period) == ["exclude"]

        done("undo", id=shelf["id"])
        assert kinds("/api/assets/calm") == ["exclude", "note"]
        assert client.get("/api/acts").json()[0] == dismissal


def test_renaming_and_deleting_need_a_token(own_store):
    renaming = {"asset": "calm", "new_name": "quiet"}
    with served(own_store, token="s" * 32) as client:
        client.headers["Authorization"] = f"Bearer {'s' * 32}"
        assert client.get("/api/status").json()["can_delete"]
        (act,) = client.post("/api/acts/rename", json=renaming).json()
        asked = client.post("/api/acts/delete", json={"asset": "worn"}).json()
        assert (asked["deleted"], asked["acquisitions"]) == (False, 6)
        assert client.post("/api/acts/delete", json={"asset": "worn", "confirm": True}).json()[
            "deleted"
        ]
    with served(own_store) as client:
        assert not client.get("/api/status").json()["can_delete"]
        for route, body in [
            ("rename", {"asset": "quiet", "new_name": "calm"}),
            ("delete", {"asset": "quiet", "confirm": True}),
            ("undo", {"id": act["id"]}),
        ]:
            assert client.post(f"/api/acts/{route}", json=body).status_code == 403
        assert set(names(client.get("/api/assets"))) == {*RANKED, "quiet"} - {"calm", "worn"}


def test_a_limit_is_tried_as_it_is_typed(client):
    trial = client.get("/api/trial", params={"asset": "calm", "qm_critical": "100 pC"}).json()
    assert [(each["rule"], each["severity"]) for each in trial["tried"]] == [
        ("pd_level", "critical")
    ]
    assert (trial["recorded"], trial["limits"]["qm_warning"]) == ([], None)
    without = client.get("/api/trial", params={"asset": "calm", "qm_critical": ""}).json()
    assert without["tried"] == []
