"""The two things an analyser tells us: the pulses of a window, and events in an asset's life."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

PulseArray = NDArray[np.floating[Any]]
MagnitudeUnit = Literal["pC", "mV"]
EventKind = Literal["breakdown", "replaced", "retired"]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Acquisition:
    """The pulses of one measuring window, which starts at `time_ns`.

    The arrays are finite, equally long, and float32 or float64. `weights` says how many pulses
    each entry stands for: the occupied cells of a PRPD matrix have them, a pulse list has none.
    """

    asset: str
    time_ns: int
    duration_s: float
    frequency_hz: float
    q: PulseArray
    phase_deg: PulseArray
    q_unit: MagnitudeUnit = "pC"
    v_kv: PulseArray | None = None
    weights: PulseArray | None = None
    voltage_rms_kv: float | None = None
    temperature_c: float | None = None
    simulated: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """The end of an asset's life, or the start of a new one under the same name."""

    asset: str
    time_ns: int
    event: EventKind


Message = Acquisition | Event
