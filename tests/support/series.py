"""Simulated series written as columns, and what `assess` makes of them. Times are in hours."""

import numpy as np

from adapters import Acquisition, Event, Reading
from monitor import AlertChange, Assessment, Config, assess

START_NS, HOUR_NS, DAY = 1_600_041_600 * 10**9, 3600 * 10**9, 24
_SCATTERED = ("q_max", "qm_pos", "qm_neg", "rate_pos_hz", "rate_neg_hz")
_SCENE = {
    "positive": 200,
    "negative": 200,
    "size": 100,
    "shape": 2,
    "centre_deg": 45,
    "width_deg": 20,
    "clip": np.inf,
    "band": 0,
    "band_size": 15,
    "corona": 0,
    "lines": 0,
}


def time_ns(hour):
    return START_NS + round(hour * 3600) * 10**9


def hour_of(record):
    return (record.time_ns - START_NS) / HOUR_NS


def days(count, every_h=6):
    return np.arange(0, count * DAY, every_h, dtype=float)


def between(hours, first_day, end_day=np.inf):
    return (hours >= first_day * DAY) & (hours < end_day * DAY)


def growth(hours, first_day, end_day, factor):
    """1 until the first day, then growing by a constant share to `factor` on the end day."""
    return factor ** np.interp(hours / DAY, [first_day, end_day], [0, 1])


def _rows(hours, columns):
    lists = [np.broadcast_to(each, len(hours)).tolist() for each in columns.values()]
    for hour, *values in zip(np.asarray(hours).tolist(), *lists, strict=True):
        yield {"time_ns": time_ns(hour)} | dict(zip(columns, values, strict=True))


def readings(hours, asset="a", *, scatter=0.1, seed=0, q_unit="mV", **columns):
    """Each column is one value or one for each hour. Magnitudes and rates scatter."""
    rng = np.random.default_rng([seed, *asset.encode()])
    common = rng.lognormal(0, scatter, len(hours))
    for name in _SCATTERED:
        if name in columns:
            columns[name] = columns[name] * common * rng.lognormal(0, scatter / 3, len(hours))
    fixed = {"asset": asset, "q_unit": q_unit, "simulated": True}
    return [Reading(**fixed, **row) for row in _rows(hours, columns)]


def pulses(hours, asset="a", *, seed=0, signs=lambda q: q, **columns):
    """Windows of 2 s with two clusters of discharges, which the columns of `_SCENE` change.

    `band`, `corona` and `lines` are the counts of noise, of negative corona and of a converter.
    The usual Qm, which 20 of 200 pulses reach, is 100 · √(ln 10) = 152.
    """
    rng, messages = np.random.default_rng([seed, *asset.encode()]), []
    fixed = {"asset": asset, "duration_s": 2, "frequency_hz": 50, "simulated": True}
    for row in _rows(hours, {"voltage_rms_kv": 20.0} | _SCENE | columns):
        scene = {name: row.pop(name) for name in _SCENE}
        means = [scene[name] for name in ("positive", "negative", "band", "corona", "lines")]
        *sides, band, corona, lines = rng.poisson(np.multiply(means, rng.lognormal(0, 0.1)))
        sign = np.repeat([1, -1], sides)
        q = [
            sign * scene["size"] * rng.lognormal(0, 0.05) * rng.weibull(scene["shape"], sign.size),
            scene["band_size"] * rng.choice([-1, 1], band) * (1 + rng.exponential(0.25, band)),
            -450 * rng.lognormal(0, 0.08, corona),
            600 * rng.lognormal(0, 0.15, lines),
        ]
        phase_deg = [
            rng.normal(scene["centre_deg"] + 180 * (sign < 0), scene["width_deg"]),
            rng.uniform(0, 360, band),
            rng.normal(270, 8, corona),
            rng.normal(17 + 60 * rng.integers(6, size=lines), 1),
        ]
        q = signs(np.concatenate(q)).clip(-scene["clip"], scene["clip"])
        messages.append(Acquisition(**fixed, **row, q=q, phase_deg=np.concatenate(phase_deg) % 360))
    return messages


def event(hour, kind, asset="a"):
    return Event(asset=asset, time_ns=time_ns(hour), event=kind)


def limits(**alerts):
    return Config(assets={"*": {"alerts": alerts}})


class Judged:
    """The results of `assess`."""

    def __init__(self, messages, config=None):
        results = list(assess(messages, config or Config()))
        self.assessments = [each for each in results if isinstance(each, Assessment)]
        self.changes = [each for each in results if isinstance(each, AlertChange)]
        self.last = self.assessments[-1]
        self.firing = [each for each in self.changes if each.state == "firing"]
        self.warnings = [each for each in self.firing if each.severity != "info"]
        self.warned = {each.rule for each in self.warnings}

    def standing(self, asset="a"):
        """The severity of each rule that fires at the end."""
        latest = {each.rule: each for each in self.changes if each.asset == asset}
        return {rule: each.severity for rule, each in latest.items() if each.state == "firing"}

    def first_day(self, rule, severity=None):
        """When the rule first warned, or first had this severity."""
        found = (each for each in self.warnings if severity in (None, each.severity))
        return next((hour_of(each) / DAY for each in found if each.rule == rule), np.inf)

    def story(self, rule):
        """The severities that the rule went through, and "resolved"."""
        told = [
            c.severity if c.state == "firing" else c.state for c in self.changes if c.rule == rule
        ]
        return [each for index, each in enumerate(told) if told[index - 1 : index] != [each]]

    def said(self, rule):
        return " ".join(each.message for each in self.firing if each.rule == rule)
