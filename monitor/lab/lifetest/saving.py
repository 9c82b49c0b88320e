"""Write a fit as an insulation class, which the daemon loads."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.fields import complaint
from adapters.streams import naming, replacing
from monitor.config.insulation import MEASURED_STRESSES, InsulationSettings
from monitor.lab.lifetest.table import LifeTest
from prognosis.lifetest.result import Fit
from prognosis.lifetest.solution import Solution
from prognosis.physics.energy_stress import temperature_factor

_HEADING = "# An insulation class from `pdlife fit`."
_KEYS = {"voltage": ("at_voltage_rms_kv", "range_kv"), "energy": ("at_power_w", "range_w")}


def insulation_class(fit: Fit, test: LifeTest, thickness_mm: float | None) -> dict[str, Any]:
    """The `[insulation.NAME]` table of a fit. Raises InputError for a unit that is not stated."""
    stresses = fit.solution.space.model.stresses
    if fit.distribution != "weibull":
        raise InputError("--save needs --distribution weibull, since lives in service are Weibull")
    if unknown := sorted(set(stresses) - MEASURED_STRESSES):
        raise InputError(f"--save: {fit.model} needs {unknown[0]}, which no acquisition carries")
    if test.time_unit is None:
        raise InputError("--save needs the unit of time; give it with --time-unit")
    values = fit.values
    table: dict[str, Any] = {"weibull_shape": values.pop("shape")}
    if "temperature_c" in stresses:
        table["temperature_range_c"] = _tested(fit.solution, "temperature_c", 1)
    size = _stress_size(test, thickness_mm) if "stress" in stresses else None
    on_power = (
        size is not None and test.stress_unit is not None and test.stress_unit.kind == "power"
    )
    if size and (on_power or fit.model == "inverse-power"):
        table |= _power_law(
            fit, values, "energy" if on_power else "voltage", size, test.time_unit.hours
        )
    else:
        table["model"] = _catalogue_law(fit, values, size, test.time_unit.hours)
    try:
        InsulationSettings.model_validate(table)
    except ValidationError as error:
        keys, cause = complaint(error)
        raise InputError(
            f"--save: this fit makes no usable class: {'.'.join(keys)} {cause}"
        ) from None
    return table


def write_class(path: Path, table: dict[str, Any]) -> None:
    """Write a class named after the file. Only an earlier class, left as it was, is replaced."""
    usage = tomli_w.dumps({"assets": {"*": {"insulation": path.stem}}})
    heading = f"{_HEADING} Assets take it like this:\n" + "".join(
        f"#   {line}\n" for line in usage.splitlines()
    )
    with naming(path):
        if path.is_file() and not _is_saved_class(path.read_text("utf-8", errors="replace")):
            raise InputError("this file holds more than a saved class; choose another name")
        with replacing(path) as partial:
            partial.write_text(
                f"{heading}\n{tomli_w.dumps({'insulation': {path.stem: table}})}", "utf-8"
            )


def _is_saved_class(text: str) -> bool:
    sections = [line for line in text.splitlines() if line.startswith("[")]
    return not text or (
        text.startswith(_HEADING) and all(line.startswith("[insulation.") for line in sections)
    )


def _stress_size(test: LifeTest, thickness_mm: float | None) -> float:
    """The kV rms or W, at the asset, that one unit of the table's stress stands for."""
    unit = test.stress_unit
    if unit is None:
        raise InputError("--save needs the unit of stress; give it with --stress-unit")
    if unit.kind != "field":
        if thickness_mm is not None:
            raise InputError(f"--thickness-mm is for a field, and the stress is in {unit.symbol}")
        return unit.size
    if thickness_mm is None or not 0 < thickness_mm < math.inf:
        raise InputError(
            f"--save needs --thickness-mm, above 0, to turn an asset's voltage into {unit.symbol}"
        )
    return unit.size * thickness_mm


def _tested(solution: Solution, name: str, size: float) -> list[float]:
    values = solution.specimens.failures.stresses[name]
    return [float(values.min() * size), float(values.max() * size)]


def _stated(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _catalogue_law(
    fit: Fit, values: dict[str, Any], size: float | None, hours: float
) -> dict[str, Any]:
    """The law in the test's units. Its uncertainty is that at the mildest conditions tested."""
    solution = fit.solution
    specimens, design, log_scale = solution.linearised
    mildest = np.where(specimens.failed, log_scale, -np.inf).argmax()
    law = {
        "name": fit.model,
        "time_unit_h": hours,
        "stress_per_kv": size and 1 / size,
        "range_kv": size and _tested(solution, "stress", size),
        "life_log_sd": solution.standard_error(np.append(design[mildest], 0)),
        "parameters": values,
    }
    return _stated(law)


def _power_law(
    fit: Fit, values: dict[str, Any], section: str, size: float, hours: float
) -> dict[str, Any]:
    """The law stated at the stress where its life is uncorrelated with its exponent."""
    if fit.model not in ("inverse-power", "glass-transition"):
        raise InputError("--save: on discharge power, fit inverse-power or glass-transition")
    solution, table = fit.solution, {}
    conditions = {name: values[f"at_{name}"] for name in solution.space.model.stresses}
    exponent = np.array([axis.name == "n" for axis in solution.space.axes] + [False], dtype=float)
    exponent_sd = solution.standard_error(exponent)
    if exponent_sd and solution.covariance is not None:
        together = solution.log_percentile(0, conditions)[1] @ solution.covariance @ exponent
        conditions["stress"] *= math.exp(together / exponent_sd**2)
    log_life, slopes = solution.log_percentile(0, conditions)
    reference, tested = conditions["stress"] * size, _tested(solution, "stress", size)
    if fit.model == "glass-transition":
        glass, parabola = values["glass_transition_c"], (values["k1"], values["k2"], values["k3"])
        table = {"glass_transition_c": glass, "temperature_parabola": list(parabola)}
        reference /= temperature_factor(conditions["temperature_c"], glass, parabola)
        failures = solution.specimens.failures.stresses
        factors = [temperature_factor(t, glass, parabola) for t in failures["temperature_c"]]
        corrected = failures["stress"] * size / factors
        tested = [float(corrected.min()), float(corrected.max())]
    law = {
        "exponent": values["n"],
        "life_h": math.exp(log_life) * hours,
        **dict(zip(_KEYS[section], (reference, tested), strict=True)),
        "life_log_sd": solution.standard_error(slopes),
        "exponent_sd": exponent_sd,
    }
    return table | {section: _stated(law)}
