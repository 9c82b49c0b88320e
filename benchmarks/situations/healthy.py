"""Sound assets, watched by monitors that give readings."""

from benchmarks.situations import influences
from benchmarks.situations.watch import HOUR, MINUTE, WEEK, YEAR, Watch

YEARS = (0.7 * YEAR, 4 * YEAR)


def steady(rng):
    return Watch(rng, (30, 5 * YEAR), every=(MINUTE, WEEK)).case()


def steady_first_days(rng):
    """Measured every few minutes. The level may settle by a third as the asset warms up."""
    watch = Watch(rng, (1, 14), every=(MINUTE, 10 * MINUTE), most=4000)
    watch.size *= watch.draw("settles", 0.7, 1.35) ** watch.progress(0, watch.draw("in", 0.05, 0.5))
    return watch.case()


def quiet(rng):
    """No discharges: the monitor shows its own floor as a low whole number."""
    watch = Watch(rng, YEARS)
    watch.size[:], watch.rounding = 0, "whole"
    watch.floor[:] = watch.draw("reads", 1, 6) / watch.level
    return watch.case()


def _under(influence, days, every=(MINUTE, 1), **how):
    def situation(rng):
        watch = Watch(rng, days, every=every)
        influence(watch, **how)
        return watch.case()

    situation.__name__ = influence.__name__ + "_reported" * how.get("reported", False)
    situation.__name__ += f"_by_{how['by']}" if "by" in how else ""
    return situation


def all_weather(rng):
    """Load, seasons and wet spells together, with none of them reported."""
    watch = Watch(rng, YEARS)
    influences.load(watch, reported=False)
    influences.seasons(watch, reported=False)
    watch.size **= 0.7
    influences.wet_spells(watch, reported=False)
    return watch.case()


def new_duty_reported(rng):
    """The machine moves to a higher load for good, within the range that it has shown."""
    watch = Watch(rng, (120, 2 * YEAR), every=(HOUR, 0.25))
    later = watch.t > watch.days * rng.uniform(0.4, 0.7)
    load = (45 + 40 * later + (18 - 10 * later) * watch.wander(0.7)).clip(10, 105)
    watch.size *= watch.draw("per_40_points", 1.5, 2.6) ** ((load - 45) / 40)
    watch.conditions["load_pct"] = load
    return watch.case()


def welding_week(rng):
    """A lone sensor cannot tell welding from a fault while it lasts, but its warning must end."""
    watch = Watch(rng, (200, 2 * YEAR))
    start = watch.days * rng.uniform(0.1, 0.6)
    watch.foreign += influences.welding(watch, start, watch.draw("welding_days", 2, 10))
    return watch.case()


def two_shifting(rng):
    """A peaking machine that stops each night and weekend."""
    watch = Watch(rng, (60, YEAR), every=(HOUR, 4 * HOUR))
    clock = watch.t + rng.uniform(0, WEEK)
    off = (clock % 1 > watch.draw("running_share", 0.25, 0.7)) | (clock % WEEK >= 5)
    influences.stop(watch, off, watch.pick("by", ("voltage", "load", "both")))
    return watch.case()


def fitted_in_outage(rng):
    watch = Watch(rng, (100, 2 * YEAR))
    off = watch.t < watch.draw("outage_days", 2, 60)
    influences.stop(watch, off, watch.pick("by", ("load", "load", "voltage", "both")))
    return watch.case()


def falling_level(rng):
    """New windings cure and settle, and cleaning lowers the level at once."""
    watch = Watch(rng, YEARS)
    start, length = watch.days * rng.uniform(0, 0.6), watch.draw("over_days", 1, 300)
    watch.size *= watch.draw("to", 0.2, 0.7) ** watch.progress(start, length)
    return watch.case()


def small_rise(rng):
    """A lasting rise of a quarter or so, as after a tap change."""
    watch = Watch(rng, YEARS)
    start, length = watch.days * rng.uniform(0.2, 0.7), watch.draw("over_days", 1, 200)
    watch.size *= watch.draw("to", 1.1, 1.4) ** watch.progress(start, length)
    return watch.case()


def gaps(rng):
    """The monitor is away for weeks or months."""
    watch = Watch(rng, YEARS)
    influences.everyday(watch)
    case = watch.case()
    count = len(case.messages)
    start = int(count * rng.uniform(0.05, 0.6))
    del case.messages[start : start + int(count * watch.draw("lost_share", 0.03, 0.3))]
    return case


def survey_watch(rng, surveys):
    """By hand, so the sensor never sits in quite the same place."""
    interval = rng.choice([30, 91, 182])
    watch = Watch(rng, tuple(interval * each for each in surveys), interval=interval)
    watch.white, watch.heavy = watch.draw("scatter", 0.1, 0.28), False
    watch.columns = watch.pick("columns", (("q_max",), ("q_max",), ("qm_pos", "qm_neg")))
    return watch


def surveys(rng):
    watch = survey_watch(rng, (8, 30))
    if watch.chance("one_bad_survey", 0.3):
        watch.foreign[rng.integers(watch.t.size)] = watch.draw("bad", 1.5, 3)
    return watch.case()


SITUATIONS = [
    steady,
    steady_first_days,
    quiet,
    *(
        _under(influence, days, reported=reported)
        for influence, days in (
            (influences.load, (20, 2 * YEAR)),
            (influences.seasons, (1.5 * YEAR, 5 * YEAR)),
            (influences.wet_spells, YEARS),
        )
        for reported in (True, False)
    ),
    all_weather,
    new_duty_reported,
    _under(influences.intermittence, YEARS),
    _under(influences.daily_peak, (30, 200), every=(10 * MINUTE, HOUR)),
    _under(influences.spikes, (5, 4 * YEAR)),
    welding_week,
    *(_under(influences.outages, YEARS, by=by) for by in ("voltage", "load", "nothing")),
    two_shifting,
    fitted_in_outage,
    falling_level,
    small_rise,
    gaps,
    surveys,
]
