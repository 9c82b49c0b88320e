"""The test voltage of an OMICRON export: Fourier blocks in `.AC`, or samples in `.V`."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from adapters.errors import InputError
from adapters.files.windows import Floats
from adapters.quantities.units import Unit

SAMPLE_PERIOD_S = 48e-6
EXPORT_AGAIN = "export or copy the set again"

_HEADER = struct.Struct("<dddB")
_HARMONIC_BYTES = 16


def mapped(path: Path, dtype: DTypeLike) -> NDArray[Any]:
    """A file of whole records, memory-mapped."""
    size_bytes, record_bytes = path.stat().st_size, np.dtype(dtype).itemsize
    if size_bytes % record_bytes:
        raise InputError(
            f"{path.name} is truncated: its {size_bytes:,} bytes are not whole records of "
            f"{record_bytes}; {EXPORT_AGAIN}"
        )
    return np.asarray(np.memmap(path, dtype, "r")) if size_bytes else np.empty(0, dtype)


class FourierBlocks:
    """v(t) = DC + Σₖ reₖ·cos(2πkf(t−t0)) − imₖ·sin(2πkf(t−t0)), by the last block before t.

    A block with no harmonics gives no voltage, and counts only among the `recorded_s`.
    """

    def __init__(self, path: Path, unit: Unit) -> None:
        data, rows, offset = path.read_bytes(), [], 0
        while offset + _HEADER.size <= len(data):
            rows.append((*(header := _HEADER.unpack_from(data, offset)), offset + _HEADER.size))
            offset += _HEADER.size + header[3] * _HARMONIC_BYTES
        if offset != len(data):
            raise InputError(f"{path.name} is truncated: it ends inside a block; {EXPORT_AGAIN}")
        every = np.array(rows, np.float64).reshape(-1, 5)
        self.unit, self.recorded_s = unit, every[np.isfinite(every[:, 0]), 0]
        self.start_s, self.frequency_hz, dc, counts, offsets = every[every[:, 3] > 0].T.copy()
        is_sound = np.isfinite(self.start_s + self.frequency_hz) & (self.frequency_hz >= 0)
        if not (is_sound.all() and (np.diff(self.start_s) >= 0).all()):
            raise InputError(f"{path.name} does not hold blocks in time order; {EXPORT_AGAIN}")
        self._dc = np.nan_to_num(dc)
        self._harmonics = np.zeros((int(counts.max(initial=0)), len(counts)), complex)
        for at, (count, offset) in enumerate(zip(map(int, counts), map(int, offsets), strict=True)):
            self._harmonics[:count, at] = np.frombuffer(data, "<c16", count, offset)
        self._squares = self._dc**2 + (np.abs(self._harmonics) ** 2).sum(axis=0) / 2

    def at(self, time_s: Floats) -> Floats:
        """The voltage in kV."""
        block, turns = self._turns(time_s)
        rotation, total = np.exp(2j * np.pi * turns), np.zeros(len(block), complex)
        for harmonic in self._harmonics[::-1]:
            total += harmonic[block]
            total *= rotation
        return self.unit.to_base(np.asarray(total.real + self._dc[block]))

    def phase_deg(self, time_s: Floats) -> Floats:
        """The phase of the fundamental, from its rising zero crossing."""
        block, turns = self._turns(time_s)
        return np.asarray((360 * turns + np.angle(self._harmonics[0, block], deg=True) + 90) % 360)

    def conditions(self, start_s: float, end_s: float) -> dict[str, float]:
        """The rms voltage and the frequency, with each block weighted by its time in between."""
        (first, last), _ = self._turns(np.array([start_s, end_s]))
        blocks = slice(first, last + 1)
        shares = np.diff([start_s, *self.start_s[blocks][1:], end_s]) / (end_s - start_s)
        return {
            "voltage_rms_kv": self.unit.to_base(float(np.sqrt(shares @ self._squares[blocks]))),
            "frequency_hz": round(float(shares @ self.frequency_hz[blocks]), 9),
        }

    def _turns(self, time_s: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The block of each time, and the cycles since its start."""
        block = np.maximum(np.searchsorted(self.start_s, time_s, side="right") - 1, 0)
        return block, self.frequency_hz[block] * (time_s - self.start_s[block])


class Samples:
    """A float32 every 48 µs from time zero."""

    def __init__(self, path: Path, unit: Unit) -> None:
        self._path, self.unit = path, unit

    def at(self, time_s: Floats) -> Floats:
        """The voltage in kV, interpolated linearly."""
        samples = mapped(self._path, "<f4")
        position = np.clip(time_s / SAMPLE_PERIOD_S, 0, len(samples) - 1)
        before = position.astype(np.intp)
        low, high = samples[before].astype(np.float64), samples.take(before + 1, mode="clip")
        return self.unit.to_base(np.asarray(low + (position - before) * (high - low)))

    def conditions(self, start_s: float, end_s: float) -> dict[str, float]:
        """The rms voltage."""
        first, stop = round(start_s / SAMPLE_PERIOD_S), round(end_s / SAMPLE_PERIOD_S)
        if not len(samples := mapped(self._path, "<f4")[first:stop]):
            return {}
        square = np.einsum("i,i", samples, samples, dtype=np.float64) / len(samples)
        return {"voltage_rms_kv": self.unit.to_base(float(np.sqrt(square)))}
