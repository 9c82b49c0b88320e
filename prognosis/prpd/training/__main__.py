"""Print the classifier's numbers: `python -m prognosis.prpd.training > numbers.json`."""

import json
import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from prognosis.prpd.classifier import strangeness
from prognosis.prpd.descriptors import describe
from prognosis.prpd.training.recording import draw_case

_CASES, _SEED = 200_000, 1
# Passes over the cases, and the learning rate of each stage.
_STAGES = (20, 1e-3), (8, 2e-4), (3, 4e-5)
# The share of the cases that count as too strange to name.
_RARE = 0.0002


def fit(cases: int, seed: int) -> dict[str, Any]:
    """The fields of a `Network`, fitted to so many simulated patterns."""
    rng = np.random.default_rng(seed)
    drawn = (draw_case(rng) for _ in range(cases))
    sources, rows = zip(
        *((each, describe(grid)) for each, grid in drawn if grid.any()), strict=True
    )
    described = np.array(rows, np.float32)
    mean, deviation = described.mean(axis=0), described.std(axis=0)
    scores = (described - mean) / deviation
    bounds: Any = np.quantile(scores, (_RARE, 1 - _RARE), axis=0).astype(np.float32)
    model = MLPClassifier((96, 48), alpha=0.03, batch_size=256, random_state=seed, warm_start=True)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for passes, rate in _STAGES:
            model.set_params(max_iter=passes, learning_rate_init=rate)
            model.fit(scores.clip(*bounds), sources)
    layers = [np.vstack(each) for each in zip(model.coefs_, model.intercepts_, strict=True)]
    return {
        "sources": model.classes_.tolist(),
        "mean": mean.astype(float).round(5).tolist(),
        "deviation": deviation.astype(float).round(5).tolist(),
        "bounds": bounds.astype(float).round(2).tolist(),
        "strangest": round(float(np.quantile(strangeness(scores, bounds), 1 - _RARE)), 2),
        "layers": [layer.astype(float).round(3).tolist() for layer in layers],
    }


if __name__ == "__main__":
    print(json.dumps(fit(_CASES, _SEED), separators=(",", ":")))
