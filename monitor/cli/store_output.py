"""What the commands on a store share: finding it, and showing its alerts."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from rich.text import Text

from monitor.cli.flags import Flags
from monitor.cli.options import ConfigOption, JsonOption, StoreOption
from monitor.cli.output import console, print_json, printable
from monitor.config.loading import load_config
from monitor.config.store import store_folder
from monitor.records.wording import minute, some

_STYLES = {
    "critical": "bold red",
    "warning": "yellow",
    "unknown": "bold blue",
    "info": "cyan",
    "ok": "green",
    "breakdown": "magenta",
}


class Store(Flags, frozen=True):
    """The flags of a command on a store."""

    config: ConfigOption = None
    path: StoreOption = None
    as_json: JsonOption = False

    @cached_property
    def folder(self) -> Path:
        return store_folder(self.path, load_config(self.config).store, self.config)

    def say(self, facts: object, sentence: str) -> None:
        """What was done, for a program or for people."""
        if self.as_json:
            print_json(facts)
        else:
            console().print(printable(sentence), soft_wrap=True)


def coloured(state: str) -> Text:
    """A state or severity in its colour."""
    return Text(state, style=_STYLES.get(state, "dim"))


def print_heading(text: str) -> None:
    """The line above a part of the output."""
    console().print(Text(text, style="bold"))


def print_indented(text: str | Text, depth: int = 1) -> None:
    """A paragraph whose wrapped lines keep their indent. Plain text is made `printable`."""
    text = Text(printable(text)) if isinstance(text, str) else text
    out, indent = console(), "  " * depth
    for line in text.wrap(out, max(20, out.width - len(indent))):
        line.rstrip()
        out.print(Text(indent) + line)


def print_reasons(lead: str, reasons: Iterable[tuple[str | None, dict[str, Any]]]) -> None:
    """Each reason once, after the assets to which it applies."""
    alike = defaultdict(list)
    for reason, asset in reasons:
        if reason:
            alike[reason].append(asset["asset"])
    for reason, names in alike.items():
        print_indented(f"{lead}{some(names)}: {reason}.")


def print_alerts(alerts: Iterable[dict[str, Any]]) -> None:
    """A headline for each alert, and its message below."""
    for alert in alerts:
        facts = [f"since {minute(alert['fired'])}"]
        if alert["resolved"]:
            facts = [f"{minute(alert['fired'])} to {minute(alert['resolved'])}"]
        elif minute(alert["as_of"]) != minute(alert["fired"]):
            facts.append(f"figures of {minute(alert['as_of'])}")
        if alert["acknowledged"]:
            facts.append("acknowledged")
        if alert["shelved_until"]:
            facts.append(f"shelved until {minute(alert['shelved_until'])}")
        if alert["simulated"]:
            facts.append("simulated")
        severity = coloured(alert["severity"])
        severity.align("left", len("critical"))
        name = (printable(alert["asset"]), "bold")
        rule = Text.assemble(alert["rule"], (" (in doubt)" * alert["in_doubt"], "bold"))
        print_indented(
            Text.assemble(severity, "  ", name, "  ", rule, "  ", (", ".join(facts), "dim"))
        )
        print_indented(alert["message"], depth=6)
