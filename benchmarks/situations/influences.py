"""What moves the discharges of a sound asset. Each function lays one influence on a watch."""

import numpy as np

from benchmarks.situations.watch import HOUR, WEEK, YEAR


def _cycle(watch, period):
    return np.sin(2 * np.pi * (watch.t / period + watch.rng.random()))


def load(watch, *, reported):
    """Days, weekends and dispatch. The winding's temperature follows, and both move the size."""
    weekend = (watch.t + watch.rng.integers(WEEK)) % WEEK >= 5
    percent = 68 + watch.draw("load_swing", 6, 22) * _cycle(watch, 1) - 14 * weekend
    percent = np.clip(percent + 6 * watch.wander(5), 15, 105)
    celsius = 35 + 0.6 * percent + 5 * _cycle(watch, YEAR) + 2 * watch.wander(0.3)
    per_point = watch.draw("per_point", 0.005, 0.02) * watch.pick("sign", (1, 1, -1))
    watch.size *= np.exp(per_point * (percent - 65) - 0.005 * (celsius - 75))
    watch.negative *= np.exp(watch.pick("one_polarity", (0, 0, 0.008)) * (percent - 65))
    if reported:
        both = {"load_pct": percent.round(1), "temperature_c": celsius.round(1)}
        names = watch.pick("told", (("load_pct",), tuple(both)))
        watch.conditions |= {name: both[name] for name in names}


def seasons(watch, *, reported):
    """Unreported, summer and winter differ by less than the threefold that must warn."""
    year = _cycle(watch, YEAR) + 0.15 * watch.wander(6)
    swing = watch.draw("season_swing", 1.3, 3 if reported else 2)
    watch.size *= swing ** (year / 2 * watch.pick("season_sign", (1, -1)))
    if reported:
        name = watch.pick("season_by", ("temperature_c", "humidity_pct"))
        watch.conditions[name] = np.clip(55 + 18 * year + watch.wander(0.5), 5, 100).round(1)


def wet_spells(watch, *, reported):
    """Damp air raises surface discharges for hours or days, from the first weeks on."""
    most, length = watch.draw("wet_factor", 1.8, 4), watch.draw("wet_days", 0.3, 2.5)
    pause, wet = length * watch.draw("dry_to_wet", 4, 15), np.zeros(watch.t.size)
    seen = 0
    for start, days in watch.spells(length, pause):
        depth = watch.rng.uniform(0.6, 1)
        drying = np.exp(-np.maximum(watch.t - start - days, 0) / (0.2 * length))
        wet = np.maximum(wet, depth * (watch.t >= start) * drying)
        if most**depth > 3 and not seen and not reported:
            watch.excuse(start, days)
        seen += watch.during(start, days).any()
    watch.size *= most**wet
    if reported:
        watch.conditions["humidity_pct"] = np.clip(52 + 42 * wet + 4 * watch.wander(1), 5, 100)


def intermittence(watch):
    """The defect rests for days or weeks. If it rests at first, its first spell is an inception."""
    length = watch.draw("active_days", 2, 25)
    pause = length * watch.draw("rest_to_active", 0.4, 3)
    first = 0 if watch.chance("starts_active", 0.6) else None
    active = np.zeros(watch.t.size, dtype=bool)
    spells = list(watch.spells(length, pause, first))
    for start, days in spells:
        active |= watch.during(start, days)
    if first is None and spells:
        start, days = spells[min(1, len(spells) - 1)]
        watch.excuse(spells[0][0], start + days - spells[0][0])
    watch.size *= active


def daily_peak(watch):
    """The defect discharges only for some hours round the peak of the load."""
    hours, since = watch.draw("peak_hours", 1.5, 5), (watch.t + watch.rng.random()) % 1
    watch.size *= since < hours * HOUR
    watch.excused.append((0, 4))
    if watch.chance("load_reported", 0.5):
        away = np.abs((since - hours * HOUR / 2 + 0.5) % 1 - 0.5)
        watch.conditions["load_pct"] = 50 + 45 * np.exp(-((away / 0.15) ** 2)) + watch.wander(1)


def spikes(watch):
    """Switching and lightning: single measurements far above the rest, never two in a row."""
    hit = watch.rng.random(watch.t.size) < watch.draw("spike_share", 0.001, 0.02)
    hit[1:] &= ~hit[:-1]
    watch.foreign += hit * np.exp(watch.rng.uniform(1, 4, watch.t.size))


def welding(watch, start, days):
    """Interference by day, or round the clock. Gives its size at each measurement."""
    working = watch.during(start, days)
    if watch.interval < 0.2 and watch.chance("by_day_only", 0.5):
        working &= (watch.t - start) % 1 < 0.4
    watch.excuse(start, days)
    return working * watch.draw("welding", 4, 25)


def stop(watch, off, by):
    """The asset is off. Its voltage or its load says so, or nothing does."""
    watch.size *= ~off
    if by in ("voltage", "both"):
        rated = watch.pick("kv", (3.3, 6.35, 11, 76))
        watch.conditions["voltage_rms_kv"] = ~off * rated * (1 + 0.008 * watch.wander(1))
    if by in ("load", "both"):
        running = watch.conditions.get("load_pct", np.clip(70 + 8 * watch.wander(1), 20, 100))
        watch.conditions["load_pct"] = ~off * running


def outages(watch, by):
    off = np.zeros(watch.t.size, dtype=bool)
    length = watch.draw("outage_days", 1, min(40, watch.days / 8))
    for start, days in watch.spells(
        length, watch.days / 4, watch.days * watch.rng.uniform(0.1, 0.5)
    ):
        off |= watch.during(start, days)
    stop(watch, off, by)


def everyday(watch):
    """What any asset may have besides its story: a load that is reported or not, or spikes."""
    kind = watch.pick("besides", (None, None, "load", "reported load", "spikes"))
    if kind == "spikes":
        spikes(watch)
    elif kind:
        load(watch, reported=kind == "reported load")
