import pytest
from matplotlib.figure import Figure

from adapters.errors import InputError
from monitor.config.root import Config
from monitor.lab.ageing_figure import draw_ageing
from tests.support.lives import steady_life


def drawn(items, against):
    figure = Figure(layout="constrained")
    return figure, draw_ageing(figure, items, Config(), "energised", against, None)


def test_a_steady_power_gives_a_straight_line_of_that_slope():
    figure, notes = drawn(steady_life("a", 100, readings=10, power_w=0.002), "hours")
    energy, negative = figure.axes
    curve, breakdown, slope = energy.lines
    assert curve.get_ydata() == pytest.approx(0.002 * 3600 * curve.get_xdata())
    assert slope.get_xydata()[-1] == pytest.approx([90, 648])
    assert breakdown.get_xdata() == pytest.approx([100])
    assert set(negative.lines[0].get_ydata()) == {100}
    assert figure.legends[0].texts[0].get_text() == "a, m = 2 mW"
    assert notes == []


def test_a_share_of_life_is_drawn_only_for_those_that_broke_down():
    items = [*steady_life("a", 400), *steady_life("b", 900, failed=False)]
    figure, (note,) = drawn(items, "life")
    assert figure.axes[0].lines[0].get_xdata() == pytest.approx([0, 25, 50, 75])
    assert "1 survivor" in note


def test_with_no_power_only_the_negative_discharges_are_drawn():
    figure, (note,) = drawn(steady_life("a", 400, power_w=None), "hours")
    assert [axes.get_ylabel() for axes in figure.axes] == ["Negative discharges (pulses/s)"]
    assert "no w(t)" in note
    with pytest.raises(InputError, match='"hours" or "life"'):
        drawn(steady_life("a", 400), "days")
