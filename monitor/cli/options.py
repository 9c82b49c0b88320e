"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from adapters.errors import InputError

_PICTURES = (".pdf", ".png", ".svg")

FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Recordings, or folders of them.")
]
ConfigOption = Annotated[Path | None, typer.Option("--config", help="The TOML configuration.")]
StoreOption = Annotated[
    Path | None, typer.Option("--store", help="The store's folder, instead of the configured one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
FromOption = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="A date or a time, UTC unless it has an offset."),
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="The end. A bare date includes that day.")
]
ExportOption = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Also write the rows to .csv, .xlsx or .parquet."
    ),
]


def check_output(flag: str, path: Path, suffixes: Sequence[str] = _PICTURES) -> None:
    """Refuse a place that cannot be written, and a name that may well be a recording's."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{flag} {path}: give a file name that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {path.parent}; make it first")


class Command(TyperCommand):
    """Its help shows no value after a flag, where Typer would show `<bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperOption) and parameter.is_flag:
                parameter.metavar = ""
        super().format_help(ctx, formatter)
