"""The `pdlife` command. Only the module of the chosen command is imported, so it starts quickly."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from adapters.errors import InputError, ServiceError
from prognosis.errors import ModelError

# Panel, then name: (module under monitor.cli, summary). The function has the command's name.
COMMANDS = {
    "Recordings": {
        "demo": ("demo", "Replay a simulated fleet and serve its web page."),
        "features": ("features", "Compute the features of each acquisition."),
        "replay": ("replay", "Run the whole pipeline over recordings."),
        "inspect": ("inspect", "Show how a file is understood."),
        "convert": ("convert", "Write recordings in a canonical form."),
        "plot": ("plot", "Draw the PRPD pattern of a recording."),
    },
    "Live monitoring": {
        "run": ("run", "Run the daemon."),
        "check": ("check", "Validate a configuration, and try its servers."),
        "publish": ("publish", "Send recordings to a broker, as an analyser would."),
    },
    "The store": {
        "status": ("status", "Show the condition of each asset."),
        "alerts": ("alerts", "List alerts."),
        "report": ("report", "Write a printable condition report."),
        "serve": ("serve", "Serve the web page of a store."),
        "acknowledge": ("operate", "Acknowledge an alert."),
        "shelve": ("operate", "Silence an alert for a time."),
        "event": ("operate", "Record a breakdown, replacement or retirement."),
        "rejects": ("rejects", "List what was set aside, with the reasons."),
        "backup": ("backup", "Copy the store, also while the daemon runs."),
    },
    "Life models": {
        "fit": ("fit", "Fit a life model to life-test data."),
        "plan": ("plan", "Plan an accelerated voltage endurance test."),
        "calibrate": ("calibrate", "Learn an insulation class from recordings."),
        "evaluate": ("evaluate", "Score the prognosis on recordings."),
        "simulate": ("simulate", "Make simulated recordings."),
    },
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pdlife {version('pdlife')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Partial-discharge monitoring and remaining life for high-voltage insulation."""


def _not_chosen() -> None:
    """Stands for a command in the list that `--help` prints."""


def _build(chosen: str | None) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for panel, commands in COMMANDS.items():
        for name, (module, summary) in commands.items():
            command = _not_chosen
            if name == chosen:
                command = getattr(import_module(f"monitor.cli.{module}"), name)
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name, short_help=summary, rich_help_panel=panel)
            else:
                app.command(name, short_help=summary, rich_help_panel=panel)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exits with 2 on bad input, and with 1 when a service fails."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    try:
        _build(chosen)(args=arguments, prog_name="pdlife")
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ModelError) as error:
        print(f"pdlife: {error}", file=sys.stderr)
        sys.exit(2)
    except (ServiceError, OSError) as error:
        print(f"pdlife: {error}", file=sys.stderr)
        sys.exit(1)
