"""The daemon with real servers. Its times are those of its own process, without its start."""

import math
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from tempfile import TemporaryDirectory

import msgspec
import numpy as np
import psutil

from adapters.codec import encode
from adapters.quantities.timestamps import NS_PER_H, format_time
from benchmarks.modbus import ASSET, REGISTERS
from benchmarks.timing.inputs import START_S, acquisition, recording, trend_log
from tests.support import traffic
from tests.support.daemon import Daemon
from tests.support.modbus import ModbusServer
from tests.support.servers import ROOT, Influxd, Mosquitto, wait_until

ASSETS, FLEET, DECADE_H = 20, 10_000, 87_660


@contextmanager
def running(release, *, exporting=False, recordings=(), then=lambda store: None, more=""):
    """A daemon with its broker and database, on a store that has these recordings."""
    with (
        TemporaryDirectory() as name,
        Mosquitto(name, "persistence false") as broker,
        Influxd(name) if exporting else nullcontext() as database,
    ):
        if recordings:
            release.pdlife("replay", *recordings, "--config", Daemon(name, None, more=more).config)
        daemon = Daemon(name, broker, database, mqtt="keepalive_s = 600", more=more)
        daemon.source = release.source
        then(daemon.store)
        with daemon:
            yield daemon, broker, database


def spent_s(process, at_rest=True):
    """Its processor time, by default once it has come to rest."""
    before_s, watched = -math.inf, psutil.Process(process.pid)
    while (now_s := sum(watched.cpu_times()[:2])) - before_s > 0.06 and at_rest:
        before_s = now_s
        time.sleep(1.2)
    return now_s


def each_ms(daemon, broker, messages, *, every_s=0.0, at_rest=True):
    """Without a pace they wait at the broker. Unless `at_rest`, the time ends with their commit."""
    before_s, stored = spent_s(daemon.process), daemon.stored()
    send(daemon.process, broker, messages, every_s)
    count = sum(not topic.endswith("conditions") for topic, _ in messages)
    wait_until(lambda: daemon.stored() == stored + count, "the messages")
    return 1e3 * (spent_s(daemon.process, at_rest) - before_s) / count


def send(process, broker, messages, every_s=0.0):
    process.send_signal(signal.SIGCONT if every_s else signal.SIGSTOP)
    with traffic.publisher(broker) as out:
        start_s = time.monotonic()
        for number, message in enumerate(messages):
            out.pause_until(start_s + number * every_s)
            out.publish(*message)
    process.send_signal(signal.SIGCONT)


def bare_ms(messages):
    with TemporaryDirectory() as name, Mosquitto(name, "persistence false") as broker:
        command = [sys.executable, "-m", "tests.support.bare_consumer", str(broker.port), name]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            before_s = spent_s(process)
            send(process, broker, messages)
            after_s = spent_s(process)
            process.kill()
    return 1e3 * (after_s - before_s) / len(messages)


def reading(asset, hour, kind="readings", **values):
    values = values or {"unit": "mV", "qm_pos": 60 + hour % 7, "qm_neg": 58 + hour % 5}
    time = format_time(START_S * 10**9 + round(hour * NS_PER_H))
    return f"pd/{asset}/{kind}", msgspec.json.encode({"time": time, **values})


