import numpy as np
import pytest
from matplotlib.figure import Figure

from adapters.errors import InputError
from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features import extract, prepare_pulses
from monitor.report.prpd import beside_baseline
from monitor.report.prpd_figure import draw_patterns
from monitor.report.pulse_sum import PulseSum
from monitor.store.views import open_views
from tests.support.stores import at, event, fill


def measured(q, phase_deg, minute=0, **more):
    fields = {"asset": "cell-1", "duration_s": 10, "frequency_hz": 50, "voltage_rms_kv": 10}
    return Acquisition(time_ns=at(minute), q=q, phase_deg=phase_deg, **fields | more)


def summed(*acquisitions, max_q=None):
    total = PulseSum(max_q)
    for acquisition in acquisitions:
        total.add(acquisition, prepare_pulses(acquisition, AssetSettings()))
    return total.pattern()


def test_each_pulse_is_drawn_where_it_was_measured_though_the_range_grows():
    prpd = summed(
        measured([], []), measured([100, 100, -40], [45, 45, 360]), measured([-700], [225])
    )
    phase_deg, q, counts = prpd.cells().T
    assert phase_deg.tolist() == [1, 45, 225]
    assert q == pytest.approx([-40, 100, -700], abs=prpd.q_step)
    assert counts.tolist() == [1, 2, 1]
    assert prpd.hqn[[0, 9, 45]].tolist() == [40, 100, 700]
    assert prpd.rates_hz(prpd.q_step).sum() == pytest.approx(4 / 30)


def test_one_huge_pulse_does_not_flatten_the_rest_and_is_counted():
    prpd = summed(measured([*np.linspace(10, 100, 2000), 10_000], [45] * 2001))
    assert 100 <= prpd.q_range < 150
    assert (prpd.counts.sum(), prpd.beyond) == (2000, 1)


def test_one_huge_pulse_does_not_stretch_the_axis_of_hqn():
    figure, prpd = Figure(), summed(measured([50] * 2000 + [10_000], [45] * 2000 + [200]))
    draw_patterns(figure, {"": prpd})
    assert 50 < figure.axes[1].get_ylim()[1] < 60


def test_a_given_range_is_kept():
    prpd = summed(measured([10, -50, 51], [1, 2, 3]), max_q=50)
    assert (prpd.q_range, prpd.counts.sum(), prpd.beyond) == (50, 2, 1)


def test_a_matrix_is_drawn_in_its_own_cells_without_stripes():
    q, phase_deg = np.meshgrid(np.arange(-95.0, 100, 10), np.arange(5.0, 360, 10))
    prpd = summed(measured(q.ravel(), phase_deg.ravel(), weights=np.full(q.size, 3.0)))
    assert (prpd.counts.shape[0], prpd.q_step) == pytest.approx((36, 10))
    assert prpd.cells()[:, 2].tolist() == [3] * 36 * 20


def test_millivolts_and_picocoulombs_are_never_summed():
    with pytest.raises(InputError, match="pc_per_mv"):
        summed(measured([1], [1]), measured([1], [1], q_unit="mV"))


def compared(folder, later):
    early = [measured([0.1, -0.1] * 100, [45, 225] * 100, minute) for minute in range(30)]
    fill(folder, [extract(each, AssetSettings()) for each in [*early, later]])
    with open_views(folder) as views:
        return [snapshot.prpd for snapshot in beside_baseline(views, "cell-1")]


def test_a_grown_pattern_and_its_baseline_get_like_cells_and_lose_no_pulse(tmp_path):
    baseline, latest = compared(tmp_path, measured([0.9, -0.7], [45, 225], 30))
    assert baseline.q_step == pytest.approx(latest.q_step, rel=0.1)
    assert baseline.cells()[:, 1] == pytest.approx([0.1, -0.1], abs=baseline.q_step / 2)
    assert (baseline.counts.sum(), latest.counts.sum()) == (200, 2)


def test_a_quiet_acquisition_takes_the_axis_of_its_baseline(tmp_path):
    baseline, latest = compared(tmp_path, measured([], [], 30))
    assert latest.q_range == pytest.approx(baseline.q_range, rel=0.02)
    assert latest.q_range < 0.2


@pytest.mark.parametrize(("pulses", "stray"), [(40, 20.0), (200, 0.7)])
def test_one_stray_pulse_flattens_neither_pattern_and_is_counted(tmp_path, pulses, stray):
    q = [*np.linspace(-0.1, 0.1, pulses), stray]
    baseline, latest = compared(tmp_path, measured(q, [45] * len(q), 30))
    assert max(baseline.q_range, latest.q_range) < max(0.15, stray / 20)
    assert baseline.q_step < 0.03
    assert (baseline.beyond, latest.beyond, latest.counts.sum()) == (0, 1, pulses)


def test_a_pattern_stands_beside_the_baseline_of_its_own_life_or_any_other_date(tmp_path):
    lives = [measured([50, -50] * 100, [45, 225] * 100, minute) for minute in range(60)]
    fill(tmp_path, [*(extract(each, AssetSettings()) for each in lives), event(29.5, "replaced")])

    def minutes(*times_ns):
        with open_views(tmp_path) as views:
            pair = beside_baseline(views, "cell-1", *times_ns)
        return [(each.features.time_ns - at(0)) / 60e9 for each in pair]

    assert minutes(at(25)) == [10, 25]
    assert minutes() == [40, 59]
    assert minutes(at(55), at(3)) == [3, 55]
