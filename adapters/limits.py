"""The limits on input. All lie above real use; docs/analysers.md states them."""

from typing import NamedTuple

from adapters.errors import InputError

MAX_MESSAGE_BYTES = 32 * 2**20
MAX_PULSES = 1_000_000
# Four full arrays, and room for whatever else an analyser sends.
MAX_VALUES = 4 * MAX_PULSES + 10_000
# Lists and objects: an analyser may send one for each pulse, and each costs about 100 bytes.
MAX_CONTAINERS = 250_000
MAX_MATRIX_BINS = 2048
# Of a cycle-by-phase array in a message: ten minutes at 60 Hz.
MAX_CYCLES = 36_000
MAX_NESTING = 16
MAX_NAME_LENGTH = 200

TOO_LARGE = (
    f"the message is larger than {MAX_MESSAGE_BYTES // 2**20} MiB; "
    "use shorter windows, or the compact form"
)


def check_structure(values: int = 0, containers: int = 0, depth: int = 0) -> None:
    """Refuse a message that has more of any of these than the limits allow."""
    if depth > MAX_NESTING:
        raise InputError(f"the message nests deeper than {MAX_NESTING} levels; flatten it")
    if values > MAX_VALUES:
        raise InputError(f"the message holds more than {MAX_VALUES:,} values; use shorter windows")
    if containers > MAX_CONTAINERS:
        raise InputError(
            f"the message holds more than {MAX_CONTAINERS:,} lists and objects; "
            "send one list for each quantity, or use shorter windows"
        )


class Range(NamedTuple):
    """The values that a quantity can really have, both ends included."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"


PLAUSIBLE = {
    "duration_s": Range(1e-6, 366 * 86_400),
    "frequency_hz": Range(1e-3, 1e6),
    "voltage_rms_kv": Range(0, 3000),
    "temperature_c": Range(-273.15, 1000),
    "load_pct": Range(-300, 300),
    "humidity_pct": Range(0, 110),
    "gas_pressure_kpa": Range(0, 20_000),
    "qm_pos": Range(0, 1e9),
    "qm_neg": Range(0, 1e9),
    "q_max": Range(0, 1e9),
    "nqn_pos": Range(0, 1e12),
    "nqn_neg": Range(0, 1e12),
    "rate_pos_hz": Range(0, 1e9),
    "rate_neg_hz": Range(0, 1e9),
    "rate_hz": Range(0, 1e9),
    "discharge_current": Range(0, 1e15),
    "power_w": Range(0, 1e6),
    "q_pc": Range(-1e9, 1e9),
    "q_mv": Range(-1e9, 1e9),
    "phase_deg": Range(-360, 720),
    "v_kv": Range(-5000, 5000),
    "cell_deg": Range(0, 360),
    "cell_q": Range(0, 2e9),
    "weights": Range(0, 1e10),
}
