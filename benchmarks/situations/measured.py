"""Measured condition trends with known ends. They are not partial discharges."""

from operator import attrgetter
from pathlib import Path

from adapters import read
from benchmarks.situations.case import Case, alerts_of, day_of, spells_of
from monitor import Config

# The files of one rig, and what is wanted of them.
RIGS = {
    "bearings-2": "2-1 failed: at least 3 h ahead, and no other before the last 24 h",
    "bearings-3": "3-3 failed: at least 3 h ahead, and no other before the last 24 h",
    "insulator-1": "flashed over",
    "insulator-2": "grew fivefold",
    "insulator-5": "flashed over, with little sign",
}


def rig(data: str, name: str) -> Case:
    files = sorted(Path(data, "run-to-failure").glob(f"{name}*.csv"))
    messages = sorted((each for file in files for each in read(file)), key=attrgetter("time_ns"))
    config = Config(assets={"bearings-*": {"equipment": "shaft"}})
    return Case(messages=messages, end=day_of(messages[-1]), config=config)


def describe(case: Case) -> str:
    """The hours before the end at which each warning began, and ended if it did."""

    def left(day):
        return f"{(case.end - day) * 24:.1f} h"

    return "; ".join(
        f"{each.alert.asset} {each.alert.rule} {left(each.start)}"
        + (f" to {left(each.end)}" if each.end <= case.end else "")
        for each in spells_of(alerts_of(case))
    )
