"""`pdlife check`."""

from rich.text import Text

from adapters.errors import ServiceError
from adapters.fields import switch
from monitor.cli.options import ConfigOption, JsonOption, StoreOption
from monitor.cli.output import console, print_json, print_table
from monitor.cli.reading import notes_hidden
from monitor.cli.store_output import print_heading, print_indented
from monitor.daemon.checks import CheckResult, check_services, store_notes
from monitor.daemon.commissioning import RegisterRow
from monitor.daemon.folder_trial import FileRow
from monitor.daemon.reloading import settings_and_store
from monitor.records.wording import counted, minute, some


def check(
    config: ConfigOption = None,
    store: StoreOption = None,
    as_json: JsonOption = False,
    notify: bool = switch("Send a test notice on each notify route."),
) -> None:
    """Validate the configuration, and try the store, each source of data and each destination.

    Exits with 2 if the configuration is wrong, and with 1 if a service fails. It writes nothing,
    and is safe while the daemon runs.
    """
    settings, folder = settings_and_store(config, store)
    with notes_hidden():
        services = check_services(settings, folder, notify=notify)
    findings = [CheckResult("configuration", True, str(config or "no file")), *services]
    notes = store_notes(settings, folder)
    ok = all(finding.ok for finding in findings)
    if as_json:
        print_json({"ok": ok, "checks": list(map(_as_json, findings)), "notes": notes})
    else:
        _print(findings, notes)
    if not ok:
        failed = ", ".join(finding.part for finding in findings if not finding.ok)
        raise ServiceError(f"the check failed for: {failed}")


def _as_json(finding: CheckResult) -> dict[str, object]:
    shown: dict[str, object] = {"part": finding.part, "ok": finding.ok, "detail": finding.detail}
    if finding.registers is not None:
        shown["registers"] = [row._asdict() for row in finding.registers]
    if finding.files is not None:
        shown["files"] = [row._asdict() for row in finding.files]
    return shown


def _print(findings: list[CheckResult], notes: list[str]) -> None:
    for finding in findings:
        if finding.registers:
            columns = ["asset", "key", "register", "words (hex)", "value", "remarks"]
            print_table(columns, map(_register_cells, finding.registers), title=finding.part)
        if finding.files:
            _print_files(finding.part, finding.files)
    marks = {True: Text("ok", "green"), False: Text("FAILED", "bold red")}
    rows = [(finding.part, marks[finding.ok], finding.detail) for finding in findings]
    print_table(["part", "result", "detail"], rows)
    for note in notes:
        console().print(f"Note: {note}")


def _print_files(part: str, rows: list[FileRow]) -> None:
    """Files that are read alike have their columns and notes shown once."""
    print_heading(part)
    shown: set[str] = set()
    for row in rows:
        if row.error or not row.rows:
            print_indented(row.error or f"{row.file}: no whole row yet")
            continue
        span = f"{minute(row.start)} to {minute(row.end)}"
        held = f"{counted(row.rows, 'row')} of {some(row.assets)}"
        print_indented(f"{row.file}: {held}, {span}")
        uses = (f"{use['column']} as {use['role'] or 'nothing'}" for use in row.columns)
        for line in (": ".join(filter(None, [row.format, ", ".join(uses)])), *row.doubts):
            if line not in shown:
                print_indented(line, depth=2)
            shown.add(line)
    console().print()


def _register_cells(row: RegisterRow) -> list[str]:
    words = " ".join(f"{word:04X}" for word in row.words or ())
    remarks = [f"{order}: {meaning}" for order, meaning in row.other_orders.items()]
    remarks += filter(None, [row.hint])
    return [row.asset, row.key, f"{row.table} {row.address}", words, row.value, "\n".join(remarks)]
