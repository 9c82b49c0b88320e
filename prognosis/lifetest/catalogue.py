"""Every life model by name, and how to evaluate one.

Sources: "IAM" is the encyclopedia article "Insulation Aging Models"; "Šefl" is O. Šefl, "Aging
of Insulation Materials under Non-Standard Voltage Stresses" (2017).
"""

import difflib
import math
from collections.abc import Mapping

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest import combined, electrical, physical, thermal
from prognosis.lifetest.distributions import DISTRIBUTIONS
from prognosis.lifetest.glossary import PARAMETERS, describe
from prognosis.lifetest.model import Model, of


def _one_level(scale: FloatArray) -> FloatArray:
    return np.log(scale)


_FREQUENCY = of(electrical.inverse_power, "frequency_hz", "frequency_exponent")
_DISTORTION = [
    of(electrical.inverse_power, f"{k}_factor", f"n_{k}") for k in ("peak", "rms", "shape")
]
_THERMO_MECHANICAL = of(
    combined.simoni_montanari_exponential,
    *("mechanical", "temperature_c", "h_mechanical", "activation_energy_ev"),
    *("mechanical_lowering_ev", "at_mechanical", "at_temperature_c"),
)

# In the equations E is the stress, M the mechanical stress, f the frequency and T the absolute
# temperature. Ea is the activation energy, Et the threshold, and a 0 marks the reference.
# fmt: off
FAMILIES = {
    "No stress": (
        Model("constant", [_one_level], "scale", "IAM 5"),
    ),
    "Electrical": (
        Model("inverse-power", [electrical.inverse_power], "E^−n", "IAM 4"),
        Model("inverse-power-frequency", [electrical.inverse_power, _FREQUENCY],
              "E^−n · f^−x", "Šefl 5"),
        Model("inverse-power-distorted", _DISTORTION,
              "Kp^−np · Krms^−nr · Ks^−ns", "Montanari and Fabiani, after Šefl §3.10"),
        Model("inverse-power-bend", [electrical.inverse_power_bend],
              "E^−n, with one n below the bend and one above", "Natsume et al. §II.1"),
        Model("inverse-power-threshold", [electrical.inverse_power_threshold],
              "(E − Et)^−n", "IAM 8"),
        Model("exponential", [electrical.exponential], "exp(−hE)", "IAM 3"),
        Model("exponential-threshold", [electrical.exponential, electrical.threshold_power],
              "exp(−hE) / (E − Et)^μ", "IAM 9, 49"),
        Model("dakin-studniarz", [electrical.dakin_studniarz],
              "exp((Ea − b(E − Et)) / kT) / (f (E − Et))", "Šefl 7"),
        Model("crine", [electrical.crine],
              "h/2kT · exp(ΔG/kT) · csch(eλE/kT); Lewis's model too", "Šefl 13, IAM 37"),
        Model("crine-strain", [electrical.crine_strain],
              "h/2fkT · exp(ΔG/kT) · csch(ε ΔV E²/2kT)", "Šefl 14"),
        Model("montanari-cacciari", [electrical.montanari_cacciari],
              "(E0/E)^(n / ((E − Et)/(E0 − Et))^μ)", "Šefl 16–19"),
    ),
    "Thermal": (
        Model("arrhenius", [thermal.arrhenius], "exp(Ea/kT)", "IAM 17"),
        Model("eyring", [thermal.eyring], "exp(Ea/kT) / T", "IAM 18"),
        Model("compensation", [thermal.compensation],
              "the Arrhenius line through the isokinetic point", "IAM 19"),
        Model("arrhenius-threshold", [thermal.arrhenius, thermal.threshold_power],
              "exp(Ea/kT) / (1/Tt − 1/T)^μ", "IAM 22"),
        Model("reversible", [thermal.reversible],
              "ln((1 + e^(ΔG/kTt)) / (e^(ΔG/kTt) − e^(ΔG/kT))) / (Kf + Kb)", "IAM 20"),
    ),
    "Voltage and temperature": (
        Model("inverse-power-arrhenius", [electrical.inverse_power, thermal.arrhenius],
              "E^−n · exp(Ea/kT)", "IAM 27 with b = 0"),
        Model("log-linear",
              [electrical.exponential, of(electrical.exponential, "temperature_c", "per_kelvin")],
              "exp(−hE − cT)", "IAM 3, linear in °C too"),
        Model("simoni-montanari-exponential", [combined.simoni_montanari_exponential],
              "exp(−hE − BT′ + bET′), T′ = 1/T0 − 1/T", "IAM 26"),
        Model("simoni-montanari-power", [combined.simoni_montanari_power],
              "(E/E0)^−(n − bT′) · exp(−BT′)", "IAM 27"),
        Model("simoni-montanari-exponential-threshold",
              [combined.simoni_montanari_exponential, combined.straight_threshold],
              "the exponential form / (E/Et + T′/T′t − 1)", "IAM 28, Šefl 34"),
        Model("simoni-montanari-power-threshold",
              [combined.simoni_montanari_power, combined.straight_threshold],
              "the power form / (E/Et + T′/T′t − 1)", "IAM 27 with the denominator of 28"),
        Model("simoni", [combined.simoni_montanari_exponential, combined.curved_threshold],
              "the exponential form / (e + t − kc·e·t − 1)^μ(e, t), e = E/Et, t = T′/T′t",
              "Šefl 38–40, IAM 29–31"),
        Model("simoni-xlpe", [combined.simoni_xlpe],
              "the same with √e, √t, b linear in E and a two-term prefactor", "Šefl 41–46"),
        Model("glass-transition", [combined.glass_transition],
              "(E / (k1·x² + k2·x + k3))^−n, x = T/Tg in °C; E is voltage or power",
              "Di Lorenzo del Casale and Schifani 6, 7"),
    ),
    "Mechanical": (
        Model("mechanical", [of(electrical.inverse_power, "mechanical", "m")], "M^−m", "IAM 23"),
        Model("mechanical-threshold",
              [of(electrical.inverse_power_threshold, "mechanical", "m", "mechanical_threshold")],
              "(M − Mt)^−m", "IAM 24"),
        Model("thermo-mechanical", [_THERMO_MECHANICAL],
              "exp(−hM − BT′ + bMT′)", "IAM 26 with M, which holds 46"),
        Model("thermo-mechanical-reversible", [combined.thermo_mechanical_reversible],
              "exp(ΔG/kT) · csch(τM/kT) / T", "IAM 47"),
        Model("three-stress", [combined.three_stress],
              "E^−n · M^−m · exp(−T′(B − b lnE − b′ lnM − b″ lnE lnM))", "IAM 48"),
    ),
    "Physical": (
        Model("tree-inception", [physical.tree_inception],
              "1 / (exp(−B/E) − exp(−B/Et))", "Tanaka and Greenwood, IAM 10"),
        Model("tree-growth-discharges", [physical.tree_growth_discharges],
              "exp(−hE) / (f (exp(b(E − Et)) − 1))", "IAM 11"),
        Model("tree-growth-avalanches", [physical.tree_growth_avalanches],
              "1 / (f (exp(N exp(−B/E)) − 1))", "IAM 12"),
        Model("tree-growth-charge", [electrical.inverse_power_threshold],
              "(E − Et)^−n, n = b · fractal dimension", "IAM 13–15"),
        Model("avalanche", [physical.avalanche],
              "1 / (f (exp(N exp(−Et/E)) − 1)) above Et",
              "Rodríguez-Serna and Albarracín-Sánchez 14, 15"),
        Model("space-charge", [physical.space_charge],
              "a reversible reaction driven by a stored energy C·E^2a", "IAM 39"),
        Model("polarity-inversion", [physical.polarity_inversion],
              "E^−n / (1 + K · E^b · rate^a)", "IAM 42"),
        Model("inception-then-growth", [physical.inception_then_growth],
              "tree-inception + tree-growth-charge", "IAM 10 + 15"),
        Model("space-charge-then-growth", [physical.space_charge_then_growth],
              "space-charge + tree-growth-charge", "IAM 39 + 15"),
    ),
}
# fmt: on
MODELS = {model.name: model for family in FAMILIES.values() for model in family}


