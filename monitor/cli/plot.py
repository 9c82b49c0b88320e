"""`pdlife plot`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from matplotlib.figure import Figure

from adapters.errors import InputError
from adapters.files import ReadOptions, open_recordings
from adapters.messages import Message
from monitor.cli.options import ConfigOption, FilesArgument
from monitor.cli.output import print_note
from monitor.cli.picture_output import PICTURE_SUFFIXES, check_output
from monitor.cli.progress import progress_bar
from monitor.cli.reading import note_near_misses, with_reading_flags
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.lab.evaluation.histories import Gaps
from monitor.report.drawing import encode, new_figure
from monitor.report.recording_plot import draw_recording


@with_reading_flags
def plot(
    files: FilesArgument,
    config: ConfigOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .svg or .pdf; else prpd.png or trends.png."),
    ] = None,
    max_q: Annotated[
        float | None, typer.Option("--max-q", help="The end of the magnitude axis, in pC or mV.")
    ] = None,
    diagnosis: Annotated[
        bool, typer.Option("--diagnosis", help="Write the diagnosis under the pattern.")
    ] = False,
    sources: Annotated[
        bool, typer.Option("--sources", help="Colour the pulses by their source.")
    ] = False,
    trends: Annotated[
        Literal["hours", "life"] | None,
        typer.Option(
            help="Instead draw w(t) and the negative discharges, against hours or share of life."
        ),
    ] = None,
    gaps: Annotated[
        Gaps, typer.Option(help="For --trends: the assets' state while nothing was recorded.")
    ] = "energised",
    *,
    reading: ReadOptions,
) -> None:
    """Draw the PRPD pattern of a recording, or the ageing of specimens.

    --asset chooses among several assets.
    """
    output = output or Path("trends.png" if trends else "prpd.png")
    check_output("--output", output, *PICTURE_SUFFIXES)
    if trends and (diagnosis or sources or max_q is not None):
        raise InputError(
            "--diagnosis, --sources and --max-q are for a pattern; drop them, or drop --trends"
        )
    settings = load_config(config)
    with new_figure(7.2, 6.0) as figure:
        if trends:
            _draw_trends(figure, files, settings, reading, trends, gaps)
        else:
            _draw_pattern(figure, files, settings, reading, max_q, diagnosis, sources)
        output.write_bytes(encode(figure, output.suffix.lower().removeprefix(".")))
    print(f"Wrote {output}")


def _draw_pattern(
    figure: Figure,
    files: list[Path],
    config: Config,
    reading: ReadOptions,
    max_q: float | None,
    diagnosis: bool,
    sources: bool,
) -> None:
    recordings = open_recordings(files, reading.over(config.files))
    assets: set[str] = set()

    def seen(message: Message) -> Message:
        assets.add(message.asset)
        return message

    with progress_bar("Reading", sum(each.size_bytes for each in recordings)) as advance:
        messages = (seen(message) for each in recordings for message in each.messages(advance))
        draw_recording(
            figure, messages, config, reading.asset, max_q, diagnosis=diagnosis, sources=sources
        )
    note_near_misses(config, assets)


def _draw_trends(
    figure: Figure,
    files: list[Path],
    config: Config,
    reading: ReadOptions,
    against: Literal["hours", "life"],
    gaps: Gaps,
) -> None:
    from monitor.cli.extracted import extracted
    from monitor.lab.ageing_figure import draw_ageing
    from monitor.lab.evaluation.histories import settled
    from monitor.lab.evaluation.lives import follow_lives

    with extracted(files, config, reading, None, None) as (items, _):
        ordered, notes = settled(items, config, gaps)
    notes += draw_ageing(figure, follow_lives(ordered, config), against, reading.asset)
    for note in notes:
        print_note(f"note: {note}")
