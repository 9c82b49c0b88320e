"""The daemon, in the test's event loop, against a broker and a network that misbehave."""

import signal

import pytest

from adapters.limits import MAX_MESSAGE_BYTES
from adapters.quantities.timestamps import NS_PER_H
from monitor.daemon import service
from monitor.pipeline import Pipeline
from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.link import Link
from tests.support.stores import view

TOPIC = "pd/cell-1/pulses"


@pytest.fixture(params=["5", "3.1.1"])
def protocol(request):
    return f'protocol = "{request.param}"'


async def test_hears_again_after_a_broker_restart(tmp_path, broker, protocol):
    async with Daemon(tmp_path, broker, mqtt=protocol).running() as daemon:
        send(broker, TOPIC, acquisition(0))
        broker.stop()
        await until(lambda: daemon.problem("broker"))
        assert daemon.get("/healthz")[0] == 503
        broker.start()
        send(broker, TOPIC, acquisition(1))
        await until(lambda: daemon.stored() == 2 and daemon.health()["ok"])


async def test_subscribes_again_and_says_so_when_the_broker_forgot_us(tmp_path, broker, caplog):
    async with Daemon(tmp_path, broker).running() as daemon:
        assert "no session" not in caplog.text
        broker.stop(signal.SIGKILL)
        await until(lambda: not daemon.subscribed())
        broker.start()
        await until(daemon.subscribed)
        send(broker, TOPIC, acquisition(0))
        await until(lambda: daemon.stored() == 1)
    assert "the broker has no session" in caplog.text


async def test_waits_for_a_broker_that_is_not_up_yet(tmp_path, broker):
    broker.stop()
    async with Daemon(tmp_path, broker).running(subscribed=False) as daemon:
        await until(lambda: "cannot reach the broker" in daemon.problem("broker"))
        broker.start()
        await until(daemon.subscribed)


async def test_the_session_outlives_the_daemon(tmp_path, broker, protocol):
    daemon = Daemon(tmp_path, broker, mqtt=protocol)
    async with daemon.running():
        pass
    # More than mosquitto queues unless it is configured as we ship it.
    send(broker, TOPIC, *map(acquisition, range(1300)))
    async with daemon.running():
        await until(lambda: daemon.stored() == 1300)
        assert daemon.counted("late") == 0


async def test_a_changed_topic_replaces_the_old_one(tmp_path, broker, protocol):
    async with Daemon(tmp_path, broker, mqtt=f'{protocol}\ntopics = ["a/+/pulses"]').running():
        pass
    broker.stop()
    never_connects = Daemon(tmp_path, broker, mqtt=f'{protocol}\ntopics = ["b/+/pulses"]')
    async with never_connects.running(subscribed=False):
        pass
    broker.start()
    daemon = Daemon(tmp_path, broker, mqtt=f'{protocol}\ntopics = ["c/+/pulses"]')
    async with daemon.running():
        for site in "abc":
            send(broker, f"{site}/cell-{site}/pulses", acquisition(0))
        await until(daemon.stored)
    assert daemon.rows("SELECT name FROM assets") == [("cell-c",)]
    assert daemon.rejects() == []


async def test_a_retained_message_counts_once(tmp_path, broker, protocol):
    send(broker, TOPIC, acquisition(0), retain=True)
    daemon = Daemon(tmp_path, broker, mqtt=protocol)
    for minute in (1, 2):
        async with daemon.running():
            send(broker, TOPIC, acquisition(minute))
            await until(lambda: daemon.stored() > minute)  # noqa: B023
    assert daemon.rows("SELECT acquisitions FROM assets") == [(3,)]


async def test_a_link_that_dies_without_a_close_is_noticed(tmp_path, broker):
    with Link(broker) as link:
        async with Daemon(tmp_path, link, mqtt="keepalive_s = 1").running() as daemon:
            link.go_dead()
            send(broker, TOPIC, acquisition(0))
            await until(lambda: daemon.stored() == 1)


async def test_a_session_expiry_that_the_broker_shortens_is_logged(tmp_path, broker, caplog):
    def grant_an_hour(data):
        """mosquitto 2.0 never does, so add property 0x11 to its CONNACK, as AWS IoT would."""
        if data[0] != 0x20:
            return data
        lengthened = [0x20, data[1] + 5, data[2], data[3], data[4] + 5]
        return bytes(lengthened) + bytes.fromhex("11 00000E10") + data[5:]

    async with Daemon(tmp_path, broker).running():
        assert "keeps our session" not in caplog.text
    with Link(broker, grant_an_hour) as link:
        async with Daemon(tmp_path, link).running():
            assert "keeps our session for only 3,600 s" in caplog.text


async def test_a_broker_that_hangs_up_on_its_statistics_still_gives_data(tmp_path, broker):
    with Link(broker, lambda data: None if b"$SYS" in data else data) as link:
        async with Daemon(tmp_path, link).running() as daemon:
            send(broker, TOPIC, acquisition(0))
            await until(lambda: daemon.stored() and daemon.health()["ok"])