def find_model(name: str) -> Model:
    """The model of this name."""
    if name.lower() in DISTRIBUTIONS:
        raise ModelError(f"{name} is a distribution, not a life model; give it as the distribution")
    if name not in MODELS:
        nearest = difflib.get_close_matches(name.lower(), MODELS, n=1)
        hint = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise ModelError(f"there is no life model {name!r}; {hint}`pdlife fit --list` shows them")
    return MODELS[name]


def check_values(model: Model, parameters: Mapping[str, float]) -> None:
    """Raise unless each of these is a parameter of the model, with a value in its range."""
    for name, value in parameters.items():
        if name not in model.parameters:
            known = ", ".join(model.parameters)
            raise ModelError(f"{model.name} has no parameter {name!r}; it has {known}")
        parameter = PARAMETERS[name]
        low, high = parameter.low, parameter.high
        if not math.isfinite(value):
            raise ModelError(f"{name} must be a finite number, not {value:g}")
        if not (low < value < high or (value == low and 0 in parameter.resting)):
            raise ModelError(f"{name} must lie between {low:g} and {high:g}, not at {value:g}")


def check_parameters(model: str, parameters: Mapping[str, float]) -> None:
    """Raise unless these are all the parameters of the model, and give a life at the reference."""
    found = find_model(model)
    check_values(found, parameters)
    values = {**found.defaults, **parameters}
    if missing := [name for name in found.parameters if name not in values]:
        raise ModelError(f"{model} needs a value for {', '.join(missing)}")
    reference = {name: values[f"at_{name}"] for name in found.stresses if f"at_{name}" in values}
    if reference and not np.isfinite(found.log_life(values, reference)):
        names = ", ".join(f"at_{name}" for name in reference)
        raise ModelError(
            f"{model} has no finite life at {names}; choose a point above its threshold"
        )


def life_scale(model: str, parameters: Mapping[str, float], **conditions: float | None) -> float:
    """The scale of life under `stress=`, `temperature_c=`, `frequency_hz=` and so on.

    It is in the unit of the parameter `life`, and infinite below a threshold. Conditions that the
    model does not use are ignored.
    """
    check_parameters(model, parameters)
    found = find_model(model)
    known = {name: value for name, value in conditions.items() if value is not None}
    if missing := [name for name in found.stresses if name not in known]:
        raise ModelError(f"{model} needs {', '.join(missing)}")
    log_life = float(found.log_life({**found.defaults, **parameters}, known))
    if math.isnan(log_life):
        where = describe({name: known[name] for name in found.stresses})
        raise ModelError(f"{model} has no meaning at {where}")
    with np.errstate(over="ignore"):
        return float(np.exp(log_life))
