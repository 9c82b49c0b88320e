"""An assessment for each acquisition: its own age, energy and damage, and its block's figures."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from adapters.columns import Table, between, column, merged, objects, size, take
from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.assess import Judgement, Verdict
from monitor.condition.decline import FEWEST_BLOCKS
from monitor.condition.diagnosis.phrases import basis_note
from monitor.condition.life.estimators import at_blocks
from monitor.condition.life.explanation import Explanation
from monitor.condition.life.laws import DEA_WALLS
from monitor.condition.series.quantities import LEVELS
from monitor.records.assessment import STATES, Assessment, Decline, Expectation, Percentiles, Trend
from monitor.records.height_distribution import BINS_PER_OCTAVE
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.life.forecast import Forecast
from prognosis.trend.windows import filled, previous

Group = TypeVar("Group", bound=Struct)

_PERCENTILES, _OF_A_LAW = ("p05", "p50", "p95"), ("damage", "scale_h", "weibull_shape")
_ENERGY = ("cumulative_energy_j", "power_coefficient_w", "energy_linearity")
_LIFE = ("remaining_life_h", "failure_probability", "horizon_h")
_RATIO = "negative_ratio"


class Run(NamedTuple):
    """The assessments of some rows. Row i is `templates[which[i]]`, but for its `own` fields."""

    templates: list[Assessment]
    which: list[int]
    own: dict[str, list[Any]]

    def records(self) -> Iterator[Assessment]:
        for at, time_ns, age_h, energy_j, damage, estimators in zip(
            self.which, *self.own.values(), strict=True
        ):
            yield replace(
                self.templates[at],
                time_ns=time_ns,
                age_h=age_h,
                cumulative_energy_j=energy_j,
                damage=damage,
                estimators=estimators,
            )


class Assessments:
    """Reads completed rows against a judgement. The rows must begin where a block was judged."""

    def __init__(self, judgement: Judgement) -> None:
        self._lives = [_OfLife(verdict) for verdict in judgement.verdicts]

    def columns(self, rows: Table) -> Table:
        """The numbers, under their JSON names joined by dots, and the `state` as its place."""
        return merged(life.columns(own) for life, own in self._split(rows))

    def runs(self, rows: Table, from_ns: int = 0) -> Iterator[Run]:
        return (life.run(own, from_ns) for life, own in self._split(rows))

    def records(self, rows: Table, from_ns: int = 0) -> Iterator[Assessment]:
        return (each for run in self.runs(rows, from_ns) for each in run.records())

    def _split(self, rows: Table) -> Iterator[tuple["_OfLife", Table]]:
        for each in self._lives:
            if size(own := between(rows, each.life.start_ns, each.life.end_ns - 1)):
                yield each, own


class _OfLife:
    def __init__(self, verdict: Verdict) -> None:
        self._verdict, self._context, self.life = verdict, verdict.context, verdict.context.life
        self._outlook = verdict.context.outlook

    def columns(self, rows: Table) -> Table:
        blocks, exact = self._exact(rows)
        return self._of_blocks(blocks) | exact | {"state": self._verdict.states[blocks]}

    def run(self, rows: Table, from_ns: int) -> Run:
        blocks, exact = self._exact(rows)
        first = int(rows["time_ns"].searchsorted(from_ns))
        blocks, exact = blocks[first:], take(exact, slice(first, None))
        distinct, which = np.unique(blocks, return_inverse=True)
        own = {name: _listed(exact[name]) for name in ("age_h", "cumulative_energy_j", "damage")}
        own = {"time_ns": exact["time_ns"].tolist(), **own}
        own["estimators"] = self._estimators(blocks, exact)
        return Run(list(self._templates(distinct)), which.tolist(), own)

    def _exact(self, rows: Table) -> tuple[IntArray, Table]:
        """The last block judged by each row, and what has been added since."""
        life, outlook, time_ns = self.life, self._outlook, rows["time_ns"]
        blocks = np.maximum(life.judged_ns.searchsorted(time_ns, "right") - 1, 0)
        since_ns = life.on[blocks] * np.maximum(time_ns - life.time_ns[blocks], 0)
        added_h = np.minimum(since_ns, time_ns - previous(time_ns, 0)) / NS_PER_H
        absent = np.full(len(blocks), np.nan)
        exact: Table = {"time_ns": time_ns, "age_h": outlook.age_h[blocks] + since_ns / NS_PER_H}
        exact["cumulative_energy_j"] = used = others = absent
        if energy := outlook.wear("energy"):
            watched_wh = energy.dose_at(rows, blocks, added_h) - energy.prior_dose[blocks]
            exact["cumulative_energy_j"] = np.where(energy.known[blocks], 3600 * watched_wh, np.nan)
        for name, view in outlook.views.items():
            dose = np.max([wear.dose_at(rows, blocks, added_h) for wear in view.wears], axis=0)
            exact[f"damage.{name}"] = damage = dose / view.life_at_reference_h
            used = np.fmax(used, np.where(outlook.used[name][blocks], damage, np.nan))
            others = np.fmax(
                others, np.where((view.known & outlook.possible)[blocks], damage, np.nan)
            )
        return blocks, exact | {"damage": np.where(np.isnan(used), others, used)}

    def _of_blocks(self, blocks: IntArray) -> Table:
        names = (*(f"remaining_life_h.{key}" for key in _PERCENTILES), "failure_probability")
        lives = zip(names, self._outlook.combined(blocks).T, strict=True)
        return {name: each[blocks] for name, each in self._held.items()} | dict(lives)

    @cached_property
    def _held(self) -> Table:
        """The numbers of each block."""
        life, outlook, decline = self.life, self._outlook, self._context.decline
        held = dict(zip(_ENERGY[1:], self._energy_line(), strict=True))
        held["noise_floor"] = np.where(
            life.pulsed, filled(2 ** (self._context.clear.floor / BINS_PER_OCTAVE)), np.nan
        )
        negative, ratio = decline.negative + 0 * decline.fall, decline.ratio
        held |= {
            "decline.drop": -np.expm1(-decline.fall),
            "decline.onset_age_h": np.where(
                decline.declining, life.prior_age_h + decline.onset_h, np.nan
            ),
            "decline.baseline_rate_neg_hz": np.exp(negative + decline.loss),
            "decline.baseline_rate_pos_hz": np.exp(negative + decline.loss - ratio - decline.fall),
            "decline.rate_neg_hz": np.exp(negative),
            "decline.rate_pos_hz": np.exp(negative - ratio),
            f"usual.{_RATIO}.measured": np.where(life.usable, np.exp(ratio), np.nan),
            f"usual.{_RATIO}.expected": np.where(life.usable, np.exp(ratio + decline.fall), np.nan),
        }
        for trend in self._context.trends:
            if not trend.window_h:
                measured = column(life.blocks, trend.name)
                held[f"usual.{trend.name}.measured"] = measured
                held[f"usual.{trend.name}.expected"] = measured / np.exp(trend.excess)
        for name in ("power_w", "npd_alpha", *DEA_WALLS):
            if wear := outlook.wear(name):
                known = np.where(wear.known, 1.0, np.nan)
                held[f"{name}.level"], held[f"{name}.dose"] = wear.level * known, wear.dose * known
                held[f"{name}.trend_per_h"] = wear.trend_per_h / wear.stress.exponent
        return held

    def _energy_line(self) -> tuple[FloatArray, FloatArray]:
        """m, the slope of w(t) through 0, and its R²; Di Lorenzo del Casale and Schifani, eq. 5."""
        if not (energy := self._outlook.wear("energy")):
            return np.full(self.life.size, np.nan), np.full(self.life.size, np.nan)
        at_h, hours, w = self.life.at_h, self.life.hours, energy.dose - energy.prior_dose
        gain = w - previous(w, 0.0)
        middle_h, middle_w = at_h - hours / 2, w - gain / 2
        of_w, of_wt, of_ww = (
            (hours * each).cumsum()
            for each in (
                middle_w,
                middle_w * middle_h + gain * hours / 12,
                middle_w**2 + gain**2 / 12,
            )
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            slope, total = of_wt / (at_h**3 / 3), of_ww - of_w**2 / at_h
            linearity = np.where(
                total > 0, np.minimum(1 - (of_ww - slope * of_wt) / total, 1), np.nan
            )
        known = np.where(energy.known, 1.0, np.nan)
        return np.where(at_h > 0, slope, energy.trusted) * known, linearity * known

    @cached_property
    def _explanation(self) -> Explanation:
        return Explanation(self._outlook)

    def _templates(self, blocks: IntArray) -> Iterator[Assessment]:
        life, outlook, held = self.life, self._outlook, self._of_blocks(blocks)
        trends = {name: _groups(Trend, held, name, "level") for name in ("power_w", "npd_alpha")}
        usual = {
            name: _groups(Expectation, held, f"usual.{name}", "expected")
            for name in (*LEVELS, _RATIO)
        }
        declining = np.where(self._context.decline.declining[blocks], "declining", "steady")
        has_law = np.any([0 * life.on, *(view.known for view in outlook.views.values())], axis=0)
        numbers = (*_ENERGY[1:], "failure_probability", "noise_floor")
        for block, lives_h, decline, own_trends, own_usual, power_w, linearity, risk, floor in zip(
            blocks.tolist(),
            _groups(Percentiles, held, "remaining_life_h", "p50"),
            _groups(Decline, held | {"decline.state": declining}, "decline", "drop"),
            _maps(trends),
            _maps(usual),
            *(_listed(held[name]) for name in numbers),
            strict=True,
        ):
            diagnosis, basis = self._context.diagnosis(block), list(self._explanation.basis(block))
            reasons: dict[str, str] = {}
            if decline is None:
                decline, reasons["decline"] = self._no_decline(block)
            if power_w is None:
                reasons |= dict.fromkeys(_ENERGY, self._why_no_power(block))
            elif linearity is None:
                reasons["energy_linearity"] = "no energy has accumulated yet"
            if lives_h is None:
                reasons |= dict.fromkeys(_LIFE, self._explanation.why_none(block))
            if not (has_law[block] and outlook.possible[block]):
                reasons["damage"] = reasons.get("remaining_life_h", "no life law applies")
            if diagnosis is None:
                reasons["diagnosis"] = "no pattern of pulses has been measured yet"
            if floor is None:
                reasons["noise_floor"] = "there are no pulses to find it in"
            if unknown := self._verdict.unknown(block):
                reasons["state"] = unknown
            yield Assessment(
                asset=life.asset,
                time_ns=0,
                state=STATES[self._verdict.states[block]],
                age_h=0.0,
                power_coefficient_w=power_w,
                energy_linearity=linearity,
                remaining_life_h=lives_h,
                failure_probability=lives_h and risk,
                horizon_h=lives_h and outlook.model.settings.horizon_h,
                decline=decline,
                trends=own_trends,
                usual=own_usual,
                noise_floor=floor,
                diagnosis=diagnosis,
                basis=[*basis, caveat] if basis and (caveat := basis_note(diagnosis)) else basis,
                simulated=bool(life.blocks["simulated"][block]),
                reasons=reasons,
            )

    def _no_decline(self, block: int) -> tuple[Decline, str]:
        life, missing = self.life, self._context.decline.missing[block]
        if abs(missing) == 1:
            side = "positive" if missing > 0 else "negative"
            why = f"too few {side} pulses to compare the polarities"
        elif not (math.isnan(missing) and life.on[block]):
            why = f"the baseline is still being learned, from {FEWEST_BLOCKS} measurements"
            return Decline("learning"), why
        elif life.pulsed[block]:
            why = "there are no discharges to compare"
        else:
            why = "the rates of the two polarities are not reported"
        return Decline("unavailable"), why

    def _why_no_power(self, block: int) -> str:
        if not self.life.on[block]:
            return "the asset has not yet been seen energised"
        if not self.life.pulsed[block]:
            return "not reported"
        if self.life.units(block)[0] == "mV":
            return "magnitudes are in mV; set the asset's pc_per_mv"
        return "no voltage; give v_kv or voltage_rms_kv"

    def _estimators(self, blocks: IntArray, exact: Table) -> list[dict[str, dict[str, Any]]]:
        outlook = self._outlook
        found: list[dict[str, dict[str, Any]]] = [{} for _ in range(len(blocks))]

        def enter(name: str, chosen: BoolArray, columns: Table) -> None:
            values = zip(*(each[chosen].tolist() for each in columns.values()), strict=True)
            for row, figures in zip(compress(found, chosen.tolist()), values, strict=True):
                row.setdefault(name, {}).update(zip(columns, figures))  # noqa: B905 - it is slower

        def described(lives_h: FloatArray, law: Forecast | None = None) -> Table:
            columns: Table = dict(zip(_PERCENTILES, lives_h.T, strict=True))
            more = (law.damage, law.scale_h, law.shape) if law else ()
            return columns | dict(zip(_OF_A_LAW, map(np.ravel, more), strict=False))

        for name, view in outlook.views.items():
            ages = (view.ages & outlook.possible)[blocks]
            law = at_blocks(view.stated, blocks)._replace(damage=exact[f"damage.{name}"][:, None])
            in_range = {"in_range": ~view.outside[blocks]}
            enter(name, ages, described(law.percentiles(), law) | in_range)
            adapted = at_blocks(view.adapted, blocks)
            enter(f"{name}_kalman", ages, described(outlook.figures[name][blocks], adapted))
        for wall in DEA_WALLS:
            if f"{wall}.dose" in self._held:
                dose, level = (self._held[f"{wall}.{key}"][blocks] for key in ("dose", "level"))
                names = f"relative_damage_{wall[-3:]}", f"relative_rate_{wall[-3:]}_per_h"
                enter("dea", np.isfinite(dose), {names[0]: dose, names[1]: level})
        enter("decline", outlook.declining[blocks], described(outlook.figures["decline"][blocks]))
        return found


def _groups(kind: type[Group], held: Table, group: str, needed: str) -> list[Group | None]:
    """A record for each block from the columns of a group, or None where one of them is null."""
    if f"{group}.{needed}" not in held:
        return [None] * len(held["noise_floor"])
    records = map(kind, *(_listed(held[f"{group}.{name}"]) for name in kind.__struct_fields__))
    known = np.isfinite(held[f"{group}.{needed}"]).tolist()
    return [each if is_known else None for each, is_known in zip(records, known, strict=True)]


def _maps(groups: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """For each block, the records that it has, by name."""
    for records in zip(*groups.values(), strict=True):
        yield dict(compress(zip(groups, records, strict=False), records))


def _listed(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, objects([None]))
    return list(values.tolist())
