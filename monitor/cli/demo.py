"""`pdlife demo`."""

import os
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import typer

from adapters.files import read
from adapters.messages import Event
from monitor.cli.demo_output import print_story
from monitor.cli.options import JsonOption
from monitor.cli.output import print_json, print_note
from monitor.cli.serve import PortOption, serving, until_stopped
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.features import features_in
from monitor.lab.bundled import replay_data
from monitor.lab.demo_story import read_story
from monitor.pipeline import open_pipeline
from monitor.records import Features
from monitor.web.server import PortTakenError

Items = list[Features | Event]

_PLAY_S = 40
_STEP_S = 0.5
_UNWATCHED_S = 20


def demo(
    serve: Annotated[
        bool | None,
        typer.Option(
            "--serve/--no-serve",
            help="Serve the page until Ctrl-C (the default in a terminal), or not at all (the "
            f"default with --json). Otherwise it is served until unused for {_UNWATCHED_S} s.",
            show_default=False,
        ),
    ] = None,
    port: PortOption = None,
    json: JsonOption = False,
) -> None:
    """Replay a simulated fleet, tell what happened, and show it ageing on the web page."""
    config = load_config(replay_data() / "demo.toml")
    items = features_in(read([replay_data() / "fleet"]), config)
    (print_json if json else print_story)(read_story(items, config))
    sys.stdout.flush()
    if serve or (serve is None and not json):
        with until_stopped():
            _show(items, config, port, endless=serve or sys.stdout.isatty(), json=json)


def _show(items: Items, config: Config, port: int | None, *, endless: bool, json: bool) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="pdlife-demo-")))
        pipeline = stack.enter_context(open_pipeline(config, folder))
        steps = _steps(items)
        pipeline.process(next(steps))
        pipeline.judge()
        try:
            site = stack.enter_context(serving(config, folder, port))
        except PortTakenError:
            if port is not None:
                raise
            site = stack.enter_context(serving(config, folder, 0))
        ending = "Ctrl-C ends the demo."
        if not endless:
            ending = (
                f"This is no terminal, so the demo ends once the page is unused for {_UNWATCHED_S}"
                " s; --serve keeps it, and --no-serve skips it."
            )
        (print_note if json else print)(f"Watch the fleet age at {site.url}\n{ending}")
        sys.stdout.flush()
        _open_browser(site.url)
        while endless or site.guard.idle_s < _UNWATCHED_S:
            time.sleep(_STEP_S)
            if site.guard.visited:
                # Past the end, an empty step still applies what a viewer records or undoes.
                pipeline.process(next(steps, []))
                pipeline.judge()


def _steps(items: Items) -> Iterator[Items]:
    """All up to the first breakdown at once, and then the rest in equal steps of its time."""
    times_ns = np.array([item.time_ns for item in items])
    start_ns = next(item.time_ns for item in items if isinstance(item, Event))
    offsets_ns = np.linspace(0, times_ns[-1] - start_ns, round(_PLAY_S / _STEP_S), endpoint=False)
    cuts = np.searchsorted(times_ns - start_ns, offsets_ns, side="right").tolist()
    return (items[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True))


def _open_browser(url: str) -> None:
    # Without a desktop, Python would start a text browser, which takes over the terminal.
    desktop = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if desktop and sys.stdin.isatty() and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
