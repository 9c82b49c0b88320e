"""`pdlife features`: the features of each acquisition."""

from collections import defaultdict, deque
from contextlib import ExitStack
from typing import Annotated, Any

import typer

from adapters.cluster import open_engine
from adapters.files import ReadOptions, open_recordings
from adapters.messages import SIZE_KEYS
from adapters.quantities.timestamps import format_time
from adapters.quantities.units import mv_to_decibels
from adapters.tables.export import open_export
from monitor.cli.options import (
    ClusterOption,
    ConfigOption,
    ExportOption,
    FilesArgument,
    JsonOption,
    WorkersOption,
)
from monitor.cli.output import console, print_json, print_table
from monitor.cli.progress import progress_bar
from monitor.cli.reading import note_near_misses, printed_notes
from monitor.config.loading import load_config
from monitor.pipeline.reading import Reading
from monitor.records import Features, as_json
from monitor.records.wording import ABSENT, counted, number

# Columns, rows and notes.
_Contents = tuple[list[str], list[list[str]], list[str]]

_END_ROWS = 12
_MAGNITUDES = ("qm_pos", "qm_neg", "q_max", "q_scale", "npd_alpha")
_COLUMNS = ["time (UTC)", ">n+", ">n−", ">Qm+", ">Qm−", ">q max", ">scale", ">shape", ">N·α", ">mW"]
_READING_COLUMNS = {
    "qm_pos": "Qm+",
    "qm_neg": "Qm−",
    "q_max": "q max",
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


@printed_notes()
def features(
    files: FilesArgument,
    config: ConfigOption = None,
    json: JsonOption = False,
    pattern: Annotated[
        bool, typer.Option("--pattern", help="Add Hn, Hqn and the PRPD histogram to the JSON.")
    ] = False,
    output: ExportOption = None,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compute the features of each acquisition or reading in recordings."""
    settings = load_config(config)
    recordings = open_recordings(files, reading.over(settings.files))
    tables: dict[tuple[str, str, bool], _AssetTable] = defaultdict(_AssetTable)
    assets: set[str] = set()
    with ExitStack() as stack:
        stack.callback(note_near_misses, settings, assets)
        stack.callback(_print_tables, tables)
        export = stack.enter_context(open_export(output)) if output else None
        engine = stack.enter_context(open_engine(workers, cluster))
        size_bytes = sum(recording.size_bytes for recording in recordings)
        advance = stack.enter_context(progress_bar("Reading", size_bytes, beside_output=json))
        for item in Reading(settings, engine, advance).features(recordings, keep_going=True):
            if not isinstance(item, Features):
                continue
            assets.add(item.asset)
            if export:
                export(as_json(item))
            if json:
                print_json(as_json(item) | _pattern(item) if pattern else as_json(item))
            else:
                tables[item.asset, item.decibel_unit or item.q_unit, item.pulses is None].add(item)


def _pattern(item: Features) -> dict[str, Any]:
    if item.pattern is None:
        return {}
    return {
        "hn": item.pattern.hn().tolist(),
        "hqn": item.pattern.hqn().tolist(),
        "prpd": {"q_range": item.pattern.q_range, "counts": item.pattern.matrix().tolist()},
    }


class _AssetTable:
    """The first and the last acquisitions of one asset."""

    def __init__(self) -> None:
        self._first: list[Features] = []
        self._last: deque[Features] = deque(maxlen=_END_ROWS)
        self._count = 0

    def add(self, item: Features) -> None:
        (self._first if self._count < _END_ROWS else self._last).append(item)
        self._count += 1

    def show(self) -> None:
        first, shown = self._first[0], [*self._first, *self._last]
        are_readings = first.pulses is None
        columns, rows, notes = (_of_readings if are_readings else _of_acquisitions)(shown)
        if hidden := self._count - len(shown):
            rows.insert(_END_ROWS, [f"… {hidden:,} more"])
        facts = [counted(self._count, "reading" if are_readings else "acquisition")]
        if not are_readings or any(_given(shown, key) for key in SIZE_KEYS):
            facts.append(f"magnitudes in {first.decibel_unit or first.q_unit}")
        if first.simulated:
            facts.append("simulated")
        print_table(columns, rows, title=f"{first.asset}: {', '.join(facts)}")
        if notes:
            console().print("\n".join(notes), style="dim", end="\n\n")


def _given(shown: list[Features], key: str) -> bool:
    return any(getattr(item, key) is not None for item in shown)


def _of_readings(shown: list[Features]) -> _Contents:
    keys = [key for key in _READING_COLUMNS if _given(shown, key)]
    rows = [
        [_time(item) + " !" * (not item.valid), *(_cell(item, key) for key in keys)]
        for item in shown
    ]
    is_marked = not all(item.valid for item in shown)
    notes = ["!: marked invalid by the monitor; kept, and not judged."] * is_marked
    return [_COLUMNS[0], *(f">{_READING_COLUMNS[key]}" for key in keys)], rows, notes


def _of_acquisitions(shown: list[Features]) -> _Contents:
    notes = {
        f"No {word}: {item.reasons[name]}.": None
        for item in shown
        for name, word in (("q_shape", "Weibull shape"), ("power_w", "power"))
        if name in item.reasons
    }
    if all(not item.pulses_neg for item in shown) and any(map(_fills_both_halves, shown)):
        notes['No pulse is negative. If the sensor gives no sign, set polarity = "from-phase".'] = (
            None
        )
    if gated := max(item.gated_share or 0 for item in shown):
        notes[f"The gate left out up to {gated:.1%} of the pulses in these rows."] = None
    return _COLUMNS, [_row(item) for item in shown], [*notes]


def _fills_both_halves(item: Features) -> bool:
    return 0 < (item.positive_half_share or 0) < 1


def _time(item: Features) -> str:
    return format_time(item.time_ns)[:19].replace("T", " ")


def _cell(item: Features, key: str) -> str:
    value = getattr(item, key)
    if item.decibel_unit and key in _MAGNITUDES:
        return f"{mv_to_decibels(value, item.decibel_unit):.1f}" if value else ABSENT
    return number(value)


def _row(item: Features) -> list[str]:
    power_mw = None if item.power_w is None else item.power_w * 1e3
    sizes = ("qm_pos", "qm_neg", "q_max", "q_scale", "q_shape", "npd_alpha")
    counts = (str(item.pulses_pos), str(item.pulses_neg))
    return [_time(item), *counts, *(_cell(item, key) for key in sizes), number(power_mw)]


def _print_tables(tables: dict[tuple[str, str, bool], _AssetTable]) -> None:
    for _, table in sorted(tables.items()):
        table.show()
    if not all(are_readings for *_, are_readings in tables):
        console().print(
            "n: pulses of each polarity. scale, shape: Weibull fit of the magnitudes. "
            "N·α: pulses per cycle times that scale. mW: discharge power. "
            "--json or --output gives every feature of every acquisition.",
            style="dim",
        )
