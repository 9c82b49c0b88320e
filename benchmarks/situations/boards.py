"""Equipment with several sensors: switchboards, and the three phases of a machine."""

from operator import attrgetter

import numpy as np

from benchmarks.situations import influences
from benchmarks.situations.case import GROWTH, is_warning, spells_of
from benchmarks.situations.failing import growth
from benchmarks.situations.watch import HOUR, YEAR, Watch
from monitor import Config

CONFIG = Config(assets={"*": {"equipment": "equipment"}})


def _board(rng):
    watch = Watch(rng, (150, 400), every=(4 * HOUR, 1), most=500)
    panels = watch.pick("panels", (5, 6, 8, 12))
    return watch, [f"P{number:02}" for number in range(1, panels + 1)]


def _case(watch, names, foreign, onset=None, **truth):
    """Each sensor has its own level and scatter, and sees its row of `foreign` as well."""
    size, messages = watch.size, []
    for name, seen in zip(names, foreign, strict=True):
        watch.size, watch.foreign = size * watch.rng.uniform(0.75, 1.3), seen
        messages += watch.messages(name)
    return watch.case(onset, sorted(messages, key=attrgetter("time_ns")), config=CONFIG, **truth)


def _welding(watch, names):
    start = watch.days * watch.rng.uniform(0.15, 0.3)
    seen = influences.welding(watch, start, watch.draw("welding_days", 3, 9))
    return np.outer(watch.rng.uniform(0.85, 1.2, len(names)), seen)


def board_sees_welding(rng):
    watch, names = _board(rng)

    def one_warning(changes):
        return [each.alert.rule for each in spells_of(changes)] == ["data_quality"]

    return _case(
        watch,
        names,
        _welding(watch, names),
        excused_rules=("data_quality",),
        checks={"one data_quality warning": one_warning},
    )


def board_in_weather(rng):
    watch, names = _board(rng)
    influences.wet_spells(watch, reported=False)
    return _case(watch, names, np.zeros((len(names), watch.t.size)))


def loudest_panel(rng):
    """One panel's defect shows on its neighbours, less with each panel between."""
    watch, names = _board(rng)
    foreign = _welding(watch, names) if watch.chance("welded_before", 0.5) else 0
    source = watch.pick("source", names)
    onset, multiple = growth(watch, watch.days * rng.uniform(0.2, 0.45), (8, 40))
    apart = np.abs(np.arange(len(names)) - names.index(source))
    foreign += np.outer(watch.draw("cross_talk", 0.3, 0.7) ** apart, multiple - 1)

    def named(changes):
        others = {(c.asset, c.rule): c for c in changes if c.asset != source and c.rule in GROWTH}
        return all(source in each.message for each in others.values() if is_warning(each))

    return _case(
        watch,
        names,
        foreign,
        onset,
        sources=(source,),
        excused_rules=("data_quality",),
        checks={"neighbours name it": named},
    )


def whole_board_stays_high(rng):
    """A defect on the busbar reaches all panels alike, and does not go away."""
    watch, names = _board(rng)
    onset = watch.t[-1] - watch.draw("course", 60, 90)
    seen = (watch.t > onset) * watch.draw("factor", 5, 20)
    foreign = np.outer(rng.uniform(0.85, 1.2, len(names)), seen)
    return _case(watch, names, foreign, onset, sources=tuple(names))


def three_phases_grow(rng):
    watch, names = Watch(rng, (100, 2 * YEAR), most=1000), ("U", "V", "W")
    influences.everyday(watch)
    onset, multiple = growth(watch, watch.draw("course", 10, 0.5 * watch.days), (5, 20))
    watch.size *= multiple
    return _case(watch, names, [watch.foreign] * 3, onset, sources=names)


SITUATIONS = [
    board_sees_welding,
    board_in_weather,
    loudest_panel,
    whole_board_stays_high,
    three_phases_grow,
]
