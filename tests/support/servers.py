"""A real mosquitto and a real influxd, each on a free loopback port with its files in a folder."""

import base64
import getpass
import hashlib
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_reserved = []


def find_program(name):
    """The program's path. Without it the test is skipped, or fails when CI=true."""
    folders = [str(ROOT / ".servers/bin"), os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"]
    if path := shutil.which(name, path=os.pathsep.join(folders)):
        return path
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return give_up(f"{name} is missing; run tests/get-servers.sh")


def free_port():
    """A port below the range of outgoing connections, so none takes it while its server is down.

    Its number stays bound for UDP, so that no test in this or another process gets it meanwhile.
    """
    while len(_reserved) > 50:
        _reserved.pop(0).close()
    while True:
        address = "127.0.0.1", random.SystemRandom().randrange(12_000, 32_000)
        _reserved.append(socket.socket(type=socket.SOCK_DGRAM))
        with socket.socket() as probe, suppress(OSError):
            _reserved[-1].bind(address)
            probe.bind(address)
            return address[1]


def wait_until(condition, what="the condition", timeout_s=90):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s in vain for {what}"
        time.sleep(0.03)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def password_entry(user, password):
    """A line of mosquitto's password file."""
    salt = b"twelve bytes"
    digest = hashlib.sha512(password.encode() + salt).digest()
    return f"{user}:$6${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n"


class Server:
    """Runs inside `with`; `stop` and `start` keep its port and its data."""

    def __init__(self, folder, name):
        self.program = find_program(name)
        self.folder = Path(folder) / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.folder / "server.conf"
        self.port = free_port()
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def stop(self, how=signal.SIGTERM):
        if self.process:
            self.process.send_signal(how)
            self.process.wait()
            self.process = None

    def _launch(self, *arguments):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([self.program, *arguments], stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), self.program)
        assert self.process.poll() is None, self.log


class Mosquitto(Server):
    """A broker with the configuration that we ship, open to all; `settings` are further lines."""

    def __init__(self, folder, *settings):
        super().__init__(folder, "mosquitto")
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [
            (ROOT / "deploy/mosquitto/lossless.conf").read_text(),
            f"user {getpass.getuser()}",
            f"persistence_location {self.folder}/",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
            "sys_interval 1",
            *settings,
        ]
        self.config.write_text("\n".join(lines) + "\n")

    def start(self):
        self._launch("-c", self.config)


class Influxd(Server):
    """InfluxDB 1.x with an empty database `pd`; `http` are further lines of its [http] table."""

    database = "pd"

    def __init__(self, folder, *http):
        super().__init__(folder, "influxd")
        self.url = f"http://127.0.0.1:{self.port}"
        lines = [
            "reporting-enabled = false",
            f'bind-address = "127.0.0.1:{free_port()}"',
            f'[meta]\ndir = "{self.folder}/meta"',
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"',
            "[monitor]\nstore-enabled = false",
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false',
            *http,
        ]
        self.config.write_text("\n".join(lines) + "\n")
        self._plain = not http

    def __enter__(self):
        self.start()
        if self._plain:
            self.query(f"CREATE DATABASE {self.database}")
        return self

    def start(self):
        self._launch("run", "-config", self.config)

    def query(self, statement):
        """The rows of an InfluxQL statement as dicts, with their tags, and `time` in ns."""
        form = urllib.parse.urlencode({"db": self.database, "epoch": "ns", "q": statement})
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/query", form.encode(), timeout=60) as response:
            (result,) = json.load(response)["results"]
        assert "error" not in result, result["error"]
        return [
            {**series.get("tags", {}), **dict(zip(series["columns"], values, strict=True))}
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]
