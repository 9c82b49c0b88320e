"""Each model against its paper's equation, at its limits, and fitted to lives that follow it."""

import math

import numpy as np
import pytest

from prognosis.errors import ModelError
from prognosis.lifetest.catalogue import MODELS, check_parameters, life_scale
from prognosis.lifetest.fitting import fit
from tests.support.life_tests import values
from tests.support.published_laws import H_EV_S, LAWS, LEVELS, heat, kt


def reference(name):
    stresses = LAWS[name].stresses.split()
    return {each: 1 if each.endswith("_factor") else max(LEVELS[each]) for each in stresses}


def parameters(name):
    """With a life of 100 at the reference, unless the law is absolute."""
    if name.startswith("crine"):
        return LAWS[name].constants
    at = {f"at_{stress}": value for stress, value in reference(name).items()}
    return LAWS[name].constants | at | {"life": 100}


def printed_lives(name):
    law = LAWS[name]
    unit = 1 if name.startswith("crine") else 100 / law.printed(*reference(name).values())
    return law.lives() * unit


def life(name, changed=None, **conditions):
    return life_scale(name, parameters(name) | (changed or {}), **reference(name) | conditions)


def test_every_model_is_checked_here():
    assert set(LAWS) == set(MODELS) - {"constant"}


@pytest.mark.parametrize("name", LAWS)
def test_gives_the_lives_of_the_printed_equation(name):
    check_parameters(name, parameters(name))
    lives = [life(name, **conditions) for conditions in LAWS[name].conditions()]
    assert lives == pytest.approx(printed_lives(name), rel=1e-9)


@pytest.mark.parametrize("name", LAWS)
def test_recovers_known_parameters(name):
    """With lives a factor of e^±0.1 about the law, the lognormal maximum is the law itself."""
    law, truth = LAWS[name], parameters(name) | {"sigma": 0.1}
    columns = {key: [each[key] for each in law.conditions()] * 2 for key in reference(name)}
    found = fit(
        np.outer(np.exp([0.1, -0.1]), printed_lives(name)).ravel(),
        model=name,
        distribution="lognormal",
        given={key: truth[key] for key in law.held.split()},
        **columns,
    )
    assert set(values(found)) >= set(law.constants) - set(law.held.split())
    assert values(found) == pytest.approx({key: truth[key] for key in found.parameters}, rel=1e-3)
    assert all(each.low < each.value < each.high for each in found.parameters.values())


@pytest.mark.parametrize("name", sorted(set(LAWS) - {"glass-transition"}))
def test_life_falls_as_any_stress_rises(name):
    for stress in reference(name):
        lives = [life(name, **{stress: level}) for level in LEVELS[stress]]
        assert np.all(np.diff(lives) < 0), stress


@pytest.mark.parametrize(
    ("name", "stress", "threshold"),
    [
        *((name, "stress", 10) for name, law in LAWS.items() if "threshold" in law.constants),
        ("mechanical-threshold", "mechanical", 10),
        ("arrhenius-threshold", "temperature_c", 55),
        ("reversible", "temperature_c", 55),
    ],
)
def test_life_is_infinite_only_below_the_threshold(name, stress, threshold):
    assert life(name, **{stress: threshold - 1e-6}) == life(name, **{stress: 0}) == math.inf
    assert life(name, **{stress: threshold + 1}) < life(name, **{stress: threshold + 0.5})
    assert life(name, **{stress: threshold + 0.5}) < math.inf


@pytest.mark.parametrize(
    "name", [name for name, law in LAWS.items() if "base_threshold" in law.constants]
)
def test_two_thresholds_meet_their_axes(name):
    """A stress of 16 at room temperature, and 90 °C with no voltage."""
    assert life(name, stress=15.9, temperature_c=20) == math.inf
    assert life(name, stress=16.1, temperature_c=20) < math.inf
    assert life(name, stress=1e-9, temperature_c=89) == math.inf
    assert life(name, stress=1e-9, temperature_c=91) < math.inf
    assert life(name, stress=12, temperature_c=70) < math.inf


