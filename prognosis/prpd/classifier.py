"""Weigh a pattern's descriptors into a probability for each source, with a small neural network.

`python -m prognosis.prpd.training` fits the numbers in classifier.json to simulated patterns.
"""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.descriptors import describe

# Softens the probabilities, so that on fresh simulated patterns they are as sure as they are right.
_TEMPERATURE = 1.2


class Network(NamedTuple):
    """Each layer has a row for each input, and a last one for the constant term.

    `bounds` are the lowest and highest standard score of each descriptor in simulated patterns.
    """

    sources: list[str]
    mean: FloatArray
    deviation: FloatArray
    bounds: FloatArray
    layers: list[FloatArray]
    strangest: float


def classify(counts: FloatArray) -> dict[str, float]:
    """The probability of each source in a grid that holds pulses.

    `unknown` stands for patterns that fit no source, and for all that are stranger than nearly
    every simulated one.
    """
    network = _network()
    scores = (describe(counts) - network.mean) / network.deviation
    if strangeness(scores, network.bounds) > network.strangest:
        return {source: float(source == "unknown") for source in network.sources}
    values = scores.clip(*network.bounds)
    for layer in network.layers:
        sums = values @ layer[:-1] + layer[-1]
        values = np.maximum(sums, 0)
    odds = np.exp((sums - sums.max()) / _TEMPERATURE)
    return dict(zip(network.sources, (odds / odds.sum()).tolist(), strict=True))


def strangeness(scores: FloatArray, bounds: FloatArray) -> FloatArray:
    """How far a pattern's standard scores lie outside their bounds, in all."""
    return np.asarray(np.abs(scores - scores.clip(*bounds)).sum(axis=-1))


@cache
def _network() -> Network:
    stored = json.loads(files("prognosis.prpd").joinpath("classifier.json").read_bytes())
    return Network(
        stored["sources"],
        np.array(stored["mean"]),
        np.array(stored["deviation"]),
        np.array(stored["bounds"]),
        [np.array(layer) for layer in stored["layers"]],
        stored["strangest"],
    )
