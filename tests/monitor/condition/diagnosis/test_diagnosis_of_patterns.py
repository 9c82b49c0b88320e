"""Naming the source of one pattern."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import astuple

import adapters
from adapters.messages import Reading
from monitor.condition.diagnosis import diagnose_features
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.asset import SimulatedAsset
from monitor.lab.simulation.scenario import FleetPlan, draw_fleet
from monitor.lab.simulation.sources import Mixture
from monitor.records.diagnosis import HARMFUL
from tests.support.patterns import (
    acquisition,
    as_matrix,
    as_peak_detector,
    at_random,
    diagnosed,
    labelled,
    resampled,
    simulated,
    turned,
    unsigned,
)

DEFECTS = ["internal", "surface", "corona", "floating", "particle"]
HARMLESS = {"corona", "interference", "none"}


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def clusters(rng, *parts):
    """Each part is pulses, phase, its scatter, signed size and its logarithmic scatter."""
    q = [size * rng.lognormal(0, scatter, count) for count, _, _, size, scatter in parts]
    phase_deg = [rng.normal(centre, spread, count) for count, centre, spread, _, _ in parts]
    return acquisition(np.concatenate(q), np.concatenate(phase_deg) % 360)


def noise(count, size=5):
    return count, 0, 1e4, size, 0.2


@pytest.mark.parametrize("source", DEFECTS)
@pytest.mark.parametrize("form", [lambda each: each, unsigned, as_matrix])
def test_each_source_is_named_over_noise_with_no_phase_reference(source, form, rng):
    cases = [form(at_random(simulated(rng, **{source: 1500}, noise=3000), rng)) for _ in range(10)]
    named = Counter(diagnosed(case).source for case in cases)
    assert named[source] >= 9
    assert source not in HARMFUL or not HARMLESS & set(named)


@pytest.mark.parametrize("source", ["internal", "surface", "corona", "floating"])
def test_a_detector_that_records_noise_at_every_phase_shows_the_same_source(source, rng):
    cases = [as_peak_detector(simulated(rng, **{source: 600}), rng) for _ in range(10)]
    assert Counter(diagnosed(case).source for case in cases)[source] >= 9


def test_noise_and_converters_are_seldom_named_as_a_defect(rng):
    mixtures = [{"noise": 1}, {"converter": 1}, {"converter": 1, "noise": 3}] * 60
    named = Counter(
        diagnosed(simulated(rng, **{name: count * share for name, share in mixture.items()})).source
        for mixture, count in zip(mixtures, rng.integers(300, 6000, 180), strict=True)
    )
    assert sum(named[source] for source in DEFECTS) <= 0.02 * 180
    assert named["none"] >= 54
    assert named["interference"] >= 108


@pytest.mark.parametrize("harmful", sorted(HARMFUL))
@pytest.mark.parametrize(("other", "name"), [("corona", "corona"), ("converter", "interference")])
def test_a_harmful_source_is_not_hidden_by_a_busier_harmless_one(harmful, other, name, rng):
    results = [diagnosed(simulated(rng, **{harmful: 800, other: 1600})) for _ in range(8)]
    assert not HARMLESS & {each.source for each in results}
    both = [each for each in results if name in each.also_present]
    assert len(both) >= 7
    assert "Several sources" in both[0].evidence[-1]
    assert not any(name in each.alternatives for each in both)


def test_the_evidence_gives_what_the_picture_shows(rng):
    found = diagnosed(clusters(rng, (1000, 60, 15, 300, 0.6), (2000, 240, 15, -100, 0.6)))
    # Eight in ten pulses lie within a factor of exp(1.28 × 0.6) = 2.16 of the median.
    numbers = [float(each) for each in re.findall(r"\d+", found.evidence[0].replace(",", ""))]
    assert found.source == "surface"
    assert numbers == pytest.approx([1000, 60, 139, 648, 2000, 240, 46, 216], rel=0.08)


@pytest.mark.parametrize("source", sorted(HARMFUL))
def test_one_huge_spike_gives_no_wrong_answer(source, rng):
    measured = simulated(rng, **{source: 2000})
    spiked = acquisition(np.append(measured.q, 1e5), np.append(measured.phase_deg, 3))
    assert diagnosed(spiked).source == source
    assert diagnosed(as_matrix(spiked)).source == "unknown"


def test_even_pulses_of_any_spread_are_no_defect(rng):
    cases = [clusters(rng, (3000, 0, 1e4, 5, scatter)) for scatter in np.linspace(0.3, 1, 40)]
    assert not set(DEFECTS) & {diagnosed(each).source for each in cases}


def test_corona_at_both_peaks_is_corona(rng):
    found = diagnosed(clusters(rng, (1200, 270, 10, -30, 0.15), (300, 90, 7, 110, 0.12)))
    assert found.source == "corona"


def test_the_probability_moves_from_internal_to_surface_as_the_halves_grow_unequal():
    results = [
        diagnosed(
            clusters(
                np.random.default_rng(1),
                (2000, 50, 20, 80 * gain, 0.55),
                (2000, 230, 20, -80, 0.55),
            )
        )
        for gain in np.geomspace(1, 1.8, 40)
    ]
    assert (results[0].source, results[-1].source) == ("internal", "surface")
    assert all(sum(astuple(each.probabilities)) == pytest.approx(1, abs=0.03) for each in results)
    closest = min(results, key=lambda each: abs(each.probabilities.surface - 0.5))
    assert {closest.source, *closest.alternatives} == {"internal", "surface"}
    assert "It may instead be" in closest.advice


def test_clusters_where_no_source_has_them_are_unknown(rng):
    parts = [(400, 72 * step, 7, 100, 0.2) for step in range(5)]
    assert diagnosed(clusters(rng, *parts)).source == "unknown"


def test_sparse_acquisitions_are_pooled_without_readings_stops_and_other_units(rng):
    mixture, settings = Mixture({"surface": 20}, rng), AssetSettings()
    sparse = [extract(acquisition(*mixture.draw(rng))) for _ in range(24)]
    corona = simulated(rng, corona=5000)
    foreign = [
        extract(replace(corona, q_unit="mV")),
        extract(replace(corona, voltage_rms_kv=0)),
        extract(Reading(asset="a", time_ns=0, qm_pos=3)),
    ]
    assert diagnose_features(sparse[:1], settings).source == "unknown"
    assert diagnose_features(sparse, settings).source == "surface"
    assert diagnose_features(foreign + sparse, settings) == diagnose_features(sparse, settings)


def test_a_known_reference_names_the_half_cycle(rng):
    corona = turned(clusters(rng, (500, 270, 8, -40, 0.1)), -100)
    assert "half-cycle)" not in diagnosed(corona).evidence[0]
    found = diagnosed(corona, phase_offset_deg=100)
    assert found.source == "corona"
    assert "270° (negative half-cycle)" in found.evidence[0]


@pytest.mark.parametrize(
    ("parts", "likely"),
    [
        ([(500, 10, 8, 40, 0.1)], "corona"),
        ([(500, 135, 15, 40, 0.5), (500, 315, 15, -40, 0.5)], "internal"),
    ],
)
def test_a_pattern_in_the_wrong_place_for_a_known_reference_is_unknown(parts, likely, rng):
    found = diagnosed(clusters(rng, *parts), phase_offset_deg=0)
    assert (found.source, found.alternatives[0]) == ("unknown", likely)


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param([(800, 60, 18, 80, 0.8)], id="one half of a surface discharge"),
        pytest.param([(800, 250, 15, -60, 0.3), (200, 70, 15, 300, 0.6)], id="narrow small half"),
        pytest.param([(400, 40 + 60 * k, 13, 80, 0.5) for k in range(6)], id="three phases"),
        pytest.param([noise(20000), (4, 40, 40, 500, 0.1), (4, 220, 40, -500, 0.1)], id="8 sparks"),
        pytest.param([(10, 40, 30, 80, 0.5)], id="ten pulses"),
    ],
)
def test_what_may_be_harmful_is_not_called_harmless(parts, rng):
    assert not HARMLESS & {diagnosed(clusters(rng, *parts)).source for _ in range(5)}


def test_simulated_cavities_are_internal_until_they_break_down():
    plan = FleetPlan(confounders=["none"], acquisitions=(80, 80), pulses=(2000, 2000))
    for scenario in draw_fleet(4, 0, plan):
        first, *_, last, _ = SimulatedAsset(scenario).messages()
        assert [diagnosed(each).source for each in (first, last)] == ["internal"] * 2


def test_the_bundled_cavity_with_few_negative_pulses_is_internal(pdlife):
    path = Path(__file__).parents[4] / "replay_data/fleet/ct-2.msgpack.gz"
    assert pdlife("diagnose", path, "--json").json["source"] == "internal"


def test_gated_phases_do_not_turn_noise_into_clusters(rng):
    gate = {"exclude_phase_deg": [(90, 170), (270, 350)]}
    assert diagnosed(simulated(rng, noise=5000), gate=gate).source == "none"
    assert (
        diagnosed(simulated(rng, noise=5000), gate={"exclude_phase_deg": [(0, 300)]}).source
        == "unknown"
    )


def test_the_tips_of_clusters_above_a_gate_are_no_band_of_constant_size(rng):
    measured = clusters(rng, (9000, 40, 20, 100, 0.3), (9000, 220, 20, -100, 0.3))
    assert diagnosed(measured, gate={"min_q": 150}).source == "internal"


@pytest.mark.parametrize("slots", [24, 32, 36, 64])
def test_coarse_phases_are_not_taken_for_a_converter(slots, rng):
    measured = simulated(rng, internal=2000, noise=4000)
    step = 360 / slots
    coarse = replace(measured, phase_deg=(measured.phase_deg // step + 0.5) * step)
    assert diagnosed(coarse).source == "internal"


def test_no_pulses_are_no_discharges():
    assert diagnosed(acquisition([], [])).source == "none"


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-6, -1, 1, 1.1, 2, -30, 1e6]),
            st.integers(0, 71).map(lambda bin: bin * 5.0),
            st.sampled_from([0, 0.01, 1, 40, 1e6]),
        ),
        min_size=1,
        max_size=40,
    ),
    st.sampled_from([None, 0]),
)
def test_any_cells_get_an_answer_in_finite_numbers(cells, offset_deg):
    q, phase_deg, weights = np.array(cells, dtype=float).T
    with warnings.catch_warnings(action="error"):
        found = diagnosed(acquisition(q, phase_deg, weights=weights), phase_offset_deg=offset_deg)
    assert found.evidence
    assert not re.search(r"\b(nan|inf)\b", " ".join(found.evidence))


def test_measured_patterns_agree_with_their_labels_under_any_rotation_and_gain(external_data, rng):
    patterns = labelled(external_data)
    assert len(patterns) == 19
    for _ in range(3):
        copies = [(label, at_random(resampled(each, rng), rng)) for label, each in patterns]
        pairs = [(label, diagnosed(each).source) for label, each in copies]
        assert sum(label == source for label, source in pairs) >= 17
        assert not [pair for pair in pairs if pair[0] in HARMFUL and pair[1] in HARMLESS]


def test_the_measured_motor_shows_discharges_above_its_noise_band(external_data, rng):
    (motor,) = adapters.read(next(external_data.glob("lab-pulses/*Motor*Ch1*-A.txt")))
    assert diagnosed(motor).source == "internal"
    assert 6 <= diagnosed(motor).noise_floor <= 8.1
    # The band lies under 7 mV, and is no evidence.
    assert min(map(float, re.findall(r"mostly of ([\d.]+)", diagnosed(motor).evidence[0]))) > 7
    assert not HARMLESS & {diagnosed(unsigned(at_random(motor, rng))).source for _ in range(20)}


@pytest.mark.parametrize("channel", ["Ch1", "Ch2"])
def test_measured_corona_is_found_among_several_sources(external_data, channel):
    (measured,) = adapters.read(next(external_data.glob(f"lab-pulses/*Corona*{channel}*-A.txt")))
    found = diagnosed(measured)
    assert found.also_present
    assert "corona" in (found.source, *found.also_present)
