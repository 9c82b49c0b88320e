"""What a class learns, and what survives a restart."""

import msgspec
import numpy as np
import pytest

from adapters.errors import InputError
from monitor.condition.fleet import Fleet
from tests.support.fleets import ENERGY, assessments, configured
from tests.support.lives import declining_life, event, reading, steady_life

VOLTAGE = {"exponent": 8, "life_h": 1000.0, "at_voltage_rms_kv": 10.0}
THIRD_H = 1000 / 3 * np.sqrt(-np.log1p(-(np.arange(30) + 0.5) / 30))


def after(items, config=None):
    fleet = Fleet(config or configured())
    assessments(items, fleet)
    return fleet


def law_of(fleet, name="energy"):
    return fleet.describe_classes()[0]["laws"][name]


def short_lived(until_h):
    """Thirty assets that start together, with a third of the configured life."""
    items = [
        item
        for index, life_h in enumerate(THIRD_H.tolist())
        for item in steady_life(f"a{index}", life_h, readings=20)
        if item.time_ns <= event("a", until_h).time_ns
    ]
    return sorted(items, key=lambda item: item.time_ns)


@pytest.mark.parametrize("law", [{"energy": ENERGY}, {"voltage": VOLTAGE}])
@pytest.mark.parametrize(("until_h", "failures", "within"), [(1000, 30, 0.1), (220, 11, 0.25)])
def test_a_class_learns_that_its_life_is_a_third_of_the_prior(law, until_h, failures, within):
    fleet, (name,) = after(short_lived(until_h), configured(**law)), law

    (new,) = assessments([reading("new", 2000)], fleet)

    learned = law_of(fleet, name)
    assert learned["life_h"] == pytest.approx(1000 / 3, rel=within)
    assert (learned["failures"], learned["survivors"]) == (failures, 30 - failures)
    assert new.remaining_life_h.p50 == pytest.approx(1000 / 3 * np.log(2) ** 0.5, rel=within)
    assert new.estimators[name]["scale_h"] == pytest.approx(1000)


def test_a_retired_asset_is_a_survivor_once():
    life = steady_life("a", 1500, failed=False)

    learned = law_of(after([*life, event("a", 1501, "retired"), event("a", 1502, "replaced")]))

    assert (learned["failures"], learned["survivors"]) == (0, 1)
    assert learned["life_h"] > 1100


def test_a_repeated_breakdown_teaches_nothing_more():
    life = steady_life("a", 300)

    assert law_of(after([*life, event("a", 301)])) == law_of(after(life))


def test_fading_power_does_not_flatter_the_learned_life():
    faded, steady = after(declining_life("a", 500, 0.75)), after(steady_life("a", 500))

    assert law_of(faded)["life_h"] == pytest.approx(law_of(steady)["life_h"], rel=0.005)


def test_an_acquisition_from_before_a_replacement_is_late():
    fleet = after([reading("a", 0), event("a", 5, "replaced")])

    assert reading("a", 4).time_ns <= fleet.last_time_ns("a") < reading("a", 5).time_ns


def test_a_restart_anywhere_changes_nothing():
    items = [*steady_life("b", 300), *declining_life("a", 100, 0.75)]
    assets, classes, results = {}, {}, []

    for item in items:
        fleet = Fleet(configured(), assets, classes)
        results += assessments([item], fleet)
        new_assets, new_classes = fleet.take_changes()
        assets, classes = assets | new_assets, classes | new_classes

    assert results == assessments(items)
    assert results[-1].decline.state == "declining"


def test_the_state_does_not_grow_with_the_history():
    fleet, sizes = Fleet(configured()), []
    for start in range(0, 3000, 500):
        assessments([reading("a", at_h) for at_h in range(start, start + 500)], fleet)
        sizes.append(len(fleet.take_changes()[0]["a"]))

    assert max(sizes) < min(1.2 * sizes[0], 10_000)


@pytest.mark.parametrize(
    ("stored", "words"),
    [(b"\xc1", "damaged"), (msgspec.msgpack.encode({"version": 99}), "upgrade pdlife")],
)
def test_a_state_that_cannot_be_read_says_what_to_do(stored, words):
    with pytest.raises(InputError, match=words):
        Fleet(configured(), {"a": stored})
