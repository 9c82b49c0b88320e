"""Printing, for people and for programs. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import msgspec

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_ENCODER = msgspec.json.Encoder()
_UNWRAPPED_WIDTH = 200


def console(*, stderr: bool = False) -> "Console":
    """A console on the present standard output or error; a pipe gets long lines."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNWRAPPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_json(*values: object) -> None:
    """A line of JSON for each on standard output, in UTF-8 whatever the locale."""
    sys.stdout.buffer.write(_ENCODER.encode_lines(values))


def print_note(text: str) -> None:
    """A remark for people, on standard error so that it never spoils the result."""
    print(text, file=sys.stderr)


def print_notes(*notes: str) -> None:
    """The same, each after "note:"."""
    sys.stderr.writelines(f"note: {note}\n" for note in notes)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence["str | Text"]], *, title: str | None = None
) -> None:
    """A table; a column whose name starts with ">" is aligned to the right."""
    from rich import box
    from rich.table import Table

    if title:
        console().print(title, style="bold")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(
            name.removeprefix(">"), justify="right" if name[:1] == ">" else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    console().print(table)
    console().print()
