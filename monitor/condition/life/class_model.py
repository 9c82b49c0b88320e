"""An insulation class: its laws, and what they learn from the lives in service."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec
import numpy as np

from adapters.columns import Table, column, merged, take
from monitor.condition.life.laws import Law, Stress, laws_of, stresses_of
from monitor.config.insulation import InsulationSettings
from prognosis.life.kalman_life import LifeLine, Lives, learn_in_service

# A class learns again when its ended lives have grown by this share, so the work is linear in them.
_RELEARNED_EVERY = 0.05
IN_SERVICE, CENSORED, FAILED = range(3)


class Belief(msgspec.Struct, frozen=True, array_like=True):
    """The Kalman state of a law, after so many failures and survivors."""

    state: list[float]
    covariance: list[list[float]]
    failures: int
    survivors: int

    @property
    def line(self) -> LifeLine:
        return LifeLine(np.array(self.state), np.array(self.covariance))


class Posterior(msgspec.Struct, frozen=True, array_like=True):
    """What is believed of each law after a time."""

    time_ns: int
    laws: dict[str, Belief]


@dataclass(frozen=True, kw_only=True)
class ClassModel:
    """`name` is None for the assets that have no class, and so no laws."""

    name: str | None
    settings: InsulationSettings
    laws: dict[str, Law]
    stresses: dict[str, Stress]
    posteriors: Sequence[Posterior] = field(default=())

    @classmethod
    def configured(cls, name: str | None, settings: InsulationSettings) -> Self:
        """The class before it has learned anything."""
        laws = laws_of(settings)
        return cls(name=name, settings=settings, laws=laws, stresses=stresses_of(settings, laws))

    def learn(self, exposures: Iterable[Table]) -> tuple[list[Posterior], dict[str, Any]]:
        """Its posteriors over time, from its assets' exposures, and its present state for JSON."""
        lives = merged(exposures)
        ends_ns = lives["time_ns"][column(lives, "outcome") > IN_SERVICE]
        grown = np.floor(np.log(np.arange(len(ends_ns)) + 1.0) / _RELEARNED_EVERY)
        due_ns = np.unique(ends_ns[np.diff(grown, prepend=-1) > 0])
        posteriors = [self._posterior(lives, time_ns) for time_ns in due_ns.tolist()]
        latest = self._posterior(lives, int(ends_ns[-1])).laws if len(ends_ns) else {}
        laws = {name: _describe(law, latest.get(name)) for name, law in self.laws.items()}
        return posteriors, {"name": self.name, "laws": laws}

    def _posterior(self, lives: Table, time_ns: int) -> Posterior:
        lives = take(lives, (lives["time_ns"] <= time_ns) & (time_ns < lives["until_ns"]))
        beliefs = {}
        for name, law in self.laws.items():
            own = take(lives, np.isfinite(column(lives, f"{name}_log_hours")))
            if (own["outcome"] > IN_SERVICE).any():
                failed = own["outcome"] == FAILED
                stress, hours, entry = (
                    own[f"{name}_{key}"] for key in ("log_stress", "log_hours", "entry")
                )
                line = learn_in_service(law.line, Lives(stress, hours, failed, entry))
                counts = int(failed.sum()), int((~failed).sum())
                beliefs[name] = Belief(line.state.tolist(), line.covariance.tolist(), *counts)
        return Posterior(time_ns, beliefs)


def _describe(law: Law, belief: Belief | None) -> dict[str, Any]:
    line, log_stress = belief.line if belief else law.line, math.log(law.reference or 1.0)
    log_life = line.log_scale(log_stress)
    description = {
        "life_factor": math.exp(log_life - law.line.log_scale(log_stress)),
        "life_log_sd": line.log_scale_sd(log_stress),
        "weibull_shape": line.shape,
        "failures": belief.failures if belief else 0,
        "survivors": belief.survivors if belief else 0,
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
