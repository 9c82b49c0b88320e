"""`pdlife calibrate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ClusterOption, JsonOption, WorkersOption
from monitor.cli.output import print_json, print_note
from monitor.cli.recordings import Recordings
from monitor.lab.evaluation.histories import Gaps
from monitor.lab.studies import calibrate_items

GapsOption = Annotated[
    Gaps | None,
    typer.Option(help="Whether the assets were energised or off while nothing was recorded."),
]


def calibrate(
    source: Recordings,
    insulation: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The class's name. If it is configured, only its assets count."
        ),
    ] = None,
    glass_transition_c: Annotated[
        float | None, typer.Option(help="Tg, for the temperature parabola.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new TOML file to write the class to.")
    ] = None,
    gaps: GapsOption = None,
    json: JsonOption = False,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
) -> None:
    """Learn an insulation class from recordings that run to breakdown, and print it as TOML.

    Assets that did not break down count as survivors.
    """
    if output and (output.exists() or not output.parent.is_dir()):
        raise InputError(f"{output}: give --output a new file in an existing folder")
    items = source.features(workers, cluster)
    name, calibration = calibrate_items(
        items, source.settings, insulation, glass_transition_c, gaps
    )
    toml = calibration.as_toml(name).encode()
    if output:
        output.write_bytes(toml)
    if json:
        print_json(calibration)
        return
    sys.stdout.buffer.write(toml)
    sys.stdout.flush()
    if not sys.stdout.isatty():
        for note in calibration.notes:
            print_note(f"note: {note}")
    print_note(
        f'To use the class, put it in the configuration and give assets insulation = "{name}".'
    )
