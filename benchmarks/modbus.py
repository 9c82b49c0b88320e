"""Poll many simulated Modbus devices while a tenth of them hang, and see if the rest keep time.

python -m benchmarks.modbus [DEVICES [EVERY_S [ROUNDS]]]

The answering devices are units of one pymodbus server, and share one connection. Each of the others
has a port that never answers. A reading's time is when its poll ended, so the store shows the
schedule that was kept.
"""

import os
import sys
import time
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.daemon import Daemon
from tests.support.modbus import ModbusServer, faulty_device, hang
from tests.support.stores import view

REGISTERS = {0: 0, 100: 1200, 102: 0, 103: 0x42BE, 104: 65}
ASSET = """
unit = "mV"
status = { address = 0 }
qm_pos = { address = 100, scale = 0.1 }
qm_neg = { address = 102, type = "float32", order = "CDAB" }
temperature_c = { address = 104 }
"""
# A poll that strays by a tenth of its interval has not kept its schedule.
TOLERANCE = 0.1


def main(devices: int = 200, every_s: int = 10, rounds: int = 12) -> None:
    hanging = set(range(0, devices, 10))
    with (
        TemporaryDirectory() as folder,
        ModbusServer(REGISTERS, unit_ids=range(1, 248)) as server,
        ExitStack() as stack,
    ):
        urls = {n: f"tcp://127.0.0.1:{stack.enter_context(faulty_device(hang))}" for n in hanging}
        sections = (
            f'[modbus.d{n}]\nurl = "{urls.get(n, server.url)}"\n'
            f"unit_id = {n % 247 + 1}\nevery_s = {every_s}\n[modbus.d{n}.assets.a{n}]{ASSET}"
            for n in range(devices)
        )
        with Daemon(folder, None, more="".join(sections)) as daemon:
            before_s = daemon.metric("process_cpu_seconds_total")
            time.sleep(rounds * every_s)
            busy = (daemon.metric("process_cpu_seconds_total") - before_s) / (rounds * every_s)
            failing, memory_mb = set(daemon.health()["problems"]), daemon.peak_memory_mb()
            daemon.stop()
        names = [name for (name,) in daemon.rows("SELECT name FROM assets")]
        times_s = {name: view(daemon.store, "history", name, [])[0] / 1e9 for name in names}
    strays_s = np.abs(np.concatenate([np.diff(times) - every_s for times in times_s.values()]))
    fewest = min(map(len, times_s.values()))
    print(f"{devices} simulated devices every {every_s} s, on {os.cpu_count()} cores")
    print(f"hanging: {len(hanging)}; in /healthz: {len(failing)}")
    print(f"answering: {len(times_s)}, each with at least {fewest} readings in {rounds} rounds")
    median_ms, p99_ms, worst_ms = 1000 * np.percentile(strays_s, [50, 99, 100])
    print(
        f"error of an interval: median {median_ms:.0f}, p99 {p99_ms:.0f}, worst {worst_ms:.0f} ms"
    )
    print(f"daemon: {busy:.1%} of a core, {memory_mb:.0f} MB")
    all_polled = len(times_s) == devices - len(hanging) and fewest >= rounds
    all_named = failing == {f"modbus.d{n}" for n in hanging}
    if not (all_polled and all_named and strays_s.max() < TOLERANCE * every_s):
        sys.exit("the schedule was not kept")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
