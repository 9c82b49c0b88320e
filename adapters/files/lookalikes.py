"""Tables that look like pulses, and would give a wrong answer if read as such."""

from contextlib import suppress

import numpy as np

from adapters.errors import InputError
from adapters.files.options import ReadOptions
from adapters.files.roles import FEWEST_BINS, WIDE, stated_unit
from adapters.files.windows import Floats
from adapters.quantities.units import find_unit
from adapters.tables.columns import Column
from adapters.tables.table import TRANSPOSE, Table

_FEWEST_SAMPLES, _SAMPLES_LOOKED_AT = 32, 2000
# No detector resolves a steady train of pulses closer than this.
_SHORTEST_PULSE_STEP_S = 1e-6
# A recorder of the mains wave takes at least 32 samples of a cycle at 50 Hz.
_LONGEST_SAMPLE_STEP_S = 0.02 / 32


def refuse_lookalikes(table: Table, roles: dict[str, Column], options: ReadOptions) -> None:
    """A few long rows of numbers have a pulse in each column.

    Discharges come at random, so times that advance by one small step are a sampling clock.
    """
    if 0 < len(table) < FEWEST_BINS and len(table.columns) >= WIDE and not table.has_header:
        raise InputError(f"the table has {len(table)} × {len(table.columns):,} cells; {TRANSPOSE}")
    column, step_s = roles.get("time_s", table.columns[0]), np.inf
    unit = find_unit("time", options.time_unit or stated_unit(column) or "s")
    if unit and len(table) >= _FEWEST_SAMPLES and len(table.columns) > 1:
        with suppress(InputError):
            step_s = unit.to_base(_even_step(table.head(_SAMPLES_LOOKED_AT).numbers(column)))
    if step_s < (_SHORTEST_PULSE_STEP_S if "phase_deg" in roles else _LONGEST_SAMPLE_STEP_S):
        raise InputError(
            f"this is an oscilloscope trace, a waveform with a sample every {step_s:.3g} s, and "
            "its rows are not pulses; export the pulses that the instrument detects, or its PRPD "
            "pattern"
        )


def _even_step(times: Floats) -> float:
    """Times that are printed with few digits stray from the line by up to a part in a thousand."""
    span = float(times[-1] - times[0])
    step = span / (len(times) - 1)
    strays = np.abs(times - np.linspace(times[0], times[-1], len(times))).max()
    return step if step > 0 and strays <= max(0.3 * step, 1e-3 * span) else np.inf
