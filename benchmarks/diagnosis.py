"""The confusion tables of the diagnosis, and its cost."""

import logging
import os
import time
from collections import Counter
from pathlib import Path
from typing import get_args

import numpy as np

from monitor.condition.diagnosis import diagnose_features
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.sources import Mixture
from monitor.records.diagnosis import HARMFUL, Source
from tests.support.patterns import (
    acquisition,
    as_matrix,
    at_random,
    diagnosed,
    labelled,
    resampled,
    simulated,
)

COPIES = 50
CASES = 300
ANSWERS = get_args(Source)


def print_table(first, rows):
    print(f"| {first} | {' | '.join(ANSWERS)} |\n|---|{'--:|' * len(ANSWERS)}")
    for name, named in rows.items():
        shares = (
            f"{100 * named[each] / named.total():.1f}" if named[each] else "" for each in ANSWERS
        )
        print(f"| {name} | {' | '.join(shares)} |")
    print()


def measured(title, patterns, rng):
    counts = Counter(label for label, _ in patterns)
    rows, right, same = {f"{label} ({count})": Counter() for label, count in counts.items()}, 0, 0
    for label, each in patterns:
        source = diagnosed(each).source
        copies = (at_random(resampled(each, rng), rng) for _ in range(COPIES))
        named = Counter(diagnosed(copy).source for copy in copies)
        rows[f"{label} ({counts[label]})"] += named
        right, same = right + (source == label), same + named[source]
    print(f"{title}, in {COPIES} resampled, turned and amplified copies, in % of each label")
    print_table("Label", rows)
    print(f"As they are, {right} of {len(patterns)} agree with their label")
    print(f"{100 * same / COPIES / len(patterns):.1f} % of the copies get the same answer\n")


def drawn_case(rng, sources):
    """200 to 5,000 pulses of each source, under up to five times as many of noise."""
    pulses = {name: 200 * 25 ** rng.random() for name in sources}
    pulses.setdefault("noise", rng.uniform(0, 5) * pulses[sources[0]])
    case = at_random(simulated(rng, **pulses), rng)
    return as_matrix(case) if rng.random() < 0.5 else case


def drawn(rng):
    defects = ["internal", "surface", "corona", "floating", "particle"]
    kinds = [[name] for name in (*defects, "converter", "noise")]
    kinds += [[name, other] for other in ("corona", "converter") for name in sorted(HARMFUL)]
    rows = {
        " + ".join(kind): Counter(diagnosed(drawn_case(rng, kind)).source for _ in range(CASES))
        for kind in kinds
    }
    print(f"Simulated sources, in % of {CASES} cases each")
    print_table("Simulated", rows)


def cost(rng):
    mixture, settings = Mixture({"internal": 500, "noise": 500}, rng), AssetSettings()
    features = [extract(acquisition(*mixture.draw(rng))) for _ in range(224)]
    for pooled in (1, 24):
        start = time.process_time()
        for first in range(200):
            diagnose_features(features[first : first + pooled], settings)
        print(f"{pooled} pooled: {(time.process_time() - start) / 200 * 1e3:.1f} ms of CPU")


def main():
    logging.disable()
    if folder := os.environ.get("PDLIFE_EXTERNAL_DATA"):
        for title, held_out in (("Used in development", False), ("Held out", True)):
            measured(title, labelled(Path(folder), held_out=held_out), np.random.default_rng(2026))
    else:
        print("PDLIFE_EXTERNAL_DATA is not set, so the measured patterns are left out\n")
    drawn(np.random.default_rng(2027))
    cost(np.random.default_rng(2028))


if __name__ == "__main__":
    main()
