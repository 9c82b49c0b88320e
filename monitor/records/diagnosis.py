"""What is discharging, and why that is thought."""

from typing import Literal

import msgspec

Source = Literal[
    "internal", "surface", "corona", "floating", "particle", "interference", "none", "unknown"
]

HARMFUL: frozenset[Source] = frozenset({"internal", "surface", "floating", "particle"})

SOURCE_NAMES: dict[Source, str] = {
    "internal": "internal discharges",
    "surface": "surface discharges",
    "corona": "corona",
    "floating": "sparking of a floating part",
    "particle": "a moving particle",
    "interference": "interference",
    "none": "no discharges",
    "unknown": "an unknown source",
}


class Probabilities(msgspec.Struct, frozen=True, kw_only=True):
    """For each source, that it is the one in the pattern that matters most."""

    internal: float
    surface: float
    corona: float
    floating: float
    particle: float
    interference: float
    none: float
    unknown: float


class Diagnosis(msgspec.Struct, frozen=True, kw_only=True):
    """`evidence` is in sentences that can be checked against the picture of the pattern.

    `alternatives` could be there instead of `source`, and `also_present` were found beside it.
    """

    source: Source
    probabilities: Probabilities | None = None
    evidence: list[str] = []
    alternatives: list[Source] = []
    also_present: list[Source] = []
    noise_floor: float | None = None
    advice: str = ""
