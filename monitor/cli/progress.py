"""A progress bar on standard error, shown only to a person at a terminal or in a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from monitor.cli.output import console


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Gives a function that advances the bar by so much of `total`."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield lambda _amount: None
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True, redirect_stdout=False) as progress:
        yield partial(progress.advance, progress.add_task(description, total=total))
