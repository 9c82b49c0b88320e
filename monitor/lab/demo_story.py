"""What `pdlife demo` tells: for each asset, the warning and what came after it."""

from collections.abc import Sequence

from adapters.messages import Event
from adapters.quantities.timestamps import parse_time
from monitor.condition.timeline import hours_to_breakdown
from monitor.config.root import Config
from monitor.pipeline import open_pipeline
from monitor.pipeline.recompute import Revised
from monitor.records import AlertChange, Features, as_json
from monitor.store.views import Json, Views

RULE = "negative_decline"
# Measurements that lie further apart on average are told as surveys.
_SURVEY_H = 30 * 24


def read_story(items: Sequence[Features | Event], config: Config) -> Json:
    """Replay the items. The assets that were warned of a decline come first, as they were."""
    with open_pipeline(config, None) as pipeline:
        pipeline.process(items)
        assets = [_story(Views(pipeline.database), each) for each in list(pipeline.catch_up())]
    assets.sort(key=lambda a: (0, a["warning"]["time"]) if a["warning"] else (1, a["asset"]))
    acquisitions = sum(isinstance(item, Features) for item in items)
    return {"simulated": True, "acquisitions": acquisitions, "assets": assets}


def _story(views: Views, revised: Revised) -> Json:
    """An asset's first warnings, and the forecast that was made with RULE's."""
    history, name = revised.history, revised.history.asset.name
    firsts: dict[str, AlertChange] = {}
    for change in revised.changes:
        if change.severity != "info":
            firsts.setdefault(change.rule, change)
    warning = firsts.pop(RULE, None)
    then = history.records(warning.time_ns, warning.time_ns)[0][1] if warning else None
    ((features, last),) = history.records(last_ns := history.asset.last_time_ns or 0, last_ns)
    assert last
    broken = next((e["time"] for e in views.events(name) if e["event"] == "breakdown"), None)
    age_h = last.age_h + (hours_to_breakdown(last_ns, parse_time(broken)) if broken else 0)
    count = history.asset.acquisitions
    return {
        "asset": name,
        "age_h": age_h,
        "warning": warning and as_json(warning),
        "remaining_life_h": then and as_json(then)["remaining_life_h"],
        "breakdown": broken,
        "lead_h": age_h - then.age_h if then and broken else None,
        "other_warnings": list(map(as_json, firsts.values())),
        "unknown": last.reasons["state"] if last.state == "unknown" else None,
        "equipment": history.settings.equipment,
        "louder": views.known_asset(name)["louder"] if "pd_growth" in firsts else None,
        "surveys": count if last.age_h > _SURVEY_H * count else None,
        "readings": features.pulses is None,
        "load": features.load_pct is not None,
        "noise": bool(last.noise_floor),
    }
