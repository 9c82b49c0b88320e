"""Simulated voltage tests, in which discharges begin at 8.0 kV and last down to 6.0 kV."""

import numpy as np
import polars as pl


def ramp(kv_per_s=0.3, top_kv=11.0, repeats=1):
    up = np.arange(0, top_kv, kv_per_s / 100)
    return np.tile(np.r_[up, up[::-1]], repeats)


def steps(*levels_kv, dwell_s=4):
    return np.repeat(np.array(levels_kv, float), 100 * dwell_s)


def pulses(voltage_kv, *, strays_hz=1.0, noise_hz=0.0, per_half_cycle=1.5, burst_s=(), seed=0):
    """`voltage_kv` has a value for each half-cycle of 50 Hz."""
    rng, on, states = np.random.default_rng(seed), False, []
    for kv in voltage_kv:
        on = kv > 6.0 if on else kv >= 8.0
        states.append(on)
    half = np.repeat(np.arange(len(states)), rng.poisson(per_half_cycle * np.array(states)))
    span_s = len(states) / 100
    parts = [
        ((half + rng.uniform(0.05, 0.45, half.size)) / 100, 8 * voltage_kv[half]),
        (rng.uniform(0, span_s, int(strays_hz * span_s)), 300),
        (rng.uniform(0, span_s, int(noise_hz * span_s)), 3),
        *((rng.uniform(*burst, 400), 200) for burst in burst_s),
    ]
    time_s = np.concatenate([times for times, _ in parts])
    size = np.concatenate([size * rng.uniform(0.7, 1.3, times.size) for times, size in parts])
    sine, rms_kv = np.sin(100 * np.pi * time_s), voltage_kv[(time_s * 100).astype(int)]
    return pl.DataFrame(
        {
            "time_s": time_s,
            "q_pC": np.copysign(size, sine),
            "phase_deg": time_s * 50 % 1 * 360,
            "voltage_rms_kv": rms_kv,
            "v_kV": np.sqrt(2) * rms_kv * sine + rng.normal(0, 0.05, time_s.size),
        }
    ).sort("time_s")
