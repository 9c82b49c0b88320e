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

from adapters import Acquisition, write_recording
from monitor import extract

PULSES = 6000
ROUNDS = 21
REPLAYS = 5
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


def compare(label, measure_ms, sample, rounds):
    """Each round stands between two of the plain script, since a machine's speed drifts."""
    plain, ours = [milliseconds_each(plain_script, sample)], []
    for _ in range(rounds):
        ours.append(measure_ms())
        plain.append(milliseconds_each(plain_script, sample))
    ratios = np.convolve(plain, [0.5, 0.5], "valid") / ours
    print(
        f"{label}: {np.median(ours):.2f} ms an acquisition against {np.median(plain):.1f} ms, "
        f"{np.median(ratios):.0f} times as fast ({min(ratios):.0f} to {max(ratios):.0f})"
    )


def main():
    sample = [simulated_acquisition(index) for index in range(30)]
    worst = max(
        abs(getattr(extract(acquisition), name) / value - 1)
        for acquisition in sample
        for name, value in plain_script(acquisition).items()
    )
    print(f"largest relative difference from the plain script: {worst:.1e}")
    assert worst < 1e-4

    compare("extract (target 50)", lambda: milliseconds_each(extract, sample * 20), sample, ROUNDS)

    with tempfile.TemporaryDirectory() as name:
        recording, config = Path(name, "fleet.msgpack"), Path(name, "pdlife.toml")
        write_recording(recording, map(simulated_acquisition, range(REPLAYED)))
        config.write_text(CONFIGURATION)

        def replay_ms(*flags):
            seconds = command_seconds("replay", recording, "--config", config, "--json", *flags)
            return seconds * 1e3 / REPLAYED

        for label, measure in {
            "replay (target 20)": replay_ms,
            "replay into a store": lambda: replay_ms("--store", tempfile.mkdtemp(dir=name)),
            "replay with 2 workers": lambda: replay_ms("--workers", 2),
        }.items():
            compare(label, measure, sample * 3, REPLAYS)

    help_s = statistics.median(command_seconds("--help") for _ in range(ROUNDS))
    print(f"pdlife --help: {help_s:.2f} s (target 0.3)")


if __name__ == "__main__":
    main()
