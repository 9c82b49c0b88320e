"""Miner's sum under an inverse power law, and which readings may enter it."""

import math

import msgspec
from msgspec.structs import replace

_PEAK_MEMORY = 0.97
_DOUBT_MEMORY = 0.98
_READINGS_TO_LEAVE_ZERO = 3


class Exposure(msgspec.Struct, frozen=True, array_like=True):
    """A history of changing stress, as the hours at one stress that do the same damage.

    That stress is the damage-weighted geometric mean, so the equivalence holds to first order
    for another exponent too: a law can be learned or changed without the history.
    """

    hours: float = 0.0
    log_stress: float = 0.0

    def log_dose(self, exponent: float) -> float:
        """ln ∫ stress^exponent dt."""
        return math.log(self.hours) + exponent * self.log_stress if self.hours else -math.inf

    def extended(self, hours: float, stress: float, exponent: float) -> "Exposure":
        """After `hours` more at `stress`."""
        if hours <= 0 or stress <= 0:
            return self
        log_stress = math.log(stress)
        if not self.hours:
            return Exposure(hours, log_stress)
        step = log_stress - self.log_stress
        if exponent * step > 0:
            worse, milder = Exposure(hours, log_stress), self
            step = -step
        else:
            worse, milder = self, Exposure(hours, log_stress)
        dose = worse.hours + milder.hours * math.exp(exponent * step)
        shift = (1 - worse.hours / dose) * step
        return Exposure(dose * math.exp(-exponent * shift), worse.log_stress + shift)


class Span(msgspec.Struct, frozen=True, array_like=True):
    """Hours between two trusted readings."""

    hours: float
    first: float
    last: float


class Screen(msgspec.Struct, frozen=True, array_like=True):
    """Keeps a reading far above all recent ones out of an integral until it has recurred.

    The hours under doubt wait in `waiting_h`, so a real step is counted from its start, and a
    lone spike never. The further off a reading is, the more often it must recur.
    """

    readings: int = 0
    last: float = 0.0
    peak: float = 0.0
    doubts: float = 0.0
    waiting_h: float = 0.0

    def admit(
        self, value: float | None, hours: float, limit: float, exponent: float = 1.0
    ) -> tuple["Screen", Span | None]:
        """Take a reading `hours` after the last. `limit` bounds (value / recent peak)^exponent.

        `readings` starts again at 1 if the very first reading proves to be the odd one.
        """
        waiting_h = self.waiting_h + hours
        if value is None:
            return replace(self, waiting_h=waiting_h), None
        size, tolerated = abs(value), limit ** (1 / exponent)
        if self.readings == 0 or (self.readings == 1 and size * tolerated < self.peak):
            return Screen(1, value, size, 0.0, waiting_h), Span(0.0, value, value)
        if size <= tolerated * self.peak:
            peak = max(size, self.peak * _PEAK_MEMORY ** (1 / exponent))
            screen = Screen(self.readings + 1, value, peak, self.doubts * _DOUBT_MEMORY)
            return screen, Span(waiting_h, self.last, value)
        needed = (
            1 + exponent * (math.log(size) - math.log(self.peak))
            if self.peak
            else _READINGS_TO_LEAVE_ZERO
        )
        if self.doubts + 1 < min(needed, 30):
            return replace(self, doubts=self.doubts + 1, waiting_h=waiting_h), None
        return Screen(self.readings + 1, value, size), Span(waiting_h, value, value)
