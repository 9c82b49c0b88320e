"""A daemon with its own folder and ports, and what tests and benchmarks ask of it."""

import asyncio
import json
import re
import signal
import sqlite3
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import asynccontextmanager, closing
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from monitor.config.loading import load_config
from monitor.daemon.reloading import Reloads
from monitor.daemon.service import run_daemon
from monitor.store.views import open_views
from tests.support.servers import ROOT, free_port, wait_until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))

LIFE_LAW = """
[insulation.resin]
weibull_shape = 2.0
[insulation.resin.energy]
exponent = 1.46
life_h = 3000.0
at_power_w = 0.001
[assets."*"]
insulation = "resin"
"""


async def until(condition, *arguments, **options):
    """`wait_until`, for a test that shares its event loop with the daemon."""
    return await asyncio.to_thread(wait_until, condition, *arguments, **options)


class Daemon:
    """Runs as a process inside `with`, or in the test's event loop inside `running()`.

    Without a `broker` it has no [mqtt] section.
    """

    def __init__(self, folder, broker, database=None, *, mqtt="", store="", more=""):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.store = self.folder / "state"
        self.config = self.folder / "pdlife.toml"
        self.port = free_port()
        self.process, self.source = None, ROOT
        influxdb = f'[influxdb]\nurl = "{database.url}"\ndatabase = "pd"' if database else ""
        self.config.write_text(
            f'[store]\npath = "state"\n{store}\n[web]\nlisten = "127.0.0.1:{self.port}"\n'
            f"{influxdb}\n{LIFE_LAW}\n{more}\n"
            + (f'[mqtt]\nurl = "{broker.url}"\n{mqtt}\n' if broker else "")
        )
        self._has_broker = broker is not None

    def __enter__(self):
        self.start()
        try:
            self.wait_until_subscribed()
        except BaseException:
            self.stop(signal.SIGKILL)
            raise
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    def start(self, **options):
        command = [sys.executable, "-m", "monitor", "run", "--config", self.config]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, cwd=self.source, **options
            )

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        self.process.send_signal(how)
        return self.process.wait()

    @asynccontextmanager
    async def running(self, *, subscribed=True):
        stop = asyncio.Event()
        self._reloads = Reloads(self.config)
        daemon = run_daemon(load_config(self.config), self.store, stop, self._reloads)
        task = asyncio.create_task(daemon)
        try:
            await until(lambda: task.done() or (self.subscribed() if subscribed else self.health()))
            yield self
        finally:
            stop.set()
            await task

    def edit(self, old, new):
        text = self.config.read_text()
        assert old in text
        self.config.write_text(text.replace(old, new, 1))

    def reloads(self):
        """How many have ended, well or badly."""
        return sum(self.metric("pdlife_reloads_total", outcome=o) for o in ("ok", "failed"))

    async def reload(self, old="", new=""):
        """Inside `running()`: edit the file, and wait until the daemon has dealt with it."""
        before = self.reloads()
        if old:
            self.edit(old, new)
        self._reloads.asked.set()
        await until(lambda: self.reloads() > before)

    def wait_until_subscribed(self):
        wait_until(lambda: self.process.poll() is not None or self.subscribed(), "the subscription")
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def get(self, path):
        """Status and text, or None while nothing listens."""
        try:
            with _DIRECT.open(f"http://127.0.0.1:{self.port}{path}", timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return None

    def health(self):
        answer = self.get("/healthz")
        return answer and json.loads(answer[1])

    def problem(self, part):
        return self.health()["problems"].get(part, "")

    def metric(self, name, **labels):
        _, text = self.get("/metrics") or (None, "")
        samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
        return next((s.value for s in samples if (s.name, s.labels) == (name, labels)), None)

    def counted(self, outcome):
        return self.metric("pdlife_messages_total", outcome=outcome)

    def subscribed(self):
        return self.metric("pdlife_broker_connected") == 1 if self._has_broker else self.health()

    def rows(self, query):
        return store_rows(self.store, query)

    def stored(self):
        """The number of acquisitions and events in the store."""
        return self.rows(
            "SELECT (SELECT total(acquisitions) FROM assets) + (SELECT count(*) FROM events)"
        )[0][0]

    def judged(self, count):
        """Whether so many acquisitions and events are stored, and all is concluded from them."""
        query = (
            "SELECT name FROM assets WHERE stale_ns NOT NULL "
            "UNION SELECT name FROM named_values WHERE kind = 'learning'"
        )
        return self.stored() == count and not self.rows(query)

    def unsent(self):
        with open_views(self.store) as views:
            return sum(views.outbox().values())

    def rejects(self):
        """Source and reason, oldest first."""
        with open_views(self.store) as views:
            return [(reject["source"], reject["reason"]) for reject in views.rejects()[::-1]]

    def peak_memory_mb(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e6


def store_rows(folder, query):
    with closing(sqlite3.connect(folder / "pdlife.sqlite", timeout=60)) as database:
        return database.execute(query).fetchall()
