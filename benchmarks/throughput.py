"""`extract` and a whole `replay`, each beside the plain script that a laboratory would write."""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

from adapters.messages import Acquisition
from monitor.features import extract

PULSES = 6000
ROUNDS = 7
REPLAYED = 10_000
CONFIGURATION = """
[insulation.lab.energy]
exponent = 1.46
life_h = 15000.0
at_power_w = 0.02

[assets."*"]
insulation = "lab"
"""


def simulated_acquisition(index, assets=10):
    rng = np.random.default_rng(index)
    sign = rng.choice([-1, 1], PULSES)
    phase_deg = (rng.normal(45, 22, PULSES) + 180 * (sign < 0)) % 360
    return Acquisition(
        asset=f"cell-{index % assets}",
        time_ns=(1_767_225_600 + 600 * (index // assets)) * 10**9,
        duration_s=10.0,
        frequency_hz=50.0,
        voltage_rms_kv=30.0,
        temperature_c=30.0,
        q=(sign * 500 * rng.weibull(2, PULSES)).astype(np.float32),
        phase_deg=phase_deg.astype(np.float32),
        v_kv=(30 * math.sqrt(2) * np.sin(np.radians(phase_deg))).astype(np.float32),
        simulated=True,
    )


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


def milliseconds_each(function, acquisitions):
    start = time.perf_counter()
    for acquisition in acquisitions:
        function(acquisition)
    return (time.perf_counter() - start) * 1e3 / len(acquisitions)


def command_seconds(*arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def main():
    from adapters.files import write_recording

    sample = [simulated_acquisition(index) for index in range(30)]
    worst = max(
        abs(getattr(extract(acquisition), name) / value - 1)
        for acquisition in sample
        for name, value in plain_script(acquisition).items()
    )
    print(f"largest relative difference from the plain script: {worst:.1e}")
    assert worst < 1e-4

    rounds = [
        (milliseconds_each(plain_script, sample), milliseconds_each(extract, sample * 20))
        for _ in range(ROUNDS)
    ]
    plain_ms, extract_ms = map(statistics.median, zip(*rounds, strict=True))
    print(f"plain script: {plain_ms:.2f} ms an acquisition of {PULSES} pulses")
    print(f"extract: {extract_ms:.3f} ms, {plain_ms / extract_ms:.0f} times faster (target 50)")

    with tempfile.TemporaryDirectory() as name:
        recording, config = Path(name, "fleet.msgpack"), Path(name, "pdlife.toml")
        write_recording(recording, map(simulated_acquisition, range(REPLAYED)))
        config.write_text(CONFIGURATION)
        for label, flags in {
            "replay (target 20)": [],
            "replay into a store": ["--store", Path(name, "store")],
            "replay with 2 workers": ["--workers", 2],
        }.items():
            seconds = command_seconds("replay", recording, "--config", config, "--json", *flags)
            each_ms = seconds * 1e3 / REPLAYED
            print(f"{label}: {each_ms:.3f} ms, {plain_ms / each_ms:.1f} times faster")

    help_s = statistics.median(command_seconds("--help") for _ in range(ROUNDS))
    print(f"pdlife --help: {help_s:.2f} s (target 0.3)")


if __name__ == "__main__":
    main()
