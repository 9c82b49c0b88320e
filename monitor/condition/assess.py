"""The one function that judges. It is pure, keeps no state, and is causal."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from adapters.columns import Table, merged
from monitor.condition.decline import RULE as DECLINE
from monitor.condition.decline import follow_decline
from monitor.condition.levels import (
    FEWEST_BLOCKS,
    ClearPulses,
    clear_pulses,
    level_trends,
    smoothed,
)
from monitor.condition.life.class_model import ClassModel
from monitor.condition.life.estimators import exposure_of
from monitor.condition.life.outlook import Outlook
from monitor.condition.rules import ageing, discharges, growth, quality
from monitor.condition.rules.finding import WARNING, Context, Finding, sentences
from monitor.condition.rules.neighbours import Sensor, loudest, shared_rise
from monitor.condition.series.blocks import OPEN_NS
from monitor.condition.timeline import Series, Timeline, lives_of
from monitor.records import SEVERITIES, AlertChange
from monitor.records.assessment import STATES
from prognosis.arrays import BoolArray, IntArray
from prognosis.trend.growth import DOUBLED
from prognosis.trend.windows import changed, held, previous

RULES = (
    ageing.negative_decline,
    ageing.breakdown_suspected,
    ageing.remaining_life,
    discharges.pd_level,
    growth.pd_growth,
    discharges.pattern_change,
    quality.failed_measurement,
    quality.doubted_settings,
    quality.spoilt_pulses,
)
_SEEN_BY_NEIGHBOURS = ("pd_growth", "pd_level")
# A baseline needs so many blocks, or fewer that span a month, as surveys do.
_LEARNED_BLOCKS, _LEARNED_H = 14, 720.0
_SHARED_LASTS_H = 72.0
# From this chance of a decline that is yet to be confirmed, an asset is not called sound.
_SUSPECTED = 0.95


@dataclass
class Verdict:
    """One life, judged. `severities` has a row for each rule, and `causes` its findings."""

    context: Context
    causes: dict[str, list[Finding]]
    severities: dict[str, IntArray]

    def message(self, rule: str, block: int) -> str:
        """All reasons for which a rule's alert stands in a block."""
        causes = self.causes[rule]
        # After a breakdown an alert stands, though its causes may have gone.
        block = int(
            np.flatnonzero(np.any([each.severity[: block + 1] for each in causes], axis=0))[-1]
        )
        return sentences(*(each.message(block) for each in causes if each.severity[block]))

    @cached_property
    def states(self) -> IntArray:
        """Each block's place in `STATES`. An alert that was dismissed in it does not count."""
        life = self.context.life
        worst = np.zeros(life.size, np.int64)
        for rule, severity in self.severities.items():
            counts = np.ones(life.size + 1, bool)
            counts[life.judged_ns.searchsorted(life.dismissed_ns(rule), "right")] = False
            worst = np.maximum(worst, severity * counts[1:])
        unknown = np.any([where for where, _ in self._unknowns], axis=0)
        states = np.array([STATES.index(name) for name in ("ok", *SEVERITIES)])[worst]
        return np.asarray(np.maximum(states, unknown * STATES.index("unknown")))

    def unknown(self, block: int) -> str | None:
        """Why the asset cannot be called sound in a block, and what is needed."""
        return next((why for where, why in self._unknowns if where[block]), None)

    @cached_property
    def _unknowns(self) -> list[tuple[BoolArray, str]]:
        life, decline = self.context.life, self.context.decline
        disabled = life.settings.alerts.disabled
        blocks, learned = np.zeros(life.size), np.zeros(life.size, bool)
        for rows in life.epochs(life.usable):
            blocks[rows] = count = np.arange(len(rows)) + 1
            long = life.at_h[rows] - life.at_h[rows[0]] >= _LEARNED_H
            learned[rows] = count >= np.where(long, FEWEST_BLOCKS, _LEARNED_BLOCKS)
        blind = [
            each.blind for own in self.causes.values() for each in own if each.blind is not None
        ]
        return [
            (np.any(blind, axis=0), "its measurement has failed; check the sensor and the monitor"),
            (
                self.context.shared,
                "interference on all sensors of its equipment hides its own level",
            ),
            (life.excluded, "its latest data are excluded; newer ones are needed"),
            (
                growth.is_unconfirmed(self.context) & (self.severities.get("pd_growth", 0) == 0),
                "its level is far above its baseline, but not yet for long enough to be growth; "
                "further measurements are needed",
            ),
            (
                (decline.chance > _SUSPECTED) & ~decline.declining & (DECLINE not in disabled),
                "its negative discharges seem to be declining; further measurements are needed",
            ),
            (blocks.cumsum() == 0, "it has no valid measurement while energised; one is needed"),
            (
                held(1.0 * learned, life.usable, 0.0) == 0,
                f"its baseline is still being learned; that takes {_LEARNED_BLOCKS} measurements "
                f"while energised, or {FEWEST_BLOCKS} over a month or more",
            ),
        ]


