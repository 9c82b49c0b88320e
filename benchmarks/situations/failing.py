"""Assets that fail, watched by monitors that give readings. Each watch ends at the failure."""

import numpy as np

from benchmarks.situations import influences
from benchmarks.situations.case import DECLINE, warned_by
from benchmarks.situations.healthy import survey_watch
from benchmarks.situations.watch import COLUMNS, HOUR, MINUTE, WEEK, YEAR, Watch
from monitor import Config


def growth(watch, course, factor, *, plateau=0.0):
    """The onset, and the multiple of the size over the last `course` days of the watch.

    The size grows evenly, or by a constant share, or ever faster. It may level off before the end.
    """
    onset = watch.t[-1] - course
    progress, factor = watch.progress(onset, course * (1 - plateau)), watch.draw("factor", *factor)
    shape = watch.pick("shape", ("exponential", "exponential", "linear", "accelerating"))
    if shape == "linear":
        return onset, 1 + (factor - 1) * progress
    return onset, factor ** (progress ** (1.6 if shape == "accelerating" else 1))


def grow(watch, course, factor, *, plateau=0.0):
    onset, multiple = growth(watch, course, factor, plateau=plateau)
    watch.size *= multiple
    return onset


def _runaway(watch, course):
    influences.everyday(watch)
    onset = grow(watch, course, (30, 300))
    return watch.case(onset, checks={"critical": warned_by(watch.days + 1, ("critical",))})


def runaway_in_hours(rng):
    watch = Watch(rng, (3, 40), every=(MINUTE, 20 * MINUTE), most=4500)
    return _runaway(watch, max(watch.draw("course", 2 * HOUR, 0.7), 12 * watch.interval))


def runaway_in_days(rng):
    watch = Watch(rng, (30, YEAR), every=(10 * MINUTE, 0.5))
    return _runaway(watch, max(watch.draw("course", 1.5, 10), 10 * watch.interval))


def first_day(rng):
    """Growth within hours of the first measurement, in a test cell or just after commissioning."""
    watch = Watch(rng, (0.4, 1.5), every=(MINUTE, 10 * MINUTE))
    course = watch.t[-1] * rng.uniform(0.6, 0.9)
    return watch.case(grow(watch, course, (4, 12), plateau=rng.uniform(0, 0.3)))


def step(rng):
    watch = Watch(rng, (90, 3 * YEAR))
    influences.everyday(watch)
    onset = watch.t[-1] - watch.draw("course", 25, 0.45 * watch.days)
    watch.size *= np.where(watch.t > onset, watch.draw("factor", 3.3, 20), 1)
    return watch.case(onset)


def _months(watch, factor=(4, 20)):
    course = watch.draw("course", 30, min(240, 0.6 * watch.days))
    return grow(watch, course, factor, plateau=watch.pick("plateau", (0, 0, 0.3)))


def ramp(rng):
    watch = Watch(rng, (100, 3 * YEAR))
    influences.everyday(watch)
    return watch.case(_months(watch))


def ramp_then_years_high(rng):
    """The new level never becomes the usual one by lasting."""
    watch = Watch(rng, (2 * YEAR, 5 * YEAR))
    return watch.case(grow(watch, watch.days * rng.uniform(0.6, 0.85), (4, 10), plateau=0.85))


def slow_growth(rng):
    watch = Watch(rng, (4 * YEAR, 10 * YEAR), every=(0.5, WEEK))
    if watch.chance("seasons", 0.4):
        influences.seasons(watch, reported=False)
    onset, multiple = growth(watch, watch.t[-1] * rng.uniform(0.7, 0.99), (6, 25))
    watch.size *= multiple
    fivefold = watch.t[np.argmax(multiple >= 5)]
    return watch.case(onset, checks={"before fivefold": warned_by(fivefold)})


def surveys_grow(rng):
    watch = survey_watch(rng, (9, 20))
    onset = watch.t[-1 - watch.pick("high_surveys", (3, 4, 5))]
    multiple = watch.draw("each_survey", 1.9, 3.5) ** np.cumsum(watch.t > onset)
    watch.size *= multiple
    second = watch.t[multiple >= 3][1]
    return watch.case(onset, checks={"by the second threefold survey": warned_by(second)})


def survey_passes_limit(rng):
    watch = survey_watch(rng, (3, 12))
    watch.size[-1] = watch.draw("factor", 25, 60)
    limits = {"qm_warning": 4 * watch.level, "qm_critical": 8 * watch.level}
    return watch.case(
        watch.t[-2],
        config=Config(assets={"*": {"alerts": limits}}),
        checks={"critical": warned_by(watch.t[-1], ("critical",))},
    )


