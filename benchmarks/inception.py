"""The errors of the inception and extinction voltages on simulated ramps."""

import logging

import numpy as np
import polars as pl

import pdlife
from tests.support.ramps import pulses, ramp


def errors(seed, rng):
    strays_hz, noise_hz = rng.choice([0, 0.5, 3]), rng.choice([0, 100])
    per_half_cycle, kv_per_s = rng.choice([0.3, 1, 5]), rng.choice([0.2, 0.5, 1])
    table = pulses(
        ramp(kv_per_s),
        strays_hz=strays_hz,
        noise_hz=noise_hz,
        per_half_cycle=per_half_cycle,
        seed=seed,
    )
    table = table.drop(str(rng.choice(["voltage_rms_kv", "v_kV"])))
    found = pdlife.inception(table, threshold=20).fill_null(0).row(0, named=True)
    return {
        "discharges a second": 100 * per_half_cycle,
        "inception %": 100 * abs(found["inception_kv"] / 8 - 1),
        "extinction %": 100 * abs(found["extinction_kv"] / 6 - 1),
    }


def main():
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(5)
    ramps = pl.DataFrame([errors(seed, rng) for seed in range(100, 200)])
    worse = pl.max_horizontal("inception %", "extinction %")
    summary = [pl.len(), pl.col("inception %", "extinction %").mean(), worse.max().alias("worst %")]
    summary.append((worse > 2).sum().alias("beyond 2 %"))
    print(ramps.group_by("discharges a second").agg(summary).sort("discharges a second"))
    print(ramps.select(summary))


if __name__ == "__main__":
    main()