@dataclass
class Judgement:
    """All that is concluded of an asset. Its `changes` are in order of time."""

    asset: str
    verdicts: list[Verdict]
    changes: list[AlertChange]
    neighbours: Sequence[Sensor] = ()

    @property
    def exposure(self) -> Table:
        """What the asset's class can learn from it."""
        return _exposure(verdict.context.outlook for verdict in self.verdicts)

    def located(self, rule: str, time_ns: int) -> tuple[str, str | None]:
        """Where a rise on several sensors is loudest, in words, and that sensor if not this one."""
        if rule not in _SEEN_BY_NEIGHBOURS:
            return "", None
        at_ns = np.array([time_ns])
        risen = [
            s
            for s in self.neighbours
            if s.asset == self.asset or s.at(s.excess, at_ns)[0] >= DOUBLED / 2
        ]
        if len(risen) < 2:
            return "", None
        source = loudest(risen, time_ns).asset
        return (
            f"It shows on {len(risen)} sensors of its equipment, and is loudest on {source}.",
            None if source == self.asset else source,
        )


def assess(members: Sequence[tuple[Series, ClassModel]]) -> list[Judgement]:
    """Judge the assets of one equipment, or one asset alone, each with its class."""
    contexts = [[_context(life, model) for life in lives_of(series)] for series, model in members]
    sensors = [_sensor(own) for own in contexts if len(members) > 1 and any(c.trends for c in own)]
    sensors.sort(key=lambda sensor: sensor.asset)
    judgements, speaker_at = [], shared_rise(sensors)
    for (series, _), own in zip(members, contexts, strict=True):
        judgement = Judgement(series.asset, [], [], sensors)
        place = [n for n, sensor in enumerate(sensors) if sensor.asset == series.asset]
        for context in own:
            speaker = speaker_at(context.life.judged_ns)
            context.shared = speaker >= 0
            judgement.verdicts.append(_verdict(context, np.isin(speaker, place)))
        for verdict in judgement.verdicts:
            judgement.changes += (
                c for rule in verdict.causes for c in _changes(judgement, verdict, rule)
            )
        judgement.changes.sort(key=lambda change: change.time_ns)
        judgements.append(judgement)
    return judgements


def exposure(series: Series, model: ClassModel) -> Table:
    """That of `Judgement`, without the work of the rules."""
    return _exposure(_outlook(life, clear_pulses(life), model) for life in lives_of(series))


def _exposure(outlooks: Iterable[Outlook]) -> Table:
    return merged(exposure_of(o.life, o.views, ~o.gives_energy_back) for o in outlooks if o.views)


def _outlook(life: Timeline, clear: ClearPulses, model: ClassModel) -> Outlook:
    window = model.settings.decline_onset
    return Outlook(life, model, follow_decline(life, clear, window[0] if window else 0.0))


def _context(life: Timeline, model: ClassModel) -> Context:
    outlook = _outlook(life, clear := clear_pulses(life), model)
    return Context(
        life, clear, level_trends(life, clear), outlook.decline, outlook, np.zeros(life.size, bool)
    )


def _sensor(contexts: list[Context]) -> Sensor:
    parts = []
    for context in (each for each in contexts if each.trends):
        life, main = context.life, context.trends[0]
        level = smoothed(life, np.log(np.where(main.value > 0, main.value, np.nan)), 3)
        alarmed = np.any([trend.grown for trend in context.trends], axis=0)
        alarmed |= life["peak_level"] >= np.fmin(*life.limits)
        excess = main.level - main.lowest
        parts.append((life.judged_ns, level, excess, 1.0 * alarmed))
    return Sensor(contexts[0].life.asset, *map(np.concatenate, zip(*parts, strict=True)))


