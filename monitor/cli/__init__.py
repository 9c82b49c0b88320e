"""The `pdlife` command. Only the module of the chosen command is imported, so it starts quickly."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from adapters.errors import InputError, ServiceError
from monitor.cli.options import Command
from prognosis.errors import ModelError

# Heading, then name: (module under monitor.cli, summary). The function has the command's name.
COMMANDS = {
    "Recordings": {
        "demo": ("demo", "Replay a simulated fleet and serve its web page."),
        "diagnose": ("diagnose", "Say what is discharging in a recording."),
        "features": ("features", "Compute the features of each acquisition."),
        "replay": ("replay", "Run the whole pipeline over recordings."),
        "inspect": ("inspect", "Show how a file is understood."),
        "convert": ("convert", "Write recordings in a canonical form."),
        "plot": ("plot", "Draw the PRPD pattern of a recording."),
        "inception": ("inception", "Find the inception and extinction voltages of a test."),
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
        "export": ("export", "Write the stored history to CSV, Excel or Parquet."),
        "serve": ("serve", "Serve the web page of a store."),
        "acknowledge": ("acts", "Acknowledge an alert."),
        "shelve": ("acts", "Silence alerts for a time, also ahead of an outage."),
        "dismiss": ("acts", "End a false alarm."),
        "exclude": ("acts", "Judge nothing by the data of a period."),
        "note": ("acts", "Put a remark into an asset's history."),
        "rename": ("acts", "Rename an asset, or join two histories."),
        "delete": ("acts", "Remove an asset for good."),
        "acts": ("acts", "List what operators have done."),
        "event": ("acts", "Record or undo a breakdown, replacement or other event."),
        "reassess": ("reassess", "Work out assessments and alerts again from the stored facts."),
        "rejects": ("rejects", "List what was set aside, with the reasons."),
        "backup": ("backup", "Copy the store, also while the daemon runs."),
        "resend": ("resend", "Send stored results to InfluxDB again."),
    },
    "Life models": {
        "fit": ("fit", "Fit a life model to life-test data."),
        "plan": ("plan", "Plan an accelerated voltage endurance test."),
        "calibrate": ("calibrate", "Learn an insulation class from recordings."),
        "evaluate": ("evaluate", "Score the prognosis on recordings."),
        "simulate": ("simulate", "Make simulated recordings."),
    },
}


class _Group(TyperGroup):
    """The overview is plain text, since importing rich would take most of its time."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        options = {
            max(flag.opts, key=len): getattr(flag, "help", "") for flag in self.get_params(ctx)
        }
        sections = {"Options": options}
        for heading, commands in COMMANDS.items():
            sections[heading] = {name: summary for name, (_, summary) in commands.items()}
        for heading, entries in sections.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(11), text) for name, text in entries.items()])


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pdlife {version('pdlife')}")
        raise typer.Exit


def _pdlife(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Partial-discharge monitoring and remaining life for high-voltage insulation."""


def _command(module: str, name: str) -> Callable[..., None]:
    from monitor.cli.flags import with_flags

    return with_flags(getattr(import_module(f"monitor.cli.{module}"), name))


def _application(arguments: Sequence[str]) -> typer.Typer:
    """A command that the arguments do not name is only an entry in the overview."""
    app = typer.Typer(
        cls=_Group, callback=_pdlife, add_completion=False, pretty_exceptions_enable=False
    )
    for commands in COMMANDS.values():
        for name, (module, _) in commands.items():
            run = _command(module, name) if name in arguments else lambda: None
            paragraphs = (" ".join(lines.split()) for lines in (run.__doc__ or "").split("\n\n"))
            app.command(name, cls=Command, help="\n\n".join(paragraphs))(run)
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Exits with 2 on bad input, and with 1 when a service fails."""
    # Output that is redirected on Windows is in a code page, which lacks most characters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # Collecting the objects of the imports, and again at exit, is a third of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        # Our matrices are small, so further threads would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        _application(arguments)(arguments, "pdlife", help_option_names=["--help", "-h"])
    except (InputError, ModelError) as error:
        print(f"pdlife: {error}", file=sys.stderr)
        sys.exit(2)
    except (ServiceError, OSError) as error:
        print(f"pdlife: {error}", file=sys.stderr)
        sys.exit(1)
    sys.exit(0)