def growth_after_welding(rng):
    watch = Watch(rng, (300, 2 * YEAR))
    start = watch.days * rng.uniform(0.1, 0.3)
    watch.foreign += influences.welding(watch, start, watch.draw("welding_days", 3, 10))
    return watch.case(grow(watch, watch.days * rng.uniform(0.2, 0.5), (5, 15), plateau=0.3))


def intermittent_growth(rng):
    """The spells grow, and the last one lasts until the failure."""
    watch = Watch(rng, (1.5 * YEAR, 4 * YEAR))
    influences.intermittence(watch)
    watch.size[watch.t > watch.days - 5] = 1
    return watch.case(grow(watch, watch.draw("course", 150, 300), (6, 25)))


def growth_under_weather(rng):
    watch = Watch(rng, (1.2 * YEAR, 4 * YEAR))
    reported = watch.chance("reported", 0.4)
    influences.wet_spells(watch, reported=reported)
    if not reported:
        influences.seasons(watch, reported=False)
    return watch.case(_months(watch, (6, 25)))


def daily_peak_grows(rng):
    watch = Watch(rng, (70, 200), every=(10 * MINUTE, HOUR))
    influences.daily_peak(watch)
    return watch.case(_months(watch, (5, 20)))


def growth_with_outages(rng):
    watch = Watch(rng, (200, 3 * YEAR))
    influences.outages(watch, watch.pick("by", ("voltage", "load")))
    running = watch.size > 0
    course = watch.t[-1] - np.quantile(watch.t[running], rng.uniform(0.6, 0.8))
    onset = watch.t[-1] - course
    ageing = np.cumsum(running & (watch.t > onset))
    watch.size *= watch.draw("factor", 5, 20) ** (ageing / ageing[-1])
    return watch.case(onset)


def inception(rng):
    """Discharges begin on an asset that had none."""
    watch = Watch(rng, (60, 3 * YEAR))
    watch.floor = np.minimum(watch.floor, 0.18)
    course = watch.draw("course", 20, 0.5 * watch.days)
    onset = grow(watch, course, (1.01, 3))
    watch.size *= watch.progress(onset, course * watch.draw("rise_share", 0.01, 0.4))
    return watch.case(onset)


def _growth_then_nothing(rng, by):
    watch = Watch(rng, (150, 2 * YEAR))
    course, share = watch.draw("course", 50, 0.5 * watch.days), watch.draw("last_share", 0.05, 0.25)
    onset = grow(watch, course, (5, 15), plateau=share)
    silent = watch.t > watch.t[-1] - share * course
    influences.stop(watch, silent & (by == "load"), by)
    watch.size *= ~silent
    return watch, onset


def silence_after_growth(rng):
    """A track turns conductive, and its discharges cease at full voltage."""
    watch, onset = _growth_then_nothing(rng, rng.choice(["voltage", "nothing"]))
    return watch.case(onset, rules=("pd_growth", "pd_level", "breakdown_suspected"))


def growth_then_planned_stop(rng):
    watch, onset = _growth_then_nothing(rng, "load")

    def no_silence(changes):
        return not any(c.rule == "breakdown_suspected" or "silen" in c.message for c in changes)

    return watch.case(onset, checks={"not called silence": no_silence})


def rate_grows(rng):
    """Ever more discharges of the same size."""
    watch = Watch(rng, (100, 2 * YEAR))
    watch.columns = watch.pick("columns", COLUMNS[-3:])
    onset, watch.rate = growth(watch, watch.draw("course", 30, 0.5 * watch.days), (6, 30))
    return watch.case(onset)


def decline(watch):
    """The negative pulses fall by 50 to 85 % over the last 20 to 30 % of the watch."""
    onset = watch.t[-1] * watch.rng.uniform(0.7, 0.8)
    progress = watch.progress(onset, watch.t[-1] - onset) ** watch.draw("bend", 0.4, 1.6)
    watch.negative *= 1 - watch.draw("lost", 0.5, 0.85) * progress
    return onset


def decline_in_readings(rng):
    watch = Watch(rng, (3, YEAR), every=(MINUTE, 0.25), most=1500)
    watch.columns = watch.pick("columns", COLUMNS[-1:])
    return watch.case(decline(watch), rules=DECLINE)


SITUATIONS = [
    runaway_in_hours,
    runaway_in_days,
    first_day,
    step,
    ramp,
    ramp_then_years_high,
    slow_growth,
    surveys_grow,
    survey_passes_limit,
    growth_after_welding,
    intermittent_growth,
    growth_under_weather,
    daily_peak_grows,
    growth_with_outages,
    inception,
    silence_after_growth,
    growth_then_planned_stop,
    rate_grows,
    decline_in_readings,
]
