"""Time and memory as history grows: one asset for ten years, and a fleet of 1,000.

python -m benchmarks.history [SHARE]

A SHARE below 1 shortens the histories. Simulated features go straight into a store, in the
daemon's batches, so the times leave out reading and `extract`. It needs Linux.
"""

import re
import subprocess
import sys
import time
import tomllib
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.condition.state import decode_asset
from msgspec.structs import replace

from adapters.quantities.timestamps import NS_PER_H
from adapters.store import values
from adapters.store.database import FILE_NAME, connect_to_read
from benchmarks.reassess import CONFIGURATION, hourly_messages
from benchmarks.throughput import QUIET, ROOT, command
from monitor import Config, extract
from monitor.pipeline import open_store

CONFIG = Config.model_validate(tomllib.loads(CONFIGURATION.format(exponent=1.46)))
HOURS_A_YEAR = 8766
ASSETS, DAYS = 1000, 240
BATCH = 100
# Whole weeks, so that the cycle of load goes on where the sample repeats.
SAMPLE_HOURS = 6 * 7 * 24
START_NS = 350_000 * NS_PER_H


def peak_mb(pid="self"):
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def hourly_sample():
    return [extract(message) for message in hourly_messages(600, SAMPLE_HOURS)]


def features(sample, asset, hour, shift=0, start_ns=START_NS):
    chosen = sample[(hour + shift) % len(sample)]
    return replace(chosen, asset=asset, time_ns=start_ns + hour * NS_PER_H)


def take_in(label, pipeline, due):
    start_s, count = time.process_time(), 0
    while batch := list(islice(due, BATCH)):
        pipeline.process(batch)
        count += len(batch)
    each_ms = (time.process_time() - start_s) / count * 1e3
    print(f"{label}: {each_ms:.2f} ms an acquisition, peak memory {peak_mb():.0f} MB", flush=True)


def reassess_seconds(store):
    start_s, most_mb = time.perf_counter(), 0.0
    with subprocess.Popen(command("reassess", "--store", store), cwd=ROOT, **QUIET) as process:
        while process.poll() is None:
            most_mb = max(most_mb, peak_mb(process.pid))
            time.sleep(0.02)
    assert process.returncode == 0
    spent_s = time.perf_counter() - start_s
    print(f"reassess: {spent_s:.1f} s, peak memory {most_mb:.0f} MB")
    return spent_s


def print_sizes(store, asset, count):
    with connect_to_read(store) as database:
        stored = values.get(database, "asset_state", asset)
    tracemalloc.start()
    states = [decode_asset(stored, asset) for _ in range(100)]
    held_kb = tracemalloc.get_traced_memory()[0] / len(states) / 1e3
    tracemalloc.stop()
    size_mb = (store / FILE_NAME).stat().st_size / 1e6
    print(
        f"the store: {size_mb:.0f} MB, {size_mb * 1e3 / count:.2f} kB an acquisition; "
        f"an asset's state: {len(stored) / 1e3:.1f} kB stored, {held_kb:.0f} kB in memory"
    )


def one_asset(store, sample, share):
    print("\nOne asset, measured hourly")
    hours, reassessed_s = round(HOURS_A_YEAR * share), []
    for years in range(1), range(1, 10):
        with open_store(store, CONFIG) as pipeline:
            for year in years:
                span = range(year * hours, (year + 1) * hours)
                take_in(
                    f"year {year + 1}", pipeline, (features(sample, "a", hour) for hour in span)
                )
        print_sizes(store, "a", years.stop * hours)
        reassessed_s.append(reassess_seconds(store))
    ratio = reassessed_s[1] / reassessed_s[0]
    print(f"ten times the history takes {ratio:.1f} times as long to reassess (target 12)")


def fleet(store, sample, share):
    print(f"\n{ASSETS:,} assets, measured daily")
    stage = max(1, round(DAYS * share / 8))
    with open_store(store, CONFIG) as pipeline:
        for first in range(0, 8 * stage, stage):
            days = range(first, first + stage)
            due = (features(sample, f"a{n}", 24 * day, n) for day in days for n in range(ASSETS))
            take_in(f"days {first + 1} to {days.stop}", pipeline, due)
    print_sizes(store, "a0", 8 * stage * ASSETS)


def main(share=1.0):
    sample = hourly_sample()
    for measure in one_asset, fleet:
        # A process each, so that each has a peak of memory of its own.
        with TemporaryDirectory() as name, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(measure, Path(name), sample, share).result()


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
