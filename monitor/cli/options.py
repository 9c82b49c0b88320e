"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")
]
ConfigOption = Annotated[Path | None, typer.Option("--config", help="The TOML configuration.")]
StoreOption = Annotated[
    Path | None, typer.Option("--store", help="The store's folder, instead of the configured one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
