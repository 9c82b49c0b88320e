"""A simulated plant whose store has outlived its retention, as releases 1.0.0 and 1.1.0 wrote it.

To make its fixture, run this file with a checkout of the release as the working directory and on
PYTHONPATH: `python PATH/old_plant.py NAME`. It uses nothing that one of them lacks.
"""

import gzip
import json
import sqlite3
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from adapters import messages as kinds
from adapters.messages import Acquisition, Event

HOUR_NS = 3600 * 10**9
DAY_NS, START_NS, DAYS = 24 * HOUR_NS, 1_735_689_600 * 10**9, 120
SETTINGS = """\
# The assets are simulated.

[store]
retention_days = 20

[insulation.resin]
weibull_shape = 2.0

[insulation.resin.energy]
exponent = 1.46
life_h = 50000.0
at_power_w = 0.002

[insulation.resin.voltage]
exponent = 9.0
life_h = 200000.0
at_voltage_rms_kv = 20.0

[assets."*"]
insulation = "resin"
gate = { min_q = 2.0 }

[assets.weekdays]
prior_age_h = 2000.0
cavity = { radius_mm = 0.7, thickness_mm = 3.0, pressure_kpa = 60.0 }

[insulation.other.energy]
exponent = 1.46
life_h = 50000.0
at_power_w = 0.002

[assets.corona]
insulation = "other"
alerts = { disabled = ["data_quality"] }

[assets.declining]
insulation = "other"

[influxdb]
database = "pd"

[webhook]
url = "http://127.0.0.1:9/"
"""


def acquisition(asset, hour, size_pc, voltage_kv=20.0, negatives=1.0, corona=0):
    rng = np.random.default_rng([hour, *asset.encode()])
    sign = np.repeat([1.0, -1.0], rng.poisson([60, 60 * negatives]) * bool(voltage_kv))
    q = sign * size_pc * rng.lognormal(0, 0.1) * rng.weibull(2.0, len(sign))
    phase_deg = rng.normal(45, 15, len(sign)) % 180 + 180 * (sign < 0)
    return Acquisition(
        asset=asset,
        time_ns=START_NS + hour * HOUR_NS,
        duration_s=0.2,
        frequency_hz=50.0,
        q=np.append(q, rng.normal(-600, 25, corona)),
        phase_deg=np.append(phase_deg, rng.normal(270, 8, corona)),
        voltage_rms_kv=voltage_kv,
        simulated=True,
    )


def messages(first_day=0, last_day=DAYS, *, readings=True):
    """`grown` is five times as large by day 60. `renewed` fails on day 40, `failed` on day 110."""
    for hour in range(24 * first_day, 24 * last_day, 8):
        day, time_ns = hour / 24, START_NS + hour * HOUR_NS
        yield acquisition("weekdays", hour, 200, (20 + hour % 24 / 16) * (day % 7 < 5))
        yield acquisition("grown", hour, 100 * 5 ** np.clip((day - 40) / 20, 0, 1))
        if not hour % 24:
            yield acquisition("corona", hour, 200, corona=150)
            yield acquisition("declining", hour, 200, negatives=np.interp(day, [90, 120], [1, 0.2]))
        if not 40 < day < 45:
            yield acquisition("renewed", hour, 900 if day <= 40 else 150)
        if day <= 110:
            yield acquisition("failed", hour, 600)
        for asset, when, event in (
            ("renewed", 40, "breakdown"),
            ("renewed", 44, "replaced"),
            ("failed", 110, "breakdown"),
        ):
            if day == when:
                yield Event(asset=asset, time_ns=time_ns + HOUR_NS, event=event)
        if readings:
            level = np.random.default_rng(hour).lognormal(0, 0.1) * 4 ** np.clip(day / 30 - 2, 0, 1)
            yield kinds.Conditions(asset="logged", time_ns=time_ns, temperature_c=40 + hour % 24)
            yield kinds.Reading(
                asset="logged", time_ns=time_ns + 10**9, qm_pos=80 * level, qm_neg=70 * level
            )


def main(name):
    from monitor.config.loading import load_config
    from monitor.features import extract_message
    from monitor.pipeline import Rejected, open_pipeline

    is_first = not hasattr(kinds, "Reading")
    views = __import__("monitor.views" if is_first else "monitor.store.views", fromlist=["*"])
    fixture = Path(__file__).parent / "fixtures" / name
    fixture.mkdir(exist_ok=True)
    (fixture / "pdlife.toml").write_text(SETTINGS)
    config = load_config(fixture / "pdlife.toml")
    with TemporaryDirectory() as scratch:
        store, copy = Path(scratch) / "store", Path(scratch) / "copy"
        with open_pipeline(config, store, notify=True) as pipeline:
            database = sqlite3.connect(store / "pdlife.sqlite", isolation_level=None)
            for days in ((0, DAYS - 2), (DAYS - 2, DAYS)):
                # As if all before had been delivered.
                database.execute("DELETE FROM outbox")
                sent = messages(*days, readings=not is_first)
                pipeline.process([extract_message(each, config) for each in sent])
            pipeline.process([Rejected("pd/x/pulses", b"{", "not JSON")], {"key": "value"})
            for hour in range(200):
                pipeline.tick(time.time_ns() + 30 * DAY_NS + hour * HOUR_NS, listening=False)
        with views.open_views(store) as opened:
            (fixture / "assets.json").write_text(json.dumps(opened.assets(), indent=1) + "\n")
        database.execute("VACUUM INTO ?", (str(copy),))
        (fixture / "pdlife.sqlite.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
