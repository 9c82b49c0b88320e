"""What operators' changes share. They come from any process, with or without a daemon."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import get_args

from adapters.errors import InputError
from adapters.store import assets, values
from adapters.store.acts import ActRow
from adapters.store.alerts import AlertRow
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from adapters.store.lock import StoreInUseError
from monitor.config.alerts import Rule
from monitor.pipeline.writer import open_pipeline
from monitor.records import RANK, Severity
from monitor.store.opening import open_to_change
from monitor.store.settings import stored_settings
from monitor.store.views import Json, Views, describe_act

LONGEST_NOTE = 1000


@contextmanager
def changing(folder: Path) -> Iterator[Database]:
    """The store, in one transaction."""
    with open_to_change(folder) as database, values.revising(database):
        yield database


def judge_now(folder: Path) -> bool:
    """Bring the conclusions up to date. False if that is left to the store's running writer."""
    try:
        with open_pipeline(None, folder):
            return True
    except StoreInUseError:
        return False


def applied(folder: Path, done: Iterable[ActRow]) -> list[Json]:
    """These acts as they are shown, after they have been judged if any bears on that."""
    done = list(done)
    pending = any(act.kind not in ("note", "shelve") for act in done) and not judge_now(folder)
    return [describe_act(act, pending) for act in done]


def known_asset(database: Database, name: str) -> AssetRow:
    Views(database).known_asset(name)
    return assets.where(database, "name = ?", name)[0]


def chosen_assets(database: Database, choice: str) -> list[AssetRow]:
    """The asset with this name, or else the members of this equipment, or those a glob matches."""
    if asset := assets.find(database, choice):
        return [asset]
    config, known = stored_settings(database), assets.where(database, "1 ORDER BY name")
    return (
        [each for each in known if config.settings_for(each.name).equipment == choice]
        or [each for each in known if fnmatchcase(each.name, choice)]
        or [known_asset(database, choice)]
    )


def check_rule(rule: str, *also: str) -> None:
    if rule not in (known := (*get_args(Rule), *also)):
        raise InputError(f"there is no rule {rule!r}; give one of {', '.join(known)}")


def check_seen(alert: AlertRow, seen: Severity | None) -> None:
    """What was decided about a milder alert does not hold for the one that it has become."""
    if seen and alert.state == "firing" and RANK[alert.severity] > RANK[seen]:
        raise InputError(
            f"{alert.rule} on {alert.asset!r} has risen from {seen} to {alert.severity} meanwhile, "
            "so nothing was changed; look at it again"
        )


def checked_note(note: str | None, *, needed: bool = False) -> str | None:
    if needed and not (note or "").strip():
        raise InputError("the note is empty; say in a few words what others should know")
    if note and len(note) > LONGEST_NOTE:
        raise InputError(f"the note has {len(note)} characters; shorten it to {LONGEST_NOTE}")
    return note.encode(errors="replace").decode() if note else None
