"""The processor time of reading simulated files, beside that of polars alone.

    python -m benchmarks.reading

Polars is told the separator, the decimal mark and the format of the dates, and checks nothing.
"""

import logging
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import polars as pl

from adapters import Acquisition, write_recording
from adapters.files import open_recordings
from benchmarks.large_files import write_csv

ISO, GERMAN = "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M"
LOGS = {
    "log of 260,000 rows": (1, 260_000, ISO, {}),
    "the same with decimal commas": (1, 260_000, GERMAN, {"separator": ";", "decimal_comma": True}),
    "log of 150 assets with 730 rows": (150, 730, ISO, {}),
    "log of 30 rows": (1, 30, ISO, {}),
}
MESSAGES = 10_000


def simulated_log(assets, rows):
    rng = np.random.default_rng(0)
    seconds = pl.Series(np.repeat(1_600_000_020 + 600 * np.arange(rows), assets))
    names = {"Asset": [f"G{at}" for at in range(assets)] * rows} if assets > 1 else {}
    headers = ("Qm+ (mV)", "Qm- (mV)", "Load (%)", "Temp (°C)")
    values = {header: rng.uniform(50, 100, len(seconds)).round(1) for header in headers}
    return pl.DataFrame({"Time": pl.from_epoch(seconds, "s")} | names | values)


def milliseconds(function, *arguments):
    timer = timeit.Timer(lambda: function(*arguments), timer=time.process_time)
    return 1000 * min(timer.repeat(repeat=5, number=1))


def with_pdlife(path):
    (recording,) = open_recordings(path)
    return sum(1 for _ in recording.batches())


def with_polars(path, dates, dialect):
    return pl.read_csv(path, **dialect).with_columns(pl.col("^Time$").str.to_datetime(dates))


def compare(label, path, dates=ISO, **dialect):
    ours, theirs = milliseconds(with_pdlife, path), milliseconds(with_polars, path, dates, dialect)
    print(f"{label}: {ours:.0f} ms, polars {theirs:.0f} ms")


def main():
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        for label, (assets, rows, dates, dialect) in LOGS.items():
            path = Path(folder, "log.csv")
            simulated_log(assets, rows).write_csv(path, datetime_format=dates, **dialect)
            compare(label, path, dates, **dialect)
        compare("pulse table of 2,000,000 rows", write_csv(Path(folder), 2_000_000))
        pulses = {"q": np.linspace(-500, 500, 600), "phase_deg": np.linspace(0, 360, 600)}
        window = {"asset": "a", "duration_s": 10, "frequency_hz": 50, "simulated": True} | pulses
        path = Path(folder, "a.msgpack")
        write_recording(
            path, (Acquisition(time_ns=at * 10**10, **window) for at in range(MESSAGES))
        )
        each_us = 1000 * milliseconds(with_pdlife, path) / MESSAGES
        print(f"MessagePack of 600 pulses: {each_us:.0f} µs a message")


if __name__ == "__main__":
    main()
