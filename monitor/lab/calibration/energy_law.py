"""The energy law, and the temperature parabola that corrects its stress."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from monitor.lab.calibration.life_line import PowerLawFit, fit_line
from monitor.lab.calibration.specimen import Equivalent, Specimen
from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.physics.energy_stress import Parabola, temperature_factor

_ROUNDS = 3
_EXPONENTS_FOR_AVERAGING = 0.2, 20.0
_CHI_SQUARED_95_TWO_DEGREES = 5.991
_LEAST_FACTOR = 0.05


@dataclass(frozen=True, slots=True)
class Correction:
    """C(T/Tg), by which the power is divided."""

    glass_transition_c: float
    parabola: Parabola

    def factors(self, temperature_c: FloatArray) -> FloatArray:
        return temperature_factor(temperature_c, self.glass_transition_c, self.parabola)


def at_constant_power(
    specimens: Sequence[Specimen], exponent: float, correction: Correction | None
) -> list[Equivalent]:
    """Each specimen's equivalent constant stress; 0 where it has no power."""
    exponent = float(np.clip(exponent, *_EXPONENTS_FOR_AVERAGING))
    stresses = []
    for specimen in specimens:
        power_w = specimen.power_w
        if power_w is not None and correction and specimen.temperature_c is not None:
            power_w = power_w / correction.factors(specimen.temperature_c)
        stresses.append(specimen.equivalent(power_w, exponent))
    return stresses


def fit_energy_law(
    specimens: Sequence[Specimen],
    correction: Correction | None,
    *,
    exponent: float | None,
    shape: float | None,
) -> PowerLawFit:
    """The equivalent stresses depend on the exponent, so a free one takes a few rounds."""
    fit_to = partial(fit_line, exponent=exponent, shape=shape)
    line = fit_to(at_constant_power(specimens, exponent or 1.0, correction))
    for _ in range(0 if exponent else _ROUNDS):
        line = fit_to(at_constant_power(specimens, line.exponent, correction))
    return line


def fit_correction(
    specimens: Sequence[Specimen],
    glass_transition_c: float,
    tested_c: tuple[float, float],
    exponent: float | None,
) -> Correction | None:
    """The likeliest parabola that is 1 at the coolest test; None unless it is significant."""
    from scipy.optimize import minimize

    plain = fit_energy_law(specimens, None, exponent=exponent, shape=None)
    ratios = np.linspace(*tested_c, 3) / glass_transition_c

    def through(log_factors: FloatArray) -> Correction:
        square, linear, constant = np.polyfit(ratios, np.exp([0, *log_factors]), 2).tolist()
        return Correction(glass_transition_c, (square, linear, constant))

    def misfit(log_factors: FloatArray) -> float:
        """A class must bear any temperature, so the parabola stays positive from 0 °C to Tg."""
        correction = through(log_factors)
        with suppress(ModelError):
            if correction.factors(np.linspace(0, glass_transition_c, 101)).min() >= _LEAST_FACTOR:
                lives = at_constant_power(specimens, plain.exponent, correction)
                return -fit_line(lives, exponent, shape=None).log_likelihood
        return math.inf

    options = {"initial_simplex": 0.02 * np.eye(3, 2, -1), "xatol": 1e-3, "fatol": 1e-2}
    best = minimize(misfit, np.zeros(2), method="Nelder-Mead", options=options)
    significant = 2 * (-best.fun - plain.log_likelihood) > _CHI_SQUARED_95_TWO_DEGREES
    return through(best.x) if significant else None
