"""`pdlife plot`."""

from pathlib import Path
from typing import Literal

from adapters.errors import InputError
from adapters.fields import about, switch
from monitor.cli.options import check_output
from monitor.cli.output import print_notes
from monitor.cli.recordings import Recordings
from monitor.lab.evaluation.histories import Gaps
from monitor.report.drawing import new_figure, save
from monitor.report.recording_plot import draw_recording


def plot(
    source: Recordings,
    output: Path | None = about("A .png, .svg or .pdf; else prpd.png or trends.png."),
    max_q: float | None = about("The end of the magnitude axis, in pC or mV."),
    diagnosis: bool = switch("Write the diagnosis under the pattern."),
    sources: bool = switch("Colour the pulses by their source."),
    trends: Literal["hours", "life"] | None = about(
        "Instead draw w(t) and the negative discharges, against hours or share of life."
    ),
    gaps: Gaps = about(
        "For --trends: the assets' state while nothing was recorded.", default="energised"
    ),
) -> None:
    """Draw the PRPD pattern of a recording, or the ageing of specimens.

    --asset chooses among several assets.
    """
    output = output or Path("trends.png" if trends else "prpd.png")
    check_output("--output", output)
    if trends and (diagnosis or sources or max_q is not None):
        raise InputError(
            "--diagnosis, --sources and --max-q are for a pattern; drop them, or drop --trends"
        )
    config, asset = source.settings, source.reading.asset
    with new_figure(7.2, 6.0) as figure:
        if trends:
            from monitor.lab.ageing_figure import draw_ageing

            print_notes(*draw_ageing(figure, source.features(), config, gaps, trends, asset))
        else:
            with source.messages() as messages:
                draw_recording(
                    figure, messages, config, asset, max_q, diagnosis=diagnosis, sources=sources
                )
        save(figure, output)
    print(f"Wrote {output}")
