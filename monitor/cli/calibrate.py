"""`pdlife calibrate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from adapters.fields import about
from monitor.cli.options import JsonOption
from monitor.cli.output import print_json, print_note, print_notes
from monitor.cli.recordings import Recordings
from monitor.cli.spread import Spread
from monitor.lab.evaluation.histories import Gaps
from monitor.lab.studies import calibrate_items

GapsOption = Annotated[
    Gaps | None,
    typer.Option(help="Whether the assets were energised or off while nothing was recorded."),
]


def calibrate(
    spread: Spread,
    source: Recordings,
    insulation: str | None = about(
        "The class's name. If it is configured, only its assets count.", "NAME"
    ),
    glass_transition_c: float | None = about("Tg, for the temperature parabola."),
    output: Path | None = about("A new TOML file to write the class to."),
    gaps: GapsOption = None,
    json: JsonOption = False,
) -> None:
    """Learn an insulation class from recordings that run to breakdown, and print it as TOML.

    Assets that did not break down count as survivors.
    """
    if output and (output.exists() or not output.parent.is_dir()):
        raise InputError(f"{output}: give --output a new file in an existing folder")
    items = source.features(spread)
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
        print_notes(*calibration.notes)
    print_note(
        f'To use the class, put it in the configuration and give assets insulation = "{name}".'
    )
