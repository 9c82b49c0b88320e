"""What a rule finds, and the phrases that several rules share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import msgspec
import numpy as np

from adapters.quantities.units import mv_to_decibels
from monitor.condition.decline import DeclineSeries
from monitor.condition.diagnosis.phrases import alert_note
from monitor.condition.levels import ClearPulses, Trend
from monitor.condition.life.outlook import Outlook
from monitor.condition.timeline import Timeline
from monitor.config.alerts import Rule
from monitor.records.diagnosis import Diagnosis
from monitor.records.wording import number
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.windows import held, last_where, latched

INFO, WARNING, CRITICAL = 1, 2, 3
# Less discharge at a voltage, temperature or frequency so much lower or other is no recovery,
# until the asset has been there for a month.
_LIKE_VOLTAGE, _LIKE_TEMPERATURE_K, _LIKE_FREQUENCY, _ABANDONED_H = 0.04, 10.0, 0.05, 720.0


class Finding(NamedTuple):
    """One cause of a rule's alert: its severity in each block, and its words for a block.

    `blind` says where the cause keeps the asset from being judged. After a dismissal, the alert
    returns once its `size` has doubled.
    """

    rule: Rule
    severity: IntArray
    message: Callable[[int], str]
    farewell: str
    blind: BoolArray | None = None
    size: FloatArray | None = None


@dataclass
class Context:
    """All that a rule may look at. `shared` marks the blocks in which all neighbours rose alike."""

    life: Timeline
    clear: ClearPulses
    trends: list[Trend]
    decline: DeclineSeries
    outlook: Outlook
    shared: BoolArray

    def diagnosis(self, block: int) -> Diagnosis | None:
        latest = int(self._diagnosed[block])
        if latest >= 0 and latest not in self._decoded:
            encoded = self.life.blocks["diagnosis"][latest]
            self._decoded[latest] = msgspec.msgpack.decode(encoded, type=Diagnosis)
        return self._decoded.get(latest)

    def source_note(self, block: int) -> str:
        """What the pattern looks like, and whether foreign pulses may have been counted."""
        doubt = "Some pulses may be corona or interference, and were counted."
        in_doubt = self.life["sources_in_doubt"][block] > 0.5
        return sentences(alert_note(self.diagnosis(block)), doubt if in_doubt else "")

    def advice(self, block: int, action: str) -> str:
        where = "PRPD pattern" if self.life.pulsed[block] else "monitor's own data"
        return f"Look at the {where} to rule out interference, then {action}."

    def magnitude(self, value: float, block: int) -> str:
        """With its unit, which is the monitor's own if that is decibels."""
        unit, decibels = self.life.units(block)
        if decibels and value > 0:
            return f"{mv_to_decibels(float(value), decibels):.1f} {decibels}"
        return f"{number(value)} {unit}"

    def operating_point(self, block: int) -> str:
        """Such as " at 30.0 kV and 55 °C", or nothing."""
        voltage_kv, heat_c = (
            self.life[name][block] for name in ("voltage_rms_kv", "temperature_c")
        )
        known = [f"{number(voltage_kv)} kV"] if voltage_kv > 0 else []
        known += [] if np.isnan(heat_c) else [f"{round(heat_c)} °C"]
        return " at " + " and ".join(known) if known else ""

    def like(self, upheld: BoolArray) -> BoolArray:
        """The blocks whose conditions can speak against those that last upheld an alert."""
        life = self.life

        def change(name: str) -> tuple[FloatArray, FloatArray]:
            then = held(life[name], upheld)
            return life[name] - then, then

        (lower_kv, voltage_kv), (other_hz, hz) = change("voltage_rms_kv"), change("frequency_hz")
        unlike = (lower_kv < -_LIKE_VOLTAGE * voltage_kv) | (
            np.abs(other_hz) > _LIKE_FREQUENCY * hz
        )
        unlike |= np.abs(change("temperature_c")[0]) > _LIKE_TEMPERATURE_K
        return ~unlike | (life.at_h - held(life.at_h, upheld) > _ABANDONED_H)

    @cached_property
    def _diagnosed(self) -> IntArray:
        return last_where(self.life.blocks.get("diagnosis", np.zeros(self.life.size)).astype(bool))

    @cached_property
    def _decoded(self) -> dict[int, Diagnosis]:
        return {}


def standing(begin: BoolArray, end: Callable[[], BoolArray]) -> BoolArray:
    """From each beginning until its end, which is worked out only if there is a beginning."""
    return latched(begin, end()) if begin.any() else begin


def sentences(*parts: str) -> str:
    """Those that are not empty, as one text."""
    return " ".join(filter(None, parts))
