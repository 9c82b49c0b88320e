"""Each life model as its paper prints it, with plausible constants and a test that shows them.

These are written from the papers in plain arithmetic, and share no code with the catalogue.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from math import cosh, exp, log, sinh, sqrt

import numpy as np

K_EV, H_EV_S, ROOM_C = 8.617333262e-5, 4.135667696e-15, 20
LEVELS = {
    "stress": [12, 14, 17, 21, 26, 32, 40],
    "temperature_c": [60, 70, 85, 100, 120, 140],
    "frequency_hz": [50, 400],
    "mechanical": [12, 15, 20, 28, 40],
    "peak_factor": [1, 1.4],
    "rms_factor": [1, 1.1],
    "shape_factor": [1, 2.5],
    "inversion_rate": [0, 1, 4, 12],
}


@dataclass
class Law:
    """`printed` gives life, or a multiple of it. A fit is told the constants named in `held`."""

    printed: Callable[..., float]
    stresses: str
    constants: dict[str, float]
    held: str = ""

    def conditions(self):
        names = self.stresses.split()
        rows = itertools.product(*(LEVELS[name] for name in names))
        return [dict(zip(names, row, strict=True)) for row in rows]

    def lives(self):
        return np.array([self.printed(*each.values()) for each in self.conditions()])


def kt(celsius):
    return K_EV * (celsius + 273.15)


def heat(celsius, base_c=ROOM_C):
    """Thermal stress, 1/T0 − 1/T, over Boltzmann's constant."""
    return 1 / kt(base_c) - 1 / kt(celsius)


def exponential_surface(e, c):
    """With h = 0.1 at 140 °C and an activation energy of 0.6 eV at a stress of 40."""
    return exp(-0.1 * (e - 40) - 0.6 * heat(c, 140) + 0.004 * (e - 40) * heat(c, 140))


def power_surface(e, c):
    return (e / 40) ** -(6 - 0.1 * heat(c, 140)) * exp(-0.6 * heat(c, 140))


def simoni_denominator(e, t):
    mu = 0.8 * (sqrt(max(1 - e, 0)) + sqrt(max(1 - t, 0)))
    return (e + t - 2 * (1 - 1 / 1.3) * e * t - 1) ** mu


def xlpe(e, c):
    prefactor = 0.6 * exp(-0.05 * (e - 40)) + 0.4 * exp(0.2 * heat(c, 140))
    ageing = exp(-0.1 * e - 0.9 * heat(c) + (0.004 - 2e-5 * e) * e * heat(c))
    return prefactor * ageing / simoni_denominator(sqrt(e / 16), sqrt(heat(c) / heat(90)))


def reversible(c):
    forward = kt(c) * exp(-0.8 / kt(c))
    backward, at_threshold = forward * exp(0.1 / kt(c)), exp(0.1 / kt(55))
    return log((1 + at_threshold) / (at_threshold - exp(0.1 / kt(c)))) / (forward + backward)


def space_charge(e, c):
    stored = 0.2 * (e / 40) ** (2 * 0.6)
    equilibrium = 1 / (1 + exp((0.06 - stored) / kt(c)))
    relaxation = exp((0.7 - stored / 2) / kt(c)) / cosh((0.06 - stored) / (2 * kt(c))) / kt(c)
    return -relaxation * log((equilibrium - 0.35) / equilibrium)


def three_stress(e, c, m):
    voltage, load = log(e / 40), log(m / 40)
    synergy = 0.1 * voltage + 0.05 * load + 0.02 * voltage * load
    return exp(-0.6 * heat(c) - 6 * voltage - 3 * load + synergy * heat(c))


def inception(e):
    return 1 / (exp(-60 / e) - exp(-60 / 10))


def growth(e):
    return ((e - 10) / 30) ** -4


def crine(c, work_ev):
    return H_EV_S / (2 * kt(c)) * exp(1.2 / kt(c)) / sinh(work_ev / kt(c))


