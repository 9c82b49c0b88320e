"""The decline of negative discharges that comes before breakdown.

Di Lorenzo del Casale and Schifani, J. Phys. D 35 (2002) 33, sections 3 and 6.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.assessment import Decline
from monitor.indicators.decline_evidence import BASELINE_READINGS, Finding, weigh_decline
from monitor.indicators.rate_history import Blocks, RateHistory, record
from monitor.records import Features

_RECENT_READINGS = 7
_READINGS_TO_JUDGE = BASELINE_READINGS + _RECENT_READINGS
_RECENT_SHARE = 0.04
_LONGEST_RECENT_H = 72.0
_ACQUISITIONS_WITHOUT_A_READING = 30
# Falls of ln(ratio): worth a closer look; kept up by most recent readings; as good as gone.
_NOTICEABLE_FALL = 0.12
_SUSTAINED_FALL = 0.10
_RECOVERED_FALL = 0.08


class Rates(NamedTuple):
    """Medians over a stretch of history, of the logarithms of pulses per cycle."""

    negative: float = 0.0
    positive: float = 0.0
    ratio: float = 0.0


class DeclineState(NamedTuple):
    """`finding` is None while the ratio shows no fall at all. `baseline` is fixed in a decline."""

    history: RateHistory = RateHistory()
    next_look: int = _READINGS_TO_JUDGE
    baseline: Rates | None = None
    recent: Rates = Rates()
    finding: Finding | None = None
    declining: bool = False
    watched_from_h: float = 0.0

    @property
    def blind(self) -> bool:
        return self.history.pool.acquisitions >= _ACQUISITIONS_WITHOUT_A_READING

    @property
    def chance(self) -> float:
        """How likely it is that a decline has begun."""
        if self.declining:
            return 1.0
        return 0.9 / (1 + math.exp(-max(self.finding.margin + 1.5, -30))) if self.finding else 0.0

    @property
    def holds_stress(self) -> bool:
        """Whether a fall of the discharge power may be the decline itself, and no relief."""
        return self.chance > 0.05

    def chance_of_missing(self, prior_age_h: float, monitored_h: float) -> float:
        """How likely it is that a decline well under way would not have been noticed."""
        if self.baseline is None or self.blind:
            return 1.0
        unwatched = (prior_age_h + self.watched_from_h) / max(prior_age_h + monitored_h, 1e-9)
        noise = 200 * self.history.ratio_jitter / self.history.readings
        return min(0.08 + noise + (unwatched / 0.7) ** 4, 1.0)


def watch_decline(state: DeclineState, features: Features, monitored_h: float) -> DeclineState:
    """The indicator after an energised acquisition."""
    history = record(state.history, features, monitored_h)
    state = state._replace(history=history)
    if history.readings == BASELINE_READINGS:
        return state._replace(watched_from_h=monitored_h)
    if history.readings < state.next_look:
        return state
    return _look(state)._replace(next_look=history.readings + 1 + min(history.readings // 80, 15))


def report_decline(
    state: DeclineState, frequency_hz: float, prior_age_h: float
) -> tuple[Decline, str | None]:
    """The indicator as users see it, and why it has no figures if it has none."""
    if state.blind and not state.declining:
        return Decline(state="unavailable"), "too few positive pulses to compare the negatives with"
    if state.baseline is None:
        return Decline(state="learning"), "the baseline is still being learned"
    onset_h = state.finding.onset_h if state.declining and state.finding else None
    decline = Decline(
        state="declining" if state.declining else "steady",
        drop=-math.expm1(state.recent.ratio - state.baseline.ratio),
        onset_age_h=None if onset_h is None else prior_age_h + onset_h,
        baseline_rate_neg_hz=frequency_hz * math.exp(state.baseline.negative),
        baseline_rate_pos_hz=frequency_hz * math.exp(state.baseline.positive),
        rate_neg_hz=frequency_hz * math.exp(state.recent.negative),
        rate_pos_hz=frequency_hz * math.exp(state.recent.positive),
    )
    return decline, None


def _look(state: DeclineState) -> DeclineState:
    blocks, total = state.history.blocks(), state.history.readings
    lately = blocks.count[blocks.monitored_h > blocks.monitored_h[-1] - _LONGEST_RECENT_H].sum()
    start = total - max(_RECENT_READINGS, min(_RECENT_SHARE * total, lately))
    recent = _rates(blocks, start, total)
    latest_ratios = np.sort((blocks.negative - blocks.positive)[blocks.spaced(start, total, 7)])
    if state.declining and state.baseline:
        return _follow(state._replace(recent=recent), state.baseline, blocks, latest_ratios[1])

    # The later stretch serves where the ratio has risen since the start.
    baseline = max(
        _rates(blocks, 0, 0.75 * start),
        _rates(blocks, 0.4 * start, 0.85 * start),
        key=lambda rates: rates.ratio,
    )
    fall = baseline.ratio - recent.ratio
    state = state._replace(baseline=baseline, recent=recent, finding=None)
    if fall < _NOTICEABLE_FALL:
        return state
    finding = weigh_decline(state.history, blocks, -math.expm1(-fall))
    if finding is None or finding.margin <= 0:
        return state._replace(finding=finding)
    before_onset = max(blocks.count[blocks.monitored_h < finding.onset_h].sum(), BASELINE_READINGS)
    baseline = _rates(blocks, before_onset / 3, before_onset)
    if baseline.ratio - latest_ratios[-2] < _SUSTAINED_FALL:
        return state._replace(finding=finding._replace(margin=-1.0))
    return state._replace(baseline=baseline, finding=finding, declining=True)


def _follow(state: DeclineState, baseline: Rates, blocks: Blocks, low_ratio: float) -> DeclineState:
    """A decline lasts until the negatives are back. Meanwhile its onset becomes clearer."""
    if baseline.ratio - low_ratio < _RECOVERED_FALL:
        return state._replace(declining=False, finding=None)
    finding = weigh_decline(state.history, blocks, -math.expm1(state.recent.ratio - baseline.ratio))
    return state._replace(finding=finding) if finding and finding.margin > 0 else state


def _rates(blocks: Blocks, start: float, end: float) -> Rates:
    chosen = blocks.spaced(start, end)
    negative, positive = blocks.negative[chosen], blocks.positive[chosen]
    return Rates(*np.sort([negative, positive, negative - positive])[:, len(chosen) // 2].tolist())
