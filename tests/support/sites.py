"""A served store, and a small fleet that has one asset in each condition."""

from contextlib import contextmanager
from operator import attrgetter

import httpx
import msgspec
import pytest

from adapters.messages import Reading
from monitor.condition.assessments import Assessments
from monitor.config.root import Config
from monitor.features.facts import features_in
from monitor.records.assessment import Expectation
from monitor.records.diagnosis import Diagnosis
from monitor.web import serve_in_background
from tests.support.stores import LAB, at, configured, event, features, fill, script_alerts

AWKWARD = "bay/1 <img src=x onerror=alert(1)> \"A\" & 'B' 100%?#$x$ Ü"


@contextmanager
def served(folder, *, health=None, **web):
    """A client of the real server, which listens on a free port of 127.0.0.1."""
    config = configured(web={"listen": "127.0.0.1:0", **web})
    with (
        serve_in_background(config, folder, health=health) as site,
        httpx.Client(base_url=site.url, trust_env=False, timeout=90) as client,
    ):
        yield client


def reading(minute, asset="gen-1", **given):
    """The features of a monitor's reading in mV."""
    message = Reading(asset=asset, time_ns=at(minute), q_unit="mV", **given)
    return features_in([message], Config())[0]


def script_asset(patch, asset, script, rule="pd_level"):
    """Like `script_alerts`, for one asset alone."""
    script_alerts(patch, script, rule, asset)


def fill_fleet(folder):
    """AWKWARD has a critical alert from minute 8. The others ran from minute 0 to 5.

    `worn` has four times the power of `calm`, `broken` was warned of at minute 2 and broke down at
    minute 6, and `uncalibrated` has no life figure.
    """
    config = configured(**LAB)
    items = [
        item
        for minute in range(6)
        for item in (
            features(minute, "calm"),
            features(minute, "worn", power_w=0.08, energy_j=0.8, simulated=True),
            features(minute, "uncalibrated", q_unit="mV", power_w=None, energy_j=None),
        )
    ]
    items += [features(minute, AWKWARD) for minute in range(10)]
    items += [*(features(minute, "broken") for minute in range(6)), event(6, "breakdown", "broken")]
    with pytest.MonkeyPatch.context() as patch:
        script_asset(patch, "broken", {2: "warning"}, "negative_decline")
        script_asset(patch, AWKWARD, {1: "warning", 3: None, 8: "critical"})
        fill(folder, sorted(items, key=attrgetter("time_ns")), config)
    return folder


BAY = "bay <b>1</b> & $2$"
PLANT = {
    "assets": {
        "bay/*": {"equipment": BAY, "peer_group": "cables"},
        "bay/red": {"phase": "L1"},
        "bay/blue": {"phase": "L2"},
        "bay/amber": {"phase": "L10"},
        "cable-*": {"peer_group": "cables"},
        "gen/*": {"equipment": "generator", "peer_group": "cables"},
        "gen/U": {"phase": "U"},
        "gen/V": {"phase": "V"},
    }
}
QM_PC = {"bay/red": 100.0, "bay/blue": 800.0, "bay/amber": 200.0, "cable-1": 200.0, "cable-2": 50.0}
FINDINGS = {
    "usual": {"qm_pos": Expectation(800.0, 320.0)},
    "diagnosis": Diagnosis(
        source="surface",
        evidence=["The halves are <i>unequal</i>."],
        alternatives=["corona", "internal"],
        also_present=["corona"],
        advice="Clean the terminations.",
    ),
}


def fill_plant(folder):
    """Three phases of BAY and two more cables, with QM_PC, and monitors that give only readings.

    `bay/blue` has a warning, noise, conditions and FINDINGS. The readings of `gen/U` at minutes
    2 and 5 are invalid, and `peak` gives nothing but its largest pulse.
    """
    noisy = {
        "noise_floor_pos": 0.0,
        "noise_floor_neg": 64.0,
        "clear_rate_pos_hz": 50.0,
        "clear_rate_neg_hz": 12.0,
        "load_pct": 80.0,
        "humidity_pct": 45.0,
    }
    records = Assessments.records

    def with_findings(*arguments):
        for each in records(*arguments):
            yield msgspec.structs.replace(each, **FINDINGS) if each.asset == "bay/blue" else each

    def pulses(name, **more):
        return [features(m, name, qm_pos=QM_PC[name], qm_neg=40.0, **more) for m in range(6)]

    items = [item for name in QM_PC if name != "bay/blue" for item in pulses(name)]
    for minute in range(6):
        qm = {2: 0.0, 5: 9999.0}.get(minute, 120.0 + minute)
        items += [
            reading(minute, "gen/U", qm_pos=qm, valid=minute not in (2, 5), gas_pressure_kpa=400),
            reading(minute, "gen/V", qm_pos=300, nqn_neg=700),
            reading(minute, "peak", q_max=7.5),
        ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Assessments, "records", with_findings)
        script_asset(patch, "bay/blue", {4: "warning"})
        fill(folder, items + pulses("bay/blue", **noisy), configured(**PLANT))
    return folder
