"""From an acquisition or an event to the alerts that change."""

import msgspec

from adapters.messages import Event
from monitor.assessment import Assessment
from monitor.config.assets import AssetSettings
from monitor.records import AlertChange, Features, Severity


class AlertsState(msgspec.Struct, frozen=True, kw_only=True):
    """What the rules remember of one asset."""

    firing: dict[str, Severity] = {}


def judge(
    state: AlertsState, features: Features, assessment: Assessment, settings: AssetSettings
) -> tuple[AlertsState, list[AlertChange]]:
    """Apply every rule to one acquisition."""
    firing = "negative_decline" in state.firing
    if assessment.decline.state != ("steady" if firing else "declining"):
        return state, []
    change = AlertChange(
        asset=features.asset,
        time_ns=features.time_ns,
        rule="negative_decline",
        state="resolved" if firing else "firing",
        severity="warning",
        message="Negative discharges have recovered." if firing else "Negative discharges fall.",
    )
    return AlertsState(firing={} if firing else {"negative_decline": "warning"}), [change]


def judge_event(state: AlertsState, event: Event) -> tuple[AlertsState, list[AlertChange]]:
    """Apply the end of a life, or the start of a new one."""
    return AlertsState(), [
        AlertChange(
            asset=event.asset,
            time_ns=event.time_ns,
            rule=rule,
            state="resolved",
            severity=severity,
            message=f"Closed by the event {event.event}.",
        )
        for rule, severity in state.firing.items()
    ]
