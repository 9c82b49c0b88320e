import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.quantities.timestamps import NS_PER_H
from monitor.pipeline import open_pipeline
from monitor.report import trends
from monitor.report.drawing import new_figure
from monitor.report.trend_figure import draw_trends
from monitor.store import days
from monitor.store.views import open_views
from prognosis.trend.thinning import Series, break_at_gaps, thin
from tests.support.lives import declining_life
from tests.support.sites import reading
from tests.support.stores import at, configured, event, features, fill, view


def read(folder, points=1000, asset="cell-1"):
    with open_views(folder) as views:
        return trends.read_trends(views, views.asset(asset), points)


@given(
    st.lists(st.tuples(st.integers(1, 9), st.floats(-9, 9) | st.just(np.nan)), min_size=1),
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


def test_a_history_read_in_parts_keeps_one_spike_and_one_dip(tmp_path, monkeypatch):
    qm = {123: 9000.0, 301: 1.0}
    fill(tmp_path, [features(minute, qm_pos=qm.get(minute, 400.0)) for minute in range(400)])
    at_once = read(tmp_path, 20)
    monkeypatch.setattr(trends, "_ROWS_AT_ONCE", 50)
    in_parts = read(tmp_path, 20)
    assert (in_parts.acquisitions, len(in_parts.series.time_ns)) == (400, 20)
    assert sorted(set(in_parts.series.values["qm_pos"])) == [1, 400, 9000]
    np.testing.assert_equal(in_parts.series.values, at_once.series.values)


def test_the_line_of_slope_m_follows_a_steady_power_through_the_latest_life_alone(tmp_path):
    first = [features(minute, power_w=0.5) for minute in range(5)]
    second = [features(minute) for minute in range(10, 20)]
    fill(tmp_path, [*first, event(5, "replaced"), *second])
    line_j = read(tmp_path).series.values["energy_line_j"]
    assert np.isnan(line_j[:5]).all()
    assert np.diff(line_j[5:]) == pytest.approx(0.02 * 60, rel=1e-3)


def test_the_onset_is_marked_at_the_age_that_was_found_and_before_the_warning(tmp_path):
    fill(tmp_path, declining_life("cell-1", 1000, onset_share=0.75))
    marks = {kind: time_ns / NS_PER_H for time_ns, kind in read(tmp_path).marks}
    assert list(marks) == ["decline_onset", "decline_warning", "breakdown"]
    decline = view(tmp_path, "asset", "cell-1")["assessment"]["decline"]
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
    assert found.marks == [(at(3), "unit_changed")]
    np.testing.assert_equal(found.series.values["qm_pos"], [np.nan] * 3 + [400] * 2)
    assert found.series.values["rate_pos_hz"].tolist() == [50] * 5


def test_the_days_summaries_hold_all_that_is_charted():
    assert set(trends.FIELDS) <= set(days.FIELDS)


def sixty_days():
    """Four acquisitions a day, with one spike on the third day."""
    return [features(360 * step, qm_pos=9000.0 if step == 9 else 400.0) for step in range(240)]


def test_a_long_life_is_read_from_its_days_and_a_part_of_it_from_its_rows(tmp_path, monkeypatch):
    fill(tmp_path, sixty_days())
    monkeypatch.setattr(trends, "_ROWS_AT_ONCE", 100)
    whole = read(tmp_path)
    assert (whole.acquisitions, len(whole.series.time_ns)) == (240, 120)
    assert whole.daily_until_ns == at(360 * 239)
    assert set(whole.series.values["qm_pos"]) == {400, 9000}
    with open_views(tmp_path) as views:
        week = trends.read_trends(views, views.asset("cell-1"), 1000, at(0), at(360 * 27))
    assert (len(week.series.time_ns), week.daily_until_ns) == (28, None)


def test_a_trend_reaches_back_past_retention_without_a_gap_and_says_so(tmp_path):
    config = configured(store={"path": tmp_path, "retention_days": 10})
    with open_pipeline(config, tmp_path, notify=False) as pipeline:
        pipeline.process(sixty_days())
        for _ in range(30):
            pipeline.tick(time.time_ns() + 1000 * days.DAY_NS, listening=False)
    assert len(view(tmp_path, "history", "cell-1", [])[0]) < 100
    found = read(tmp_path)
    assert found.acquisitions == 240
    assert found.series.time_ns[[0, -1]].tolist() == [at(0), at(360 * 239)]
    assert (np.diff(found.series.time_ns) > 0).all()
    assert set(found.series.values["qm_pos"]) == {400, 9000}
    assert at(40 * 1440) < found.daily_until_ns < at(51 * 1440)


def test_days_on_the_time_axis_name_their_own_month(tmp_path):
    fill(tmp_path, [features(-1440 * day) for day in range(28, -1, -1)])
    shown = read(tmp_path)
    with new_figure(7.6, 4) as figure:
        draw_trends(figure, shown, shown.charts[:1], None)
        figure.draw_without_rendering()
        labels = [label.get_text() for label in figure.axes[-1].get_xticklabels()]
        assert (labels[0], labels[-1]) == ("05 Dec", "01 Jan")
        assert figure.texts[0].get_text() == "Time (UTC), 2025-12-04 to 2026-01-01"
