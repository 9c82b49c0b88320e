import pytest

from monitor.cli import output
from monitor.pipeline import Rejected
from tests.support.stores import LAB, configured, event, features, fill, script_alerts


@pytest.fixture
def store(tmp_path, monkeypatch):
    script_alerts(monkeypatch, {3: "info", 4: None, 5: "critical"})
    items = [features(minute, "[red]cell", simulated=True) for minute in range(6)]
    items += [features(0, "failed"), features(1, "failed"), event(2, "breakdown", "failed")]
    items += [features(0, "mv-only", q_unit="mV", power_w=None)]
    items = sorted([*items, event(0, "replaced", "unheard")], key=lambda item: item.time_ns)
    items += [Rejected("pd/\x1b[2J", b"\x00\xff", "not JSON")]
    fill(tmp_path / "state", items, configured(**LAB, influxdb={"database": "pd"}))
    return tmp_path / "state"


@pytest.mark.parametrize("width", [80, 120])
def test_status_fits_the_terminal_and_marks_simulated_data(pdlife, store, monkeypatch, width):
    monkeypatch.setattr(output, "_UNWRAPPED_WIDTH", width)

    out = pdlife("status", "--store", store).out

    assert max(map(len, out.splitlines())) <= width
    assert "4 assets: 1 critical, 2 unknown, 1 breakdown" in out
    assert "[red]cell*  critical" in out
    assert "* simulated data" in out
    assert "learned from 1 breakdown" in " ".join(out.split())
    assert "12 records not yet sent to influxdb" in " ".join(out.split())


def test_status_as_json(pdlife, store):
    status = pdlife("status", "--store", store, "--json").json

    assert status["assets"][0]["asset"] == "[red]cell"
    assert status["assets"][0]["assessment"]["remaining_life_h"]["p05"] > 0
    assert status["classes"][0]["laws"]["energy"]["failures"] == 1
    assert (status["outbox"], status["rejects"]) == ({"influxdb": 12}, 1)


@pytest.mark.parametrize(
    ("asset", "expected"),
    [
        ("[red]cell", "simulated data"),
        ("failed", "breakdown, 2026-01-01 00:02 UTC"),
        ("mv-only", "unknown: magnitudes are in mV"),
        ("unheard", "0 acquisitions"),
    ],
)
def test_status_of_one_asset(pdlife, store, asset, expected):
    assert expected in pdlife("status", asset, "--store", store).out
    assert pdlife("status", asset, "--store", store, "--json").json["asset"] == asset


def test_the_store_is_found_beside_the_configuration(pdlife, store):
    (store.parent / "pdlife.toml").touch()

    assert pdlife("status", "--config", store.parent / "pdlife.toml").code == 0


@pytest.mark.parametrize("command", ["status", "alerts", "rejects"])
def test_a_missing_store_is_bad_input_and_is_not_made(pdlife, tmp_path, command):
    outcome = pdlife(command, "--store", tmp_path / "typo")

    assert (outcome.code, "holds no store" in outcome.err) == (2, True)
    assert not (tmp_path / "typo").exists()


def test_an_empty_store_says_so(pdlife, tmp_path):
    fill(tmp_path, [])

    assert "No assets yet" in pdlife("status", "--store", tmp_path).out
    assert "No active alerts" in pdlife("alerts", "--store", tmp_path).out
    assert pdlife("alerts", "--store", tmp_path, "--json").lines == []


def test_alerts_lists_the_active_then_the_resolved(pdlife, store):
    def listed(*flags):
        return pdlife("alerts", "--store", store, "--json", *flags).lines

    assert [alert["state"] for alert in listed()] == ["firing", "resolved"]
    assert [alert["severity"] for alert in listed("--active")] == ["critical"]
    assert [entry["action"] for entry in listed("--history")] == ["fired", "resolved", "fired"]
    assert listed("failed") == []
    out = pdlife("alerts", "--store", store).out
    assert out.index("Qm is critical.") < out.index("1 resolved alert")
    assert "did you mean 'failed'" in pdlife("alerts", "faild", "--store", store).err


def test_acknowledging_and_shelving_show_in_the_list_and_the_history(pdlife, store):
    alert = "[red]cell", "pd_level", "--store", store
    assert pdlife("acknowledge", *alert, "--note", "seen\x1b[2J").code == 0
    assert pdlife("shelve", *alert, "--hours", 8, "--json").json["shelved_until"]

    assert "acknowledged, shelved until" in pdlife("alerts", "--store", store).out
    assert r"acknowledged: seen\x1b[2J" in pdlife("alerts", "--store", store, "--history").out


def test_an_event_is_recorded(pdlife, store):
    recorded = pdlife("event", "mv-only", "retired", "--store", store, "--json").json

    assert recorded["pending"] is False
    assert pdlife("status", "mv-only", "--store", store, "--json").json["state"] == "retired"
    assert pdlife("event", "mv-only", "exploded", "--store", store).code == 2
    assert pdlife("event", "mv-only", "replaced", "--store", store, "--time", "noon").code == 2


def test_rejects_are_listed_as_text(pdlife, store):
    out = pdlife("rejects", "--store", store).out

    assert r"pd/\x1b[2J" in out
    assert "not JSON" in out
    assert pdlife("rejects", "--store", store, "--json").json["size_bytes"] == 2
    assert pdlife("rejects", "--store", store, "--payload", 1).out.startswith("\x00")
    assert pdlife("rejects", "--store", store, "--payload", 2).code == 2


def test_a_backup_shows_the_same_status(pdlife, store, tmp_path):
    assert pdlife("backup", tmp_path / "copy", "--store", store).code == 0

    assert pdlife("status", "--store", tmp_path / "copy") == pdlife("status", "--store", store)
