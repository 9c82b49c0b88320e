"""Feed a daemon through random faults, and compare the end with an undisturbed replay."""

import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

from adapters.codec import encode
from adapters.files import merge_by_time, write_recording
from adapters.mqtt.broker import Broker
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.topics import topic_of
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.scenario import FleetPlan, draw_fleet
from tests.support.daemon import LIFE_LAW, Daemon, store_rows
from tests.support.link import Link
from tests.support.servers import ROOT, Influxd, Mosquitto, wait_until
from tests.support.stores import conclusions

MEASUREMENTS = ("pd_features", "pd_life", "pd_alert")
_TABLES = {
    "assets": "SELECT name, acquisitions, first_time_ns, last_time_ns FROM assets ORDER BY 1",
    "events": "SELECT asset, time_ns, event FROM events ORDER BY 1, 2",
    "alerts": "SELECT asset, rule, h.time_ns, h.state, h.severity, h.message "
    "FROM alert_history h JOIN alerts ON alerts.id = alert_id ORDER BY 1, 2, 3",
    "firing": "SELECT asset, rule, severity FROM alerts WHERE state = 'firing' ORDER BY 1, 2",
    "rejects": "SELECT source, reason FROM rejects",
}
# What people were told on the way depends on what was known then.
_TOLD = ("alerts", "pd_alert")
_LAWS = ("life_h = 3000.0", "life_h = 300.0")
_LATE_SHARE = 0.05
_ROUND_S = 0.3
_NO_SILENCE = '[assets."*".alerts]\ndisabled = ["sensor_silent"]'


def simulated_fleet(failing, healthy, acquisitions, pulses=200):
    """The messages of a simulated fleet, in time order."""
    plan = FleetPlan(
        seed=1, confounders=["none"], acquisitions=(acquisitions,) * 2, pulses=(pulses,) * 2
    )
    lives = [list(SimulatedAsset(s).messages()) for s in draw_fleet(failing, healthy, plan)]
    return list(merge_by_time(lives))


def contents(store, database, name):
    """What a store and a database of InfluxDB hold, by table and measurement."""
    tables = {table: store_rows(store, query) for table, query in _TABLES.items()}
    derived = conclusions(store)
    tables["acquisitions"] = [row for rows in derived["rows"].values() for row in rows]
    return tables | {
        m: database.query(f"SELECT * FROM {name}..{m} GROUP BY *") for m in MEASUREMENTS
    }


def replayed(folder, recording, database):
    """The `contents` that an undisturbed `pdlife replay` leaves."""
    database.query("CREATE DATABASE replayed")
    config = folder / "replay.toml"
    config.write_text(
        f'[store]\npath = "replayed"\n[influxdb]\nurl = "{database.url}"\ndatabase = "replayed"\n'
        f"{LIFE_LAW}\n{_NO_SILENCE}"
    )
    command = [sys.executable, "-m", "monitor", "replay", recording, "--config", config]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=ROOT)
    return contents(folder / "replayed", database, "replayed")


def run_ordeal(folder, messages, kills, seed, *, rewriting=False):
    """Returns the contents after the faults, those after a replay, and a count of the faults.

    With `rewriting`, history has to be put right: some messages come late, and each reload changes
    the life law.
    """
    recording = folder / "fleet.jsonl"
    write_recording(recording, messages)
    with Mosquitto(folder) as broker, Influxd(folder) as database:
        with Link(broker) as to_broker, Link(database) as to_database:
            daemon = Daemon(folder, to_broker, to_database, more=_NO_SILENCE)
            ordeal = _Ordeal(daemon, broker, database, (to_broker, to_database), seed)
            with daemon:
                ordeal.run(messages, kills, rewriting)
                wait_until(lambda: daemon.judged(len(messages)), "all to be judged", timeout_s=600)
                wait_until(lambda: daemon.unsent() == 0, "an empty outbox")
                assert daemon.stop() == 0, daemon.log
                assert daemon.unsent() == 0
        ends = contents(daemon.store, database, "pd"), replayed(folder, recording, database)
    if rewriting:
        ends = [{table: end[table] for table in end if table not in _TOLD} for end in ends]
    return *ends, ordeal.faults


