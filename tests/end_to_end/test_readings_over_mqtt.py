"""Readings and conditions take the way of acquisitions, with the same guarantees."""

import json

from adapters.quantities.timestamps import NS_PER_S, format_time
from tests.support.analyser import START_NS, acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.stores import view

MAPPING = """
[mqtt.mappings."plant/{asset}/summary"]
time = { field = "t", unit = "s" }
qm_pos = { field = "plus", unit = "V" }
"""


def message(minute, **values):
    return json.dumps({"time": format_time(START_NS + minute * 60 * NS_PER_S), **values}).encode()


def latest(store, asset):
    return view(store, "asset", asset)["features"]


async def test_they_wait_for_the_daemon_count_once_and_replay_from_the_archive(
    tmp_path, broker, pdlife
):
    daemon = Daemon(tmp_path, broker, mqtt=MAPPING, store="archive_days = 1")
    async with daemon.running():
        pass
    reading = message(1, unit="mV", qm_pos=120, qm_neg=95)
    for asset in ("gen-1", "cell-1"):
        send(broker, f"pd/{asset}/conditions", message(0, load_pct=80))
    send(broker, "pd/gen-1/readings", reading, reading, message(2, qmpos=5, load_pct=10))
    send(broker, "pd/cell-1/pulses", acquisition(1))
    send(broker, "plant/gen-2/summary", b'{"t": 1700000000, "plus": 0.25}')
    async with daemon.running():
        await until(lambda: daemon.counted("accepted") == 5 and daemon.judged(3))
        assert (daemon.counted("repeat"), daemon.counted("rejected")) == (1, 1)

    again = tmp_path / "again"
    replayed = pdlife(
        "replay", daemon.store / "archive", "--config", daemon.config, "--store", again
    )
    assert replayed.code == 0, replayed.err
    for store in (daemon.store, again):
        assert (latest(store, "gen-1")["qm_pos"], latest(store, "gen-2")["qm_pos"]) == (120, 250)
        assert latest(store, "gen-1")["load_pct"] == latest(store, "cell-1")["load_pct"] == 80
