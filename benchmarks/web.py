"""A daemon with 1,000 assets and long histories: its start, its page, and what readers cost it.

python -m benchmarks.web [FOLDER]

One simulated asset has ten years of hourly acquisitions, and the others 120 daily ones each. A
FOLDER keeps that store for the next run. It needs Linux.
"""

import shutil
import statistics
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from adapters.quantities.timestamps import NS_PER_H, parse_time
from benchmarks.live import backlog_rate
from monitor import extract, load_config
from monitor.pipeline import open_pipeline
from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon
from tests.support.series import pulses
from tests.support.servers import Mosquitto

FLEET, DAYS, YEARS = 1000, 120, 10
START_NS = parse_time("2010-01-01T00:00:00Z")
SAMPLE = 1009
BACKLOG = 4000
REPEATS = 7
PAUSE_S = 2
# Three phases to an equipment, all in one peer group, and each with a section of its own.
SECTIONS = "".join(
    f'[assets.cell-{n}]\nequipment = "bay-{n // 3}"\nphase = "{"ABC"[n % 3]}"\npeer_group = "all"\n'
    for n in range(FLEET - 1)
)
FLEET_PAGE = "/api/assets?limit=50&grouped=true&recent=true"
ROUTES = {
    "a page of the fleet (target 200 ms)": FLEET_PAGE,
    f"all {FLEET:,} assets": f"/api/assets?limit={FLEET}",
    "an asset among 1,000 peers": "/api/assets/cell-0",
    f"the trends of {YEARS} years (target 500 ms)": "/api/trends?asset=old",
    "their last year": f"/api/trends?asset=old&start={2009 + YEARS}-01-01T00:00:00Z",
    "a trial of a limit on them (target 1,000 ms)": "/api/trial?asset=old&qm_warning=155",
}


def answer_ms(daemon, route):
    started_s = time.perf_counter()
    status, text = daemon.get(route)
    assert status == 200, text
    return 1e3 * (time.perf_counter() - started_s)


@contextmanager
def readers(daemon, routes, rest_s):
    """A reader for each route, who asks again and again."""
    done = threading.Event()

    def read(route):
        while not done.wait(rest_s):
            daemon.get(route)

    with ThreadPoolExecutor() as pool:
        pool.map(read, routes)
        try:
            yield
        finally:
            done.set()


@contextmanager
def daemon_on(store):
    """A daemon that is yet to start on a copy of the store, and its broker."""
    with TemporaryDirectory() as own, Mosquitto(own, "persistence false") as broker:
        daemon = Daemon(own, broker, mqtt="keepalive_s = 600", more=SECTIONS)
        shutil.copytree(store, daemon.store)
        yield daemon, broker


def ingestion_rate(store, routes, rest_s):
    with daemon_on(store) as (daemon, broker), daemon, readers(daemon, routes, rest_s):
        before = daemon.stored()
        return backlog_rate(
            broker, daemon.process, lambda: daemon.stored() - before, BACKLOG, compact=True
        )


def fill_store(folder):
    sample = [extract(message) for message in pulses(range(SAMPLE))]

    def features(asset, hour, shift=0):
        time_ns = START_NS + hour * NS_PER_H
        return replace(sample[(hour + shift) % SAMPLE], asset=asset, time_ns=time_ns)

    daemon, hours = Daemon(folder, None, more=SECTIONS), YEARS * 8766
    with open_pipeline(load_config(daemon.config), daemon.store) as pipeline:
        for first in range(0, hours, 1000):
            pipeline.process([features("old", h) for h in range(first, min(first + 1000, hours))])
        for n in range(FLEET - 1):
            days = range(hours - 24 * DAYS, hours, 24)
            pipeline.process([features(f"cell-{n}", hour, n) for hour in days])


def print_answer_times(store):
    """A reader who pauses is never paced, and each new message outdates the ranking."""
    with daemon_on(store) as (daemon, broker):
        starts_s, busy_s, first_ms = [], [], []
        for _ in range(REPEATS):
            started_s = time.perf_counter()
            with daemon:
                starts_s.append(time.perf_counter() - started_s)
                busy_s.append(daemon.metric("process_cpu_seconds_total"))
                first_ms.append(answer_ms(daemon, FLEET_PAGE))
        print_spread("the daemon's start, until it is subscribed (target 5 s)", starts_s, "s", 1)
        print_spread("  in processor time", busy_s, "s", 1)
        print_spread("its first page of the fleet", first_ms, "ms")
        minutes = count()
        with daemon:
            for title, route in ROUTES.items():
                times_ms = []
                for minute in islice(minutes, REPEATS):
                    send(broker, "pd/new/pulses", acquisition(minute))
                    time.sleep(PAUSE_S)
                    times_ms.append(answer_ms(daemon, route))
                print_spread(title, times_ms, "ms")
            print(f"peak memory: {daemon.peak_memory_mb():.0f} MB")


def print_spread(title, values, unit, digits=0):
    median, worst = statistics.median(values), max(values)
    print(f"{title}: median {median:.{digits}f} {unit}, worst {worst:.{digits}f}", flush=True)


def main(kept=None):
    with TemporaryDirectory() as name:
        store = Path(kept or name) / "state"
        if not store.exists():
            fill_store(store.parent)
        print_answer_times(store)
        for title, routes, rest_s in [
            ("no reader", [], 0),
            ("an open fleet page", [FLEET_PAGE], 1),
            (f"{len(ROUTES)} readers who never rest", list(ROUTES.values()), 0),
        ]:
            rate = ingestion_rate(store, routes, rest_s)
            print(f"ingestion with {title}: {rate:.0f} messages/s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
