"""What is computed from one acquisition, or taken from one reading."""

from typing import Literal

import msgspec

from adapters.messages import MagnitudeUnit
from monitor.records.height_distribution import HeightDistribution
from monitor.records.pattern import Pattern


class Features(msgspec.Struct, frozen=True, gc=False):
    """Everything that is kept of one acquisition. Magnitudes are in `q_unit`.

    A value that cannot be computed is None, and `reasons` says why under the same name.

    The fields in `INTERNAL` serve the rules and are not published. `nominal_voltage` says that the
    voltage is the configured one. `power_per_kv` is `power_w`, `clear_power_w` and
    `defect_power_w` at 1 kV, kept while they wait for a reported voltage. `sectors` holds sector
    statistics. `digest` is a checksum of the pulses as they were given, before any setting.

    The defect is the pulses without corona and interference. `distribution`, `defect_qm_pos`,
    `defect_qm_neg` and `defect_q_max` describe it with its noise band. `defect_power_w` and
    `defect_dea_share`, its share of the DEA damage, leave the band out too. `sources_in_doubt`
    says that the pattern hints at corona or interference, which were counted as the defect.
    """

    asset: str
    time_ns: int
    duration_s: float | None
    frequency_hz: float | None
    voltage_rms_kv: float | None = None
    temperature_c: float | None = None
    load_pct: float | None = None
    humidity_pct: float | None = None
    gas_pressure_kpa: float | None = None
    energised: bool = True
    valid: bool = True
    simulated: bool = False
    q_unit: MagnitudeUnit = "pC"
    decibel_unit: str | None = None

    pulses: int | None = 0
    pulses_pos: int | None = 0
    pulses_neg: int | None = 0
    pulses_per_cycle: float | None = 0.0
    rate_pos_hz: float | None = 0.0
    rate_neg_hz: float | None = 0.0

    rate_hz: float | None = None
    nqn_pos: float | None = None
    nqn_neg: float | None = None

    noise_floor_pos: float | None = None
    noise_floor_neg: float | None = None
    clear_rate_pos_hz: float | None = None
    clear_rate_neg_hz: float | None = None
    clear_power_w: float | None = None

    q_max: float | None = None
    q_scale: float | None = None
    q_shape: float | None = None
    npd_alpha: float | None = None
    npd_alpha_per_s: float | None = None
    qm_pos: float | None = 0.0
    qm_neg: float | None = 0.0
    q_mean_pos: float | None = None
    q_mean_neg: float | None = None
    charge_per_cycle_pos: float | None = 0.0
    charge_per_cycle_neg: float | None = 0.0
    discharge_current: float | None = 0.0
    quadratic_rate: float | None = 0.0

    energy_j: float | None = None
    power_w: float | None = None
    voltage_source: Literal["measured", "derived"] | None = None
    dea_rate_pos_hz: float | None = None
    dea_rate_neg_hz: float | None = None

    hn_skewness_pos: float | None = None
    hn_skewness_neg: float | None = None
    hn_kurtosis_pos: float | None = None
    hn_kurtosis_neg: float | None = None
    hqn_skewness_pos: float | None = None
    hqn_skewness_neg: float | None = None
    hqn_kurtosis_pos: float | None = None
    hqn_kurtosis_neg: float | None = None
    asymmetry: float | None = None
    cross_correlation: float | None = None
    positive_half_share: float | None = None
    gated_share: float | None = None
    clipped_share: float | None = None
    corona_share: float | None = None
    interference_share: float | None = None

    measured_with: int | None = None
    nominal_voltage: bool = False
    digest: int | None = None
    sources_in_doubt: bool = False
    defect_qm_pos: float | None = None
    defect_qm_neg: float | None = None
    defect_q_max: float | None = None
    defect_power_w: float | None = None
    defect_dea_share: float | None = None
    power_per_kv: tuple[float, ...] | None = None
    distribution: HeightDistribution | None = None
    sectors: bytes | None = None
    pattern: Pattern | None = None
    reasons: dict[str, str] = {}


_FIELDS = Features.__struct_fields__
INTERNAL = _FIELDS[_FIELDS.index("measured_with") : _FIELDS.index("reasons")]
