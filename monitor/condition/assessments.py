"""An assessment for each acquisition: its own age, energy and damage, and its block's figures."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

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
from prognosis.arrays import FloatArray, IntArray
from prognosis.trend.windows import filled, previous

_PERCENTILES = ("p05", "p50", "p95")
_ENERGY = ("cumulative_energy_j", "power_coefficient_w", "energy_linearity")
_LIFE = ("remaining_life_h", "failure_probability", "horizon_h")
_RATIO = "negative_ratio"


class Run(NamedTuple):
    """The assessments of some rows. Row i is `templates[which[i]]`, but for its `own` fields."""

    templates: list[Assessment]
    which: list[int]
    own: dict[str, list[Any]]

    def records(self) -> Iterator[Assessment]:
        for at, *values in zip(self.which, *self.own.values(), strict=True):
            yield replace(self.templates[at], **dict(zip(self.own, values, strict=True)))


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
        held = {name: _listed(each) for name, each in self._of_blocks(distinct).items()}
        templates = [
            self._template(block, dict(zip(held, values, strict=True)))
            for block, *values in zip(distinct.tolist(), *held.values(), strict=True)
        ]
        own = {name: _listed(exact[name]) for name in ("age_h", "cumulative_energy_j", "damage")}
        own["time_ns"] = exact["time_ns"].tolist()
        if self._outlook.views:
            own["estimators"] = [templates[at].estimators.copy() for at in which.tolist()]
        for name, view in self._outlook.views.items():
            damage = exact[f"damage.{name}"][:, None]
            lives_h = at_blocks(view.stated, blocks)._replace(damage=damage).percentiles()
            figures = np.hstack([lives_h, damage]).tolist()
            for found, (p05, p50, p95, worn) in zip(own["estimators"], figures, strict=True):
                if "scale_h" in found.get(name, ()):
                    found[name] = {"p05": p05, "p50": p50, "p95": p95, "damage": worn} | found[name]
        return Run(templates, which.tolist(), own)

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
            if trend.name in LEVELS:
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

    def _template(self, block: int, held: dict[str, Any]) -> Assessment:
        life, outlook, verdict = self.life, self._outlook, self._verdict
        diagnosis, basis = self._context.diagnosis(block), list(self._explanation.basis(block))
        decline, reasons = self._decline(block, held)
        has_life = held["remaining_life_h.p50"] is not None
        if held["power_coefficient_w"] is None:
            reasons |= dict.fromkeys(_ENERGY, self._why_no_power(block))
        elif held["energy_linearity"] is None:
            reasons["energy_linearity"] = "no energy has accumulated yet"
        if not has_life:
            reasons |= dict.fromkeys(_LIFE, why := self._explanation.why_none(block))
            if not (
                outlook.possible[block] and any(v.known[block] for v in outlook.views.values())
            ):
                reasons["damage"] = why
        elif not any(view.known[block] for view in outlook.views.values()):
            reasons["damage"] = "no life law applies"
        if diagnosis is None:
            reasons["diagnosis"] = "no pattern of pulses has been measured yet"
        if held["noise_floor"] is None:
            reasons["noise_floor"] = "there are no pulses to find it in"
        if unknown := verdict.unknown(block):
            reasons["state"] = unknown
        return Assessment(
            asset=life.asset,
            time_ns=0,
            state=STATES[verdict.states[block]],
            age_h=0.0,
            power_coefficient_w=held["power_coefficient_w"],
            energy_linearity=held["energy_linearity"],
            remaining_life_h=Percentiles(*(held[f"remaining_life_h.{key}"] for key in _PERCENTILES))
            if has_life
            else None,
            failure_probability=held["failure_probability"] if has_life else None,
            horizon_h=outlook.model.settings.horizon_h if has_life else None,
            decline=decline,
            trends={
                name: Trend(level, held[f"{name}.trend_per_h"])
                for name in ("power_w", "npd_alpha")
                if (level := held.get(f"{name}.level")) is not None
            },
            usual={
                name: Expectation(held[f"usual.{name}.measured"], expected)
                for name in (*LEVELS, _RATIO)
                if (expected := held.get(f"usual.{name}.expected")) is not None
            },
            noise_floor=held["noise_floor"],
            diagnosis=diagnosis,
            basis=[*basis, caveat] if basis and (caveat := basis_note(diagnosis)) else basis,
            estimators=self._estimators(block, held),
            simulated=bool(life.blocks["simulated"][block]),
            reasons=reasons,
        )

    def _decline(self, block: int, held: dict[str, Any]) -> tuple[Decline, dict[str, str]]:
        found, life = self._context.decline, self.life
        if held["decline.drop"] is not None:
            figures = {key: held[f"decline.{key}"] for key in Decline.__struct_fields__[1:]}
            return Decline(state="declining" if found.declining[block] else "steady", **figures), {}
        if abs(missing := found.missing[block]) == 1:
            side = "positive" if missing > 0 else "negative"
            why = f"too few {side} pulses to compare the polarities"
        elif math.isnan(missing) and life.on[block]:
            why = (
                "there are no discharges to compare"
                if life.pulsed[block]
                else "the rates of the two polarities are not reported"
            )
        else:
            why = f"the baseline is still being learned, from {FEWEST_BLOCKS} measurements"
            return Decline(state="learning"), {"decline": why}
        return Decline(state="unavailable"), {"decline": why}

    def _why_no_power(self, block: int) -> str:
        if not self.life.on[block]:
            return "the asset has not yet been seen energised"
        if not self.life.pulsed[block]:
            return "not reported"
        if self.life.units(block)[0] == "mV":
            return "magnitudes are in mV; set the asset's pc_per_mv"
        return "no voltage; give v_kv or voltage_rms_kv"

    def _estimators(self, block: int, held: dict[str, Any]) -> dict[str, dict[str, Any]]:
        outlook, estimators = self._outlook, {}
        walls: dict[str, Any] = {}
        for wall in DEA_WALLS:
            if held.get(f"{wall}.dose") is not None:
                walls[f"relative_damage_{wall[-3:]}"] = held[f"{wall}.dose"]
                walls[f"relative_rate_{wall[-3:]}_per_h"] = held[f"{wall}.level"]
                estimators["dea"] = walls
        for name, view in outlook.views.items():
            if view.ages[block] and outlook.possible[block]:
                stated, adapted = (
                    {"scale_h": each.scale_h.item(block), "weibull_shape": each.shape.item(block)}
                    for each in (view.stated, view.adapted)
                )
                estimators[name] = (
                    stated | {"in_range": not view.outside[block]} | estimators.get(name, {})
                )
                learned = dict(
                    zip(_PERCENTILES, outlook.figures[name][block].tolist(), strict=False)
                )
                estimators[f"{name}_kalman"] = (
                    learned | {"damage": view.adapted.damage.item(block)} | adapted
                )
        if outlook.declining[block]:
            estimators["decline"] = dict(
                zip(_PERCENTILES, outlook.figures["decline"][block].tolist(), strict=False)
            )
        return estimators


def _listed(values: FloatArray) -> list[Any]:
    return list(np.where(np.isfinite(values), values, objects([None])))