async def test_bad_messages_are_set_aside_and_block_nothing(tmp_path, broker, protocol):
    bad = {
        "JSON": b"{not json",
        "empty": b"",
        "larger than": b" " * (MAX_MESSAGE_BYTES + 1),
        "in the future": acquisition(1, time="2099-01-01T00:00:00Z"),
        "belongs to": acquisition(2, asset="cell-2"),
        "voltage_rms_kv": acquisition(3, voltage_rms_kv=1e30),
    }
    daemon = Daemon(tmp_path, broker, mqtt=protocol)
    async with daemon.running():
        send(broker, TOPIC, acquisition(0), *bad.values(), acquisition(4))
        await until(lambda: daemon.counted("accepted") == 2)
        assert (daemon.counted("rejected"), daemon.counted("late")) == (len(bad), 0)
    for (source, reason), expected in zip(daemon.rejects(), bad, strict=True):
        assert source == TOPIC
        assert expected in reason
    async with daemon.running():
        send(broker, TOPIC, acquisition(5))
        await until(lambda: daemon.counted("accepted") == 1)
        assert daemon.counted("rejected") == 0, "they were acknowledged"


async def test_a_sensor_is_silent_only_while_we_could_hear_it(tmp_path, broker, monkeypatch):
    hours = []

    def tick_hourly(self, now_ns, listening, real=Pipeline.tick):
        if hours or not listening:
            hours.append(listening)
        return real(self, now_ns + len(hours) * NS_PER_H, listening)

    monkeypatch.setattr(service, "_CLOCK_S", 0)
    impatient = '[assets."*".alerts]\nsilent_after_s = 600'
    async with Daemon(tmp_path, broker, more=impatient).running() as daemon:
        send(broker, TOPIC, acquisition(0))
        await until(lambda: daemon.judged(1))
        broker.stop(signal.SIGKILL)
        await until(lambda: not daemon.subscribed())
        monkeypatch.setattr(Pipeline, "tick", tick_hourly)
        await until(lambda: len(hours) > 3)
        assert daemon.rows("SELECT rule FROM alerts") == []
        broker.start()
        await until(lambda: daemon.rows("SELECT rule FROM alerts") == [("sensor_silent",)])


async def test_points_outlast_a_database_outage_and_a_restart_in_it(tmp_path, broker, database):
    daemon = Daemon(tmp_path, broker, database)
    database.stop()
    async with daemon.running():
        send(broker, TOPIC, *map(acquisition, range(3)))
        await until(lambda: daemon.problem("influxdb") and daemon.judged(3))
        assert daemon.metric("pdlife_outbox_depth", destination="influxdb") == 3
    async with daemon.running():
        database.start()
        await until(lambda: daemon.health()["ok"] and daemon.unsent() == 0)
    assert len(database.query("SELECT pulses FROM pd_features")) == 3


async def test_zeros_and_an_endless_life_spoil_no_point(tmp_path, broker, database):
    quiet = acquisition(0, q_pc=[], phase_deg=[], temperature_c=0)
    async with Daemon(tmp_path, broker, database).running() as daemon:
        send(broker, TOPIC, quiet, acquisition(1, temperature_c=0.5))
        await until(lambda: daemon.stored() == 2 and daemon.unsent() == 0)
        assert daemon.metric("pdlife_refused_total", destination="influxdb") == 0
    points = database.query("SELECT pulses, temperature_c, pulses_per_cycle FROM pd_features")
    assert [list(point.values())[1:] for point in points] == [[0, 0, 0], [4, 0.5, 4 / 500]]
    assert len(database.query("SELECT age_h FROM pd_life")) == 2
    assert daemon.rejects() == []


async def test_a_fault_in_housekeeping_shows_and_stops_no_data(tmp_path, broker, monkeypatch):
    monkeypatch.setattr("monitor.pipeline.writer.sweep", lambda *_: 1 / 0)
    async with Daemon(tmp_path, broker).running() as daemon:
        await until(lambda: "ZeroDivisionError" in daemon.problem("housekeeping"))
        send(broker, TOPIC, acquisition(0))
        await until(daemon.stored)


async def test_a_changed_configuration_keeps_the_age_and_says_what_it_does(
    tmp_path, broker, caplog
):
    for hour, more in enumerate(["", '[assets.cell-1]\npolarity = "inverted"']):
        assert "configuration changes" not in caplog.text
        async with Daemon(tmp_path, broker, more=more).running() as daemon:
            send(broker, TOPIC, acquisition(60 * hour))
            await until(lambda: daemon.judged(hour + 1))  # noqa: B023
    assert "The configuration changes polarity for 1 asset (cell-1)" in caplog.text
    age_h = view(daemon.store, "asset", "cell-1")["assessment"]["age_h"]
    assert age_h == pytest.approx(1, abs=0.01)
