"""Features of whole lives, written down directly, with no simulator behind them."""

import numpy as np

from adapters.messages import Event
from adapters.quantities.timestamps import NS_PER_H
from monitor.records import Features
from monitor.records.height_distribution import HeightDistribution


def reading(asset, at_h, negative=1000, **given):
    values = {"power_w": 0.01, "voltage_rms_kv": 10.0, "temperature_c": 30.0} | given
    return Features(
        asset=asset,
        time_ns=round(at_h * NS_PER_H),
        duration_s=10.0,
        frequency_hz=50.0,
        pulses=1000 + negative,
        pulses_pos=1000,
        pulses_neg=negative,
        pulses_per_cycle=(1000 + negative) / 500,
        rate_pos_hz=100.0,
        rate_neg_hz=negative / 10,
        distribution=HeightDistribution(20, (1000,), (negative,)),
        **values,
    )


def event(asset, at_h, kind="breakdown"):
    return Event(asset=asset, time_ns=round(at_h * NS_PER_H), event=kind)


def steady_life(asset, life_h, *, failed=True, readings=4, **given):
    """Readings from the start; a survivor's last is at `life_h`."""
    times_h = np.linspace(0, life_h, readings, endpoint=not failed)
    items = [reading(asset, at_h, **given) for at_h in times_h]
    return [*items, event(asset, life_h)] if failed else items


def declining_life(asset, life_h, onset_share, *, readings=200, power_w=0.01):
    """The negative rate, and with it the power, falls by 70 % from the onset to the breakdown."""
    shares = np.linspace(0, 1, readings, endpoint=False)
    kept = np.interp(shares, [onset_share, 1], [1, 0.3])
    items = [
        reading(asset, share * life_h, round(1000 * left), power_w=power_w * (1 + left) / 2)
        for share, left in zip(shares, kept.tolist(), strict=True)
    ]
    return [*items, event(asset, life_h)]
