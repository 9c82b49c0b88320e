"""`extract` and a whole `replay`, each beside the plain script that a laboratory would write.

    python -m benchmarks.throughput [FOLDER]

FOLDER holds the source of another release, to be run side by side. The data are simulated.
"""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgspec
import numpy as np
from monitor.condition.fleet import Fleet
from scipy import stats

from adapters import Acquisition, write_recording
from adapters.files import open_recordings
from monitor import extract
from monitor.config.loading import load_config
from monitor.records import as_json

ROOT = Path(__file__).parents[1]
PULSES = 6000
ROUNDS = 21
REPLAYS = 5
REPLAYED = 10_000
FEATURED = 20_000
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
CONFIGURATION = """
[insulation.lab.energy]
exponent = 1.46
life_h = 15000.0
at_power_w = 0.02

[assets."*"]
insulation = "lab"
"""


def simulated_acquisition(index, assets=10, pulses=PULSES):
    rng = np.random.default_rng(index)
    sign = rng.choice([-1, 1], pulses)
    phase_deg = (rng.normal(45, 22, pulses) + 180 * (sign < 0)) % 360
    return Acquisition(
        asset=f"cell-{index % assets}",
        time_ns=(1_767_225_600 + 600 * (index // assets)) * 10**9,
        duration_s=10.0,
        frequency_hz=50.0,
        voltage_rms_kv=30.0,
        temperature_c=30.0,
        q=(sign * 500 * rng.weibull(2, pulses)).astype(np.float32),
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


def command(*arguments):
    return [sys.executable, "-m", "monitor", *map(str, arguments)]


def command_seconds(*arguments, source=ROOT):
    start = time.perf_counter()
    subprocess.run(command(*arguments), cwd=source, check=True, **QUIET)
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


def compare_features(folder, other):
    """The two releases take turns. Each runs in its own folder, from which `-m` imports it."""
    recording = folder / "small.msgpack"
    write_recording(recording, (simulated_acquisition(n, pulses=600) for n in range(FEATURED)))
    releases = [ROOT, other] if other else [ROOT]
    rounds = [
        [command_seconds("features", recording, "--json", source=source) for source in releases]
        for _ in range(REPLAYS)
    ]
    ours_ms, *theirs_ms = np.median(rounds, axis=0) * 1e3 / FEATURED
    print(f"features of 600 pulses: {ours_ms:.3f} ms an acquisition")
    if other:
        ratios = np.divide(*np.transpose(rounds))
        print(
            f"the release in {other}: {theirs_ms[0]:.3f} ms; ours takes {np.median(ratios):.2f} of "
            f"its time ({min(ratios):.2f} to {max(ratios):.2f}; target 0.5 of 1.0.0)"
        )


def print_stages(recording, config):
    """Where the time of a replay goes, each stage by itself."""
    settings = load_config(config)
    (opened,) = open_recordings([recording], settings.files)
    messages, fleet = opened.messages(), Fleet(settings)
    stages = {
        "reading": lambda _: next(messages),
        "extract": extract,
        "step": lambda features: fleet.apply(features)[0],
        "printing": lambda assessment: msgspec.json.encode(as_json(assessment)),
    }
    spent_ms = dict.fromkeys(stages, 0.0)
    for _ in range(REPLAYED // 100):
        values = range(100)
        for name, stage in stages.items():
            start = time.perf_counter()
            values = list(map(stage, values))
            spent_ms[name] += (time.perf_counter() - start) * 1e3 / REPLAYED
    print(f"{recording.stem}: " + ", ".join(f"{n} {ms:.3f} ms" for n, ms in spent_ms.items()))


def main(other=None):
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
        recording, config = Path(name, "large.msgpack"), Path(name, "pdlife.toml")
        write_recording(recording, map(simulated_acquisition, range(REPLAYED)))
        config.write_text(CONFIGURATION)

        def replay_ms(*flags, source=ROOT):
            arguments = "replay", recording, "--config", config, "--json", *flags
            return command_seconds(*arguments, source=source) * 1e3 / REPLAYED

        compare("replay (target 30)", replay_ms, sample * 3, REPLAYS)
        compare(
            "replay into a store",
            lambda: replay_ms("--store", tempfile.mkdtemp(dir=name)),
            sample * 3,
            3,
        )
        if other:
            compare(f"replay by {other}", lambda: replay_ms(source=other), sample * 3, 3)
        compare_features(Path(name), other)
        for path in recording, Path(name, "small.msgpack"):
            print_stages(path, config)

    help_s = statistics.median(command_seconds("--help") for _ in range(ROUNDS))
    print(f"pdlife --help: {help_s:.2f} s (target 0.3)")


if __name__ == "__main__":
    main(*sys.argv[1:])
