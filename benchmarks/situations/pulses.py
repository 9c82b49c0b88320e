"""Assets whose analyser gives pulses, so that the pattern can tell a defect from what is not one.

The pulses are textbook pictures or, where a name says so, are resampled from a measured motor.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np

from adapters import Acquisition, ReadOptions, read
from benchmarks.situations import influences
from benchmarks.situations.case import ASSET, DECLINE
from benchmarks.situations.failing import decline, grow
from benchmarks.situations.watch import HOUR, MINUTE, YEAR, Watch
from monitor.lab.simulation.sources import SOURCES

DATA = os.environ.get("PDLIFE_EXTERNAL_DATA")
_POOL = 4000


@cache
def _motor():
    """The measured discharges and their noise band, in units of the median discharge."""
    files = sorted(Path(DATA, "lab-pulses").glob("AC Motor*Ch1*"))
    (measured,) = read(files, ReadOptions(start="2025-10-31T00:00:00Z"))
    band = (measured.q < 0) & (measured.q > -7)
    q = measured.q / np.median(np.abs(measured.q[~band]))
    return [(q[chosen], measured.phase_deg[chosen]) for chosen in (~band, band)]


class PulseWatch(Watch):
    """The defect follows `size`, `rate` and `negative`. `add` lays other sources over it."""

    def __init__(self, rng, *, cell=False, motor=False):
        days, every = ((0.5, 8), (MINUTE, HOUR)) if cell else ((40, YEAR), (HOUR, 1))
        super().__init__(rng, days, every=every, most=400)
        for name in ("columns", "rounding", "floor"):
            del self.about[name]
        self.motor, self.others = motor, []
        self.pulses, self.seconds = self.draw("pulses", 100, 400), self.pick("s", (0.2, 0.5, 1))
        kind = "internal" if cell else self.pick("defect", ("internal", "internal", "surface"))
        self.defect = _motor()[0] if motor else self._pool(kind)
        if cell or self.chance("voltage_reported", 0.5):
            influences.stop(self, self.t < 0, "voltage")

    def _pool(self, kind):
        return SOURCES[kind](self.rng)(_POOL, self.rng)

    def add(self, kind, rate, size=1.0):
        """A source whose rate and size are given against the defect's usual ones."""
        self.others.append((self._pool(kind), rate * self.scatter(), size * self.scatter(0.3)))

    def add_band(self, rate=1.0, size=1.0):
        """Small pulses at all phases: of either sign, or negative in both half-cycles."""
        q, phase_deg = _motor()[1] if self.motor else self._pool("noise")
        q = -np.abs(q) if self.chance("band_negative", 0.4) else q
        rate = rate * self.draw("band_rate", 2, 8) * self.scatter()
        self.others.append(((q, phase_deg), rate, size * self.scatter(0.1)))

    def add_corona(self, rate):
        """Corona of a bare conductor in air begins at the negative peak."""
        self.add("corona", rate * self.draw("corona_rate", 1, 6), self.draw("corona_size", 0.7, 6))
        (q, phase_deg), *rest = self.others.pop()
        if np.median(q) > 0 and not self.chance("corona_positive", 0.2):
            q, phase_deg = -q, phase_deg + 180
        self.others.append(((q, phase_deg), *rest))

    def messages(self, asset=ASSET):
        rng, (q, phase_deg) = self.rng, self.defect
        size, rate = self.size * self.scatter(0.6), self.rate * (self.size > 0) * self.scatter()
        parts = [
            ((q[side], phase_deg[side]), side.mean() * rate * share * self.scatter(0.3), size)
            for side, share in ((q > 0, 1), (q < 0, self.negative))
        ]
        parts += self.others
        counts = np.array([rng.poisson(self.pulses * rate) for _, rate, _ in parts])
        sizes = self.level * np.array([size for *_, size in parts])
        lengths = np.array([pool[0].size for pool, *_ in parts])
        q, phase_deg = np.concatenate([pool for pool, *_ in parts], axis=1)
        firsts, messages = lengths.cumsum() - lengths, []
        fixed = {"asset": asset, "duration_s": self.seconds, "frequency_hz": 50, "simulated": True}
        for index, row in enumerate(self.rows(self.conditions)):
            part = rng.permutation(np.repeat(np.arange(len(parts)), counts[:, index]))
            chosen = firsts[part] + (rng.random(part.size) * lengths[part]).astype(int)
            drawn = q[chosen] * sizes[part, index] * rng.normal(1, 0.02, part.size)
            pulses = {"q": drawn, "phase_deg": phase_deg[chosen] % 360, "q_unit": self.unit}
            messages.append(Acquisition(**fixed, **pulses, **row))
        return messages

    def now_and_then(self):
        """Spells that fill a tenth to a third of the watch, after a clear start."""
        length = self.days * self.draw("spell_share", 0.01, 0.08)
        on = np.zeros(self.t.size)
        for start, days in self.spells(length, 4 * length, self.days * self.rng.uniform(0.15, 0.4)):
            on[self.during(start, days)] = self.rng.uniform(0.6, 1.3)
        return on

    def later(self):
        """From 0 to 1, at once or slowly, somewhere in the middle of the watch."""
        start = self.days * self.rng.uniform(0.25, 0.6)
        return self.progress(start, self.days * self.draw("change_share", 0.002, 0.3))


