"""SIGHUP, and late facts, in a running daemon."""

import signal

from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.modbus import ModbusServer
from tests.support.servers import wait_until
from tests.support.stores import view

TOPIC = "pd/cell-1/pulses"


def pulses(daemon):
    return view(daemon.store, "asset", "cell-1")["features"]["pulses"]


def test_sighup_changes_the_settings_and_loses_no_message_even_at_qos_0(tmp_path, broker):
    with Daemon(tmp_path, broker, more="[assets.cell-1]\ngate.min_q = 0") as daemon:
        daemon.edit("min_q = 0", "min_q = 400")
        for turn in range(6):
            send(broker, TOPIC, *map(acquisition, range(20 * turn, 20 * turn + 20)), qos=0)
            daemon.process.send_signal(signal.SIGHUP)
            wait_until(lambda: daemon.stored() == 20 * turn + 20)  # noqa: B023
        wait_until(daemon.reloads)
        send(broker, TOPIC, acquisition(120))
        wait_until(lambda: daemon.judged(121))
        assert pulses(daemon) == 2
        assert daemon.stop() == 0, daemon.log
    assert daemon.log.count("message=subscribed") == 1


async def test_a_bad_file_is_logged_and_the_old_one_stays(tmp_path, broker, caplog):
    more = "[assets.cell-1]\ngate.min_q = 400\n# end"
    async with Daemon(tmp_path, broker, more=more).running() as daemon:
        await daemon.reload("min_q = 400", "minq = 0")
        await daemon.reload("minq = 0", 'min_q = 0\n[webhook]\nurl_file = "absent"')
        daemon.config.unlink()
        await daemon.reload()
        send(broker, TOPIC, acquisition(0))
        await until(daemon.stored)
        assert daemon.metric("pdlife_reloads_total", outcome="failed") == 3
        assert daemon.health()["ok"]
        assert "the old one stays" in daemon.health()["warnings"][0]
    assert pulses(daemon) == 2
    errors = [message for message in caplog.messages if "not reloaded" in message]
    for error, cause in zip(errors, ["did you mean min_q", "url_file", "pdlife.toml"], strict=True):
        assert "the old one stays" in error
        assert cause in error


async def test_topics_devices_and_destinations_change_and_the_rest_is_named(
    tmp_path, broker, database, caplog
):
    caplog.set_level("INFO", "monitor")
    daemon = Daemon(tmp_path, broker, mqtt='topics = ["a/+/pulses"]', more="# more")
    with ModbusServer({0: 7}) as device:
        modbus = (
            f'[modbus.m]\nurl = "{device.url}"\nevery_s = 3600\n'
            "[modbus.m.assets.gen-1]\nrate_hz = { address = 0 }"
        )
        influxdb = f'[influxdb]\nurl = "{database.url}"\ndatabase = "pd"'
        async with daemon.running():
            daemon.edit('"a/+/pulses"]', '"b/+/pulses"]\nkeepalive_s = 9')
            daemon.edit(str(daemon.port), "1")
            await daemon.reload("# more", f"{influxdb}\n{modbus}")
            await until(lambda: daemon.stored() and caplog.messages.count("subscribed") == 2)
            for site in "ab":
                send(broker, f"{site}/cell-{site}/pulses", acquisition(0))
            await until(lambda: len(database.query("SELECT * FROM pd_features")) == 2)

            assert "only after a restart" in daemon.health()["warnings"][0]
            await daemon.reload()
            assert len(device.received) == 1, "an unchanged device keeps its schedule"
            await daemon.reload(modbus, "")
            assert daemon.metric("pdlife_modbus_up", device="m") is None
    assert daemon.rows("SELECT name FROM assets ORDER BY 1") == [("cell-b",), ("gen-1",)]
    assert "only after a restart: mqtt.keepalive_s, web.listen" in caplog.text


async def test_check_says_what_a_changed_file_would_do_and_a_reload_does_it(
    tmp_path, broker, pdlife
):
    def damage():
        return view(daemon.store, "asset", "cell-1")["assessment"]["damage"]

    async with Daemon(tmp_path, broker).running() as daemon:
        send(broker, TOPIC, *(acquisition(60 * hour) for hour in range(10)))
        await until(lambda: daemon.judged(10))
        before = damage()
        assert pdlife("check", "--config", daemon.config, "--json").json["notes"] == []
        daemon.edit("life_h = 3000.0", "life_h = 1500.0")
        (note,) = pdlife("check", "--config", daemon.config, "--json").json["notes"]
        assert "cell-1" in note
        assert damage() == before
        await daemon.reload()
        await until(lambda: abs(damage() / before - 2) < 1e-6)


async def test_a_backlog_that_comes_newest_first_is_judged(tmp_path, broker):
    limits = '[assets."*".alerts]\nqm_critical = 2000'
    large = {"q_pc": [9000.0, -9000.0] * 300, "phase_deg": [45.0, 225.0] * 300}
    async with Daemon(tmp_path, broker, more=limits).running() as daemon:
        send(broker, TOPIC, *(acquisition(60 * hour, **large) for hour in reversed(range(60))))
        query = "SELECT severity FROM alerts WHERE rule = 'pd_level'"
        await until(lambda: ("critical",) in daemon.rows(query))
        await until(lambda: view(daemon.store, "asset", "cell-1")["assessment"]["age_h"] >= 59)
        assert daemon.counted("late") + daemon.counted("accepted") == 60
