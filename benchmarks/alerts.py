"""False warnings and missed failures in the simulated situations of benchmarks/situations.

The measured series need the folder that PDLIFE_EXTERNAL_DATA names.
"""

import argparse
from fnmatch import fnmatch
from statistics import mean, median

from benchmarks.situations import SITUATIONS, draw, measured
from benchmarks.situations.case import Case, Score, score
from benchmarks.situations.pulses import DATA

_ROW = "{:32}{:>6}{:>8}{:>6}{:>8}{:>8}{:>9}{:>6}  {}"


def _row(name: str, scores: list[Score], *, checks: bool = True) -> None:
    if not scores:
        return
    years, false = sum(s.years for s in scores), sum(len(s.false) for s in scores)
    failing = [s for s in scores if s.standing is not None]
    print(
        _ROW.format(
            name,
            len(scores),
            f"{years:.1f}",
            false,
            f"{false / years:.3f}",
            sum(len(s.excused) for s in scores),
            f"{mean(s.standing for s in failing):.0%}" if failing else "",
            f"{median(s.course_left for s in failing):.0%}" if failing else "",
            ", ".join(
                f"{check} {mean(s.checks[check] for s in scores):.0%}"
                for check in scores[0].checks
                if checks
            ),
        ).rstrip(),
        flush=True,
    )


def _faults(case: Case, result: Score) -> list[str]:
    faults = [
        f"false {each.alert.rule} on {each.alert.asset}, days {each.start:.2f} to {each.end:.2f}"
        for each in result.false[:4]
    ]
    if result.standing is False:
        faults.append("warned, but not at the end" if result.course_left else "MISSED")
    faults += [f"fails '{name}'" for name, held in result.checks.items() if not held]
    about = " ".join(
        f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in case.about.items()
        if value
    )
    return ["; ".join(faults), f"    {about}"] if faults else []


def main(seed: int, count: int, only: list[str], show: bool) -> None:
    def chosen(names):
        return [name for name in names if any(fnmatch(name, glob) for glob in only)]

    heads = ("cases", "years", "false", "a year", "excused", "standing", "left", "also")
    print(_ROW.format("simulated", *heads))
    totals = {"healthy, conditions reported": [], "healthy, none reported": [], "failing": []}
    for name in chosen(SITUATIONS):
        scores, shown = [], []
        for each in range(seed, seed + count):
            case = draw(name, each)
            scores.append(result := score(case))
            group = 2 if case.onset is not None else 0 if case.conditions_reported else 1
            list(totals.values())[group].append(result)
            if show and (faults := _faults(case, result)):
                shown.append(f"  seed {each}: " + "\n".join(faults))
        _row(name, scores)
        print(*shown, sep="\n", end="\n" * bool(shown))
    print()
    for name, scores in totals.items():
        _row(name, scores, checks=False)
    for name in chosen(measured.RIGS) if DATA else ():
        print(f"\n{name} (measured, not PD; {measured.RIGS[name]})")
        print(f"  {measured.describe(measured.rig(DATA, name)) or 'no warning'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2000, help="the first seed; tune below 2000")
    parser.add_argument("--count", type=int, default=16, help="cases of each situation")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--show", action="store_true", help="list each miss and false warning")
    main(**vars(parser.parse_args()))
