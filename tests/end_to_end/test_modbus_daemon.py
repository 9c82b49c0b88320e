"""The daemon and `check` with Modbus devices, and no broker."""

import json
import signal
import socket
import threading

import pytest

from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.modbus import ModbusServer, babble, faulty_device, hang
from tests.support.servers import wait_until
from tests.support.stores import view

# 2026-01-01T00:00:00Z, a good status, 120.0 mV, 95.0 mV with the low word first, no temperature.
REGISTERS = {0: 0x6955, 1: 0xB900, 2: 0, 100: 1200, 102: 0, 103: 0x42BE, 104: 65535}
VALUES = """
unit = "mV"
qm_pos = { address = 100, scale = 0.1 }
qm_neg = { address = 102, type = "float32", order = "CDAB" }
temperature_c = { address = 104, missing = [65535] }
"""
STAMPED = f"{VALUES}\ntime = {{ address = 0 }}\nstatus = {{ address = 2 }}"


def section(name, url, registers=VALUES, asset=None):
    return (
        f'[modbus.{name}]\nurl = "{url}"\nevery_s = 0.1\ntimeout_s = 60\n'
        f"[modbus.{name}.assets.{asset or name}]\n{registers}\n"
    )


def polls(daemon, name, outcome="ok"):
    return daemon.metric("pdlife_modbus_polls_total", device=name, outcome=outcome) or 0


def latest(daemon, asset):
    """Empty until the asset has been judged."""
    return (view(daemon.store, "asset", asset) or {}).get("features") or {}


@pytest.fixture
def monitor():
    with ModbusServer(REGISTERS, {7: 80}) as server:
        yield server