E, T, F, M = "stress ", "temperature_c ", "frequency_hz ", "mechanical "
EXPONENTIAL = {"h": 0.1, "activation_energy_ev": 0.6, "lowering_ev": 0.004}
POWER = {"n": 6, "activation_energy_ev": 0.6, "synergy_ev": 0.1}
THRESHOLDS = {"base_threshold": 16, "threshold_rise_k": 70}
SIMONI = THRESHOLDS | {"compatibility": 1.3, "mu": 0.8}
CHARGE = {
    "reaction_energy_ev": 0.06,
    "stored_energy_ev": 0.2,
    "charge_exponent": 0.6,
    "critical_fraction": 0.35,
}
GROWTH = {"threshold": 10, "growth_n": 4, "growth_share": 0.3}

# fmt: off
LAWS = {
    "inverse-power": Law(lambda e: e**-9, E, {"n": 9}),
    "inverse-power-frequency": Law(
        lambda e, f: e**-9 * f**-0.7, E + F, {"n": 9, "frequency_exponent": 0.7}),
    "inverse-power-distorted": Law(
        lambda p, r, s: p**-8 * r**-2 * s**-0.5, "peak_factor rms_factor shape_factor",
        {"n_peak": 8, "n_rms": 2, "n_shape": 0.5}),
    "inverse-power-bend": Law(
        lambda e: (e / 23) ** (-3 if e < 23 else -10), E, {"n_low": 3, "n_high": 10, "bend": 23}),
    "inverse-power-threshold": Law(growth, E, {"n": 4, "threshold": 10}),
    "exponential": Law(lambda e: exp(-0.2 * e), E, {"h": 0.2}),
    "exponential-threshold": Law(
        lambda e: exp(-0.2 * e) / (e - 10) ** 1.5, E, {"h": 0.2, "threshold": 10, "mu": 1.5}),
    "dakin-studniarz": Law(
        lambda e, c, f: exp((0.7 - 0.004 * (e - 10)) / kt(c)) / (f * (e - 10)), E + T + F,
        {"activation_energy_ev": 0.7, "lowering_ev": 0.004, "threshold": 10}),
    "crine": Law(
        lambda e, c: crine(c, 0.003 * e), E + T,
        {"activation_energy_ev": 1.2, "field_work_ev": 0.003, "second": 1}, "second"),
    "crine-strain": Law(
        lambda e, c, f: crine(c, 1e-4 * e**2) / f, E + T + F,
        {"activation_energy_ev": 1.2, "strain_work_ev": 1e-4, "second": 1}, "second"),
    "montanari-cacciari": Law(
        lambda e: (40 / e) ** (5 / (1 - (40 - e) / (40 - 10)) ** 0.3), E,
        {"n": 5, "threshold": 10, "mu": 0.3}),
    "arrhenius": Law(lambda c: exp(-0.9 * heat(c)), T, {"activation_energy_ev": 0.9}),
    "eyring": Law(lambda c: exp(0.9 / kt(c)) / kt(c), T, {"activation_energy_ev": 0.9}),
    "compensation": Law(
        lambda c: exp(-0.9 * heat(c)), T,
        {"isokinetic_life": 100 * exp(-0.9 * heat(250, 140)), "isokinetic_temperature_c": 250},
        "isokinetic_temperature_c"),
    "arrhenius-threshold": Law(
        lambda c: exp(-0.6 * heat(c)) / (heat(c) / heat(55) - 1) ** 1.5, T,
        {"activation_energy_ev": 0.6, "threshold_temperature_c": 55, "mu": 1.5}),
    "reversible": Law(
        reversible, T,
        {"activation_energy_ev": 0.8, "reaction_energy_ev": 0.1, "threshold_temperature_c": 55},
        "reaction_energy_ev"),
    "inverse-power-arrhenius": Law(
        lambda e, c: e**-6 * exp(-0.6 * heat(c)), E + T, {"n": 6, "activation_energy_ev": 0.6}),
    "log-linear": Law(lambda e, c: exp(-0.2 * e - 0.05 * c), E + T, {"h": 0.2, "per_kelvin": 0.05}),
    "simoni-montanari-exponential": Law(exponential_surface, E + T, EXPONENTIAL),
    "simoni-montanari-power": Law(power_surface, E + T, POWER),
    "simoni-montanari-exponential-threshold": Law(
        lambda e, c: exponential_surface(e, c) / (e / 16 + heat(c) / heat(90) - 1), E + T,
        EXPONENTIAL | THRESHOLDS),
    "simoni-montanari-power-threshold": Law(
        lambda e, c: power_surface(e, c) / (e / 16 + heat(c) / heat(90) - 1), E + T,
        POWER | THRESHOLDS),
    "simoni": Law(
        lambda e, c: exponential_surface(e, c) / simoni_denominator(e / 16, heat(c) / heat(90)),
        E + T, EXPONENTIAL | SIMONI),
    "simoni-xlpe": Law(
        xlpe, E + T,
        {"h": 0.1, "activation_energy_ev": 0.9, "lowering_ev": 0.004, "lowering_curve_ev": 2e-5,
         "electrical_share": 0.6, "prefactor_h": 0.05, "prefactor_energy_ev": 0.2} | SIMONI,
        "electrical_share prefactor_h prefactor_energy_ev base_threshold threshold_rise_k mu"),
    "glass-transition": Law(
        lambda e, c: (e / (-0.69 * (c / 150) ** 2 + c / 150 + 0.83)) ** -1.44, E + T,
        {"n": 1.44, "k1": -0.69, "k2": 1, "k3": 0.83, "glass_transition_c": 150},
        "k3 glass_transition_c"),
    "mechanical": Law(lambda m: m**-3, M, {"m": 3}),
    "mechanical-threshold": Law(growth, M, {"m": 4, "mechanical_threshold": 10}),
    "thermo-mechanical": Law(
        exponential_surface, M + T,
        {"h_mechanical": 0.1, "activation_energy_ev": 0.6, "mechanical_lowering_ev": 0.004}),
    "thermo-mechanical-reversible": Law(
        lambda m, c: crine(c, 0.003 * m), M + T,
        {"activation_energy_ev": 1.2, "mechanical_work_ev": 0.003}),
    "three-stress": Law(
        three_stress, E + T + M,
        POWER | {"m": 3, "mechanical_synergy_ev": 0.05, "triple_synergy_ev": 0.02}),
    "tree-inception": Law(inception, E, {"barrier": 60, "threshold": 10}),
    "tree-growth-discharges": Law(
        lambda e, f: 1 / (f * (exp(0.2 * (e - 10)) - 1) * exp(0.1 * e)), E + F,
        {"h": 0.1, "onset_h": 0.2, "threshold": 10}),
    "tree-growth-avalanches": Law(
        lambda e, f: 1 / (2 * f * (exp(20 * exp(-50 / e)) - 1)), E + F,
        {"channel_paths": 20, "barrier": 50}),
    "tree-growth-charge": Law(growth, E, {"n": 4, "threshold": 10}),
    "avalanche": Law(
        lambda e, f: 1 / (2 * f * (exp(20 * exp(-10 / e)) - 1)), E + F,
        {"channel_paths": 20, "threshold": 10}),
    "space-charge": Law(
        space_charge, E + T, {"activation_energy_ev": 0.7} | CHARGE,
        "reaction_energy_ev critical_fraction"),
    "polarity-inversion": Law(
        lambda e, rate: e**-9 / (1 + 2 * (e / 40) ** 1.5 * (rate / 12) ** 0.8),
        E + "inversion_rate",
        {"n": 9, "inversion_loss": 2, "inversion_stress_exponent": 1.5,
         "inversion_rate_exponent": 0.8},
        "inversion_rate_exponent"),
    "inception-then-growth": Law(
        lambda e: 0.7 * inception(e) / inception(40) + 0.3 * growth(e), E,
        {"barrier": 60} | GROWTH, "barrier growth_n"),
    "space-charge-then-growth": Law(
        lambda e, c: 0.7 * space_charge(e, c) / space_charge(40, 140) + 0.3 * growth(e), E + T,
        {"first_stage_energy_ev": 0.7} | CHARGE | GROWTH,
        " ".join([*CHARGE, "threshold", "growth_n"])),
}
# fmt: on
