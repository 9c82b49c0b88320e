"""An asset under watch: when it is measured, what moves its discharges, and what a monitor says."""

from operator import attrgetter

import numpy as np

from adapters import Conditions, Reading
from benchmarks.situations.case import ASSET, Case, time_ns

MINUTE, HOUR, WEEK, YEAR = 1 / 1440, 1 / 24, 7, 365.25
INTERVALS = (*(n * MINUTE for n in (1, 5, 10, 20)), *(n * HOUR for n in (1, 2, 4, 6, 12)), 1, WEEK)
COLUMNS = (
    ("q_max",),
    ("q_max",),
    ("qm_pos", "qm_neg"),
    ("qm_pos", "qm_neg", "nqn_pos", "nqn_neg"),
    ("q_max", "rate_hz"),
    ("q_max", "rate_hz", "discharge_current"),
    ("qm_pos", "qm_neg", "q_max", "rate_pos_hz", "rate_neg_hz"),
)


class Watch:
    """A situation changes the columns below, one value for each measurement, and calls `case`.

    `size` and `rate` multiply the defect's own, and `negative` the rate of its negative pulses
    alone. `foreign` is the size of interference, and `floor` that of the monitor's noise, both
    against the defect's usual size. Scatter is drawn when the messages are made.
    """

    def __init__(self, rng, days, *, every=(MINUTE, 1), most=3000, interval=None):
        self.rng, self.about, self.excused, self.conditions = rng, {}, [], {}
        self.days = self.draw("days", *days)
        low, high = every[0], min(every[1], self.days / 60)
        fitting = [each for each in INTERVALS if max(low, self.days / most) <= each <= high]
        self.interval = interval or rng.choice(fitting or [high])
        self.about["every_h"] = self.interval * 24
        self.t = self._times()
        self.size, self.rate, self.negative = np.ones((3, self.t.size))
        self.foreign = np.zeros(self.t.size)
        self.floor = np.full(self.t.size, self.draw("floor", 0.02, 0.3))
        self.white = self.draw("scatter", 0.04, 0.22)
        self.slow, self.memory = self.draw("wander", 0.02, 0.12), self.draw("memory_d", 0.05, 10)
        self.heavy = self.chance("heavy_tails", 0.3)
        self.level = self.draw("level", 15, 3000)
        self.columns = self.pick("columns", COLUMNS)
        self.rounding = self.pick("rounding", (None, None, "whole", "whole dB"))
        self.unit = self.pick("unit", ("mV", "pC"))

    def draw(self, name, low, high):
        """A number that is even on a log scale, noted under its name."""
        self.about[name] = float(np.exp(self.rng.uniform(np.log(low), np.log(high))))
        return self.about[name]

    def pick(self, name, choices):
        self.about[name] = choices[self.rng.integers(len(choices))]
        return self.about[name]

    def chance(self, name, probability):
        self.about[name] = bool(self.rng.random() < probability)
        return self.about[name]

    def _times(self):
        """Some monitors keep time badly and lose measurements. Surveys never keep time."""
        t = np.arange(0, self.days, self.interval)
        if self.interval > WEEK or self.chance("uneven", 0.3):
            t[1:] += self.rng.uniform(-0.2, 0.2, t.size - 1) * self.interval
            if t.size > 100:
                t = t[(self.rng.random(t.size) > 0.03) | (t == 0)]
        return t

    def wander(self, memory):
        """Correlated noise with a standard deviation of 1, which forgets in `memory` days."""
        kept = np.exp(-np.diff(self.t, prepend=-np.inf) / memory)
        values = (np.sqrt(1 - kept**2) * self.rng.normal(size=self.t.size)).tolist()
        for index, share in enumerate(kept.tolist()[1:], 1):
            values[index] += share * values[index - 1]
        return np.array(values)

    def scatter(self, share=1.0):
        count = self.t.size
        white = self.rng.standard_t(4, count) * 0.8 if self.heavy else self.rng.normal(size=count)
        return np.exp(share * (self.white * white + self.slow * self.wander(self.memory)))

    def during(self, start, length):
        return (self.t >= start) & (self.t < start + length)

    def progress(self, start, length):
        """From 0 at `start` to 1 after `length` days."""
        return np.clip((self.t - start) / length, 0, 1)

    def spells(self, length, pause, first=None):
        """The starts and lengths of spells, with a typical length and a mean pause between them."""
        start = self.rng.exponential(pause) if first is None else first
        while start < self.days:
            days = length * np.clip(self.rng.lognormal(0, 0.5), 0.3, 2.5)
            yield start, days
            start += days + pause * self.rng.gamma(2, 0.5)

    def excuse(self, start, length):
        """A warning may stand during this spell, and for long enough to see that it is over."""
        self.excused.append((start, start + length + max(2 * length, 14, 6 * self.interval)))

    def messages(self, asset=ASSET):
        """The monitor's readings."""
        rng, common = self.rng, self.scatter()
        size, floor = self.size * common, self.floor * self.scatter(0.4)
        other = np.hypot(floor, self.foreign * self.scatter(1.5))
        # Larger discharges put more pulses above the monitor's threshold.
        rate = self.rate * self.size ** rng.uniform(0, 0.6) * common ** rng.uniform(0.3, 1.2)
        sides = [
            (size * rng.uniform(0.6, 1) * share**0.3, rate * rng.uniform(0.6, 1) * share)
            for share in (np.ones(self.t.size), self.negative)
        ]
        pos, neg = (self.level * np.hypot(q * self.scatter(0.4), other) for q, _ in sides)
        usual_hz, stray = np.exp(rng.uniform(3.5, 7)), 0.02 + np.minimum(self.foreign, 3)
        pos_hz, neg_hz = (
            rng.poisson(5 * usual_hz * (n * (q > 0) * self.scatter(0.3) + stray)) / 5
            for q, n in sides
        )
        values = {
            "qm_pos": self._rounded(pos),
            "qm_neg": self._rounded(neg),
            "q_max": self._rounded(np.maximum(pos, neg) * (1.5 if len(self.columns) > 3 else 1)),
            "nqn_pos": 2 * pos * (pos_hz / usual_hz) ** 0.2,
            "nqn_neg": 2 * neg * (neg_hz / usual_hz) ** 0.2,
            "rate_pos_hz": pos_hz,
            "rate_neg_hz": neg_hz,
            "rate_hz": pos_hz + neg_hz,
            "discharge_current": 0.3 * (pos * pos_hz + neg * neg_hz),
        }
        columns = {name: values[name] for name in self.columns}
        apart = bool(self.conditions) and self.chance("conditions_apart", 0.25)
        readings = [
            Reading(asset=asset, q_unit=self.unit, simulated=True, **row)
            for row in self.rows(columns if apart else columns | self.conditions)
        ]
        told = [Conditions(asset=asset, **row) for row in self.rows(self.conditions) if apart]
        return sorted(told + readings, key=attrgetter("time_ns"))

    def _rounded(self, values):
        if self.rounding == "whole dB":
            return 10 ** (np.round(20 * np.log10(values)) / 20)
        return np.maximum(np.round(values), 1) if self.rounding else values

    def rows(self, columns):
        names = ("time_ns", *columns)
        lists = [map(time_ns, self.t.tolist()), *(each.tolist() for each in columns.values())]
        return (dict(zip(names, row, strict=True)) for row in zip(*lists, strict=True))

    def case(self, onset=None, messages=None, **truth):
        if onset is not None:
            self.about["onset"] = onset
        return Case(
            messages=messages or self.messages(),
            end=round(self.t[-1] * 86_400) / 86_400,
            onset=onset,
            excused=self.excused,
            conditions_reported=bool(self.conditions),
            about=self.about,
            **truth,
        )
