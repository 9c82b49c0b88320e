"""The checks of the measurement, which together make the `data_quality` alert."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from adapters.quantities.timestamps import NS_PER_H, format_time
from monitor.condition.levels import FEWEST_BLOCKS, smoothed, twice
from monitor.condition.rules.finding import INFO, WARNING, Context, Finding, standing
from monitor.condition.series.quantities import LEVELS, set_apart
from monitor.condition.series.sectors import ENOUGH_PULSES
from monitor.condition.timeline import (
    DAY_H,
    FOREIGN_SHARE,
    FULL_VOLTAGE,
    LONGER,
    LOW_READING,
    Timeline,
)
from monitor.records.wording import duration, minute, number
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.baseline import PAUSE_DEPTH, SEASONS_H
from prognosis.trend.windows import (
    changed,
    held,
    last_where,
    lasted_h,
    latched,
    longest_before,
    previous,
)

# A fault of the measurement must last this long, and stay away as long, or less in a short watch.
_LASTING_H = 48.0
# Long enough for someone to see a doubt of the clock, and for the clock to have proved steady.
_DOUBT_LASTS_H = 30 * 24.0
# A machine at rest may give invalid readings too, so they inform after a day and warn after a week.
_INVALID_H = (24.0, 7 * 24.0)
# Σ v·q is negative beyond chance at so many standard deviations.
_OPPOSED_SIGMAS = 1.5
# One channel of several is stuck only after so many hours, since coarse values repeat.
_STUCK_H = 14 * 24.0
_CLIPPED_SHARE = 0.01
# A reading this low may as well be 0.
_NEXT_TO_ZERO = 3.0
# A reading so far below its baseline, in ln, is the noise of an open input. After a limit has been
# reached, any pause may be. A lesser fall may as well be a stop, and leaves the asset unknown.
_COLLAPSE, _DOUBTFUL = math.log(100), math.log(20)
_FROM_PHASE = 'polarity = "from-phase"'


def _fault(
    severity: IntArray, message: Callable[[int], str], farewell: str, blind: BoolArray | None = None
) -> Finding:
    return Finding("data_quality", severity, message, farewell, blind)


def _lasting(
    life: Timeline, seen: BoolArray, gone: BoolArray, among: BoolArray | None = None
) -> BoolArray:
    """A fault that has lasted, until the blocks that can tell have been free of it for as long."""
    if not seen.any():
        return seen
    among, wait_h = (
        (life.usable if among is None else among) & (seen | gone),
        life.wait_h(_LASTING_H),
    )
    begins = life.confirmed(seen, wait_h, among) & (np.cumsum(seen * life["rows"]) > 3)
    return standing(begins, lambda: life.confirmed(gone, wait_h, among))


def failed_measurement(context: Context) -> Iterator[Finding]:
    """Each of these would otherwise pass for a healthy asset, or for a recovery."""
    life = context.life
    moved = life.on & ~(life["repeated"] == 1)
    frozen = standing(life.frozen, lambda: moved)
    yield _fault(
        WARNING * frozen,
        lambda block: (
            f"The {'pulse list' if life.pulsed[block] else 'reading'} has been exactly "
            f"the same for {duration(life.at_h[block] - held(life.at_h, moved, 0.0)[block])}, so "
            "the asset is not being measured. Restart the monitor, and check its link."
        ),
        "The measured values are changing again.",
        frozen,
    )
    yield from (_stuck_channel(context, name, frozen) for name in ("qm_pos", "qm_neg"))
    yield from _lost_channels(life)
    collapsed, doubtful = _collapsed(context, _COLLAPSE, _DOUBTFUL)
    zeros = _zeros(context, collapsed)
    if (doubtful != collapsed).any():
        zeros = zeros._replace(blind=_zeros(context, doubtful).blind)
    yield zeros
    yield _fault(
        WARNING * _lasting(life, life.dead_voltage, life.on & ~life.dead_voltage, life.on),
        lambda block: (
            f"The voltage reads {number(life['voltage_rms_kv'][block])} kV, yet the "
            "discharges go on, so the asset is taken as energised and they are judged. Check the "
            "voltage input and its unit, and the setting energised_above_kv."
            if life["voltage_rms_kv"][block] >= 0 and not life["nominal_voltage"][block] > 0
            else "The load has always read zero, yet the discharges have grown, so the asset is "
            "taken as energised. Look at their trend, and check the load input."
        ),
        "The voltage reading agrees with the discharges again.",
    )
    is_off = (life["energised"] == 0) | life.excluded
    invalid = held(1.0 - life.valid, life.valid | ~is_off, 0.0) > 0
    invalid_h = lasted_h(
        invalid,
        ((life.time_ns - previous(life.time_ns, life.time_ns[0])) * ~is_off).cumsum() / NS_PER_H,
    )
    yield _fault(
        np.searchsorted(_INVALID_H, invalid_h, "right"),
        lambda block: (
            f"The monitor has marked all its readings invalid for {duration(invalid_h[block])}, "
            "so the asset is not watched. If it is in service, check the monitor and its status "
            "word."
        ),
        "Valid readings are arriving again.",
        invalid_h > 2,
    )


def _stuck_channel(context: Context, name: str, frozen: BoolArray) -> Finding:
    life, values = context.life, context.life[name]
    same = np.isclose(values, previous(values, np.nan), 1e-6) & ~life.pulsed
    stuck = life.stuck(np.where(same & (values > LOW_READING), 1.0, 0.0))
    stuck &= lasted_h(same, life.at_h) > _STUCK_H
    return _fault(
        WARNING * (standing(stuck, lambda: life.on & ~same) & ~frozen),
        lambda block: (
            f"{LEVELS[name][0]} stays at exactly "
            f"{context.magnitude(held(values, same)[block], block)} while other values change. "
            "Check that channel and its range."
        ),
        "The measured values are changing again.",
    )


def _lost_channels(life: Timeline) -> Iterator[Finding]:
    """A level that the readings used to have is blank or zero, while their others go on."""
    among = life.usable & ~life.pulsed & (life["activity"] > 0)
    for name in (each for each in LEVELS if each in life.blocks):
        values, lost_h = life[name], np.zeros(life.size)
        gone = ~(values > 0)
        if not (gone & among).any():
            continue
        # A low value may well be zero at times, and a survey may have brought other columns.
        counts = np.isnan(values) | (life.so_far(values) > LOW_READING)
        for rows in life.epochs(among, "data_quality"):
            hours, had_h = lasted_h(gone[rows], life.at_h[rows]), life.weight_h[rows] * ~gone[rows]
            usual = held(had_h.cumsum() > life.weight_h[rows].cumsum() / 2, ~gone[rows]) > 0
            long = hours > np.maximum(LONGER * longest_before(hours), _STUCK_H)
            lost_h[rows] = hours * (long & counts[rows] & usual & (np.cumsum(had_h > 0) > 2))
        yield _lost_channel(name, held(lost_h, among | life.measured_anew, 0.0))


def _lost_channel(name: str, lost_h: FloatArray) -> Finding:
    return _fault(
        WARNING * (lost_h > 0),
        lambda block: (
            f"{LEVELS[name][0]} has been blank or zero for {duration(lost_h[block])} while other "
            "values go on, so it is not judged. Check that channel."
        ),
        "The missing value is being measured again.",
    )


def _collapsed(context: Context, *depths: float) -> list[BoolArray]:
    """For each depth, the readings that have fallen so far, to the noise of an open input."""
    life = context.life
    if not context.trends:
        return [np.zeros(life.size, bool) for _ in depths]
    main, highest = context.trends[0], np.full(life.size, np.nan)
    for rows in life.epochs(~np.isnan(main.level)):
        highest[rows[FEWEST_BLOCKS:]] = np.maximum.accumulate(main.baseline[rows[FEWEST_BLOCKS:]])
    was_high = np.cumsum(life["peak_level"] >= np.fmin(*life.limits))
    fallen = highest - np.fmax(main.level, smoothed(life, main.level, 3))
    falls = (fallen / np.where(was_high, PAUSE_DEPTH, depth) for depth in depths)
    low = life["peak_activity"] <= LOW_READING
    return [latched((fall > 1) & low, fall < 0.7) for fall in falls]


def _zeros(context: Context, collapsed: BoolArray) -> Finding:
    life = context.life
    # Under noise or other pulses that may bury the discharges, it cannot be told that they are
    # gone.
    clear = context.clear.counts.sum(axis=0)
    covered = life["corona_share"] + life["interference_share"] > FOREIGN_SHARE
    amount = np.where(covered, np.nan, np.where(clear < ENOUGH_PULSES / 2, 0.0, clear))
    amount = np.where(life.pulsed, amount, life["peak_activity"] * ~collapsed)
    some = life.on & (amount > 0)
    lower = life["voltage_rms_kv"] < FULL_VOLTAGE * held(life["voltage_rms_kv"], some)
    zero = life.on & (amount == 0) & ~lower
    zero_h = wait_h = np.zeros(life.size)
    if zero.any():
        usual = life.so_far(np.where(some, amount, np.nan))
        plain = usual >= np.where(
            life.pulsed, ENOUGH_PULSES, _NEXT_TO_ZERO * (held(1.0 * life.is_low, some) > 0)
        )
        run = (held(1.0 * zero, zero | some) > 0) & plain
        zero_h = lasted_h(run, (life.hours * zero).cumsum())
        # Discharges that have run for only some hours may be back at the next daily peak.
        ran_h = (life.hours * some).cumsum()
        wait_h = LONGER * longest_before(zero_h)
        blind = zero_h > wait_h
        wait_h = np.maximum(wait_h, np.where(ran_h < DAY_H, DAY_H, life.wait_h(_LASTING_H)))
    else:
        blind = zero
    return _fault(
        WARNING * (zero_h > wait_h),
        lambda block: (
            f"The monitor has given {'no discharges' if life.pulsed[block] else 'next to zero'} "
            f"for {duration(zero_h[block])} while the asset is energised, which is longer than any "
            "pause that it has shown. Check the sensor, its cable and the monitor's threshold."
        ),
        "Discharges are being measured again.",
        blind,
    )


def doubted_settings(context: Context) -> Iterator[Finding]:
    """The clock, the unit and the limits."""
    life = context.life
    leapt = life.doubted_h > 0
    leapt[0] |= life.began_astray
    over = (life.at_h - held(life.at_h, leapt) > _DOUBT_LASTS_H) | (life.doubted_h < 0)
    leap_ns = life.time_ns[last_where(leapt)]
    # A visit of less than a day, and another within a year or so, are more likely two surveys.
    revisits = (
        (life.at_h < DAY_H) & (life.doubted_h > _DOUBT_LASTS_H) & (life.doubted_h < SEASONS_H)
    )
    yield _fault(
        np.where(revisits[last_where(leapt)], INFO, WARNING) * standing(leapt, lambda: over),
        lambda block: (
            f"The time stamps leap to {minute(format_time(int(leap_ns[block])))} UTC, out of "
            "all proportion to the history around them, so that gap adds no age. Set the "
            "analyser's clock, or correct the recording. If the asset was in service meanwhile, "
            "add the hours to prior_age_h."
        ),
        "The times of the acquisitions are plausible again.",
    )
    unit = held(life["q_unit"], life.on & (life["peak_activity"] > 0))
    switched = (unit == 1 - previous(unit, np.nan)) & ~life.measured_anew
    since_h = life.at_h - held(life.at_h, switched)
    settled = since_h > np.minimum(life.at_h - since_h, _LASTING_H)
    yield _fault(
        WARNING * standing(switched, lambda: settled),
        lambda block: (
            f"The unit of the magnitudes has changed, to {life.units(block)[0]}. Restore "
            "the analyser's unit, or set pc_per_mv. If the change is meant, check qm_warning, "
            "qm_critical and gate.min_q; the baselines are learned anew."
        ),
        "The unit of the magnitudes is steady again.",
    )
    others = changed(life["q_unit"]) | changed(life["decibel_unit"])
    doubts = [
        life.settings.alerts.limit_in_doubt(*life.units(int(b))) for b in np.flatnonzero(others)
    ]
    which = others.cumsum() - 1
    yield _fault(
        WARNING * np.array(list(map(bool, doubts)))[which],
        lambda block: f"A limit is not applied: {doubts[which[block]]}.",
        "The limits fit the unit of the magnitudes now.",
    )


def spoilt_pulses(context: Context) -> Iterator[Finding]:
    """Signs, clipping, and pulses that are not the defect's."""
    life = context.life
    if not life.pulsed.any():
        return
    polarity, sign = life.settings.polarity, life["unsigned"]
    unsigned = (np.abs(sign) > 0.5) & (polarity != "from-phase")
    is_band = life["noise_share"] > 0.5
    severity = _lasting(
        life, unsigned & ~(is_band & (sign > 0)), (sign == 0) | (polarity == "from-phase")
    )
    taken_for_a_band = held(1.0 * is_band, unsigned) > 0
    yield _fault(
        np.where(severity, np.where(taken_for_a_band, INFO, WARNING), 0),
        lambda block: (
            f"The pulses are all {'positive' if held(sign, unsigned)[block] > 0 else 'negative'}, "
            "yet they lie in both half-cycles. "
            + (
                "That is a band of noise, or discharges without a sign. Look at the PRPD pattern, "
                f"and set gate.min_q or {_FROM_PHASE}."
                if taken_for_a_band[block]
                else "The magnitudes seem to have no sign. Energy and the decline indicator are "
                f"wrong until you set {_FROM_PHASE}."
            )
        ),
        "The signs of the pulses now fit their half-cycles.",
    )
    other = "as-measured" if polarity == "inverted" else "inverted"
    cure = f'Set polarity = "{other}", or "from-phase" if the magnitudes have no sign.'
    if polarity == "from-phase":
        cure = (
            f"Move positive_from_deg from {life.settings.positive_from_deg:g} to just before the "
            "cluster of positive discharges, and check the phase reference."
        )
    foreign = set_apart(life.blocks)
    # Only the power is known for the defect alone.
    mixed = (foreign > FOREIGN_SHARE) & np.isnan(life["mean_power"])
    agreement = np.where(mixed, np.nan, life["agreement"])
    yield _fault(
        WARNING
        * _lasting(life, (agreement < -_OPPOSED_SIGMAS) & ~unsigned, (agreement > 0) | unsigned),
        lambda block: (
            f'The discharge energy is steadily negative with polarity = "{polarity}": the '
            "signs of the pulses oppose the voltage. Energy and the decline indicator are wrong. "
            f"{cure}"
        ),
        "The signs of the pulses no longer oppose the voltage.",
    )
    clipped = life["clipped_share"] >= _CLIPPED_SHARE
    others = life["largest_is_foreign"] > 0.5
    free = (life["clipped_share"] < _CLIPPED_SHARE / 4) & (
        context.like(clipped) if clipped.any() else True
    )
    yield _fault(
        np.maximum(
            WARNING * _lasting(life, clipped & ~others, free | others),
            INFO * _lasting(life, clipped, free),
        ),
        lambda block: (
            f"{held(life['clipped_share'], clipped)[block] * 100:.0f} % of the pulses are "
            f"clipped, against a limit of {_CLIPPED_SHARE * 100:.0f} %. Qm and energy read too "
            "low, and growth is hidden. Lower the analyser's gain, or widen its range."
        ),
        "Hardly any pulses are clipped now.",
    )
    yield _foreign(life, "corona", "Look for a sharp point on a lead or a fitting.")
    yield _foreign(
        life, "interference", "Find its source, or set gate.min_q or gate.exclude_phase_deg."
    )
    buried = context.clear.buried
    yield _fault(
        INFO * _lasting(life, buried, ~buried),
        lambda block: (
            "A band of noise or interference buries the discharges, so they are not "
            "judged meanwhile. Find its source."
        ),
        "The discharges stand clear of the noise again.",
        standing(twice(buried, life.usable), lambda: life.usable & ~buried),
    )


def _foreign(life: Timeline, source: str, cure: str) -> Finding:
    share = life.foreign_share(source)
    seen = share >= FOREIGN_SHARE
    return _fault(
        INFO * _lasting(life, seen, share < FOREIGN_SHARE / 2),
        lambda block: (
            f"About {smoothed(life, np.where(seen, share, np.nan), 4)[block] * 100:.0f} % "
            f"of the pulses look like {source}. They are kept out of the growth, the decline and "
            f"the life's stress. {cure}"
        ),
        f"The {source} has gone.",
    )
