"""Why a feature is null, which follows from the unit and from which others are null too."""

from functools import lru_cache

from adapters.messages import OPERATING_KEYS, READING_KEYS

_NOT_REPORTED, _NOT_KEPT = "not reported", "not kept by the release that stored it"
_UNCALIBRATED = "magnitudes are in mV; set the asset's pc_per_mv"
_ENERGY = ("energy_j", "power_w", "clear_power_w", "voltage_source")
_DEA = ("dea_rate_pos_hz", "dea_rate_neg_hz")
_WEIBULL = ("q_scale", "q_shape", "npd_alpha", "npd_alpha_per_s")
_SHAPES = tuple(
    f"{curve}_{moment}_{side}"
    for curve in ("hn", "hqn")
    for moment in ("skewness", "kurtosis")
    for side in ("pos", "neg")
)
_OF_READINGS = {
    **dict.fromkeys((*READING_KEYS, *OPERATING_KEYS, "duration_s", "frequency_hz"), _NOT_REPORTED),
    "decibel_unit": "the magnitudes are not in decibels",
}
_OF_PULSES = _OF_READINGS | {
    **dict.fromkeys(("noise_floor_pos", "noise_floor_neg"), "these pulses cannot tell"),
    **dict.fromkeys(("q_max", "clipped_share", "positive_half_share"), "no pulses"),
    **dict.fromkeys(_WEIBULL, "fewer than 2 pulses with a magnitude"),
    **dict.fromkeys(_ENERGY, "no voltage; give v_kv or voltage_rms_kv"),
    **dict.fromkeys(_DEA, "the asset has no cavity in the configuration"),
    **dict.fromkeys(_SHAPES, "this half-cycle has pulses in fewer than 2 phase bins"),
    "q_mean_pos": "no positive pulses",
    "q_mean_neg": "no negative pulses",
    "asymmetry": "a half-cycle has no pulses",
    "cross_correlation": "Hqn is flat in a half-cycle",
}


@lru_cache(maxsize=1024)
def why_null(nulls: tuple[str, ...], q_unit: str) -> dict[str, str]:
    """A reason for each of a row's published nulls. The answer is shared, so copy it."""
    if "pulses" in nulls:
        return {name: _OF_READINGS.get(name, "a reading has no pulses") for name in nulls}
    why = dict(_OF_PULSES)
    if "q_scale" not in nulls:
        why["q_shape"] = "all magnitudes are equal"
    if "power_w" not in nulls:
        why["clear_power_w"] = _NOT_KEPT
    if q_unit == "mV":
        why |= dict.fromkeys(_ENERGY, _UNCALIBRATED)
        why |= dict.fromkeys(_DEA, "it needs the asset's cavity and its pc_per_mv")
    return {name: why.get(name, _NOT_KEPT) for name in nulls}
