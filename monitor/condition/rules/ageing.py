"""The rules of how near the insulation is to breakdown."""

import math
from collections.abc import Iterator

import numpy as np

from adapters.quantities.timestamps import NS_PER_H, format_time
from monitor.condition.rules.finding import CRITICAL, WARNING, Context, Finding, sentences, standing
from monitor.records.wording import hours, number
from prognosis.trend.windows import held, lasted_h, latched, longest_before, previous

# A decline is critical once it has taken this share of the ratio.
_DEEP_DECLINE = 0.6
# The default limits of the remaining life, as shares of the age. An alert ends at twice its limit.
_LIFE_SHARES, _LIFE_BAND = (0.15, 0.05), 2.0
_WEEK_H = 7 * 24.0
# The voltage is lost below this share of its last value, and for so many times as long as in any
# outage that the asset has survived in its decline.
_COLLAPSE_SHARE, _OUTAGE_MARGIN = 1 / 3, 1.5
_OUTLIVED = "The asset has outlived its life law, so the law or its age may be wrong. "
_ADVICE = {
    WARNING: "Plan an off-line test or a replacement.",
    CRITICAL: "Test or replace the asset now.",
}


def negative_decline(context: Context) -> Iterator[Finding]:
    """The indicator of Di Lorenzo del Casale and Schifani."""
    decline = context.decline
    deep = latched(
        decline.declining & (decline.fall >= -math.log(1 - _DEEP_DECLINE)), ~decline.declining
    )
    severity = WARNING * decline.declining + deep

    def message(block: int) -> str:
        negative, ratio = decline.negative[block], decline.ratio[block]
        fall, loss = decline.fall[block], decline.loss[block]
        rates = np.exp(
            [negative, negative - ratio, negative + loss, negative + loss - ratio - fall]
        )
        return sentences(
            f"Negative discharges have fallen by {-math.expm1(-fall) * 100:.0f} % relative to "
            "positive ones. The rates are {} negative and {} positive a second, against a "
            "baseline of {} and {}.".format(*map(number, rates)),
            context.source_note(block),
            "Such a decline can precede breakdown.",
            _ADVICE[severity[block]],
        )

    yield Finding(
        "negative_decline", severity, message, "Negative discharges are back near their baseline."
    )


def breakdown_suspected(context: Context) -> Iterator[Finding]:
    """The voltage is lost during a decline, for longer than in the outages that it survived."""
    life, declining = context.life, context.decline.declining
    if not declining.any():
        return
    voltage_kv = np.where(life.valid & ~life.dead_voltage, life["voltage_rms_kv"], np.nan)
    collapses = (voltage_kv < _COLLAPSE_SHARE * previous(held(voltage_kv), np.nan)) & ~life.ended
    before_kv = held(previous(held(voltage_kv), np.nan), collapses)
    back = life.on & ~(voltage_kv < _COLLAPSE_SHARE * before_kv)
    lost = latched(collapses & declining, back)
    lost_h = lasted_h(lost | previous(lost, False), (life.time_ns - life.time_ns[0]) / NS_PER_H)
    survived_h = np.maximum(
        longest_before(lost_h), previous(np.maximum.accumulate(lost_h * back), 0)
    )
    lost_s = held(life.blocks["first_ns"] / 1e9, collapses)
    yield Finding(
        "breakdown_suspected",
        CRITICAL * latched(lost & ~life.ended & (lost_h >= _OUTAGE_MARGIN * survived_h), back),
        lambda block: (
            f"The voltage fell from {number(before_kv[block])} kV to "
            f"{number(held(voltage_kv)[block])} kV at {format_time(round(lost_s[block]) * 10**9)}, "
            "during a decline of negative discharges. Unless it was switched off, test the asset "
            "before it is energised again. If it has failed, record a breakdown event."
        ),
        "The voltage is back, so the insulation has not broken down.",
    )


def remaining_life(context: Context) -> Iterator[Finding]:
    """The median remaining life is short: in hours if they are set, else against the age."""
    life, outlook, settings = context.life, context.outlook, context.life.settings.alerts
    if not outlook.possible.any():
        return
    age_h, declining = life.prior_age_h + life.at_h, context.decline.declining
    given_h = settings.life_warning_h, settings.life_critical_h
    limits_h = [share * age_h for share in _LIFE_SHARES]
    if any(given_h):
        limits_h = [np.full(life.size, each or np.nan) for each in given_h]
    # A peak of the duty, or a mere hint of a decline, must not raise an alert.
    if not (declining | (outlook.least_law_median_h <= np.fmax(*limits_h))).any():
        return
    percentiles = outlook.combined(np.arange(life.size))[:, :3]
    median_h, duty_h = percentiles[:, 1], np.minimum(age_h / 20, _WEEK_H)
    known = life.usable & ~np.isnan(median_h)
    sure_h = np.where(declining, median_h, np.fmax(median_h, outlook.least_law_median_h))
    wait_h = np.where(declining | any(given_h), 0.0, duty_h)
    # An asset that outlives its laws is given more time, which is no recovery.
    outlived = np.any(
        [0 * known, *(outlook.outlived(n) & u for n, u in outlook.used.items())], axis=0
    )
    severity = np.zeros(life.size, np.int64)
    for grade, limit_h in zip((WARNING, CRITICAL), limits_h, strict=True):
        long = (median_h > _LIFE_BAND * limit_h) & ~outlived
        stands = standing(
            life.confirmed(sure_h <= limit_h, wait_h, known),
            lambda long=long: life.confirmed(long, duty_h, known & context.like(known & ~long)),  # type: ignore[misc]
        )
        severity[stands] = grade

    def message(block: int) -> str:
        p05, p50, p95 = map(hours, percentiles[np.flatnonzero(known[: block + 1])[-1]])
        limit_h = limits_h[int(severity[block] == CRITICAL)][block]
        return (
            f"The remaining life is about {p50}, and from {p05} to {p95} with 90 % probability "
            f"under the model. The limit is {hours(limit_h)}, at an age of {hours(age_h[block])}. "
            + (_OUTLIVED if outlived[block] else "")
            + _ADVICE[severity[block]]
        )

    yield Finding(
        "remaining_life", severity, message, "The remaining life is well above its limit again."
    )
