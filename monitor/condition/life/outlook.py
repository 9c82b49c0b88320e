"""One remaining life for each block, from all that the class and the asset's own history say."""

from functools import cached_property

import numpy as np

from monitor.condition.decline import DeclineSeries
from monitor.condition.life.class_model import ClassModel
from monitor.condition.life.estimators import at_blocks, view_of
from monitor.condition.life.laws import Stress
from monitor.condition.life.wear import Wear, wear_of
from monitor.condition.timeline import Timeline
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.life.remaining_life import DeclineEvidence, combine
from prognosis.trend.windows import changed, filled, last_where

# Below this chance, a hint of a decline moves no percentile.
_LEAST_CHANCE = 0.05
# Estimators whose medians lie so many times apart give no median.
NO_MEDIAN_FROM_RATIO = 100.0
# The cumulative hazard that one asset in twenty survives. A law that is outlived so has no say.
_OUTLIVED_HAZARD = 3.0
# The life is worked out again when the age or damage, or the scale, has moved by this share.
_AGE_STEP, _SCALE_STEP = 0.005, 0.03


class Outlook:
    """Percentiles and medians are NaN where there is no figure."""

    def __init__(self, life: Timeline, model: ClassModel, decline: DeclineSeries) -> None:
        self.life, self.model, self.decline = life, model, decline
        self._wears: dict[str, Wear | None] = {}
        needed = {stress for law in model.laws.values() for stress in (*law.stresses, "npd_alpha")}
        wears = {name: wear for name in needed if (wear := self.wear(name))}
        self.views = {
            name: view for name in model.laws if (view := view_of(life, model, name, wears))
        }
        self.age_h = life.prior_age_h + life.at_h
        self.possible: BoolArray = (
            (model.name is not None)
            & ~life.ended
            & (life.on.cumsum() > 0)
            & ~self.gives_energy_back
        )
        inside = np.any([0 * life.on, *(v.ages & ~v.outside for v in self.views.values())], axis=0)
        self.used = {
            name: self.possible & view.ages & ~(view.outside & inside)
            for name, view in self.views.items()
        }
        self.declining = self.possible & decline.declining & bool(model.settings.decline_onset)

    def wear(self, name: str) -> Wear | None:
        """Of one of the class's stresses, or the `energy` of all pulses, in watt-hours."""
        if name not in self._wears:
            stress = self.model.stresses.get(name, Stress(source="energy"))
            self._wears[name] = wear_of(
                self.life, stress, None if name == "energy" else self.decline
            )
        return self._wears[name]

    @cached_property
    def gives_energy_back(self) -> BoolArray:
        """As the discharges seem to under a wrong polarity."""
        power_w = filled(self.life["mean_power"]) * self.life.on
        return np.asarray((np.sign(power_w) * self.life.weight_h).cumsum() < 0)

    @cached_property
    def chance(self) -> FloatArray:
        chance = filled(self.decline.chance)
        return np.where(chance >= _LEAST_CHANCE, chance, 0.0)

    def outlived(self, name: str) -> BoolArray:
        forecast = self.views[name].adapted
        return forecast.damage > _OUTLIVED_HAZARD ** (1 / forecast.shape)

    def combined(self, blocks: IntArray) -> FloatArray:
        """For some blocks, the three percentiles and the chance of failing within the horizon."""
        found = np.full((len(blocks), 4), np.nan)
        has_figure = np.any([self.declining, *self.used.values()], axis=0)[blocks]
        if has_figure.any():
            at, which = np.unique(self._latest[blocks[has_figure]], return_inverse=True)
            laws = [
                (at_blocks(v.adapted, at), self.used[n][at, None]) for n, v in self.views.items()
            ]
            horizon_h = self.model.settings.horizon_h
            figures = combine(laws, self.age_h[at, None], self._evidence(at), horizon_h)
            found[has_figure] = np.column_stack(figures)[which]
            found[((self.dispute >= NO_MEDIAN_FROM_RATIO) & ~self.declining)[blocks], :3] = np.nan
        return found

    @property
    def least_law_median_h(self) -> FloatArray:
        medians_h = [
            np.where(used, self.figures[name][:, 1], np.nan) for name, used in self.used.items()
        ]
        return np.asarray(np.fmin.reduce([np.full(self.life.size, np.nan), *medians_h]))

    @cached_property
    def medians_h(self) -> dict[str, FloatArray]:
        """Of the estimators that have a say."""
        medians_h = {
            name: np.where(used & ~self.outlived(name), self.figures[name][:, 1], np.nan)
            for name, used in self.used.items()
        }
        return medians_h | {"decline": self.figures["decline"][:, 1]}

    @cached_property
    def dispute(self) -> FloatArray:
        """The ratio of the longest of those to the shortest."""
        medians_h = list(self.medians_h.values())
        return np.asarray(np.fmax.reduce(medians_h) / np.maximum(np.fmin.reduce(medians_h), 1e-9))

    @cached_property
    def figures(self) -> dict[str, FloatArray]:
        """The percentiles by each learned law, and by the decline."""
        found = {name: np.full((self.life.size, 3), np.nan) for name in ("decline", *self.views)}
        if not (self.views or self.declining.any()):
            return found
        renewed = changed(self._latest)
        if (blocks := np.flatnonzero(renewed & self.declining)).size:
            age_h = self.age_h[blocks, None]
            found["decline"][blocks] = combine([], age_h, self._evidence(blocks), 0)[0]
        for name, view in self.views.items():
            blocks = np.flatnonzero(renewed & view.ages)
            found[name][blocks] = at_blocks(view.adapted, blocks).percentiles()
        return {name: each[self._latest] for name, each in found.items()}

    @cached_property
    def _latest(self) -> IntArray:
        """The block in which each block's life was worked out."""

        def steps(values: FloatArray, step: float) -> FloatArray:
            return np.floor(np.log(np.maximum(values, 1e-300)) / step)

        keys = [steps(self.age_h, _AGE_STEP), self.chance, self.declining]
        for name, view in self.views.items():
            keys += [
                self.used[name],
                view.ages,
                view.failures,
                steps(view.adapted.damage, _AGE_STEP),
            ]
            keys.append(steps(view.adapted.scale_h, _SCALE_STEP))
        return last_where(np.any([changed(key) for key in keys], axis=0))

    def _evidence(self, blocks: IntArray) -> DeclineEvidence | None:
        if (window := self.model.settings.decline_onset) is None:
            return None
        decline = self.decline
        columns = (
            self.chance,
            filled(self.life.at_h - decline.onset_h),
            filled(decline.onset_sd_h),
            filled(decline.chance_of_missing, 1.0),
        )
        return DeclineEvidence(window, *(each[blocks, None] for each in columns))
