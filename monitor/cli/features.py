"""`pdlife features`: the features of each acquisition."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from adapters.columns import Table, column, size, take
from adapters.errors import InputError
from adapters.fields import switch
from adapters.messages import SIZE_KEYS
from adapters.quantities.timestamps import format_time
from adapters.quantities.units import mv_to_decibels
from adapters.tables.export import open_export
from monitor.cli.options import ExportOption, JsonOption
from monitor.cli.output import console, print_table
from monitor.cli.recordings import Recordings
from monitor.cli.spread import Spread
from monitor.features.columns import codes_of, features_of
from monitor.features.facts import table_in
from monitor.pipeline.reading import until_fault
from monitor.records import Features
from monitor.records.pattern import Pattern
from monitor.records.wording import ABSENT, counted, number

_END_ROWS, _ROWS_AT_ONCE = 12, 10_000
_MAGNITUDES = ("qm_pos", "qm_neg", "q_max", "q_scale", "npd_alpha")
_SIZES = {"qm_pos": "Qm+", "qm_neg": "Qm−", "q_max": "q max"}
_PULSE_COLUMNS = {"pulses_pos": "n+", "pulses_neg": "n−", **_SIZES}
_PULSE_COLUMNS |= {"q_scale": "scale", "q_shape": "shape", "npd_alpha": "N·α", "power_w": "mW"}
_READING_COLUMNS = _SIZES | {
    "nqn_pos": "NQN+",
    "nqn_neg": "NQN−",
    "rate_pos_hz": "n+/s",
    "rate_neg_hz": "n−/s",
    "rate_hz": "n/s",
    "discharge_current": "current",
    "power_w": "W",
    "voltage_rms_kv": "kV",
    "temperature_c": "°C",
    "load_pct": "load %",
    "humidity_pct": "RH %",
    "gas_pressure_kpa": "kPa",
}


def features(
    spread: Spread,
    source: Recordings,
    json: JsonOption = False,
    pattern: bool = switch("Add Hn, Hqn and the PRPD histogram to the JSON."),
    output: ExportOption = None,
) -> None:
    """Compute the features of each acquisition or reading in recordings."""
    with open_export(output) if output else nullcontext() as export:
        facts = until_fault(source.facts(spread), faults := list[InputError]())
        rows = table_in(facts, source.settings, ["pattern"] * pattern)
        for start in range(0, size(rows) if json or export else 0, _ROWS_AT_ONCE):
            from monitor.features import frames

            part = take(rows, slice(start, start + _ROWS_AT_ONCE))
            if export:
                export(frames.exported(part))
            if json:
                more = map(_pattern, part.get("pattern", ()))
                sys.stdout.buffer.writelines(frames.json_lines(part, more))
        if size(rows) and not json:
            _print_tables(rows)
        for fault in faults:
            raise fault


def _pattern(pattern: Pattern | None) -> dict[str, object]:
    if pattern is None:
        return {}
    return {
        "hn": pattern.hn().tolist(),
        "hqn": pattern.hqn().tolist(),
        "prpd": {"q_range": pattern.q_range, "counts": pattern.matrix().tolist()},
    }


def _print_tables(rows: Table) -> None:
    """One for each asset and unit, with readings apart from acquisitions."""
    are_readings, tables = np.isnan(column(rows, "pulses")), defaultdict(list)
    units = (codes_of(rows, name).tolist() for name in ("q_unit", "decibel_unit"))
    for row, key in enumerate(zip(rows["asset"], *units, are_readings.tolist(), strict=True)):
        tables[key].append(row)
    for (asset, *_), own in sorted(tables.items()):
        ends = np.array(own[:_END_ROWS] + own[_END_ROWS:][-_END_ROWS:])
        _print_table(features_of(asset, take(rows, ends)), len(own))
    if not are_readings.all():
        console().print(
            "n: pulses of each polarity. scale, shape: Weibull fit of the magnitudes. "
            "N·α: pulses per cycle times that scale. mW: discharge power. "
            "--json or --output gives every feature of every acquisition.",
            style="dim",
        )


def _print_table(shown: list[Features], count: int) -> None:
    first, are_readings = shown[0], shown[0].pulses is None
    columns = _PULSE_COLUMNS
    if are_readings:
        columns = {key: name for key, name in _READING_COLUMNS.items() if _given(shown, key)}
    rows = [[_time(item), *(_cell(item, key) for key in columns)] for item in shown]
    if hidden := count - len(shown):
        rows.insert(_END_ROWS, [f"… {hidden:,} more"])
    facts = [counted(count, "reading" if are_readings else "acquisition")]
    if not are_readings or any(_given(shown, key) for key in SIZE_KEYS):
        facts.append(f"magnitudes in {first.decibel_unit or first.q_unit}")
    if first.simulated:
        facts.append("simulated")
    heads = ["time (UTC)", *(f">{name}" for name in columns.values())]
    print_table(heads, rows, title=f"{first.asset}: {', '.join(facts)}")
    if notes := "\n".join(dict.fromkeys(_notes(shown))):
        console().print(notes, style="dim", end="\n\n")


def _given(shown: list[Features], key: str) -> bool:
    return any(getattr(item, key) is not None for item in shown)


def _notes(shown: list[Features]) -> Iterator[str]:
    if not all(item.valid for item in shown):
        yield "!: marked invalid by the monitor; kept, and not judged."
    for item in shown:
        for name, word in ("q_shape", "Weibull shape"), ("power_w", "power"):
            if name in item.reasons and item.pulses is not None:
                yield f"No {word}: {item.reasons[name]}."
    fills_both_halves = any(0 < (item.positive_half_share or 0) < 1 for item in shown)
    if fills_both_halves and not any(item.pulses_neg for item in shown):
        yield 'No pulse is negative. If the sensor gives no sign, set polarity = "from-phase".'
    if gated := max(item.gated_share or 0 for item in shown):
        yield f"The gate left out up to {gated:.1%} of the pulses in these rows."


def _time(item: Features) -> str:
    return format_time(item.time_ns)[:19].replace("T", " ") + " !" * (not item.valid)


def _cell(item: Features, key: str) -> str:
    value = getattr(item, key)
    if item.decibel_unit and key in _MAGNITUDES:
        return f"{mv_to_decibels(value, item.decibel_unit):.1f}" if value else ABSENT
    if key == "power_w" and item.pulses is not None:
        return number(value and value * 1e3)
    return str(value) if key.startswith("pulses") else number(value)
