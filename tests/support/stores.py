"""Small inputs for tests of the store, and ways to look into one."""

import math
import resource
import sqlite3
from contextlib import closing, contextmanager
from operator import itemgetter

import msgspec
import numpy as np

from adapters.messages import Event
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S, parse_time
from monitor.config.root import Config
from monitor.pipeline import open_pipeline, recompute
from monitor.records import AlertChange, Features
from monitor.records.pattern import PHASE_BINS, Pattern
from monitor.store.series import covered
from monitor.store.settings import Routes
from monitor.store.views import open_views

START_NS = parse_time("2026-01-01T00:00:00Z")
MINUTE_NS = 60 * NS_PER_S
LAB = {
    "insulation": {"lab": {"energy": {"exponent": 1.46, "life_h": 1e6, "at_power_w": 0.02}}},
    "assets": {"*": {"insulation": "lab"}},
}


def configured(**sections):
    return Config.model_validate(sections)


def at(minute):
    return START_NS + round(minute * MINUTE_NS)


def pattern(*counts):
    return Pattern(
        1000.0,
        np.arange(len(counts), dtype="<u2").tobytes(),
        np.array(counts, "<f4").tobytes(),
        np.ones(PHASE_BINS, "<f4").tobytes(),
    )


def features(minute, asset="cell-1", **changed):
    """A healthy acquisition, which raises no alert."""
    fields = {
        "duration_s": 10.0,
        "frequency_hz": 50.0,
        "voltage_rms_kv": 30.0,
        "pulses": 1000,
        "pulses_pos": 500,
        "pulses_neg": 500,
        "pulses_per_cycle": 2.0,
        "rate_pos_hz": 50.0,
        "rate_neg_hz": 50.0,
        "qm_pos": 400.0,
        "qm_neg": 390.0,
        "energy_j": 0.2,
        "power_w": 0.02,
        "positive_half_share": 0.5,
        "pattern": pattern(500, 500),
    }
    return Features(asset=asset, time_ns=at(minute), **fields | changed)


def event(minute, kind, asset="cell-1"):
    return Event(asset=asset, time_ns=at(minute), event=kind)


def script_alerts(monkeypatch, script, rule="pd_level", asset=None):
    """Add to the real judgement a change at each measured minute of {minute: severity or None}."""
    assess = recompute.assess

    def scripted(members):
        judgements = assess(members)
        for (series, _), judgement in zip(members, judgements, strict=True):
            judgement.changes += (
                AlertChange(
                    asset=series.asset,
                    time_ns=at(minute),
                    rule=rule,
                    state="firing" if severity else "resolved",
                    severity=severity or "warning",
                    message=f"Qm is {severity or 'normal'}.",
                )
                for minute, severity in script.items()
                if asset in (None, series.asset) and covered(series.blocks, at(minute))
            )
            judgement.changes.sort(key=lambda change: change.time_ns)
        return judgements

    monkeypatch.setattr(recompute, "assess", scripted)


def opened(folder, config=None, notify=False, live=False):
    """The pipeline into a store, with the routes of its configuration."""
    config = config or Config()
    return open_pipeline(config, folder, Routes.of(config, notify=notify), live=live)


def take(pipeline, items):
    """Store a batch and judge it, as a daemon does. Gives the changes of alerts."""
    pipeline.process(items)
    return [change for each in pipeline.catch_up() for change in each.changes]


def fill(folder, items, config=None, notify=False):
    """Run one batch through a store, and give the finished pipeline."""
    with opened(folder, config, notify) as pipeline:
        pipeline.process(items)
    return pipeline


def view(folder, name, *arguments, **keywords):
    with open_views(folder) as views:
        return getattr(views, name)(*arguments, **keywords)


def sql(folder, statement, *parameters):
    with closing(sqlite3.connect(folder / "pdlife.sqlite", isolation_level=None)) as database:
        return database.execute(statement, parameters).fetchall()


def dump(folder):
    with closing(sqlite3.connect(folder / "pdlife.sqlite")) as database:
        return list(database.iterdump())


def conclusions(folder):
    """All that a store has derived from its facts, without the ids that tell of their arrival."""
    with open_views(folder) as views:
        assets = {asset["asset"]: asset for asset in views.assets()}
        rows = {name: views.history_of(name).records(0, LATEST_NS) for name in assets}
        found = {
            "assets": assets,
            "rows": rows,
            "alerts": sorted(views.alerts(), key=itemgetter("asset", "rule", "fired")),
            "events": sorted(views.events(), key=itemgetter("asset", "time", "event")),
            "classes": views.classes(),
            "baselines": {name: views.baseline(name) for name in assets},
        }
    return _without_ids(found)


def differences(one, other, path=""):
    """Where two nested values differ, briefly. Sums of other lengths may round otherwise."""
    if one == other or (type(one) is type(other) is float and math.isclose(one, other)):
        return []
    if isinstance(one, msgspec.Struct) and type(one) is type(other):
        one, other = msgspec.structs.asdict(one), msgspec.structs.asdict(other)
    if isinstance(one, list | tuple) and type(one) is type(other) and len(one) == len(other):
        one, other = dict(enumerate(one)), dict(enumerate(other))
    if not (isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys()):
        return [f"{path}: {one!r:.600} != {other!r:.600}"]
    return [line for key in one for line in differences(one[key], other[key], f"{path}/{key}")][:5]


def _without_ids(value):
    if isinstance(value, dict):
        return {key: _without_ids(each) for key, each in value.items() if key != "id"}
    return list(map(_without_ids, value)) if isinstance(value, list) else value


@contextmanager
def full_disk(room_bytes=0):
    """The system refuses every write beyond this offset in any file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
