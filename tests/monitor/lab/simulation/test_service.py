import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from adapters import read
from adapters.messages import Acquisition, Reading
from adapters.quantities.timestamps import NS_PER_H
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.plant import SERVICE_CONFOUNDERS
from monitor.lab.simulation.scenario import FAILURES, FleetPlan, Scenario, draw_fleet

STEADY = Scenario(
    asset="a",
    seed=1,
    voltage_rms_kv=6,
    acquisitions=400,
    pulses=200,
    interval_s=12 * 3600,
    failure=None,
    onset_share=0.5,
)


def play(**changes):
    return list(SimulatedAsset(replace(STEADY, **changes)).messages())


def charges(messages):
    """A row for each polarity."""
    pulses = [each.q for each in messages if isinstance(each, Acquisition)]
    return np.array([[q[q > 0].sum(), -q[q < 0].sum()] for q in pulses], float).T


@pytest.mark.parametrize("source", ["internal", "corona"])
def test_the_shortest_watch_bears_every_confounder(source):
    confounders = tuple(SERVICE_CONFOUNDERS)
    for seed in range(6):
        (only,) = play(seed=seed, acquisitions=1, confounders=confounders, sources=(source,))
        assert only.q.size


@pytest.mark.parametrize(
    ("failure", "positive", "negative"),
    [
        ("decline", (0.9, 1.1), (0.18, 0.55)),
        ("growth", (3.6, 8.5), (3.6, 8.5)),
        ("onset", (0.9, 3.2), (0.9, 3.2)),
        ("silence", (0, 0.3), (0, 0.3)),
    ],
)
def test_a_failure_runs_from_its_onset_to_the_breakdown(failure, positive, negative):
    asset = SimulatedAsset(replace(STEADY, failure=failure, pulses=2000))
    *messages, end = asset.messages()
    change = charges(messages) / charges(play(pulses=2000))
    assert (asset.truth.onset_ns, asset.truth.life_h) == (messages[200].time_ns, 4800)
    assert (end.event, end.time_ns) == ("breakdown", messages[-1].time_ns + 12 * NS_PER_H)
    assert change[:, :200].mean() == pytest.approx(0 if failure == "onset" else 1, abs=0.01)
    for last, (low, high) in zip(change[:, -4:].mean(axis=1), (positive, negative), strict=True):
        assert low < last < high
    assert (change.max() > 3.6) == (failure in ("growth", "silence"))


@pytest.mark.parametrize("seed", range(4))
def test_load_moves_the_discharges_by_the_stated_share(seed):
    loaded = play(seed=seed, confounders=("load",), pulses=1000)
    change = np.log(charges(loaded) / charges(play(seed=seed, pulses=1000)))
    slopes = np.polyfit([each.load_pct for each in loaded], change.T, 1)[0]
    assert 0.014 < np.abs(slopes).max() < 0.021
    assert {each.load_pct for each in play(confounders=("unreported-load",))} == {None}


def test_daily_peak_discharges_last_up_to_four_hours():
    active = (
        charges(play(confounders=("daily-peak",), acquisitions=240, interval_s=3600)).sum(axis=0)
        > 3000
    )
    by_day = active.reshape(10, 24)
    assert (by_day == by_day[0]).all()
    assert 1 <= by_day[0].sum() <= 4


def test_a_passing_band_comes_and_goes():
    counts = np.array([each.q.size for each in play(confounders=("passing-noise",))])
    assert np.count_nonzero(np.diff(counts > 2.5 * STEADY.pulses)) >= 3


def test_every_confounder_meets_every_failure():
    plan = FleetPlan(confounders=["load", "heat"], interval_s=3600)
    drawn = draw_fleet(16, 0, plan)
    assert len({(each.confounders[0], each.failure) for each in drawn}) == 2 * len(FAILURES)


def test_the_command_writes_readings_and_their_truth(pdlife, tmp_path):
    options = "--service --readings --failing 1 --healthy 1 --days 2 --interval 3600 --json"
    chosen = "--failure", "growth", "--confounder", "humidity"
    failing, healthy = pdlife("simulate", tmp_path, *options.split(), *chosen).lines
    assert (failing["failure"], failing["life_h"], healthy["life_h"]) == ("growth", 48, None)
    readings = list(read([tmp_path / "healthy-001.msgpack"]))
    assert len(readings) == 48
    assert all(isinstance(each, Reading) and each.simulated for each in readings)
    assert all(each.qm_pos and each.humidity_pct for each in readings)
    truth = tomllib.loads((tmp_path / "truth.toml").read_text())
    assert truth["failing-001"]["failure"] == "growth"
    assert truth["healthy-001"] == {"life_h": math.inf, "confounders": ["humidity"]}


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--days 3", "add --service"),
        ("--service --acquisitions 5", "--days and --interval"),
        ("--service --confounder gap", "choose from none, load"),
        ("--service --source surface,arc", "'arc' is unknown"),
        ("--service --days 20000 --interval 2", "raise --interval"),
        ("--service --days nan", "--days"),
        ("--service --demo", "does not go with --demo"),
    ],
)
def test_options_that_do_not_fit_are_refused(pdlife, tmp_path, options, advice):
    outcome = pdlife("simulate", tmp_path / "fleet", *options.split())
    assert outcome.code
    assert advice in outcome.err
    assert not (tmp_path / "fleet").exists()
