"""Stops that were not recorded, and events that fit no recording."""

import numpy as np
import pytest

from adapters.errors import InputError
from monitor.config.root import Config
from monitor.lab.evaluation.histories import settled
from monitor.lab.evaluation.lives import follow_lives
from tests.support.lives import event, reading, steady_life


def stopped(life_h, stops, every_h=1.0, burst=1):
    """A life of `life_h` energised hours, with unrecorded stops of {age: hours}."""

    def clock_h(age_h):
        return age_h + sum(hours for at_h, hours in stops.items() if at_h <= age_h)

    starts_h = [clock_h(age_h) for age_h in np.arange(0, life_h, every_h)]
    items = [reading("S3", at_h + n / 360) for at_h in starts_h for n in range(burst)]
    return [*items, event("S3", clock_h(life_h))]


def age_h(items, gaps):
    (life,) = follow_lives(settled(items, Config(), gaps)[0], Config())
    return life.age_h


@pytest.mark.parametrize(
    ("life_h", "stops", "every_h", "burst"),
    [
        (90, {40: 64}, 1, 1),
        (90, {40: 64}, 6, 1),
        (90, {40: 64}, 2, 6),
        (20, {10: 64}, 1, 1),
        (3, {1: 2}, 0.05, 1),
        (90, {90: 64}, 1, 1),
        (80, dict.fromkeys(range(8, 80, 8), 16), 1, 1),
    ],
    ids=["weekend", "sparse", "bursts", "most of life", "short test", "at the end", "nights"],
)
def test_gaps_that_decide_a_life_are_asked_about(life_h, stops, every_h, burst):
    items = stopped(life_h, stops, every_h, burst)
    with pytest.raises(InputError, match=r"was S3 energised .* --gaps energised or --gaps off"):
        settled(items, Config(), None)
    assert age_h(items, "off") == pytest.approx(life_h, abs=0.02)
    assert age_h(items, "energised") == pytest.approx(life_h + sum(stops.values()))


def test_a_gap_before_the_asset_is_seen_dead_is_asked_about():
    *readings, _ = stopped(50, {})
    dead = reading("S3", 120, energised=False, voltage_rms_kv=0.0)
    with pytest.raises(InputError, match="was S3 energised"):
        settled([*readings, dead, event("S3", 121)], Config(), None)


@pytest.mark.parametrize(
    "items",
    [
        stopped(100, {}, every_h=4, burst=6),
        stopped(24 * 30, dict.fromkeys(range(120, 720, 120), 48), every_h=24),
        [*stopped(40, {})[:-1], reading("S3", 41, energised=False), reading("S3", 200)],
    ],
    ids=["captures of several windows", "working days", "a recorded stop"],
)
def test_a_rhythm_or_a_recorded_stop_is_no_gap(items):
    assert settled(items, Config(), None)[1] == []


def test_a_gap_that_matters_little_is_only_noted():
    (note,) = settled(stopped(200, {50: 20}), Config(), None)[1]
    assert "20.0 h in all, count as energised" in note
    old = Config.model_validate({"assets": {"S3": {"prior_age_h": 50_000}}})
    assert len(settled(stopped(90, {40: 64}), old, None)[1]) == 1


@pytest.mark.parametrize(
    ("stray", "words"),
    [
        (event("s3", 500), "no data; did you mean 'S3'"),
        (event("cable", 500, "retired"), "no data; correct the name"),
        (event("S3", 1), "before any data"),
    ],
)
def test_an_event_that_fits_no_recording_is_refused(stray, words):
    with pytest.raises(InputError, match=words):
        settled([reading("S3", 10), reading("S3", 20), stray], Config(), None)


def test_two_specimens_under_one_name_are_refused():
    with pytest.raises(InputError, match=r"S3 has different values .* --asset-pattern"):
        settled([reading("S3", 10, digest=1), reading("S3", 10, digest=2)], Config(), None)


def test_discharges_after_a_breakdown_put_its_time_in_doubt():
    items = [*steady_life("S3", 100, failed=False, readings=11), event("S3", 75)]
    (note,) = settled(items, Config(), None)[1]
    assert note.startswith("3 energised acquisitions came after the event 'breakdown'")
