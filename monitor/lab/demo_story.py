"""What `pdlife demo` tells: for each asset, the warning and what came after it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from adapters.messages import Event
from adapters.quantities.timestamps import format_time
from monitor.condition.timeline import hours_to_breakdown
from monitor.config.root import Config
from monitor.pipeline import open_pipeline
from monitor.pipeline.replay import results_of
from monitor.records import Features, as_json
from monitor.records.assessment import Assessment
from monitor.store.views import Json

RULE = "negative_decline"
# Measurements that lie further apart on average are told as surveys.
_SURVEY_H = 30 * 24


def read_story(items: Sequence[Features | Event], config: Config) -> Json:
    """Replay the items, noting each asset's first warnings, and the forecast made with RULE's."""
    latest: dict[str, Assessment] = {}
    warned: dict[str, tuple[Json, Assessment]] = {}
    others: dict[str, dict[str, Json]] = defaultdict(dict)
    with open_pipeline(config, None) as pipeline:
        pipeline.process(items)
        revised = list(pipeline.catch_up())
        results = list(results_of(revised, pipeline.touched))
    judgements = {each.history.asset.name: each.history.judgement for each in revised}
    for result in results:
        if isinstance(result, Assessment):
            latest[result.asset] = result
        elif result.rule == RULE:
            warned.setdefault(result.asset, (as_json(result), latest[result.asset]))
        elif result.severity != "info":
            others[result.asset].setdefault(result.rule, as_json(result))
    measured = [item for item in items if isinstance(item, Features)]
    last_features = {features.asset: features for features in measured}
    counts = Counter(features.asset for features in measured)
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
                "unknown": last.reasons["state"] if last.state == "unknown" else None,
                "equipment": config.settings_for(name).equipment,
                "louder": judgements[name].located("pd_growth", last.time_ns)[1]
                if "pd_growth" in others[name]
                else None,
                "surveys": counts[name] if last.age_h > _SURVEY_H * counts[name] else None,
                "readings": last_features[name].pulses is None,
                "load": last_features[name].load_pct is not None,
                "noise": bool(last.noise_floor),
            }
        )
    return {"simulated": True, "acquisitions": len(measured), "assets": assets}
