"""Replay a large OMICRON set and a large CSV, both simulated: memory, progress and linearity.

    python -m benchmarks.large_files [SCALE]

At scale 1 the set has 50 million pulses (1 GB) and the CSV 10 million rows (0.4 GB). Memory is the
peak of the process's anonymous pages, which Linux reports; mapped files are not allocations.
"""

import os
import pty
import re
import select
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

PULSES_PER_S = 20_000
PEAK_V = 30_000 * 2**0.5
LIMIT_MB = 500
BLOCK = 500_000


def simulated_blocks(pulses):
    """Times, magnitudes in pC and phases in cycles."""
    rng = np.random.default_rng(0)
    for start in range(0, pulses, BLOCK):
        count = min(BLOCK, pulses - start)
        time_s = (start + np.arange(count) + rng.random(count)) / PULSES_PER_S
        turns = time_s * 50 % 1
        yield time_s, np.where(turns < 0.5, 500, -500) * rng.weibull(2, count), turns


def write_omicron(folder, pulses):
    path = folder / "set.PD"
    with path.open("wb") as magnitudes, path.with_suffix(".PH").open("wb") as phases:
        for time_s, q_pc, turns in simulated_blocks(pulses):
            np.rec.fromarrays([q_pc * 1e-12, time_s], formats="<f4,<f8").tofile(magnitudes)
            turns.tofile(phases)
    starts_s = np.arange(0, pulses / PULSES_PER_S, 0.3)
    blocks = (struct.pack("<dddBdd", start_s, 50, 0, 1, 0, -PEAK_V) for start_s in starts_s)
    path.with_suffix(".AC").write_bytes(b"".join(blocks))
    return path


def write_csv(folder, rows):
    path = folder / "table.csv"
    with path.open("wb") as file:
        file.write(b"time_s,q_pC,phase_deg,v_kV\n")
        for time_s, q_pc, turns in simulated_blocks(rows):
            v_kv = PEAK_V / 1000 * np.sin(2 * np.pi * turns)
            block = pl.DataFrame([time_s, q_pc, turns * 360, v_kv])
            block.write_csv(file, include_header=False, float_precision=6)
    return path


def replay(path):
    """Processor seconds, peak MB, the bar's distinct percentages, and the assessments printed."""
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "monitor", "replay", path, "--json"]
    shown, peak_kb = b"", 0
    with tempfile.TemporaryFile() as output:
        environment = os.environ | {"TERM": "xterm"}
        process = subprocess.Popen(command, stdout=output, stderr=terminal, env=environment)
        before = os.times()
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_kb = max([peak_kb, *map(int, re.findall(r"RssAnon:\s+(\d+)", status))])
            if select.select([screen], [], [], 0.005)[0]:
                shown += os.read(screen, 2**16)
        after = os.times()
        output.seek(0)
        assessments = output.read().count(b'"assessment"')
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0, shown.decode()
    seconds = sum(after[2:4]) - sum(before[2:4])
    return seconds, peak_kb / 1000, len(set(re.findall(rb"\d+%", shown))), assessments


def main(scale=1.0):
    for label, write, full in (("OMICRON set", write_omicron, 50e6), ("CSV", write_csv, 10e6)):
        seconds = []
        for share in (0.001, 0.5, 1):
            pulses = round(full * scale * share)
            with tempfile.TemporaryDirectory() as folder:
                spent_s, peak_mb, steps, assessments = replay(write(Path(folder), pulses))
            seconds.append(spent_s)
            print(
                f"{label}, {pulses:,} pulses: {spent_s:.1f} s of processor time, "
                f"{peak_mb:.0f} MB (limit {LIMIT_MB}), {steps} steps of the progress bar"
            )
            assert assessments == -(-pulses // (10 * PULSES_PER_S))
            assert peak_mb < LIMIT_MB
        start_up, half, whole = seconds
        ratio = (whole - start_up) / (half - start_up)
        print(f"{label}: after start-up, twice the size takes {ratio:.1f} times as long")
        assert steps > 1


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
