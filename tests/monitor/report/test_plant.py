"""Equipment, peers, readings and findings, as the API, `status`, the report and mail give them."""

import base64
import io
import re
from html import unescape

import jsonschema
import pytest
from matplotlib import image

from monitor.cli import output
from monitor.report.fleet import read_fleet
from monitor.report.pictures import asset_picture
from monitor.store.views import open_views
from tests.support.sites import BAY, fill_plant, reading, served
from tests.support.stores import configured, event, features, fill

GROUPED = ["bay/red", "bay/blue", "bay/amber", "cable-1", "cable-2", "gen/U", "gen/V", "peak"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return fill_plant(tmp_path_factory.mktemp("plant"))


@pytest.fixture(scope="module")
def client(store):
    with served(store) as client:
        yield client


def fleet_of(folder, items):
    fill(folder, items, configured(assets={"*": {"peer_group": "all"}}))
    with open_views(folder) as views:
        return {asset["asset"]: asset for asset in read_fleet(views)}


def plain(text):
    return " ".join(text.split())


def test_the_api_keeps_its_ranking_and_groups_phases_when_asked(client):
    def names(**query):
        return [each["asset"] for each in client.get("/api/assets", params=query).json()]

    assert names()[0] == "bay/blue"
    assert names(grouped=True)[:3] == GROUPED[:3]
    assert names(grouped=True, offset=1, limit=2) == GROUPED[1:3]
    assert client.get("/api/assets/bay/red").json()["equipment_states"] == {
        "warning": 1,
        "unknown": 2,
    }
    assert names(equipment="generator") == names(search="GENERATOR") == ["gen/U", "gen/V"]
    assert names(search="surface") == ["bay/blue"]
    assert "peak" not in names(peer_group="cables")


def test_answers_about_readings_follow_the_openapi_description(client):
    description = client.get("/openapi.json").json()
    for path in ("/api/assets", "/api/trends", "/api/patterns"):
        content = description["paths"][path]["get"]["responses"]["200"]["content"]
        schema = {**content["application/json"]["schema"], "components": description["components"]}
        for name in ("gen/U", "peak", "bay/blue"):
            answer = client.get(path, params={"asset": name, "recent": True})
            jsonschema.validate(answer.raise_for_status().json(), schema)


@pytest.mark.parametrize(
    ("name", "rank", "percentile"), [("bay/blue", 1, 100), ("cable-1", 2, 62.5), ("cable-2", 5, 0)]
)
def test_an_asset_is_ranked_among_the_peers_of_its_unit(client, name, rank, percentile):
    peers = client.get(f"/api/assets/{name}").json()["peers"]
    assert (peers["rank"], peers["percentile"], peers["count"]) == (rank, percentile, 5)
    assert (peers["lowest"], peers["median"], peers["highest"]) == (50, 200, 800)
    assert client.get("/api/assets", params={"search": name}).json()[0]["peers"] == peers


def test_too_few_peers_give_a_reason_and_no_rank(client):
    peers = client.get("/api/assets/gen/U").json()["peers"]
    assert (peers["rank"], peers["qm"]) == (None, 124)
    assert peers["reason"].endswith("5 energised assets with a Qm in mV, and the group has 2")
    assert client.get("/api/assets/peak").json()["peers"] is None


def test_only_assets_that_are_running_count_as_peers(tmp_path):
    items = [features(0, f"on-{qm}", qm_pos=0.0, qm_neg=qm) for qm in (1, 2, 3, 5, 8, 900)]
    items += [features(0, "off", voltage_rms_kv=0.0), reading(0, "rate", rate_hz=1)]
    items += [features(0, "gone"), event(1, "retired", "gone"), event(0, "replaced", "new")]
    fleet = fleet_of(tmp_path, items)
    assert (fleet["on-900"]["peers"]["count"], fleet["on-900"]["peers"]["median"]) == (6, 4)
    assert fleet["on-900"]["alerts"] == []
    assert {name: fleet[name]["peers"]["reason"] for name in ("off", "rate", "gone", "new")} == {
        "off": "it is de-energised",
        "rate": "it gives neither Qm nor a largest pulse",
        "gone": "it is out of service",
        "new": "it gives neither Qm nor a largest pulse",
    }


def test_the_last_valid_reading_is_found_behind_invalid_ones_but_not_in_a_former_life(
    tmp_path,
):
    items = [
        reading(minute, name, qm_pos=5 * (minute == 0), valid=minute == 0)
        for minute in range(40)
        for name in ("same", "renewed")
    ]
    items.insert(2, event(0.5, "replaced", "renewed"))
    fleet = fleet_of(tmp_path, items)
    assert fleet["same"]["last_valid"]["qm_pos"] == 5
    assert fleet["renewed"]["last_valid"] is None


def test_the_small_trend_is_of_what_says_most_and_has_no_invalid_reading(client):
    recent = {
        each["asset"]: each["recent"] for each in client.get("/api/assets?recent=true").json()
    }
    assert recent["gen/U"] == {"rate_pos_hz": [], "rate_neg_hz": [], "qm_pos": [120, 121, 123, 124]}
    assert recent["bay/blue"]["qm_pos"] == [800] * 6
    assert recent["cable-1"] == {"rate_pos_hz": [50] * 6, "rate_neg_hz": [50] * 6}


@pytest.mark.parametrize("width", [80, 200])
def test_status_fits_the_terminal_with_the_store_alone(pdlife, store, monkeypatch, width):
    monkeypatch.setattr(output, "_UNWRAPPED_WIDTH", width)
    out = pdlife("status", "--store", store).out
    assert max(map(len, out.splitlines())) <= width
    assert re.search(r"bay/blue .* warning .*800 pC.* surface", out)
    assert re.search(r"gen/U .* unknown .*124 mV", out)
    assert "Life left" not in out


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        (
            "bay/blue",
            [
                "urface discharges, with corona",
                "The halves are <i>unequal</i>.",
                "Clear of noise + / − 50.0 / 12.0 /s",
                "Noise floor + / − 0 / 64.0 pC",
                "30 kV, 80 % load, 45 % humidity",
                "Qm+ 800 pC, expected 320 pC",
                "ranks 1 of 5 in cables",
                BAY,
            ],
            [],
        ),
        ("gen/U", ["Qm+ 124 mV", "400 kPa gas", "marked invalid"], ["9999", "PRPD"]),
        ("peak", ["Largest pulse 7.50 mV"], ["Qm", "–", "None", "PRPD", "Pulse rate"]),
    ],
)
def test_status_and_report_say_what_an_asset_has(pdlife, store, tmp_path, name, present, absent):
    pdlife("report", "--store", store, "--asset", name, "-o", tmp_path / "r.html")
    article = (tmp_path / "r.html").read_text().partition("<article")[2].partition("</article")[0]
    assert 'alt="Trends"' in article
    report = unescape(re.sub(r"<[^>]*>", " ", article))
    for text in (plain(report), plain(pdlife("status", name, "--store", store).out)):
        assert [words for words in present if words not in text] == []
        assert [words for words in absent if words in text] == []


def test_the_report_sets_the_phases_side_by_side(pdlife, store, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.report.document.DETAILED_ASSETS", 1)
    pdlife("report", "--store", store, "-o", tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text()
    assert "<b>1</b>" not in html
    patterns, trends = (
        base64.b64decode(data).decode()
        for data in re.findall(r'base64,([^"]+)" alt="The phases', html)
    )
    for svg in (patterns, trends):
        assert re.findall(r"L\d+: [\w/]+", svg) == ["L1: bay/red", "L2: bay/blue", "L10: bay/amber"]
    assert trends.count(">500 pC<") == 1


def test_a_mails_picture_has_the_trends_and_the_pattern_where_there_is_one(store, tmp_path):
    pulses, readings = (
        image.imread(io.BytesIO(asset_picture(store, name))).shape for name in ("cable-1", "peak")
    )
    assert pulses[1] == readings[1] > 800
    assert pulses[0] > readings[0] + 480
    fill(tmp_path, [reading(0, q_max=1), features(0)])
    assert asset_picture(tmp_path, "cell-1").startswith(b"\x89PNG")
    assert asset_picture(tmp_path, "gen-1") is asset_picture(tmp_path, "nobody") is None
