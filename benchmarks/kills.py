"""Kill the daemon many times among other faults, and compare the end with an undisturbed replay.

python -m benchmarks.kills [KILLS]

Half of the kills come with the messages in order. With the other half, some messages come late and
each reload changes the life law, so that kills meet reassessments.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.ordeal import run_ordeal, simulated_fleet
from tests.support.stores import differences


def ends_as_a_replay(messages, kills, *, rewriting):
    with TemporaryDirectory() as folder:
        disturbed, undisturbed, faults = run_ordeal(
            Path(folder), messages, kills, seed=1, rewriting=rewriting
        )
    manner = "some late, with changing laws" if rewriting else "in order"
    print(f"\n{len(messages):,} simulated messages, {manner}")
    for fault, count in faults.items():
        print(f"{fault}: {count}")
    for table, rows in undisturbed.items():
        verdict = "DIFFERENT from" if differences(disturbed[table], rows) else "equal to"
        print(f"{table}: {len(disturbed[table]):,} rows, {verdict} the replay's {len(rows):,}")
    print(*(found := differences(disturbed, undisturbed)), sep="\n")
    return not found


def main(kills: int = 200) -> None:
    messages = simulated_fleet(failing=6, healthy=4, acquisitions=max(80, 3 * kills))
    verdicts = [ends_as_a_replay(messages, kills // 2, rewriting=r) for r in (False, True)]
    if not all(verdicts):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
