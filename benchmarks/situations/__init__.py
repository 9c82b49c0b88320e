"""Simulated plant and test cells whose truth is known, written without the rules in view.

`draw("runaway-in-days", 7)` gives one `Case`, with its `messages` and `config`.
"""

from zlib import crc32

import numpy as np

from benchmarks.situations import boards, failing, healthy, pulses
from benchmarks.situations.case import Case

SITUATIONS = {
    function.__name__.replace("_", "-"): function
    for module in (healthy, failing, boards, pulses)
    for function in module.SITUATIONS
}


def draw(name: str, seed: int) -> Case:
    """The same name and seed give the same case, whatever other situations there are."""
    return SITUATIONS[name](np.random.default_rng([seed, crc32(name.encode())]))
