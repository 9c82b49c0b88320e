"""The routes under /api by which an operator changes the store."""

from fastapi import APIRouter, HTTPException

from adapters.messages import Event
from adapters.quantities.timestamps import parse_end, parse_time, parse_typed
from monitor.pipeline import corrections, operator_actions, renaming
from monitor.store.views import Json, describe_event
from monitor.web import models
from monitor.web.source import Changing, Source, SourceDependency, Viewing

router = APIRouter()


@router.post("/alerts/acknowledge", response_model=models.Alert)
def acknowledge(folder: Changing, change: models.Acknowledgement) -> Json:
    """Mark an alert as seen."""
    return operator_actions.acknowledge(
        folder, change.asset, change.rule, change.note, change.severity
    )


@router.post("/alerts/shelve", response_model=models.Alert)
def shelve(folder: Changing, change: models.Shelving) -> Json:
    """Hold back an alert's notices for a time."""
    return operator_actions.shelve(
        folder, change.asset, change.rule, change.hours, change.note, change.severity
    )


@router.post("/events", response_model=models.Event)
def record_event(folder: Changing, change: models.NewEvent) -> Json:
    """Record a breakdown, a replacement, a retirement or a change of sensor."""
    event = Event(asset=change.asset, time_ns=parse_time(change.time), event=change.event)
    return describe_event(event, pending=not operator_actions.record_event(folder, event))


@router.post("/events/undo", response_model=models.Event)
def undo_event(folder: Changing, change: models.Undoing) -> Json:
    """Withdraw an event, and what the asset's class learned from it."""
    time_ns = None if change.time is None else parse_time(change.time)
    event, applied = operator_actions.undo_event(folder, change.asset, change.event, time_ns)
    return describe_event(event, pending=not applied)


@router.post("/acts/dismiss", response_model=list[models.Act])
def dismiss(folder: Changing, change: models.Dismissal) -> list[Json]:
    """End a false alarm. Growth beyond the present level warns again."""
    return corrections.dismiss(folder, change.asset, change.rule, change.note, change.severity)


@router.post("/acts/exclude", response_model=list[models.Act])
def exclude(folder: Changing, change: models.Exclusion) -> list[Json]:
    """Keep a period's data, and judge nothing by them."""
    period = parse_typed(change.start), parse_end(change.end)
    return corrections.exclude(folder, change.asset, *period, change.note)


@router.post("/acts/shelve", response_model=list[models.Act])
def plan_shelves(folder: Changing, change: models.PlannedShelf) -> list[Json]:
    """Hold back notices for a time, also ahead of it and with no alert firing."""
    return operator_actions.plan_shelves(
        folder,
        change.asset,
        change.rule,
        change.hours,
        from_ns=parse_typed(change.start) if change.start else None,
        note=change.note,
        seen=change.severity,
    )


@router.post("/acts/note", response_model=list[models.Act])
def add_note(folder: Changing, change: models.Note) -> list[Json]:
    """Put a remark into an asset's history."""
    time_ns = parse_typed(change.time) if change.time else None
    return corrections.add_note(folder, change.asset, change.note, time_ns)


@router.post("/acts/rename", response_model=list[models.Act])
def rename(source: SourceDependency, folder: Changing, change: models.Renaming) -> list[Json]:
    """Give an asset another name. It needs a token."""
    _need_token(source)
    return renaming.rename(folder, change.asset, change.new_name, change.note)


@router.post("/acts/delete", response_model=models.Inventory)
def delete(source: SourceDependency, folder: Changing, change: models.Deletion) -> Json:
    """Remove an asset for good. It needs a token."""
    _need_token(source)
    if not change.confirm:
        return renaming.what_would_go(folder, change.asset)
    return renaming.delete(folder, change.asset, change.note)


@router.post("/acts/undo", response_model=list[models.Act])
def undo_act(
    source: SourceDependency, views: Viewing, folder: Changing, change: models.ActChoice
) -> list[Json]:
    """Take back any act but a deletion."""
    if any((act["id"], act["kind"]) == (change.id, "rename") for act in views.acts()):
        _need_token(source)
    return corrections.undo(folder, change.id)


def _need_token(source: Source) -> None:
    if not source.has_token:
        raise HTTPException(
            403, "renaming and deleting need a token in [web]; set one, or use the command line"
        )