class _Ordeal:
    def __init__(self, daemon, broker, database, links, seed):
        self.faults = Counter()
        self._daemon, self._broker, self._database, self._links = daemon, broker, database, links
        self._random = random.Random(seed)

    def run(self, messages, kills, rewriting):
        """Each round streams a share of the messages, with a reload, a kill and another fault."""
        if rewriting:
            messages = self._with_some_late(messages, most_places=3 * len(messages) // kills)
        others = cycle([self._toggle_database, self._restart_broker, self._cut_links])
        address = Broker(host="127.0.0.1", port=self._broker.port)
        with ThreadPoolExecutor(2) as pool, Publisher(address, "analyser", patience_s=90) as out:
            for turn in range(kills):
                first, last = (len(messages) * n // kills for n in (turn, turn + 1))
                stream = pool.submit(_stream, out, messages[first:last])
                fault = pool.submit(_after, self._random.uniform(0, _ROUND_S), next(others))
                if turn % 4 == 3:
                    self._reload_bad_file()
                if rewriting:
                    self._daemon.edit(_LAWS[turn % 2], _LAWS[1 - turn % 2])
                self._reload()
                self._wait_for_stored(self._random.randrange(first, last))
                _after(self._random.uniform(0, 0.03), self._kill)
                self.faults["kills at work"] += 1
                self.faults["  with messages outstanding"] += self._daemon.stored() < last
                self.faults["  with rows unsent"] += self._daemon.unsent() > 0
                if turn % 6 == 5:
                    _after(self._random.uniform(0.3, 1.5), self._kill)
                    self.faults["kills soon after a start"] += 1
                stream.result(), fault.result()
                self._daemon.wait_until_subscribed()
        if self._database.process is None:
            self._database.start()
        if rewriting and kills % 2:
            self._daemon.edit(_LAWS[1], _LAWS[0])
            self._reload(wait=True)

    def _with_some_late(self, messages, most_places):
        delays = [
            self._random.uniform(1, most_places) * (self._random.random() < _LATE_SHARE)
            for _ in messages
        ]
        self.faults["messages held back"] = sum(map(bool, delays))
        return [messages[n] for n in sorted(range(len(messages)), key=lambda n: n + delays[n])]

    def _reload(self, *, wait=False):
        before = wait and self._daemon.reloads()
        self._daemon.process.send_signal(signal.SIGHUP)
        self.faults["reloads"] += 1
        if wait:
            wait_until(lambda: self._daemon.reloads() > before, "the reload")

    def _reload_bad_file(self):
        self._daemon.edit("[store]", "[stroe]")
        self._reload(wait=True)
        self._daemon.edit("[stroe]", "[store]")
        self.faults["  of a bad file"] += 1

    def _wait_for_stored(self, count):
        wait_until(lambda: self._daemon.stored() >= count, f"{count} stored messages")

    def _kill(self):
        assert self._daemon.stop(signal.SIGKILL) == -signal.SIGKILL, self._daemon.log
        self._daemon.start()

    def _restart_broker(self):
        self._broker.stop()
        self._broker.start()
        self.faults["broker restarts"] += 1

    def _cut_links(self):
        for link in self._links:
            link.cut()
        self.faults["cut links"] += 1

    def _toggle_database(self):
        if self._database.process:
            self._database.stop()
            self.faults["database outages"] += 1
        else:
            self._database.start()


def _stream(publisher, messages):
    started_s = time.monotonic()
    for number, message in enumerate(messages):
        publisher.pause_until(started_s + _ROUND_S * number / len(messages))
        publisher.publish(topic_of(message), encode(message))
    publisher.flush()


def _after(delay_s, action):
    time.sleep(delay_s)
    action()