def _verdict(context: Context, speaks_for_all: BoolArray) -> Verdict:
    life, causes = context.life, defaultdict[str, list[Finding]](list)
    for rule in RULES:
        for finding in rule(context):
            causes[finding.rule].append(finding)
    if speaks_for_all.any():
        # It outlasts a night and a weekend, after which the welding goes on.
        lately = life.at_h - held(life.at_h, speaks_for_all) <= life.wait_h(_SHARED_LASTS_H)
        causes["data_quality"].append(
            Finding(
                "data_quality",
                WARNING * lately,
                lambda block: (
                    f"Nearly all sensors of {life.settings.equipment} rose suddenly and "
                    "alike, as with welding or rain. That is taken as interference, and as growth "
                    "only if it lasts for three weeks. Find its source."
                ),
                "The rise that all sensors shared is no longer taken as interference.",
            )
        )
    severities = {
        rule: _standing(life, rule, own)
        for rule, own in causes.items()
        if rule not in life.settings.alerts.disabled and any(each.severity.any() for each in own)
    }
    return Verdict(context, causes, severities)


def _standing(life: Timeline, rule: str, causes: list[Finding]) -> IntArray:
    """A breakdown leaves an alert standing. A dismissal ends it until it worsens or returns."""
    severity: IntArray = np.max([each.severity for each in causes], axis=0)
    if life.ending and life.ending.event == "breakdown":
        after = max(int(life.judged_ns.searchsorted(life.ending.time_ns, "right")) - 1, 0)
        severity[after:] = np.maximum.accumulate(severity[after:])
    for time_ns in life.dismissed_ns(rule):
        after = int(life.judged_ns.searchsorted(time_ns, "right"))
        seen, rest = severity[after - 1] if after else 0, severity[after:]
        returns = (rest == 0) | (rest > seen)
        for size in (each.size for each in causes if after and each.size is not None):
            returns |= size[after:] > 2 * size[after - 1]
        rest[returns.cumsum() == 0] = 0
    return severity


def _changes(judgement: Judgement, verdict: Verdict, rule: str) -> Iterator[AlertChange]:
    """An alert changes with its severity, and when a cause comes or goes."""
    if (severity := verdict.severities.get(rule)) is None:
        return
    life, causes = verdict.context.life, verdict.causes[rule]
    turns = changed(severity) | np.any([changed(each.severity > 0) for each in causes], axis=0)
    turns &= (severity + previous(severity, 0) > 0) & (life.judged_ns < min(life.end_ns, OPEN_NS))
    moments: list[tuple[int, int, int | str]] = [
        (int(life.judged_ns[b]), 0, int(b)) for b in np.flatnonzero(turns)
    ]
    ends = dict.fromkeys(life.dismissed_ns(rule), "The alert was dismissed.")
    ends |= {
        e.time_ns: f"The asset was {e.event}."
        for e in life.events
        if e.event in ("replaced", "retired")
    }
    moments += [(time_ns, 1, why) for time_ns, why in ends.items()]
    if life.end_ns not in (*ends, OPEN_NS):
        moments.append((life.end_ns, 1, "The first time stamp has proved wrong."))
    last: AlertChange | None = None
    # Of two blocks that are judged at one time, the later has the last word.
    for (time_ns, _), what in {(t, order): what for t, order, what in sorted(moments)}.items():
        if isinstance(what, int) and severity[what]:
            message = sentences(verdict.message(rule, what), judgement.located(rule, time_ns)[0])
            last = AlertChange(
                asset=life.asset,
                time_ns=time_ns,
                rule=rule,
                state="firing",
                severity=SEVERITIES[severity[what] - 1],
                message=message,
            )
            yield last
        elif last:
            if isinstance(what, int):
                what = next(
                    (each for each in causes if each.severity[what - 1]), causes[0]
                ).farewell
            yield replace(last, time_ns=time_ns, state="resolved", message=what)
            last = None
