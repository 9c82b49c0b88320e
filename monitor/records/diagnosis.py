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


class Diagnosis(msgspec.Struct, frozen=True, kw_only=True):
    """`evidence` is in sentences that can be checked against the picture of the pattern.

    `probabilities` are those of being the source that matters most. `alternatives` could be it
    instead of `source`, and `also_present` were found beside it.
    """

    source: Source
    probabilities: dict[Source, float] = {}
    evidence: list[str] = []
    alternatives: list[Source] = []
    also_present: list[Source] = []
    noise_floor: float | None = None
    advice: str = ""
