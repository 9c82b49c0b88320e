"""`pdlife inception`."""

from pathlib import Path

import msgspec

from adapters.fields import about
from adapters.tables.export import open_export
from monitor.cli.options import JsonOption, check_output
from monitor.cli.output import console, print_json, print_table
from monitor.cli.recordings import Recordings
from monitor.lab.inception.voltages import Inception, find_inception
from monitor.lab.inception.windows import FINE
from monitor.records.wording import number


def inception(
    source: Recordings,
    threshold: float = about("The least magnitude of a discharge, in pC or mV.", "Q", ...),
    min_rate: float | None = about("So many pulses a second are repeated; else 10.", "N"),
    json: JsonOption = False,
    plot: Path | None = about("Draw the curve, as .png, .svg or .pdf.", "FILE"),
    output: Path | None = about("Write the curve as a table.", "FILE"),
) -> None:
    """Find the inception and extinction voltages of a ramp or step test, in kV rms.

    Also gives the curve of charge against voltage.
    """
    if plot:
        check_output("--plot", plot)
    with source.model_copy(update={"reading": source.reading.over(FINE)}).messages() as messages:
        results = find_inception(messages, source.settings, threshold, min_rate)
    if output:
        with open_export(output) as write:
            for result in results:
                about = {"asset": result.asset, "q_unit": result.q_unit}
                write([about | msgspec.structs.asdict(point) for point in result.curve])
    if plot:
        from monitor.lab.inception.figure import draw_curves
        from monitor.report.drawing import new_figure, save

        with new_figure(6, 4) as figure:
            draw_curves(figure, results)
            save(figure, plot)
    for result in results:
        (print_json if json else _show)(result)
    if not (json or plot or output):
        console().print("--plot draws charge against voltage, and --output writes it.", style="dim")


def _show(result: Inception) -> None:
    title = (
        f"{result.asset}{' (simulated)' * result.simulated}: at least {result.min_rate_hz:g} "
        f"pulses a second of {result.threshold:g} {result.q_unit} or more"
    )
    rows = [
        [str(index), number(ramp.inception_kv), number(ramp.extinction_kv)]
        for index, ramp in enumerate(result.ramps, 1)
    ]
    if rows:
        print_table([">Ramp", ">Inception (kV rms)", ">Extinction (kV rms)"], rows, title=title)
        reasons = [
            f"No {name.removesuffix('_kv')} voltage: {reason}."
            for ramp in result.ramps
            for name, reason in ramp.reasons.items()
        ]
    else:
        reasons = [f"{result.asset}: {result.reasons['inception_kv']}."]
    for line in dict.fromkeys([*reasons, *result.notes]):
        console().print(line)