@pytest.mark.parametrize(
    ("name", "changed", "simpler", "its_changes"),
    [
        ("inverse-power-threshold", {"threshold": 0}, "inverse-power", {"n": 4}),
        ("inverse-power-bend", {"n_low": 10}, "inverse-power", {"n": 10}),
        ("montanari-cacciari", {"mu": 1e-12}, "inverse-power", {"n": 5}),
        ("exponential-threshold", {"mu": 1e-12}, "exponential", {}),
        ("arrhenius-threshold", {"mu": 1e-12}, "arrhenius", {"activation_energy_ev": 0.6}),
        ("compensation", {}, "arrhenius", {}),
        ("mechanical-threshold", {"mechanical_threshold": 0}, "mechanical", {"m": 4}),
        ("simoni-montanari-power", {"synergy_ev": 0}, "inverse-power-arrhenius", {}),
        ("simoni", {"mu": 1e-12}, "simoni-montanari-exponential", {}),
        ("polarity-inversion", {"inversion_loss": 1e-12}, "inverse-power", {}),
        ("inception-then-growth", {"growth_share": 1e-14}, "tree-inception", {}),
        ("inception-then-growth", {"growth_share": 1 - 1e-14}, "tree-growth-charge", {}),
        ("space-charge-then-growth", {"growth_share": 1e-14}, "space-charge", {}),
    ],
)
def test_becomes_the_simpler_model_in_the_limit(name, changed, simpler, its_changes):
    for each in LAWS[name].conditions():
        assert life(name, changed, **each) == pytest.approx(
            life(simpler, its_changes, **each), rel=1e-6
        )


def test_crine_is_exponential_at_high_field_and_inverse_at_low_field():
    assert life("crine", stress=200) == pytest.approx(H_EV_S / kt(140) * math.exp(0.6 / kt(140)))
    assert life("crine", stress=1e-4) == pytest.approx(2 * life("crine", stress=2e-4))
    assert life("crine-strain", stress=1e-3) == pytest.approx(4 * life("crine-strain", stress=2e-3))
    assert life("crine", stress=0) == math.inf


def test_lines_of_the_compensation_form_cross_in_one_point():
    crossing = 100 * math.exp(-0.9 * heat(250, 140))
    for material in (30, 100, 5000):
        assert life("compensation", {"life": material}, temperature_c=250) == pytest.approx(
            crossing
        )


def test_space_charge_has_a_threshold_that_heat_lowers():
    """Ageing needs 0.06 eV, less the stored energy, to be under kT·ln(1 / 0.35 − 1)."""
    for celsius in (20, 140):
        threshold = 40 * ((0.06 - kt(celsius) * math.log(1 / 0.35 - 1)) / 0.2) ** (1 / 1.2)
        assert life("space-charge", stress=0.999 * threshold, temperature_c=celsius) == math.inf
        assert life("space-charge", stress=1.001 * threshold, temperature_c=celsius) < math.inf


def test_the_epoxy_of_di_lorenzo_lives_97_hours_at_30_kv():
    """Their eq. 7, at the temperature where the parabola is 1; heat first lengthens life."""
    x = (1 - math.sqrt(1 - 4 * 0.69 * 0.17)) / (2 * 0.69)
    epoxy = {"life": 2.72e8, "at_stress": 1, "at_temperature_c": 150 * x}
    assert life("glass-transition", epoxy, stress=30e3, temperature_c=150 * x) == pytest.approx(
        97.2, 1e-3
    )
    assert life("glass-transition", temperature_c=80) > life("glass-transition", temperature_c=30)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("arhenius", {}, "did you mean 'arrhenius'"),
        ("Weibull", {}, "a distribution"),
        ("inverse-power", {"life": 1, "at_stress": 1}, "needs a value for n"),
        ("inverse-power", {"m": 1}, "has no parameter 'm'"),
        ("inverse-power", {"life": -1}, "life must lie between"),
        ("inverse-power", {"n": math.nan}, "n must be a finite number"),
        ("tree-growth-charge", {"life": 1, "n": 4, "threshold": 9, "at_stress": 5}, "above its"),
    ],
)
def test_wrong_parameters_are_named(name, given, message):
    with pytest.raises(ModelError, match=message):
        check_parameters(name, given)
    with pytest.raises(ModelError, match=message):
        life_scale(name, given, stress=20)
