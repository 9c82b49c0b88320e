"""The page's API with 1,000 assets and a long history, and what its readers cost ingestion.

python -m benchmarks.web

The data are simulated. It needs Linux.
"""

import shutil
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.live import backlog_rate
from monitor.config.loading import load_config
from tests.support.daemon import Daemon
from tests.support.servers import Mosquitto
from tests.support.sites import served
from tests.support.stores import features, fill

FLEET = 1000
HISTORY = 20_000
BACKLOG = 4000
FLEET_PAGE = "/api/assets?limit=50&recent=true"
ROUTES = {
    "a page of the fleet": FLEET_PAGE,
    f"all {FLEET:,} assets": f"/api/assets?limit={FLEET}",
    f"trends of {HISTORY:,} acquisitions": "/api/trends?asset=old",
}


def answer_ms(client, route):
    started_s = time.perf_counter()
    client.get(route).raise_for_status()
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


def ingestion_rate(folder, store, routes, rest_s):
    with TemporaryDirectory(dir=folder) as own, Mosquitto(own, "persistence false") as broker:
        daemon = Daemon(own, broker, mqtt="keepalive_s = 600")
        shutil.copytree(store, daemon.store)
        with daemon, readers(daemon, routes, rest_s):
            before = daemon.stored()
            return backlog_rate(
                broker, daemon.process, lambda: daemon.stored() - before, BACKLOG, compact=True
            )


def main():
    with TemporaryDirectory() as name:
        folder = Path(name)
        store = folder / "store"
        config = load_config(Daemon(folder, Mosquitto(folder)).config)
        fleet = [features(minute, f"cell-{n}") for minute in range(10) for n in range(FLEET - 1)]
        fill(store, fleet + [features(minute, "old") for minute in range(HISTORY)], config)
        with served(store) as client:
            for title, route in ROUTES.items():
                median_ms = statistics.median(answer_ms(client, route) for _ in range(5))
                print(f"{title}: {median_ms:.0f} ms")
        for title, routes, rest_s in [
            ("no reader", [], 0),
            ("an open fleet page", [FLEET_PAGE], 1),
            ("three readers who never rest", list(ROUTES.values()), 0),
        ]:
            rate = ingestion_rate(folder, store, routes, rest_s)
            print(f"ingestion with {title}: {rate:.0f} messages/s", flush=True)


if __name__ == "__main__":
    main()
