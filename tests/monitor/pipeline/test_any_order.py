"""However the same facts arrive, the store ends as after a plain replay of them."""

import random

import pytest

from adapters.messages import Conditions, Event
from adapters.quantities.timestamps import NS_PER_H
from monitor.pipeline.operator_actions import undo_event
from monitor.pipeline.reassessing import reassess
from tests.support import series
from tests.support.stores import (
    at,
    conclusions,
    configured,
    differences,
    event,
    features,
    fill,
    opened,
)

HOUR = 60
CONFIG = configured(
    insulation={"lab": {"energy": {"exponent": 1.5, "life_h": 150.0, "at_power_w": 0.02}}},
    assets={
        "*": {"insulation": "lab", "alerts": {"qm_warning": 800, "life_warning_h": 30}},
        "alone": {"insulation": ""},
        "board/*": {"equipment": "board"},
    },
)


def lives(rng):
    """Simulated assets on one grid of times, so that facts of every kind coincide."""
    facts = []
    for asset in ("a", "b", "c", "alone"):
        loud = rng.randrange(10, 30), rng.randrange(35, 70)
        pause_h = rng.choice([0, 300, 9000])
        for hour in range(rng.randrange(5), 60, rng.choice([1, 2])):
            qm = 1500.0 if loud[0] <= hour < loud[1] else 400.0
            power_w = rng.uniform(0.01, 0.04)
            minute = (hour + pause_h * (hour >= 50)) * HOUR
            facts.append(features(minute, asset, qm_pos=qm, power_w=power_w, valid=hour % 17 > 0))
        for hour in rng.sample(range(60), 3):
            facts.append(Conditions(asset=asset, time_ns=at(hour * HOUR), load_pct=hour))
        kinds = rng.choice([[], ["breakdown", "replaced"], ["sensor_changed", "retired"]])
        hours = sorted(rng.choices(range(20, 60, 10), k=len(kinds)))
        facts += [event(hour * HOUR, kind, asset) for hour, kind in zip(hours, kinds, strict=True)]
    return facts


def board(rng):
    """Simulated readings of one equipment, several to a block, with a late growth."""
    hours = series.days(rng.choice([3, 30]), 1) * rng.choice([0.1, 1])
    hours = hours[[rng.random() < 0.7 for _ in hours]]
    grown = series.growth(hours, 0.6 * hours[-1] / 24, 0.9 * hours[-1] / 24, rng.choice([4, 30]))
    return [
        reading
        for name, level in (("a", 100 * grown), ("b", 40 * grown), ("c", 60))
        for reading in series.readings(hours, f"board/{name}", qm_pos=level, seed=rng.randrange(99))
    ]


def cell(rng):
    """Simulated pulses of a test cell, whose negative discharges decline."""
    hours = series.days(4, 0.5)
    negative = 200 / series.growth(hours, 2, 4, 4)
    return series.pulses(hours, "a", negative=negative, seed=rng.randrange(99))


def disordered(facts, rng):
    facts = facts + rng.sample(facts, 20)
    how = rng.choice(["shuffled", "newest first", "delayed", "by asset"])
    keys = {
        "shuffled": lambda fact: rng.random(),
        "newest first": lambda fact: -fact.time_ns,
        "delayed": lambda fact: fact.time_ns + (rng.random() < 0.1) * 20 * NS_PER_H,
        "by asset": lambda fact: (fact.asset, fact.time_ns),
    }
    return sorted(facts, key=keys[how])


def findings(concluded):
    """Without what people were told on the way, which depends on what was known then."""
    return sorted(
        (each["asset"], each["rule"], each["time"], each["state"], each["severity"])
        for alert in concluded["alerts"]
        for each in alert["history"]
        if each["action"] in ("fired", "escalated", "updated", "resolved")
        and not each["superseded"]
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("drawn", [lives, board, cell])
def test_any_order_and_batching_with_repeats_and_undone_events(tmp_path, drawn, seed):
    rng = random.Random(seed)
    facts = sorted(drawn(rng), key=lambda fact: fact.time_ns)
    mistakes = [
        Event(asset=fact.asset, time_ns=fact.time_ns + 1, event=kind)
        for kind in rng.sample(["replaced", "retired", "sensor_changed"], 2)
        for fact in [rng.choice(facts)]
    ]
    fill(tmp_path / "plain", facts, CONFIG)

    arriving, folder = disordered(facts + mistakes, rng), tmp_path / "disordered"
    sizes = [1, 3, len(facts) // 8]
    while arriving:
        with opened(folder, CONFIG) as pipeline:
            while arriving and rng.random() < 0.9:
                size = rng.choice(sizes)
                batch, arriving = arriving[:size], arriving[size:]
                pipeline.process(batch)
                for fact in batch:
                    if isinstance(fact, Event) and fact in mistakes and rng.random() < 0.5:
                        undo_event(folder, fact.asset, fact.event, fact.time_ns)
                        mistakes.remove(fact)
                # With no time, judging takes one step, so that facts arrive in mid-work.
                for _ in range(rng.choice([0, 1, 3])):
                    pipeline.judge(0)
    for mistake in mistakes:
        undo_event(folder, mistake.asset, mistake.event, mistake.time_ns)

    plain, found = conclusions(tmp_path / "plain"), conclusions(folder)
    for part in ("rows", "events", "classes", "baselines"):
        assert not differences(found[part], plain[part])
    reassess(folder, [], None, lambda _: None, print)
    found = conclusions(folder)
    assert findings(found) == findings(plain) != []
    assert not differences(found["assets"], plain["assets"])


@pytest.mark.parametrize("drawn", [lives, board, cell])
def test_data_that_come_in_order_give_the_alerts_of_a_replay_at_once(tmp_path, drawn):
    rng = random.Random(7)
    facts = sorted(drawn(rng), key=lambda fact: fact.time_ns)
    fill(tmp_path / "plain", facts, CONFIG)

    with opened(tmp_path, CONFIG) as pipeline:
        while facts:
            until_ns = facts[min(rng.randrange(len(facts) // 8 + 8), len(facts) - 1)].time_ns
            pipeline.process([fact for fact in facts if fact.time_ns <= until_ns])
            facts = [fact for fact in facts if fact.time_ns > until_ns]
            pipeline.judge()

    assert not differences(conclusions(tmp_path), conclusions(tmp_path / "plain"))
