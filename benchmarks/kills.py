"""Kill the daemon many times among other faults, and compare the end with an undisturbed replay.

python -m benchmarks.kills [KILLS]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.ordeal import run_ordeal, simulated_fleet


def main(kills: int = 200) -> None:
    messages = simulated_fleet(failing=6, healthy=4, acquisitions=max(80, 6 * kills))
    with TemporaryDirectory() as folder:
        disturbed, undisturbed, faults = run_ordeal(Path(folder), messages, kills, seed=1)
    print(f"simulated messages: {len(messages):,}")
    for fault, count in faults.items():
        print(f"{fault}: {count}")
    for table, rows in undisturbed.items():
        verdict = "equal to" if disturbed[table] == rows else "DIFFERENT from"
        print(f"{table}: {len(disturbed[table]):,} rows, {verdict} the replay's {len(rows):,}")
    if disturbed != undisturbed:
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
