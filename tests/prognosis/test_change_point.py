import numpy as np
import pytest

from prognosis.change_point import design_for, fit_changes

READINGS = 323
DESIGN = design_for(READINGS, 0.55)
AT = np.arange(0.5, READINGS) / READINGS
RAMP = np.log(1 - 0.55 * np.maximum(AT - 0.75, 0) / 0.25)


def binned(values):
    sums = np.interp(DESIGN.edges * READINGS, np.arange(READINGS + 1), [0, *np.cumsum(values)])
    return np.diff(sums) / np.diff(DESIGN.edges * READINGS)


def noise(seed, memory=0.0):
    values = np.random.default_rng(seed).normal(0, 0.05, READINGS)
    for index in range(1, READINGS):
        values[index] += memory * values[index - 1]
    return values


def fitted(values, *causes):
    jitter = np.diff(values).var() / 2
    rows = np.array([binned(cause) for cause in causes]).reshape(1, -1, len(DESIGN.edges) - 1)
    return fit_changes(DESIGN, binned(values)[None], np.array([jitter]), rows)


def test_a_fall_is_sized_and_dated():
    changes = fitted(RAMP + noise(0))

    best = changes.evidence[0].argmax()
    assert changes.evidence[0, best] > 15
    assert changes.size[0, best] == pytest.approx(np.log(0.45), abs=0.06)
    assert DESIGN.onsets[0, best] == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_scatter_alone_gives_little_evidence_even_if_autocorrelated(memory):
    assert max(fitted(noise(seed, memory)).evidence.max() for seed in range(20)) < 8


def test_a_known_cause_explains_the_fall_away():
    assert fitted(RAMP + noise(0), 3 * RAMP).evidence.max() < 4


def test_a_cause_that_never_varies_changes_nothing():
    values = RAMP + noise(1, 0.6)

    assert fitted(values, 0 * AT).evidence == pytest.approx(fitted(values).evidence)
