"""A voltage test as a series of short windows, and the voltage at any moment of it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from adapters.errors import InputError
from adapters.files import ReadOptions
from adapters.messages import Acquisition, Conditions, MagnitudeUnit, Message, Reading
from adapters.quantities.timestamps import NS_PER_S
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features import extract, prepare_pulses
from monitor.features.energy import measured_rms_kv
from monitor.features.pulses import one_unit
from monitor.records.wording import NO_ACQUISITION

# Whole cycles at 50 and at 60 Hz.
WINDOW_S = 0.1
FINE = ReadOptions(window_s=WINDOW_S)
# The rate that defines Qm.
_REPEATED_HZ = 10.0
_SAME_LEVEL = 0.005


class Window(NamedTuple):
    """`evidence_s` is up to the window's length if its pulses are repeated, and as far below 0.

    `level` is the magnitude that repeated pulses reach. `first_s` and `last_s` are the times of
    the first and last pulse at the threshold, and NaN if pulses have no times. The voltage is
    that at `voltage_s`, and NaN if it is not known.
    """

    start_s: float
    duration_s: float
    pulses: float
    evidence_s: float
    level: float
    voltage_kv: float
    voltage_s: float
    first_s: float = math.nan
    last_s: float = math.nan

    @property
    def is_timed(self) -> bool:
        return not math.isnan(self.first_s)


class VoltageTest:
    """One asset's windows in order of time. Discharges must keep up `rate_hz` for `hold_s`.

    The voltages are the windows' own, or else those of a `logged` series of conditions.
    `starts_at_zero` says that the first window is at the capture's own time 0.
    """

    def __init__(self, cut: "_Cutter", log: dict[int, float]) -> None:
        if cut.q_unit is None:
            raise InputError(f"{cut.asset}: no reading has a Qm or a largest pulse")
        self.asset, self.q_unit, self.simulated = cut.asset, cut.q_unit, cut.simulated
        self.rate_hz, self.hold_s = cut.rate_hz, cut.hold_s
        self.windows, self.starts_at_zero = sorted(cut.windows), cut.origin_ns == 0
        if (np.diff([window.start_s for window in self.windows]) <= 0).any():
            raise InputError(
                f"{self.asset}: two recordings cover the same time, so their order is not known; "
                "put each file's date and time in its name, or give each test an asset of its own"
            )
        points = {w.voltage_s: w.voltage_kv for w in self.windows if not math.isnan(w.voltage_kv)}
        # One value throughout is a rating or a setting, which a log of the voltage overrules.
        self.logged = bool(log) and len(set(points.values())) < 2
        if self.logged:
            points = {(time_ns - cut.origin_ns) / NS_PER_S: log[time_ns] for time_ns in log}
            self.windows = [window._replace(voltage_kv=math.nan) for window in self.windows]
        if not points:
            raise InputError(
                f"{self.asset}: there is no voltage; give each pulse or acquisition its voltage, "
                "or add a log of voltage_rms_kv under the same asset"
            )
        self.times_s, self.voltages_kv = np.array(sorted(points.items())).T

    def knows_voltage(self, window: Window) -> bool:
        return self.logged or not math.isnan(window.voltage_kv)

    def voltage_in(self, window: Window) -> float:
        if math.isnan(window.voltage_kv):
            return float(np.interp(window.voltage_s, self.times_s, self.voltages_kv))
        return window.voltage_kv

    def voltage_beside(self, time_s: float, side: Literal[-1, 1]) -> float | None:
        """Just before or after a moment, from that side alone, so that a step is not smoothed.

        None if too few voltages were measured there.
        """
        if self.logged:
            index = np.searchsorted(self.times_s, time_s) - 2 * (side < 0)
            pair = self.voltages_kv[max(index, 0) : index + 2]
            if len(pair) == 2 and math.isclose(*pair, rel_tol=_SAME_LEVEL):
                return float(pair.mean())
            return float(np.interp(time_s, self.times_s, self.voltages_kv))
        away_s = (self.times_s - time_s) * side
        near = (away_s >= 0) & (away_s <= self.hold_s)
        if near.sum() < 3:
            return None
        # Theil and Sen's line, which a window that straddles a step does not tilt.
        x, y = away_s[near], self.voltages_kv[near]
        i, j = np.triu_indices(len(x), 1)
        slope = np.median((y[j] - y[i]) / (x[j] - x[i]))
        return float(np.median(y - slope * x))


def read_tests(
    messages: Iterable[Message], config: Config, threshold: float, rate_hz: float | None
) -> list[VoltageTest]:
    """A test for each asset, in the order of their names."""
    cutters: dict[str, _Cutter] = {}
    logs: dict[str, dict[int, float]] = defaultdict(dict)
    for message in messages:
        if isinstance(message, Conditions) and message.voltage_rms_kv is not None:
            logs[message.asset][message.time_ns] = message.voltage_rms_kv
        elif isinstance(message, Acquisition | Reading):
            if message.asset not in cutters:
                settings = config.settings_for(message.asset)
                cutters[message.asset] = _Cutter(message, settings, threshold, rate_hz)
            cutters[message.asset].add(message)
    if not cutters:
        raise InputError(NO_ACQUISITION)
    return [VoltageTest(cutters[asset], logs[asset]) for asset in sorted(cutters)]


class _Cutter:
    """Cuts one asset's messages into windows."""

    def __init__(
        self,
        first: Acquisition | Reading,
        settings: AssetSettings,
        threshold: float,
        rate_hz: float | None,
    ) -> None:
        self.asset, self.origin_ns = first.asset, first.time_ns
        self._settings, self._threshold = settings, threshold
        # A very low frequency has too few cycles for the usual rate, and long pauses within them.
        self.rate_hz = rate_hz or min(_REPEATED_HZ, first.frequency_hz or math.inf)
        self.hold_s = max(1.0, 3 / self.rate_hz)
        self.q_unit: MagnitudeUnit | None = None
        self.simulated = False
        self._last_kv: float | None = None
        self.windows: list[Window] = []

    def add(self, message: Acquisition | Reading) -> None:
        self.simulated |= message.simulated
        start_s = (message.time_ns - self.origin_ns) / NS_PER_S
        if isinstance(message, Acquisition):
            self.windows += (self._of_pulses(start_s + at_s, part) for at_s, part in _cut(message))
        elif message.valid:
            self.windows += self._of_reading(start_s, message)

    def _of_pulses(self, start_s: float, part: Acquisition) -> Window:
        pulses = prepare_pulses(part, self._settings)
        self.q_unit = one_unit(self.asset, self.q_unit, pulses.q_unit)
        sizes, needed = np.abs(pulses.q), self.rate_hz * part.duration_s
        count = float(pulses.weights[sizes >= self._threshold].sum())
        order = np.argsort(-sizes)
        reached = np.cumsum(pulses.weights[order]) >= needed - 1e-9
        level = float(sizes[order[reached.argmax()]]) if reached.any() else 0.0
        # A burst counts for no more than twice the rate, so it cannot make up for a pause.
        excess = min(count / needed, max(2, 1 / needed)) - 1
        rms_kv = measured_rms_kv(part, self._settings)
        voltage_kv = math.nan if rms_kv is None else rms_kv
        middle_s = start_s + part.duration_s / 2
        if part.offset_s is None:
            evidence_s = excess * max(part.duration_s, self.hold_s / 2)
            return Window(start_s, part.duration_s, count, evidence_s, level, voltage_kv, middle_s)
        times_s = start_s + part.offset_s
        # A table has no row in a quiet window, and its reader repeats the last voltage there.
        if not times_s.size and rms_kv == self._last_kv:
            voltage_kv = math.nan
        self._last_kv = rms_kv
        large_s = times_s[np.argsort(-np.abs(part.q))[: math.ceil(count)]]
        return Window(
            start_s,
            part.duration_s,
            count,
            excess * part.duration_s,
            level,
            voltage_kv,
            # A table gives the median voltage of its rows, which is that at their median time.
            float(np.median(times_s)) if times_s.size else middle_s,
            large_s.min(initial=start_s + part.duration_s),
            large_s.max(initial=start_s),
        )

    def _of_reading(self, start_s: float, reading: Reading) -> Iterator[Window]:
        """Qm is repeated by definition. The largest pulse is so only in two readings running."""
        features = extract(reading, self._settings)
        qm = [size for size in (features.qm_pos, features.qm_neg) if size is not None]
        level = max(qm, default=features.q_max)
        if level is None:
            return
        self.q_unit = one_unit(self.asset, self.q_unit, features.q_unit)
        above, weight_s = level >= self._threshold, self.hold_s / (1 if qm else 2)
        voltage_kv = math.nan if reading.voltage_rms_kv is None else reading.voltage_rms_kv
        yield Window(start_s, 0, above, weight_s * (2 * above - 1), level, voltage_kv, start_s)


def _cut(acquisition: Acquisition) -> Iterator[tuple[float, Acquisition]]:
    """Parts of about WINDOW_S and their offsets, if the pulses have times."""
    offset_s, parts = acquisition.offset_s, round(acquisition.duration_s / WINDOW_S)
    if offset_s is None or parts <= 1:
        yield 0.0, acquisition
        return
    duration_s, order = acquisition.duration_s / parts, np.argsort(offset_s, kind="stable")
    bounds = np.searchsorted(offset_s[order], np.arange(1, parts) * duration_s)
    for index, rows in enumerate(np.split(order, bounds)):
        arrays: dict[str, Any] = {
            name: values[rows]
            for name in ("q", "phase_deg", "v_kv", "weights")
            if (values := getattr(acquisition, name)) is not None
        }
        at_s = index * duration_s
        arrays["offset_s"] = offset_s[rows] - at_s
        yield at_s, replace(acquisition, duration_s=duration_s, **arrays)
