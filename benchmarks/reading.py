"""The processor time of reading simulated files, beside that of polars alone.

    python -m benchmarks.reading [WORD]

Only the files with WORD in their label are timed. Polars checks nothing. It is told the separator,
the decimal mark and the encoding, and either is told the format of the dates or finds it itself.
"""

import logging
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import polars as pl

from adapters import Acquisition, write_recording
from adapters.files import open_recordings
from benchmarks.large_files import simulated_blocks

ISO = "%Y-%m-%d %H:%M:%S"
COMMAS = {"separator": ";", "decimal_comma": True}
MESSAGES = 10_000


def simulated_log(assets, rows):
    rng = np.random.default_rng(0)
    seconds = pl.Series(np.repeat(1_600_000_020 + 600 * np.arange(rows), assets))
    names = {"Asset": [f"G{at}" for at in range(assets)] * rows} if assets > 1 else {}
    headers = ("Qm+ (mV)", "Qm- (mV)", "Load (%)", "Temp (°C)")
    values = {header: rng.uniform(50, 100, len(seconds)).round(1) for header in headers}
    return pl.DataFrame({"Time": pl.from_epoch(seconds, "s")} | names | values)


def simulated_pulses(rows):
    time_s, q_pc, turns = map(np.concatenate, zip(*simulated_blocks(rows), strict=True))
    columns = {
        "time_s": time_s.round(7),
        "q_pC": q_pc.round(2),
        "phase_deg": (turns * 360).round(2),
    }
    return pl.DataFrame(columns | {"v_kV": (42 * np.sin(2 * np.pi * turns)).round(3)})


def wide_log():
    log = simulated_log(1, 50_000)
    return log.select("Time", *(pl.exclude("Time").name.prefix(f"Ch{at} ") for at in range(12)))


def log_with_gaps():
    gaps = pl.int_range(pl.len()) % 1000 == 999
    cells = pl.when(gaps).then(pl.lit("N/A")).otherwise(pl.col("Qm+ (mV)").cast(pl.String))
    return simulated_log(1, 260_000).with_columns(cells.alias("Qm+ (mV)"))


def tagged_log():
    rows = simulated_log(1, 100_000).unpivot(index="Time", variable_name="Tag", value_name="Value")
    return rows.sort("Time", maintain_order=True)


def dated_pulses():
    times = pl.from_epoch((pl.col("time_s") * 1e6).cast(pl.Int64) + 1_600_000_000 * 10**6, "us")
    return simulated_pulses(500_000).select(times.alias("Time"), "q_pC", "phase_deg")


def pulses_of_channels():
    return simulated_pulses(1_000_000).with_columns(Channel=pl.int_range(pl.len()) % 3 + 1)


# Label: the table, the format of its dates, its dialect, and its encoding.
FILES = {
    "log of 30 rows": (lambda: simulated_log(1, 30), ISO, {}, "utf8"),
    "log of 44,000 rows": (lambda: simulated_log(1, 44_000), ISO, {}, "utf8"),
    "log of 260,000 rows": (lambda: simulated_log(1, 260_000), ISO, {}, "utf8"),
    "log, German": (lambda: simulated_log(1, 260_000), "%d.%m.%Y %H:%M", COMMAS, "cp1252"),
    "log, American": (lambda: simulated_log(1, 260_000), "%m/%d/%Y %I:%M %p", {}, "utf8"),
    "log in UTF-16": (lambda: simulated_log(1, 260_000), ISO, {"separator": "\t"}, "utf-16"),
    "log with N/A": (log_with_gaps, ISO, {"null_values": "N/A"}, "utf8"),
    "log of 12 channels side by side": (wide_log, ISO, {}, "utf8"),
    "log of 150 assets with 2,000 rows": (lambda: simulated_log(150, 2000), ISO, {}, "utf8"),
    "log of 400,000 tags and values": (tagged_log, ISO, {}, "utf8"),
    "2,000,000 pulses": (lambda: simulated_pulses(2_000_000), ISO, {}, "utf8"),
    "1,000,000 pulses, decimal commas": (lambda: simulated_pulses(10**6), ISO, COMMAS, "utf8"),
    "1,000,000 pulses of 3 channels": (pulses_of_channels, ISO, {}, "utf8"),
    "500,000 pulses with dates": (dated_pulses, f"{ISO}%.6f", {}, "utf8"),
}


def milliseconds(function, *arguments, **keywords):
    timer = timeit.Timer(lambda: function(*arguments, **keywords), timer=time.process_time)
    return 1000 * min(timer.repeat(repeat=3, number=1))


def with_pdlife(path):
    (recording,) = open_recordings(path)
    return sum(1 for _ in recording.batches())


def with_polars(path, dates, **dialect):
    return pl.read_csv(path, **dialect).with_columns(pl.col("^Time$").str.to_datetime(dates))


def compare(path, label, table, dates, dialect, encoding):
    written = {key: value for key, value in dialect.items() if key != "null_values"}
    path.write_bytes(table().write_csv(datetime_format=dates, **written).encode(encoding))
    ours = milliseconds(with_pdlife, path)
    told = milliseconds(with_polars, path, dates, encoding=encoding, **dialect)
    found = milliseconds(pl.read_csv, path, try_parse_dates=True, encoding=encoding, **dialect)
    print(
        f"{label}: {ours:.0f} ms; polars {told:.0f} ms ({ours / told:.1f} times), "
        f"or with try_parse_dates {found:.0f} ms ({ours / found:.1f} times)"
    )


def time_messages(path):
    pulses = {"q": np.linspace(-500, 500, 600), "phase_deg": np.linspace(0, 360, 600)}
    window = {"asset": "a", "duration_s": 10, "frequency_hz": 50, "simulated": True} | pulses
    write_recording(path, (Acquisition(time_ns=at * 10**10, **window) for at in range(MESSAGES)))
    each_us = 1000 * milliseconds(with_pdlife, path) / MESSAGES
    print(f"MessagePack of 600 pulses: {each_us:.0f} µs a message")


def main(word=""):
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        for label in (label for label in FILES if word in label):
            compare(Path(folder, "table.csv"), label, *FILES[label])
        if word in "MessagePack":
            time_messages(Path(folder, "a.msgpack"))


if __name__ == "__main__":
    main(*sys.argv[1:])