def test_a_measurement_counts_once_through_polls_a_kill_and_a_restart(tmp_path, monitor):
    def readings():
        return (view(daemon.store, "history", "gen-1", [])[0] // 10**9).tolist()

    more = section("gen-1", monitor.url, STAMPED)
    with Daemon(tmp_path, None, store="archive_days = 1", more=more) as daemon:
        wait_until(lambda: daemon.judged(1) and polls(daemon, "gen-1") > 3)
        assert (daemon.counted("accepted"), daemon.counted("repeat")) == (1, 0)
        assert daemon.health() == {"ok": True, "problems": {}}
        features = latest(daemon, "gen-1")
        assert [features[key] for key in ("qm_pos", "qm_neg", "temperature_c")] == [120, 95, None]

        daemon.stop(signal.SIGKILL)
        daemon.start()
        wait_until(lambda: daemon.counted("repeat"))
        monitor.holding |= {1: 0xB900 + 3600, 100: 1300}
        wait_until(lambda: daemon.stored() == 2)
        assert daemon.stop() == 0, daemon.log
    assert readings() == [1_767_225_600, 1_767_229_200]
    assert latest(daemon, "gen-1")["qm_pos"] == 130
    assert "broker" not in daemon.log
    assert {request[7] for request in monitor.received} == {3}, "it only reads"


async def test_names_that_take_long_to_look_up_delay_no_other(tmp_path, monitor, monkeypatch):
    def look_up(host, *rest, real=socket.getaddrinfo):
        if host.startswith("dead"):
            released.wait()
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        return real("127.0.0.1", *rest)

    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    sections = [section(f"d{n}", f"tcp://dead-{n}.invalid") for n in range(40)]
    sections.append(section("good", f"tcp://good.invalid:{monitor.port}"))
    try:
        async with Daemon(tmp_path, None, more="".join(sections)).running() as daemon:
            await until(lambda: polls(daemon, "good") > 3)
    finally:
        released.set()


async def test_faulty_devices_show_delay_no_other_and_recover(tmp_path, monitor, caplog):
    with (
        faulty_device(hang) as hanging,
        faulty_device(babble) as babbling,
        ModbusServer(REGISTERS) as restarting,
    ):
        more = (
            section("slow", f"tcp://127.0.0.1:{hanging}")
            + section("noisy", f"tcp://127.0.0.1:{babbling}")
            + section("away", restarting.url)
            + section("good", monitor.url)
        )
        async with Daemon(tmp_path, None, more=more).running() as daemon:
            await until(lambda: polls(daemon, "away"))
            restarting.stop()
            await until(
                lambda: "cannot connect: Connection refused" in daemon.problem("modbus.away")
            )
            await until(lambda: polls(daemon, "good") > 5 and daemon.problem("modbus.noisy"))
            assert polls(daemon, "slow") == polls(daemon, "slow", "failed") == 0, "it still hangs"
            assert daemon.get("/healthz")[0] == 503
            assert set(daemon.health()["problems"]) == {"modbus.noisy", "modbus.away"}
            assert daemon.metric("pdlife_modbus_up", device="away") == 0

            restarting.holding[100] = 70
            restarting.start()
            await until(lambda: latest(daemon, "away").get("qm_pos") == 7)
            assert daemon.metric("pdlife_modbus_up", device="away") == 1
    assert caplog.text.count("are no answer") == 1


async def test_a_dead_device_raises_sensor_silent_without_a_broker(tmp_path, monitor):
    more = section("gen-1", monitor.url) + '[assets."*".alerts]\nsilent_after_s = 1'
    async with Daemon(tmp_path, None, more=more).running() as daemon:
        await until(daemon.stored)
        monitor.stop()
        firing = "SELECT rule FROM alerts WHERE state = 'firing'"
        await until(lambda: ("sensor_silent",) in daemon.rows(firing))


async def test_an_unfinished_measurement_is_kept_and_so_is_the_finished_one(tmp_path, monitor):
    monitor.holding |= {2: 1, 100: 0}
    async with Daemon(tmp_path, None, more=section("g", monitor.url, STAMPED)).running() as daemon:
        await until(daemon.stored)
        monitor.holding |= {2: 0, 100: 1200}
        await until(lambda: daemon.stored() == 2)
        monitor.holding |= {2: 1, 100: 0}
        before = polls(daemon, "g")
        await until(lambda: polls(daemon, "g") > before + 4)
        assert [daemon.counted(outcome) for outcome in ("accepted", "repeat", "late")] == [2, 0, 0]
    assert (latest(daemon, "g")["qm_pos"], latest(daemon, "g")["valid"]) == (120, True)


async def test_a_device_gives_conditions_for_the_pulses_of_a_broker(tmp_path, monitor, broker):
    load = 'load_pct = { address = 7, table = "input" }'
    dated = f"{load}\ntime = {{ address = 0 }}"
    async with Daemon(
        tmp_path, broker, more=section("plc", monitor.url, dated, "g")
    ).running() as d:
        await until(lambda: d.counted("accepted"))
        send(broker, "pd/g/pulses", acquisition(0, time="2026-01-01T00:01:00Z"))
        await until(d.stored)
    assert latest(d, "g")["load_pct"] == 80


async def test_a_clock_that_is_ahead_is_ill_health(tmp_path, monitor):
    monitor.holding[0] = 0xF000
    async with Daemon(tmp_path, None, more=section("g", monitor.url, STAMPED)).running() as daemon:
        await until(lambda: "is in the future" in daemon.problem("modbus.g"))
    assert daemon.stored() == 0


def test_check_shows_words_beside_values(tmp_path, monitor, pdlife):
    daemon = Daemon(tmp_path, None, more=section("hall", monitor.url, STAMPED, "gen-1"))
    checks = {
        c["part"]: c for c in pdlife("check", "--config", daemon.config, "--json").json["checks"]
    }
    assert list(checks) == ["configuration", "store", "modbus.hall"]
    assert {
        row["key"]: (row["words"], row["value"]) for row in checks["modbus.hall"]["registers"]
    } == {
        "time": ([0x6955, 0xB900], "2026-01-01T00:00:00Z"),
        "status": ([0], "valid"),
        "qm_pos": ([1200], "120 mV"),
        "qm_neg": ([0, 0x42BE], "95 mV"),
        "temperature_c": ([65535], "missing"),
    }
    assert not daemon.store.exists()


def test_check_makes_a_wrong_order_and_a_wrong_address_plain(tmp_path, monitor, pdlife):
    wrong = VALUES.replace("CDAB", "ABCD").replace("100", "40101")
    daemon = Daemon(tmp_path, None, more=section("hall", monitor.url, wrong))
    outcome = pdlife("check", "--config", daemon.config)
    assert outcome.code == 1
    for expected in ("0000 42BE", "CDAB: 95 mV", "refused", "40101 means address = 100"):
        assert expected in outcome.out
    monitor.stop()
    (*_, dead) = json.loads(pdlife("check", "--config", daemon.config, "--json").out)["checks"]
    assert (dead["ok"], dead["registers"]) == (False, [])
    assert "40101 means address = 100" in dead["detail"]
