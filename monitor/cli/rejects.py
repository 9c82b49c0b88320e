"""`pdlife rejects`."""

import sys
from typing import Annotated

import typer
from rich.text import Text

from adapters.errors import InputError
from monitor.cli.output import print_json, printable
from monitor.cli.store_output import Store, print_heading, print_indented
from monitor.records.wording import counted, minute
from monitor.store.views import Json, open_views


def rejects(
    store: Store,
    payload: Annotated[
        int | None,
        typer.Option("--payload", min=1, max=2**62, metavar="ID", help="Write out one payload."),
    ] = None,
) -> None:
    """List the messages and records that were set aside, oldest first, with the reasons."""
    with open_views(store.folder) as views:
        if payload is not None:
            _write_out(payload, views.reject_payload(payload))
            return
        listed = views.rejects()[::-1]
    if store.as_json:
        print_json(*listed)
        return
    print_heading(counted(len(listed), "reject") if listed else "Nothing was set aside")
    for reject in listed:
        _show(reject)


def _show(reject: Json) -> None:
    facts = f"{minute(reject['time'])} UTC, {counted(reject['size_bytes'], 'byte')}"
    source = (printable(reject["source"]), "bold")
    print_indented(Text.assemble(f"{reject['id']:<4}  ", source, "  ", (facts, "dim")))
    print_indented(reject["reason"], depth=4)


def _write_out(reject_id: int, payload: bytes | None) -> None:
    if payload is None:
        raise InputError(f"there is no reject {reject_id}; `pdlife rejects` lists them")
    if sys.stdout.isatty():
        print(printable(payload.decode(errors="backslashreplace")))
    else:
        sys.stdout.buffer.write(payload)
