import numpy as np
import pytest

from monitor.lab.simulation.ageing import CavityTest, simulate_phases


@pytest.mark.parametrize(
    ("phase", "pulses_per_cycle", "mean_pc", "largest_pc", "tolerance"),
    [
        ("A", 11.99, 529.58, 540.26, 0.05),
        ("B", 11.01, 538.56, 1302, 0.1),
        ("C", 64, 112.47, 130.3, 0.05),
        ("D", 0.06, 1891.4, 3594.2, 0.3),
        ("E", 5.15, 893.72, 2450.3, 0.1),
    ],
)
def test_phases_match_table_2(phase, pulses_per_cycle, mean_pc, largest_pc, tolerance):
    (acquisition,) = simulate_phases(CavityTest(phase=[phase]), 1)[phase]
    magnitudes = np.abs(acquisition.q)
    assert (magnitudes.size / 500, magnitudes.mean(), magnitudes.max()) == pytest.approx(
        (pulses_per_cycle, mean_pc, largest_pc), rel=tolerance
    )


def test_phases_follow_each_other_with_the_papers_spans():
    recordings = simulate_phases(CavityTest(phase=["C", "A", "B"], window_s=0.1), 2)
    starts_h = [acquisitions[0].time_ns / 3.6e12 for acquisitions in recordings.values()]
    assert list(recordings) == ["A", "B", "C"]
    assert np.diff(starts_h) == pytest.approx([0.17, 35], abs=0.001)
