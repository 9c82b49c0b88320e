"""An insulation class at work: its laws, and what they have learned in service."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from monitor.condition.indicators.stress_history import StressHistory
from monitor.condition.life.laws import Law, Stress, laws_of, stresses_of
from monitor.condition.state import AssetState, ClassState, EquivalentLife, Lesson
from monitor.config.insulation import InsulationSettings
from prognosis.life.kalman_life import LifeLine, Lives, learn_in_service
from prognosis.miner import Exposure

_MOST_ENDED_LIVES = 2000

Member = tuple[AssetState, float]
"""An asset's state, and its age when monitoring began."""


class Load(NamedTuple):
    """A stress on an asset: all of it so far, and the level to expect from now on."""

    history: StressHistory
    exposure: Exposure
    level: float


def checksum(*settings: object) -> int:
    return zlib.crc32(" ".join(map(str, settings)).encode())


@dataclass(frozen=True, kw_only=True)
class ClassModel:
    """`name` is None for the assets that have no class, and so no laws."""

    name: str | None
    settings: InsulationSettings
    laws: dict[str, Law]
    stresses: dict[str, Stress]
    state: ClassState

    @classmethod
    def configured(cls, name: str | None, settings: InsulationSettings) -> Self:
        """The class before it has learned anything."""
        laws = laws_of(settings)
        stresses = stresses_of(settings, laws)
        return cls(name=name, settings=settings, laws=laws, stresses=stresses, state=ClassState())

    @cached_property
    def lines(self) -> dict[str, LifeLine]:
        """Today's belief about each law."""
        return {name: law.line for name, law in self.laws.items()} | {
            name: LifeLine(np.array(lesson.state), np.array(lesson.covariance))
            for name, lesson in self.state.lessons.items()
        }

    @cached_property
    def failures(self) -> dict[str, int]:
        """How many breakdowns each law has learned from."""
        lessons = self.state.lessons.items()
        return {name: sum(life.failed for life in lesson.ended) for name, lesson in lessons}

    def load_on(self, state: AssetState, law: Law, prior_age_h: float) -> Load | None:
        """The worst of a law's stresses on an asset; None if none was ever measured."""
        fading = state.decline.fading if self.stresses[law.stresses[0]].from_pulses else 1.0
        exponent = law.exponent
        loads = [
            Load(each, each.whole_exposure(prior_age_h, exponent, fading), each.level(fading))
            for name in law.stresses
            if (each := state.stresses.get(name))
        ]
        if len(loads) < 2:
            return loads[0] if loads else None
        return max(loads, key=lambda load: (load.exposure.log_dose(exponent), load.level))

    def learned(self, ended: Member, in_service: list[Member], *, failed: bool) -> Self:
        """After one life has ended, while the others go on."""
        lessons = dict(self.state.lessons)
        for name in self.laws:
            if new := self._lives(name, [ended], failed=failed):
                old = lessons[name].ended if name in lessons else []
                lessons[name] = self._lesson(name, (old + new)[-_MOST_ENDED_LIVES:], in_service)
        return replace(self, state=ClassState(lessons=lessons))

    def restored(self, stored: ClassState, in_service: list[Member]) -> tuple[Self, list[str]]:
        """With the stored lessons, and the names of those that the configuration has voided.

        Changed constants void nothing: the same lives are learned from again.
        """
        lessons, voided = {}, []
        for name, lesson in stored.lessons.items():
            if name not in self.laws or lesson.stress_checksum != self._stress_checksum(name):
                voided.append(name)
            elif lesson.prior_checksum == self._prior_checksum(name):
                lessons[name] = lesson
            else:
                lessons[name] = self._lesson(name, lesson.ended, in_service)
        return replace(self, state=ClassState(lessons=lessons)), voided

    def describe(self) -> dict[str, Any]:
        """The class and its laws as they stand, ready for JSON."""
        return {"name": self.name, "laws": {name: self._describe(name) for name in self.laws}}

    def _describe(self, name: str) -> dict[str, Any]:
        law, line, lesson = self.laws[name], self.lines[name], self.state.lessons.get(name)
        log_stress = math.log(law.reference or 1.0)
        log_life, log_sd = line.log_scale(log_stress), line.log_scale_sd(log_stress)
        failures = self.failures.get(name, 0)
        description = {
            "life_factor": math.exp(log_life - law.line.log_scale(log_stress)),
            "life_log_sd": log_sd,
            "weibull_shape": line.shape,
            "failures": failures,
            "survivors": len(lesson.ended) - failures + lesson.in_service if lesson else 0,
        }
        if law.reference is None:
            return description
        return {
            "life_h": math.exp(log_life),
            law.reference_key: law.reference,
            "exponent": -float(line.state[1]),
            "exponent_sd": math.sqrt(max(line.covariance[1, 1], 0.0)),
            **description,
        }

    def _lesson(self, name: str, ended: list[EquivalentLife], in_service: list[Member]) -> Lesson:
        survivors = self._lives(name, in_service, failed=False)
        log_stress, log_hours, failed, entry_share = np.array(ended + survivors).T
        line = learn_in_service(
            self.laws[name].line, Lives(log_stress, log_hours, failed > 0, entry_share)
        )
        return Lesson(
            ended=ended,
            in_service=len(survivors),
            state=line.state.tolist(),
            covariance=line.covariance.tolist(),
            stress_checksum=self._stress_checksum(name),
            prior_checksum=self._prior_checksum(name),
        )

    def _lives(self, name: str, members: Iterable[Member], *, failed: bool) -> list[EquivalentLife]:
        law, lives = self.laws[name], []
        for state, prior_age_h in members:
            load = self.load_on(state, law, prior_age_h)
            if load and load.exposure.hours and not state.energy.is_negative:
                history, whole = load.history, load.exposure
                before = Exposure().extended(prior_age_h, history.early_level, law.exponent)
                share = math.exp(before.log_dose(law.exponent) - whole.log_dose(law.exponent))
                lives.append(
                    EquivalentLife(whole.log_stress, math.log(whole.hours), failed, min(share, 1.0))
                )
        return lives

    def _stress_checksum(self, name: str) -> int:
        return checksum(self.stresses[self.laws[name].stresses[0]].definition)

    def _prior_checksum(self, name: str) -> int:
        table = getattr(self.settings, name)
        return checksum(table.model_dump_json(exclude_defaults=True), self.settings.weibull_shape)
