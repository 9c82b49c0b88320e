"""Simulated captures, and writers of each format that share no code with the readers."""

import struct
from typing import NamedTuple

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.files import ReadOptions, read

CANONICAL = "time_s,q_pC,phase_deg,v_kV"
PEAK_V = 30_000 * 2**0.5


class Capture(NamedTuple):
    time_s: np.ndarray
    q_pc: np.ndarray
    phase_deg: np.ndarray
    v_kv: np.ndarray

    def where(self, chosen):
        return Capture(*(values[chosen] for values in self))


def capture(pulses=300, span_s=25, frequency_hz=50, seed=1):
    """Two clusters of opposite sign under a sine of 30 kV rms."""
    rng = np.random.default_rng(seed)
    sign = rng.choice([-1, 1], pulses)
    phase_deg = ((rng.normal(45, 15, pulses) + 180 * (sign < 0)) % 360).round(2)
    cycle = np.linspace(0, span_s * frequency_hz - 1, pulses).round()
    time_s = ((cycle + phase_deg / 360) / frequency_hz).round(9)
    q_pc = (sign * 900 * rng.weibull(2, pulses)).round(1)
    v_kv = (PEAK_V / 1000 * np.sin(np.radians(phase_deg))).round(4)
    return Capture(time_s, q_pc, phase_deg, v_kv).where(np.argsort(time_s))


def table_text(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in ([header] if header else []) + [*rows])


def write_table(path, header, *columns, separator=","):
    path.write_text(table_text(header, *columns, separator=separator), encoding="utf-8")
    return path


def ac_block(start_s, harmonics=(-1j * PEAK_V,), frequency_hz=50, dc=np.nan):
    head = struct.pack("<dddB", start_s, frequency_hz, dc, len(harmonics))
    return head + np.array(harmonics, "<c16").tobytes()


def write_omicron(stem, pulses, members="PD PH AC TM", span_s=25):
    """The named members of a set. Gives the first."""
    records = np.empty(len(pulses.time_s), [("q", "<f4"), ("t", "<f8")])
    records["q"], records["t"] = pulses.q_pc * 1e-12, pulses.time_s
    contents = {
        "PD": records.tobytes,
        "Q": records.tobytes,
        "PH": (pulses.phase_deg / 360).tobytes,
        "AC": lambda: b"".join(map(ac_block, np.arange(0, span_s, 0.3))),
        "TM": np.arange(0, span_s + 0.01, 0.02).tobytes,
        "V": lambda: (
            (PEAK_V * np.sin(100 * np.pi * np.arange(0, span_s, 48e-6))).astype("<f4").tobytes()
        ),
    }
    paths = [stem.with_name(f"{stem.name}.{tag}") for tag in members.split()]
    for path in paths:
        path.write_bytes(contents[path.suffix[1:]]())
    return paths[0]


def write_column_files(stem, pulses, frequency_hz=50):
    """The magnitudes are written in volts, a millivolt for each picocoulomb."""
    settings = [4, 24, len(pulses.time_s), 0, 0, 1, 1, 1, 0, frequency_hz, 4e-9]
    arrays = {"A": pulses.q_pc / 1000, "P": pulses.phase_deg, "Ti": pulses.time_s, "SG": settings}
    for tag, values in arrays.items():
        line = "\t".join(f"{value:.10E}" for value in values)
        stem.with_name(f"{stem.name}-{tag}.txt").write_text(line + "\r\n")
    return stem.with_name(f"{stem.name}-A.txt")


def messages(paths, **options):
    return list(read(paths, ReadOptions(**options)))


def refusal(paths, **options):
    with pytest.raises(InputError) as caught:
        messages(paths, **options)
    return str(caught.value)


def joined(acquisitions, name):
    return np.concatenate([getattr(acquisition, name) for acquisition in acquisitions])


def assert_holds(acquisitions, pulses, window_s=10):
    """Every pulse is there, in the window of its time."""
    counts = np.bincount((pulses.time_s // window_s).astype(int))
    assert [len(acquisition.q) for acquisition in acquisitions] == counts.tolist()
    assert joined(acquisitions, "q") == pytest.approx(pulses.q_pc, rel=1e-6)
    assert joined(acquisitions, "phase_deg") == pytest.approx(pulses.phase_deg, abs=0.02)