_NOTED = {"noted as info": lambda changes: any(each.severity == "info" for each in changes)}


def pulses_steady(rng):
    watch = PulseWatch(rng, cell=rng.random() < 0.4)
    if watch.days > 10:
        influences.load(watch, reported=watch.chance("reported", 0.5))
    return watch.case()


def band_grows_or_fades(rng, motor=False):
    watch = PulseWatch(rng, motor=motor)
    change = watch.pick("band_to", (0.1, 0.25, 3, 5)) ** watch.later()
    watch.add_band(change / np.sqrt(change.max()), change ** rng.uniform(0, 0.3))
    return watch.case()


def rain_corona(rng, motor=False):
    watch = PulseWatch(rng, motor=motor)
    watch.add_corona(watch.now_and_then())
    if motor or watch.chance("band", 0.3):
        watch.add_band()
    return watch.case(checks=_NOTED)


def corona_cured(rng):
    """A sharp point on a test cell's lead is found and covered."""
    watch = PulseWatch(rng, cell=True)
    watch.add_corona(watch.t < watch.draw("cured_on", 0.25 * watch.days, 0.7 * watch.days))
    return watch.case(checks=_NOTED)


def converter_lines(rng):
    """A drive nearby runs now and then, or is installed for good."""
    watch = PulseWatch(rng)
    running = watch.later() if watch.chance("for_good", 0.5) else watch.now_and_then()
    watch.add("converter", running * watch.draw("line_rate", 1, 5), watch.draw("line_size", 1, 8))
    return watch.case(checks=_NOTED)


def welding_pulses(rng):
    """Large pulses at all phases."""
    watch = PulseWatch(rng)
    running = watch.now_and_then() * watch.draw("welding_rate", 0.5, 5)
    watch.add("noise", running, watch.draw("welding_size", 15, 80))
    return watch.case(checks=_NOTED)


def decline_in_a_cell(rng):
    watch = PulseWatch(rng, cell=True)
    return watch.case(decline(watch), rules=DECLINE)


def decline_under_band(rng, motor=False):
    watch = PulseWatch(rng, motor=motor)
    watch.add_band()
    return watch.case(decline(watch), rules=DECLINE)


def decline_under_corona(rng):
    watch = PulseWatch(rng, cell=True)
    watch.add_corona(np.ones(watch.t.size))
    return watch.case(decline(watch), rules=DECLINE)


def growth_under_other_pulses(rng):
    watch = PulseWatch(rng)
    other = watch.pick("other", ("band", "corona", "converter"))
    if other == "band":
        watch.add_band()
    elif other == "corona":
        watch.add_corona(watch.now_and_then())
    else:
        watch.add("converter", watch.draw("line_rate", 1, 4), watch.draw("line_size", 1, 4))
    return watch.case(grow(watch, watch.days * rng.uniform(0.25, 0.5), (5, 15)))


def inception_out_of_band(rng):
    watch = PulseWatch(rng)
    watch.add_band()
    onset = watch.days * rng.uniform(0.5, 0.75)
    watch.rate *= watch.progress(onset, watch.days * watch.draw("rise_share", 0.002, 0.15))
    return watch.case(onset)


def second_defect(rng):
    """A larger source of another kind joins the old one, and must not be taken for interference."""
    watch = PulseWatch(rng)
    onset = watch.days * rng.uniform(0.5, 0.75)
    kind = watch.pick("second", ("surface", "floating", "particle", "internal"))
    rate = watch.draw("second_rate", 0.7, 3) * watch.progress(onset, 0.05 * watch.days)
    usual = np.quantile(np.abs(watch.defect[0]), 0.95)
    watch.add(
        kind, rate, watch.draw("second_size", 4, 12) * usual / (5 if kind == "floating" else 2)
    )
    return watch.case(onset)


def _on_the_motor(situation):
    def resampled(rng):
        return situation(rng, motor=True)

    resampled.__name__ = f"motor_{situation.__name__}"
    return resampled


SITUATIONS = [
    pulses_steady,
    band_grows_or_fades,
    rain_corona,
    corona_cured,
    converter_lines,
    welding_pulses,
    decline_in_a_cell,
    decline_under_band,
    decline_under_corona,
    growth_under_other_pulses,
    inception_out_of_band,
    second_defect,
]
if DATA:
    SITUATIONS += map(_on_the_motor, (band_grows_or_fades, rain_corona, decline_under_band))
