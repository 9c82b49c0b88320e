"""The descriptors, the shipped classifier and its fit."""

import numpy as np
import pytest

from prognosis.prpd.classifier import classify
from prognosis.prpd.descriptors import describe
from prognosis.prpd.grid import EDGES, LEVELS, PHASES, grid_of, sizes_reached
from prognosis.prpd.training.__main__ import fit
from prognosis.prpd.training.recording import draw_case


@pytest.fixture(scope="module")
def cases():
    rng = np.random.default_rng(5)
    return [draw_case(rng) for _ in range(400)]


def test_a_grid_keeps_the_pulses_and_their_sizes():
    grid = grid_of(np.ones((PHASES, 64)), 0.8)
    assert grid.sum() == pytest.approx(PHASES * 64)
    assert sizes_reached(grid.sum(axis=0), [0.75, 0.5]) == pytest.approx([0.2, 0.4])


def test_turning_a_pattern_changes_no_descriptor():
    rng = np.random.default_rng(2)
    grid = rng.gamma(0.3, 20, (PHASES, LEVELS)) * np.linspace(1, 3, PHASES)[:, None]
    assert describe(np.roll(grid, 23, axis=0)) == pytest.approx(describe(grid), abs=1e-6)


def test_the_shipped_numbers_fit_the_simulator_and_are_as_sure_as_they_are_right(cases):
    answers = [(source, classify(grid)) for source, grid in cases]
    right = np.mean([max(chances, key=chances.get) == source for source, chances in answers])
    assert right > 0.82
    assert np.mean([max(chances.values()) for _, chances in answers]) == pytest.approx(
        right, abs=0.05
    )


def test_a_pattern_unlike_any_simulated_one_is_unknown():
    phase, level = np.indices((PHASES, LEVELS))
    chequered = 1e4 * ((phase // 9 + level // 6) % 2) * (EDGES[1:] > 0.02)
    assert classify(chequered)["unknown"] > 0.5


def test_the_same_seed_fits_the_same_numbers():
    assert fit(300, seed=4) == fit(300, seed=4)
