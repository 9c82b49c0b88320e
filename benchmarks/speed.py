"""The time of each thing that users call, beside another checkout and beside a plain limit.

python -m benchmarks.speed [GROUP...] [--against FOLDER] [--share 0.1] [--rounds 3]

Times are processor seconds of the whole process, the least of the rounds, in which the checkouts
take turns. A share below 1 shortens the inputs, and 10 shows what grows faster than its job. All
data are simulated. It needs Linux, mosquitto and influxd.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import commands, daemons
from benchmarks.timing.bench import Bench

GROUPS = {
    "logs": commands.logs,
    "pulses": commands.pulses,
    "classes": commands.classes,
    "store": commands.store,
    "laboratory": commands.laboratory,
    "python": commands.python,
    "workers": commands.workers,
    "mqtt": daemons.mqtt,
    "latency": daemons.latency,
    "modbus": daemons.modbus,
    "folders": daemons.folders,
    "api": daemons.api,
    "decade": daemons.decade,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    parser.add_argument("--against", type=Path, help="the source of another release")
    parser.add_argument("--share", type=float, default=1.0)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.groups) - GROUPS.keys():
        parser.error(f"there is no group {unknown.pop()}")
    print("| Work | This | Other | Times as fast | Plain limit |\n|---|--:|--:|--:|---|")
    for group in commands.warm_up, *(GROUPS[name] for name in given.groups or GROUPS):
        with TemporaryDirectory() as folder:
            group(Bench(Path(folder), given.against, given.share, given.rounds))


if __name__ == "__main__":
    main()
