"""`pdlife inspect`: show how a file is understood."""

from collections.abc import Iterator
from typing import Any

from adapters.errors import InputError
from adapters.files import Recording
from adapters.files.recording import Description, NoRecordingError
from adapters.files.summary import Summary
from adapters.limits import PLAUSIBLE
from adapters.quantities.timestamps import NS_PER_S, format_time
from adapters.quantities.units import DECIBEL_UNITS
from monitor.cli.options import JsonOption
from monitor.cli.output import console, print_json, print_notes, print_table
from monitor.cli.progress import progress_bar
from monitor.cli.reading import notes_hidden, printed_notes
from monitor.cli.recordings import Recordings
from monitor.records.wording import ABSENT, counted, magnitude, number

Report = dict[str, Any]

_NAMES_SHOWN = 8
_LABEL_WIDTH = 16


@printed_notes()
def inspect(source: Recordings, json: JsonOption = False) -> None:
    """Show how files are understood: format, columns, units, span, pulses and doubts."""
    errors, assets = [], set()
    for recording in source.found():
        try:
            report = _report(recording)
        except InputError as error:
            errors.append(str(error))
            continue
        assets.update(report["assets"])
        if json:
            print_json(report)
        else:
            _print_report(report)
    if source.config:
        print_notes(*source.settings.near_misses(assets))
    if errors:
        raise InputError("\n".join(errors))


def _report(recording: Recording) -> Report:
    summary = Summary()
    with notes_hidden(), progress_bar("Reading", recording.size_bytes) as advance:
        try:
            for batch in recording.batches(advance):
                summary.add(batch)
        except NoRecordingError as error:
            cause = str(error).removeprefix(f"{recording.path}: ")
            recording.description.doubts.append(f"it is not a recording: {cause}")
    return {
        "files": [str(path).encode(errors="backslashreplace").decode() for path in recording.paths],
        **_how_read(recording.description, summary),
        **_contents(summary),
    }


def _how_read(description: Description, summary: Summary) -> Report:
    doubts = list(description.doubts)
    if summary.out_of_order:
        doubts.append(
            f"{counted(summary.out_of_order, 'acquisition')} of an asset came after a later or "
            "an equal one; replay counts those as late or as repeats"
        )
    columns = [use._asdict() for use in description.columns]
    return {"format": description.format, "columns": columns, "doubts": doubts}


def _contents(summary: Summary) -> Report:
    start_ns, end_ns = summary.start_ns, summary.end_ns
    span: Report = dict.fromkeys(("start", "end", "span_s"))
    if summary.assets:
        span_s = (end_ns - start_ns) / NS_PER_S
        span = {"start": format_time(start_ns), "end": format_time(end_ns), "span_s": span_s}
    return {
        "assets": list(summary.assets),
        "simulated": summary.simulated,
        **span,
        "acquisitions": summary.counts["Acquisition"],
        "quiet_acquisitions": summary.quiet,
        "readings": summary.counts["Reading"],
        "invalid_readings": summary.invalid,
        "reading_units": sorted(summary.reading_units),
        "conditions": summary.counts["Conditions"],
        "events": summary.counts["Event"],
        "pulses": round(summary.pulses),
        "ranges": {key: summary.ranges[key] for key in PLAUSIBLE if key in summary.ranges},
    }


def _print_report(report: Report) -> None:
    console().print(_some(report["files"]), style="bold", soft_wrap=True)
    for label, text in _facts(report):
        console().print(f"{label:<{_LABEL_WIDTH - 1}} {text}", soft_wrap=True)
    console().print()
    if report["columns"]:
        rows = [
            [
                _printable(use["column"]),
                use["role"] or "not used",
                _printable(use["unit"] or ABSENT),
            ]
            for use in report["columns"]
        ]
        print_table(["column", "read as", "unit"], rows)


def _facts(report: Report) -> Iterator[tuple[str, str]]:
    yield "format", _printable(report["format"]) + ", simulated data" * report["simulated"]
    if report["assets"]:
        yield "assets", _some(report["assets"])
        yield "span", f"{report['start']} to {report['end']} ({report['span_s']:,.10g} s)"
    if report["acquisitions"]:
        quiet = report["quiet_acquisitions"]
        yield "acquisitions", f"{report['acquisitions']:,}" + f" ({quiet:,} quiet)" * bool(quiet)
        yield "pulses", f"{report['pulses']:,}"
    if report["readings"]:
        invalid, units = report["invalid_readings"], " and ".join(report["reading_units"])
        marked = f" ({invalid:,} invalid)" * bool(invalid)
        yield "readings", f"{report['readings']:,}{marked}" + f", in {units}" * bool(units)
    for kind in ("conditions", "events"):
        if report[kind]:
            yield kind, f"{report[kind]:,}"
    stated = {use["role"]: use["unit"] for use in report["columns"]}
    for key, ends in report["ranges"].items():
        unit = stated.get("magnitude" if key == "q_mv" else key)
        text = " to ".join(dict.fromkeys(number(end, 4) for end in ends))
        if unit in DECIBEL_UNITS and ends[0] > 0:
            text += f" ({' to '.join(magnitude(end, 'mV', unit) for end in ends)})"
        yield key, text
    for doubt in report["doubts"]:
        yield "doubt", doubt


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return _printable(", ".join(names[:_NAMES_SHOWN])) + f" and {more:,} more" * (more > 0)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