def mqtt(bench):
    def measure(messages, release, exporting=False, every_s=0.0):
        with running(release, exporting=exporting) as (daemon, broker, _):
            each_ms(daemon, broker, messages[: len(messages) // 4])
            return each_ms(
                daemon, broker, messages[len(messages) // 4 :], every_s=every_s, at_rest=exporting
            )

    for form, compact in ("JSON", False), ("MessagePack", True):
        messages = [traffic.message(n, ASSETS, compact=compact) for n in range(bench.scaled(4000))]
        limit = f"storing alone: {bare_ms(messages):.2f} ms"
        bench.row(
            f"MQTT, 6,000 pulses in {form}, until committed",
            partial(measure, messages),
            limit,
            "ms",
        )
    bench.row(
        "The same, until judged and in InfluxDB",
        partial(measure, messages, exporting=True),
        unit="ms",
    )
    turns = [(f"G{n % ASSETS}", n // ASSETS) for n in range(bench.scaled(2000))]
    for label, order in ("before", 1), ("after", -1):
        pairs = ((reading(*turn, "conditions", load_pct=70), reading(*turn)) for turn in turns)
        messages = [each for pair in pairs for each in pair[::order]]
        paced = partial(measure, messages, exporting=True, every_s=0.003)
        bench.row(f"MQTT into InfluxDB, conditions just {label} their reading", paced, unit="ms")


def latency(bench):
    """From when a message is due until InfluxDB shows the alert that bears its time."""
    warm, limit = 60 * ASSETS, '[assets."*".alerts]\nqm_warning = 600.0'
    count = bench.scaled(5000)
    # Qm is about 180 pC, and the assets become ten times as loud one after another.
    loud_from = [2 * warm + count * asset // (ASSETS + 1) for asset in range(ASSETS)]
    messages = [
        traffic.message(n, ASSETS, gain=10 if n >= loud_from[n % ASSETS] else 1)
        for n in range(2 * warm + count)
    ]

    def measure(release):
        with (
            running(release, exporting=True, more=limit) as (daemon, broker, database),
            ThreadPoolExecutor(1) as pool,
        ):
            each_ms(daemon, broker, messages[:warm])
            every_s = 2e-3 * each_ms(daemon, broker, messages[warm : 2 * warm])
            rest, first_ns = messages[2 * warm :], traffic.time_ns(2 * warm, ASSETS)
            start_s, seen_s = time.monotonic(), {}
            sending = pool.submit(send, daemon.process, broker, rest, every_s)
            resting = pool.submit(spent_s, daemon.process)
            while not resting.done():
                time.sleep(0.1)
                for point in database.query(f"SELECT state FROM pd_alert WHERE time >= {first_ns}"):
                    seen_s.setdefault(point["time"], time.monotonic())
            sending.result()
        due_s = start_s + (np.array([*seen_s]) - first_ns) / (NS_PER_H // ASSETS) * every_s
        return np.percentile([*seen_s.values()] - due_s, 99)

    bench.row("99 % of alerts reach InfluxDB at half load, by the clock", measure)


def modbus(bench):
    devices = bench.scaled(100)

    def measure(release):
        with ModbusServer(REGISTERS, unit_ids=range(1, 248)) as server:
            sections = "".join(
                f'[modbus.d{n}]\nurl = "{server.url}"\nunit_id = {n % 247 + 1}\nevery_s = 1\n'
                f"[modbus.d{n}.assets.a{n}]{ASSET}"
                for n in range(devices)
            )
            with running(release, more=sections) as (daemon, _, _):
                # The first judgement of each asset belongs to the start.
                route = "/api/assets?limit=10000"
                wait_until(lambda: daemon.get(route)[1].count('"features":{') == devices)
                time.sleep(5)
                before = daemon.metric("process_cpu_seconds_total"), daemon.stored()
                time.sleep(30)
                after = daemon.metric("process_cpu_seconds_total"), daemon.stored()
        return 1e3 * np.divide(*np.subtract(after, before))

    bench.row(f"Modbus, {devices} devices every second, a reading", measure, unit="ms")


def folders(bench):
    count, incoming = bench.scaled(200), bench.folder / "incoming"
    incoming.mkdir()
    with running(bench.releases[0], more=f'[folders.hall]\npath = "{incoming}"') as (daemon, _, _):
        before_s = spent_s(daemon.process)
        for day in range(count):
            trend_log(incoming / f"{day}.csv", 10, 24, first_s=START_S + 86_400 * day)
        wait_until(lambda: daemon.stored() == 240 * count, "the files", timeout_s=600)
        each_s = (spent_s(daemon.process) - before_s) / count
    bench.show("A watched folder, a file of 10 × 24 rows", [1e3 * each_s], unit="ms")


def answer_ms(daemon, route):
    time.sleep(1)
    start_s = time.perf_counter()
    return 1e3 * (time.perf_counter() - start_s) if daemon.get(route)[0] == 200 else math.nan


def api(bench):
    assets, hours = bench.scaled(1000), bench.scaled(DECADE_H)
    recordings = [
        trend_log(bench.folder / "fleet.csv", assets, 120, 86_400, START_S - 120 * 86_400),
        trend_log(bench.folder / "old.csv", 1, hours),
        recording(bench.folder / "a.msgpack", 200, 6000, assets=1),
    ]
    routes = ["/healthz", "/metrics", "/api/status", "/api/assets?limit=50&recent=true"]
    routes += ["/api/assets/G1", "/api/trends?asset=G0", "/api/patterns?asset=cell-0"]
    routes += ["/api/alerts", "/api/events", "/api/acts", "/api/trial?asset=G0&qm_warning=90"]

    figures = []
    for release in bench.releases:
        with running(release, recordings=recordings) as (daemon, _, _):
            rounds = [[answer_ms(daemon, each) for each in routes] for _ in range(bench.rounds)]
            figures.append(np.median(rounds, axis=0))
    print(f"| The API by the clock, for {assets:,} assets; G0 has {hours:,} rows | | | | |")
    for route, *times_ms in zip(routes, *figures, strict=True):
        bench.show(f"`{route}`", times_ms, unit="ms")


def copy_asset(store, original, copies, last_ns):
    """Fill the fleet with its row and status. The `copies` also get its history.

    That is what judging reads: all blocks, and the first and the last month of the acquisitions.
    """
    with closing(sqlite3.connect(store / "pdlife.sqlite")) as database, database:
        ((own, _, *rest),) = database.execute("SELECT * FROM assets WHERE name = ?", (original,))
        months = START_S * 10**9 + 720 * NS_PER_H, last_ns - 720 * NS_PER_H
        for number in range(1, FLEET):
            row = new, *_ = own + number, f"copy-{number}", *rest
            database.execute(f"INSERT INTO assets VALUES ({', '.join('?' * len(row))})", row)
            statements = [
                "conclusions SELECT ?1, kind, value FROM conclusions WHERE kind = 'status'"
            ]
            if number <= copies:
                statements += (
                    "chunks SELECT NULL, ?1, kind, first_ns, last_ns, rows, stored_s, data FROM "
                    "chunks WHERE (kind = 'blocks' OR first_ns < {} OR last_ns > {})",
                    "patterns SELECT ?1, time_ns, passing_s, pattern FROM patterns "
                    "WHERE (time_ns < {} OR time_ns > {})",
                )
            for each in statements:
                database.execute(
                    f"INSERT INTO {each.format(*months)} AND asset_id = ?2", (new, own)
                )


def decade(bench):
    """A fleet of 10,000, of which as many as the disk allows have ten years and report at once."""
    hours = min(bench.scaled(DECADE_H), DECADE_H)
    values = {"unit": "mV", "qm_pos": 60, "qm_neg": 58, "load_pct": 70, "power_w": 0.02}

    def readings(name, hour):
        return reading(name, hour, **values)

    def acquisitions(name, hour):
        return f"pd/{name}/pulses", encode(replace(acquisition(hour, 300, 1, 3600), asset=name))

    log = trend_log(bench.folder / "log.csv", 1, hours, power=True)
    pulses = recording(bench.folder / "a.msgpack", hours, 300, assets=1, every_s=3600)
    for message, path, original, count in (
        (readings, log, "G0", bench.scaled(400)),
        (acquisitions, pulses, "cell-0", bench.scaled(200)),
    ):
        last_ns = START_S * 10**9 + hours * NS_PER_H
        fleet = partial(copy_asset, original=original, copies=count, last_ns=last_ns)
        with running(bench.releases[0], exporting=True, recordings=[path], then=fleet) as parts:
            daemon, broker, database = parts
            each_ms(daemon, broker, [message(original, hours)])
            messages = [message(f"copy-{number + 1}", hours) for number in range(count)]
            before_s, start_s = spent_s(daemon.process), time.monotonic()
            send(daemon.process, broker, messages)
            while len(database.query("SELECT age_h FROM pd_life")) <= count:
                time.sleep(0.5)
            clock_ms = 1e3 * (time.monotonic() - start_s) / count
            time_ms = 1e3 * (spent_s(daemon.process) - before_s) / count
            label = f"{count} of {FLEET:,} assets report after {hours:,} hourly {message.__name__}"
            bench.show(f"{label}, each into InfluxDB", [time_ms], "10,000 an hour: 360 ms", "ms")
            bench.show("The same by the clock", [clock_ms], unit="ms")
            bench.show("`/api/status` of that fleet", [answer_ms(daemon, "/api/status")], unit="ms")
            bench.show("That daemon's peak memory", [daemon.peak_memory_mb()], "2,000 MB", "MB")
