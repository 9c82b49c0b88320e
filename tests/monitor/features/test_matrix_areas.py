import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import decode, encode
from adapters.codec.cell_arrays import counted_pulses
from adapters.messages import Acquisition
from adapters.quantities.units import parse_unit
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.records import as_json
from tests.support.heights import reaching

WINDOW = {"asset": "a", "time_ns": 0, "duration_s": 10, "frequency_hz": 50, "voltage_rms_kv": 10}


def matrix(counts, q_first, q_last):
    cells = counted_pulses(counts, (q_first, q_last), parse_unit("magnitude", "pC"))
    return Acquisition(**WINDOW, **cells)


@pytest.fixture(scope="module")
def pulses():
    """Smooth enough for any bins to hold: sizes that rise in one half and fall in the other."""
    rng = np.random.default_rng(1)
    phase_deg = (180 * rng.integers(2, size=200_000) + 180 * rng.beta(1.2, 1.5, 200_000)) % 360
    mean = 40 + 15 * np.sin(np.radians(phase_deg) + 0.4) + 5 * np.cos(np.radians(2 * phase_deg))
    q = np.where(phase_deg < 180, 1, -1) * mean * rng.uniform(0.5, 1.5, phase_deg.size)
    return Acquisition(**WINDOW, q=q, phase_deg=phase_deg)


@pytest.mark.parametrize(
    "bins", [(36, 40), (50, 64), (64, 64), (100, 50), (128, 128), (256, 256), (360, 1000)]
)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "phase_offset_deg": 33,
            "polarity": "from-phase",
            "gate": {"exclude_phase_deg": [[3, 51]]},
        },
    ],
)
def test_any_bins_give_the_features_of_the_pulses(pulses, bins, settings):
    counts, *_ = np.histogram2d(pulses.phase_deg, pulses.q, bins, ((0, 360), (-100, 100)))
    found, true = (
        extract(each, AssetSettings(**settings)) for each in (matrix(counts, -100, 100), pulses)
    )
    for name in "pulses_pos", "pulses_neg", "energy_j", "asymmetry", "positive_half_share":
        assert getattr(found, name) == pytest.approx(getattr(true, name), rel=0.01), name
    for name in "cross_correlation", "hn_skewness_pos", "hn_kurtosis_neg", "hqn_skewness_neg":
        assert getattr(found, name) == pytest.approx(getattr(true, name), abs=0.03), name
    assert np.abs(found.pattern.hn() - true.pattern.hn()).sum() < 0.05 * true.pulses
    for edge in range(12, 21):
        expected = reaching(true.distribution, edge)
        assert reaching(found.distribution, edge) == pytest.approx(expected, abs=0.01 * true.pulses)


@pytest.mark.parametrize("shape", [(1, 2), (7, 10), (36, 64), (64, 64), (128, 100), (256, 300)])
def test_a_flat_matrix_gives_a_flat_pattern(shape):
    found = extract(matrix(np.full(shape, 3.0), -80, 80))
    assert found.pattern.q_range == 80
    np.testing.assert_allclose(found.pattern.matrix(), found.pulses / 72 / 128, rtol=2e-3)


def test_a_wide_cell_draws_the_energy_of_its_whole_width():
    found = extract(matrix(np.array([[1000.0], [0]]), 90, 110))
    assert found.energy_j == pytest.approx(1000 * 100 * 2**0.5 * 10 * 2 / np.pi * 1e-9)


def test_a_band_is_found_in_a_matrix():
    counts = np.zeros((64, 64))
    counts[:, 29:31] = 50
    counts[4:14, 40:50] = counts[36:46, 14:24] = 2
    found = extract(matrix(counts, -64, 64))
    assert found.noise_floor_pos == 0
    assert 6 <= found.noise_floor_neg <= 8.1
    assert (found.clear_rate_pos_hz, found.clear_rate_neg_hz) == pytest.approx((20, 20))


@pytest.mark.parametrize("compact", [False, True])
def test_a_message_keeps_the_areas(compact):
    counts = np.ones((64, 10))
    message = {"asset": "a", "time": "2026-01-01T00:00:00Z", "duration_s": 1, "frequency_hz": 50}
    received = decode(
        json.dumps(message | {"counts": counts.tolist(), "q_range_mv": [0, 80]}).encode()
    )
    found = extract(decode(encode(received, compact=compact)))
    np.testing.assert_allclose(found.pattern.hn(), 640 / 72, rtol=1e-4)


def test_cells_that_overlap_without_end_take_bounded_memory():
    entries = np.ones(100_000)
    found = extract(Acquisition(**WINDOW, q=entries, phase_deg=entries, cell_deg=360, cell_q=2))
    np.testing.assert_allclose(found.pattern.hn(), entries.size / 72, rtol=0.2)
    assert np.count_nonzero(found.pattern.matrix()[:, 64:]) > 0.9 * 72 * 64


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(0, 360), st.floats(0, 1e10)), max_size=8),
    st.none() | st.floats(0, 360),
    st.none() | st.floats(0, 2e9),
    st.sampled_from(["as-measured", "from-phase"]),
    st.floats(-360, 360),
)
def test_any_cells_keep_their_pulses_and_give_finite_values(cells, cell_deg, cell_q, polarity, deg):
    q, phase_deg, weights = np.reshape(cells, (-1, 3)).T
    areas = {"weights": weights, "cell_deg": cell_deg, "cell_q": cell_q}
    settings = AssetSettings(polarity=polarity, phase_offset_deg=deg, positive_from_deg=-deg)
    found = extract(Acquisition(**WINDOW, q=q, phase_deg=phase_deg, **areas), settings)
    assert found.pattern.matrix().sum() == pytest.approx(weights.sum(), rel=1e-5)
    assert np.isfinite([each for each in as_json(found).values() if isinstance(each, float)]).all()
