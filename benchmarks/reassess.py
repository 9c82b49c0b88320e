"""A reassessment beside the replay that filled its store, and the size of that store.

python -m benchmarks.reassess [SHARE]

A SHARE below 1 shortens the history. The asset is simulated.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from adapters import write_recording
from adapters.store.database import FILE_NAME
from benchmarks.throughput import command_seconds
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.scenario import Scenario

ACQUISITIONS = 5000
ROUNDS = 3
CONFIGURATION = """
[insulation.lab.energy]
exponent = {exponent}
life_h = 1e6
at_power_w = 0.001

[assets."*"]
insulation = "lab"
"""


def hourly_messages(pulses, count):
    """Of a healthy asset in service, under a cycle of load."""
    scenario = Scenario(
        asset="a",
        seed=1,
        voltage_rms_kv=6.35,
        acquisitions=count,
        failure=None,
        interval_s=3600,
        pulses=pulses,
        confounders=("load",),
    )
    return SimulatedAsset(scenario).messages()


def measure(folder, pulses, count):
    recording, old_law, new_law = folder / "a.msgpack", folder / "old.toml", folder / "new.toml"
    write_recording(recording, hourly_messages(pulses, count))
    old_law.write_text(CONFIGURATION.format(exponent=1.46))
    new_law.write_text(CONFIGURATION.format(exponent=2.0))
    rounds = []
    for _ in range(ROUNDS):
        store = Path(mkdtemp(dir=folder))
        replay_s = command_seconds("replay", recording, "--config", old_law, "--store", store)
        size_kb = (store / FILE_NAME).stat().st_size / count / 1e3
        same_s = command_seconds("reassess", "--store", store)
        new_s = command_seconds("reassess", "--store", store, "--config", new_law)
        rounds.append((replay_s, same_s, new_s))
    replay_ms, same_ms, new_ms = np.median(rounds, axis=0) * 1e3 / count
    print(
        f"{count:,} hourly acquisitions of {pulses:,} pulses, for each: "
        f"{size_kb:.2f} kB in the store{' (target 2)' * (pulses == 600)}, "
        f"replay {replay_ms:.2f} ms, "
        f"reassess {same_ms:.2f} ms ({replay_ms / same_ms:.2f} times as fast; target 2), "
        f"under a new law {new_ms:.2f} ms ({replay_ms / new_ms:.2f} times)"
    )


def main(share=1.0):
    for pulses in (600, 6000):
        with TemporaryDirectory() as name:
            measure(Path(name), pulses, round(ACQUISITIONS * share))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
