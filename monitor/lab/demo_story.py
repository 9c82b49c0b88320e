"""What `pdlife demo` tells: for each asset, the warning and what came after it."""

from collections import defaultdict
from collections.abc import Sequence

from adapters.messages import Event
from adapters.quantities.timestamps import format_time
from monitor.condition.timeline import hours_to_breakdown
from monitor.config.root import Config
from monitor.pipeline.replay import assess
from monitor.records import Features, as_json
from monitor.records.assessment import Assessment
from monitor.store.views import Json

RULE = "negative_decline"


def read_story(items: Sequence[Features | Event], config: Config) -> Json:
    """Replay the items, noting each asset's first warnings, and the forecast made with RULE's."""
    latest: dict[str, Assessment] = {}
    warned: dict[str, tuple[Json, Assessment]] = {}
    others: dict[str, dict[str, Json]] = defaultdict(dict)
    for result in assess(items, config):
        if isinstance(result, Assessment):
            latest[result.asset] = result
        elif result.rule == RULE:
            warned.setdefault(result.asset, (as_json(result), latest[result.asset]))
        elif result.severity != "info":
            others[result.asset].setdefault(result.rule, as_json(result))
    measured = [item for item in items if isinstance(item, Features)]
    last_features = {features.asset: features for features in measured}
    events = (item for item in items if isinstance(item, Event))
    breakdowns = {event.asset: event.time_ns for event in events if event.event == "breakdown"}
    assets = []
    for name in [*warned, *sorted(latest.keys() - warned.keys())]:
        warning, then = warned.get(name, (None, None))
        broken, last = name in breakdowns, latest[name]
        age_h = last.age_h + hours_to_breakdown(last.time_ns, breakdowns.get(name, last.time_ns))
        assets.append(
            {
                "asset": name,
                "age_h": age_h,
                "warning": warning,
                "remaining_life_h": then and as_json(then)["remaining_life_h"],
                "breakdown": format_time(breakdowns[name]) if broken else None,
                "lead_h": age_h - then.age_h if then and broken else None,
                "other_warnings": list(others[name].values()),
                "readings": last_features[name].pulses is None,
                "load": last_features[name].load_pct is not None,
                "noise": bool(last.noise_floor),
            }
        )
    return {"simulated": True, "acquisitions": len(measured), "assets": assets}
