import time
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.report import trends
from monitor.report.drawing import new_figure
from monitor.report.trend_figure import draw_trends
from monitor.store import days, history, rows
from monitor.store.views import open_views
from prognosis.trend.thinning import Series, break_at_gaps, peak_rows, thin
from tests.support.sites import reading
from tests.support.stores import (
    MINUTE_NS,
    at,
    configured,
    event,
    features,
    fill,
    opened,
    take,
    view,
)

VALUES = st.floats(-9, 9) | st.just(np.nan)


def read(folder, points=1000, asset="cell-1"):
    with open_views(folder) as views:
        return trends.read_trends(views, views.asset(asset), points)


@given(
    st.lists(st.tuples(st.integers(1, 9), VALUES), min_size=1),
    st.integers(1, 40),
)
def test_thinning_keeps_the_least_and_the_greatest_value_of_each_bucket(rows, bucket_ns):
    steps, values = zip(*rows, strict=True)
    whole = Series(np.cumsum(steps), {"q": np.array(values)})
    thinned = thin(whole, 0, bucket_ns)
    assert (np.diff(thinned.time_ns) > 0).all()
    for bucket in set(whole.time_ns // bucket_ns):
        before, after = (s.values["q"][s.time_ns // bucket_ns == bucket] for s in (whole, thinned))
        assert len(after) <= 2
        for extreme in (np.fmin, np.fmax):
            np.testing.assert_equal(extreme.reduce(after), extreme.reduce(before))


def test_thinning_keeps_the_direction_of_a_trend():
    falling = thin(Series(np.arange(100), {"q": np.arange(100.0)[::-1]}), 0, 10)
    assert (np.diff(falling.values["q"]) < 0).all()


def test_no_line_crosses_a_long_pause():
    series = break_at_gaps(Series(np.array([0, 1, 2, 100, 101]), {"q": np.ones(5)}))
    np.testing.assert_equal(series.values["q"], [1, 1, 1, np.nan, 1, 1])


@given(
    st.lists(st.tuples(st.integers(1, 9), VALUES, VALUES), min_size=1),
    st.integers(1, 20),
)
def test_the_peaks_of_each_column_keep_their_own_rows_also_when_thinned_twice(given, bucket_ns):
    steps, a, b = map(np.array, zip(*given, strict=True))
    whole = Series(np.cumsum(steps), {"a": a, "b": b})
    thinned = peak_rows(peak_rows(whole, "ab", 0, bucket_ns), "ab", 0, 2 * bucket_ns)
    own = whole.time_ns.searchsorted(thinned.time_ns)
    np.testing.assert_equal(thinned.values, {"a": a[own], "b": b[own]})
    for bucket in set(whole.time_ns // (2 * bucket_ns)):
        before, after = (s.rows(s.time_ns // (2 * bucket_ns) == bucket) for s in (whole, thinned))
        assert len(after.time_ns) <= 6
        for name, extreme in product("ab", (np.fmin, np.fmax)):
            np.testing.assert_equal(*(extreme.reduce(s.values[name]) for s in (before, after)))


def test_a_history_read_in_parts_keeps_each_spike_and_dip_at_its_own_time(tmp_path, monkeypatch):
    qm = np.random.default_rng(0).uniform(300, 500, (400, 2))
    qm[123, 0], qm[301, 0], qm[124, 1] = 9000, 1, 7000
    for part in np.split(np.arange(400), 4):
        fill(tmp_path, [reading(int(m), qm_pos=qm[m, 0], qm_neg=qm[m, 1]) for m in part])
    monkeypatch.setattr(history, "strides", partial(rows.strides, rows=50))
    found = read(tmp_path, 40, "gen-1")
    minutes = (found.series.time_ns - at(0)) // MINUTE_NS
    assert found.acquisitions == 400
    assert 20 <= len(minutes) <= 40
    assert {0, 123, 124, 301, 399} <= set(minutes)
    assert found.series.values["qm_pos"].tolist() == qm[minutes, 0].tolist()
    assert found.series.values["qm_neg"].tolist() == qm[minutes, 1].tolist()


def test_the_line_of_slope_m_follows_a_steady_power_through_the_latest_life_alone(tmp_path):
    first = [features(minute, power_w=0.5) for minute in range(5)]
    second = [features(minute) for minute in range(10, 20)]
    fill(tmp_path, [*first, event(5, "replaced"), *second])
    line_j = read(tmp_path).series.values["energy_line_j"]
    assert np.isnan(line_j[:5]).all()
    assert np.diff(line_j[5:]) == pytest.approx(0.02 * 60, rel=1e-3)


def test_the_onset_is_marked_at_the_age_that_was_found_and_before_the_warning(tmp_path):
    negative = 100 * np.interp(np.arange(600), [450, 600], [1, 0.1])
    fill(
        tmp_path,
        [reading(60 * h, rate_pos_hz=100, rate_neg_hz=r) for h, r in enumerate(negative.tolist())],
    )
    marks = {kind: (ns - at(0)) / 3.6e12 for ns, kind in read(tmp_path, asset="gen-1").marks}
    assert list(marks) == ["decline_onset", "decline_warning"]
    decline = view(tmp_path, "asset", "gen-1")["assessment"]["decline"]
    assert marks["decline_onset"] == pytest.approx(decline["onset_age_h"], abs=5)


def test_invalid_readings_are_neither_a_decline_nor_a_plateau(tmp_path):
    spoilt = {3: 0.0, 4: 0.0, 7: 5000.0}
    readings = [reading(m, qm_pos=spoilt.get(m, 100.0), valid=m not in spoilt) for m in range(9)]
    fill(tmp_path, readings)
    found = read(tmp_path, asset="gen-1")
    assert (found.acquisitions, found.invalid) == (9, 3)
    assert found.series.values["qm_pos"].tolist() == [100] * 6


@pytest.mark.parametrize(
    ("given", "titles"),
    [
        ({"q_max": 5}, ["Largest pulse"]),
        ({"nqn_neg": 5, "load_pct": 50}, ["NQN", "Load"]),
        ({"rate_hz": 5}, ["Total pulse rate"]),
        ({"rate_pos_hz": 5}, ["Pulse rate"]),
        ({"discharge_current": 5}, ["Discharge current"]),
        ({"power_w": 0.1}, ["Discharge power", "Cumulative energy"]),
    ],
)
def test_a_monitor_has_a_chart_of_what_it_gives_and_of_nothing_else(tmp_path, given, titles):
    fill(tmp_path, [reading(minute, **given) for minute in range(3)])
    assert [chart.title for chart in read(tmp_path, asset="gen-1").charts] == titles


def test_magnitudes_from_before_a_calibration_are_not_drawn_in_its_unit(tmp_path):
    fill(tmp_path, [features(minute, q_unit="mV" if minute < 3 else "pC") for minute in range(5)])
    found = read(tmp_path)
    assert [(at(2) < time_ns <= at(3), kind) for time_ns, kind in found.marks] == [
        (True, "unit_changed")
    ]
    np.testing.assert_equal(found.series.values["qm_pos"], [np.nan] * 3 + [400] * 2)
    assert found.series.values["rate_pos_hz"].tolist() == [50] * 5


def test_the_trends_of_a_part_that_was_just_replaced_keep_their_unit(tmp_path):
    fill(tmp_path, [reading(0, qm_pos=5), reading(1, qm_pos=6), event(2, "replaced", "gen-1")])
    assert [chart.unit for chart in read(tmp_path, asset="gen-1").charts] == ["mV"]


def sixty_days():
    """Four acquisitions a day, with one spike on the third day."""
    return [features(360 * step, qm_pos=9000.0 if step == 9 else 400.0) for step in range(240)]


def test_a_trend_reaches_back_past_retention_without_a_gap_and_says_so(tmp_path):
    config = configured(store={"path": tmp_path, "retention_days": 10})
    with opened(tmp_path, config) as pipeline:
        take(pipeline, sixty_days())
        for _ in range(30):
            pipeline.tick(time.time_ns() + 1000 * days.DAY_NS, listening=False)
    found = read(tmp_path)
    assert len(found.series.time_ns) == pytest.approx(2 * 50 + 4 * 10, abs=4)
    assert found.acquisitions == 240
    assert found.series.time_ns[[0, -1]].tolist() == [at(0), at(360 * 239)]
    assert (np.diff(found.series.time_ns) > 0).all()
    assert set(found.series.values["qm_pos"]) == {400, 9000}
    assert at(40 * 1440) < found.daily_until_ns < at(51 * 1440)


def test_days_on_the_time_axis_name_their_own_month(tmp_path):
    fill(tmp_path, [features(-1440 * day) for day in range(28, -1, -1)])
    shown = read(tmp_path)
    with new_figure(7.6, 4) as figure:
        draw_trends(figure, shown, shown.charts[:1], [], 1)
        figure.draw_without_rendering()
        labels = [label.get_text() for label in figure.axes[-1].get_xticklabels()]
        assert (labels[0], labels[-1]) == ("05 Dec", "01 Jan")
        assert figure.texts[0].get_text() == "Time (UTC), 2025-12-04 to 2026-01-01"
