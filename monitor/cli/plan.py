"""`pdlife plan`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from adapters.errors import InputError
from adapters.fields import about
from monitor.cli.flags import Flags
from monitor.cli.options import JsonOption
from monitor.cli.output import print_json, print_table
from monitor.records.wording import number
from prognosis.lifetest import planning

_LABELS = {
    "acceleration_factor": "the test ages faster by a factor of",
    "test_time": "test time that stands for the service life",
    "ramp_service_time": "service time that the ramp stands for",
    "steps_service_time": "service time that the steps stand for",
    "remaining_breakdown_share": "share of the breakdown voltage left",
}


class Plan(Flags, frozen=True):
    exponent: PositiveFloat = about("n of the inverse power law.", "N", ...)
    service: PositiveFloat | None = about("The voltage in service.", "V")
    test: PositiveFloat | None = about("The voltage of a constant test.", "V")
    frequency_ratio: PositiveFloat = about("Test frequency over that in service; else 1.", "R", 1.0)
    frequency_exponent: float = about("1, the default, if ageing counts cycles.", "X", 1.0)
    life: PositiveFloat | None = about("The service life to be shown.", "TIME")
    ramp: str | None = about("A steady rise from 0 to V.", "V:TIME")
    step: list[str] = about("One step of a step test.", "V:TIME", [])
    used: float | None = about("The share of life used, 0 to 1.", "SHARE")


def plan(given: Plan, json: JsonOption = False) -> None:
    """Plan a voltage endurance test. Voltages are in any one unit, and so are times."""
    if given.service is None and (given.test or given.ramp or given.step):
        raise InputError("give --service, the voltage that the test is compared with")
    if given.used is not None and not 0 <= given.used <= 1:
        raise InputError(f"--used is a share from 0 to 1, not {given.used:g}")
    with np.errstate(all="ignore"):
        results = {key: float(value) for key, value in _results(given)}
    _show(results, planning.likely_mechanisms(given.exponent), json=json)


def _results(given: Plan) -> Iterator[tuple[str, Any]]:
    """All that the given parts of a test say. A result that is out of range is not finite."""
    n, service, ratio = given.exponent, given.service or 1.0, given.frequency_ratio
    faster = planning.acceleration_factor(1, n, ratio, given.frequency_exponent)
    if given.test or given.life or (ratio != 1 and not (given.ramp or given.step)):
        factor = faster * planning.acceleration_factor((given.test or service) / service, n)
        yield "acceleration_factor", factor
        if given.life:
            yield "test_time", given.life / factor
    if given.ramp:
        ramp = _stage("--ramp", given.ramp)
        yield "ramp_service_time", faster * planning.ramp_as_constant(*ramp, service, n)
    if given.step:
        voltages, times = zip(*(_stage("--step", text) for text in given.step), strict=True)
        yield "steps_service_time", faster * planning.steps_as_constant(voltages, times, service, n)
    if given.used is not None:
        yield "remaining_breakdown_share", planning.remaining_breakdown_share(given.used, n)


def _stage(flag: str, text: str) -> tuple[float, float]:
    try:
        voltage, duration = map(float, text.split(":"))
    except ValueError:
        voltage = duration = math.nan
    if not (0 < voltage < math.inf and 0 < duration < math.inf):
        raise InputError(f"{flag} {text!r} should be a voltage and a time above 0, such as 30:60")
    return voltage, duration


def _show(results: dict[str, float], mechanisms: list[str], *, json: bool) -> None:
    if not all(map(math.isfinite, results.values())):
        raise InputError("the result is out of range; check the voltages and the exponents")
    if json:
        print_json({**results, "mechanisms": mechanisms})
        return
    rows = [[_LABELS[key], number(value, 4)] for key, value in results.items()]
    rows.append(
        ["in epoxy, such an exponent comes from", " or ".join(mechanisms) or "no known mechanism"]
    )
    print_table(["quantity", "value"], rows)
