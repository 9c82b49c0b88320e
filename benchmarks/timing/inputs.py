"""Simulated recordings, and the plain script that a laboratory would write for them."""

import time

import numpy as np
import polars as pl
from scipy import stats

from adapters import Acquisition, write_recording
from monitor import extract

START_S = 1_400_000_400
LAW = """
[insulation.lab.energy]
exponent = 1.46
life_h = 1e6
at_power_w = 0.02
[assets."*"]
insulation = "lab"
"""


def trend_log(path, assets, rows, every_s=3600, first_s=START_S, power=False):
    """Healthy machines under a daily cycle of load. With `power`, a life law applies to them."""
    rng, seconds = np.random.default_rng(0), np.repeat(first_s + every_s * np.arange(rows), assets)
    load = 70 + 20 * np.sin(seconds * 2 * np.pi / 86_400)
    level = np.tile(rng.lognormal(4, 0.5, assets), rows) * rng.lognormal(load / 500, 0.1)
    table = {
        "Time": pl.from_epoch(pl.Series(seconds), "s"),
        "Asset": [f"G{number}" for number in range(assets)] * rows,
        "Qm+ (mV)": level.round(1),
        "Qm- (mV)": (level * rng.lognormal(0, 0.05, len(level))).round(1),
        "Load (%)": load.round(1),
        "Temp (°C)": (30 + load / 2 + rng.normal(0, 1, len(load))).round(1),
    }
    pl.DataFrame(table | ({"power_w": level / 3000} if power else {})).write_csv(
        path, datetime_format="%Y-%m-%d %H:%M:%S"
    )
    return path


def acquisition(index, pulses, assets=10, every_s=600):
    rng = np.random.default_rng(index)
    sign = rng.choice([-1, 1], pulses)
    phase_deg = (rng.normal(45, 22, pulses) + 180 * (sign < 0)) % 360
    return Acquisition(
        asset=f"cell-{index % assets}",
        time_ns=(START_S + every_s * (index // assets)) * 10**9,
        duration_s=10.0,
        frequency_hz=50.0,
        voltage_rms_kv=30.0,
        temperature_c=30.0,
        q=(sign * 500 * rng.weibull(2, pulses)).astype(np.float32),
        phase_deg=phase_deg.astype(np.float32),
        v_kv=(30 * np.sqrt(2) * np.sin(np.radians(phase_deg))).astype(np.float32),
        simulated=True,
    )


def recording(path, count, pulses, **how):
    write_recording(path, (acquisition(index, pulses, **how) for index in range(count)))
    return path


def plain_script(acquisition):
    q, phase_deg = acquisition.q.astype(float), acquisition.phase_deg.astype(float)
    shape, _, scale = stats.weibull_min.fit(np.abs(q), floc=0)
    hn, _ = np.histogram(phase_deg, 72, (0, 360))
    charge, _ = np.histogram(phase_deg, 72, (0, 360), weights=np.abs(q))
    hqn = charge / np.maximum(hn, 1)
    np.histogram2d(phase_deg, q, (72, 128))
    first, second = phase_deg[phase_deg < 180] // 5, phase_deg[phase_deg >= 180] // 5
    return {
        "q_scale": scale,
        "q_shape": shape,
        "energy_j": np.sum(acquisition.v_kv * q) * 1e-9,
        "qm_pos": np.sort(q)[-100],
        "qm_neg": -np.sort(q)[99],
        "hn_skewness_pos": stats.skew(first),
        "hn_skewness_neg": stats.skew(second),
        "hn_kurtosis_pos": stats.kurtosis(first),
        "hn_kurtosis_neg": stats.kurtosis(second),
        "cross_correlation": np.corrcoef(hqn[:36], hqn[36:])[0, 1],
    }


def plain_script_s(pulses):
    """For one acquisition. Its results must be ours."""
    sample, start_s = [acquisition(index, pulses) for index in range(100)], time.process_time()
    results = list(map(plain_script, sample))
    spent_s = time.process_time() - start_s
    for ours, theirs in zip(map(extract, sample), results, strict=True):
        assert np.allclose([getattr(ours, name) for name in theirs], [*theirs.values()], 1e-4, 1e-6)
    return spent_s / len(sample)
