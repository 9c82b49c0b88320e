"""A mixture's defect against the defect alone. Pulses are simulated unless called measured."""

import os
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from adapters import decode, encode
from adapters.messages import Acquisition, Conditions
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features import extract
from monitor.features.facts import features_in
from monitor.lab.simulation.sources import SOURCES
from prognosis.physics.cavity import Cavity
from prognosis.physics.cavity_discharges import Wall, simulate_discharges
from prognosis.prpd.histogram import histogram, log2_sizes
from prognosis.prpd.separation import separate
from tests.support.heights import bin_of, reaching
from tests.support.measured import recording
from tests.support.patterns import labelled

CAVITY = {"radius_mm": 1.0, "thickness_mm": 3.0}


def window(*parts, **more):
    q, phase_deg = (np.concatenate(each) for each in zip(*parts, strict=True))
    fields = {"asset": "a", "time_ns": 0, "duration_s": 4, "frequency_hz": 50} | more
    return Acquisition(q=q, phase_deg=phase_deg % 360, **fields)


@cache
def cavity_pool(times_inception):
    cavity = Cavity(**CAVITY, permittivity=4, pressure_kpa=100)
    peak_kv = times_inception * cavity.inception_field_kv_per_mm / cavity.field_per_voltage_per_mm
    wall = Wall(volume_rate_hz=200, emission_rate_hz=2000, reversed_share=0.2, detrapping_s=0.01)
    rng = np.random.default_rng(0)
    return simulate_discharges(
        cavity, wall, voltage_peak_kv=peak_kv, frequency_hz=50, cycles=2000, rng=rng
    )


def defect(kind, count, rng):
    """Of about 1,000 pC. A number is a cavity at so many times its inception voltage."""
    if isinstance(kind, str):
        q, phase_deg = SOURCES[kind](rng)(count, rng)
        return 1000 * q, phase_deg
    pool = cavity_pool(kind)
    chosen = rng.integers(pool.q_pc.size, size=count)
    q = 1000 * pool.q_pc[chosen] / np.abs(pool.q_pc).mean() * rng.lognormal(0, 0.08, count)
    return q, rng.normal(pool.phase_deg[chosen], 2)


def corona(count, rng, size=-1500):
    return size * rng.normal(1, 0.12, count), rng.normal(180 - 90 * np.sign(size), 10, count)


def both_peaks(count, rng):
    return np.concatenate([corona(count, rng), corona(count // 5, rng, 4500)], axis=1)


def lines(count, rng, per_cycle=6):
    line = rng.integers(per_cycle, size=count)
    q = 1200 * (-1) ** line * rng.lognormal(0, 0.25, count)
    return q, rng.normal(17 + line * 360 / per_cycle, 1.5)


def welding(count, rng):
    return rng.choice([-2500, 2500], count) * rng.lognormal(0, 0.4, count), 360 * rng.random(count)


def band(count, rng):
    return rng.choice([-50, 50], count) * (1 + rng.exponential(0.2, count)), 360 * rng.random(count)


FOREIGN = {
    "corona": (corona, "corona_share"),
    "corona at both peaks": (both_peaks, "corona_share"),
    "6 lines": (lines, "interference_share"),
    "12 lines": (lambda count, rng: lines(count, rng, 12), "interference_share"),
    "welding": (welding, "interference_share"),
}


def figures(found, above=200):
    peaks = found.defect_qm_pos, found.defect_qm_neg
    return *reaching(found.distribution, bin_of(above)), *peaks, found.defect_power_w


@pytest.mark.parametrize("kind", ["internal", 2.5])
@pytest.mark.parametrize("foreign", FOREIGN)
def test_the_defects_figures_do_not_step_when_another_source_comes(kind, foreign):
    rng = np.random.default_rng(1)
    draw, share = FOREIGN[foreign]
    settings = AssetSettings(cavity=CAVITY, voltage_rms_kv=10)
    ratios = []
    for _ in range(12):
        own, other = (defect(kind, 2000, rng), band(1500, rng)), draw(2000, rng)
        alone, mixed = extract(window(*own), settings), extract(window(*own, other), settings)
        assert mixed.pulses == 3500 + len(other[0])
        assert getattr(mixed, share) == pytest.approx(len(other[0]) / mixed.pulses, abs=0.03)
        assert mixed.noise_floor_neg == pytest.approx(alone.noise_floor_neg, rel=0.3)
        damage = [
            each.defect_dea_share * (each.dea_rate_pos_hz + each.dea_rate_neg_hz)
            for each in (mixed, alone)
        ]
        ratios.append([*np.divide(figures(mixed), figures(alone)), damage[0] / damage[1]])
    *figures_alike, dea = np.median(ratios, axis=0)
    # DEA damage rests on the few largest pulses.
    assert figures_alike == pytest.approx([1] * 5, abs=0.1 if draw is welding else 0.07)
    assert dea == pytest.approx(1, abs=0.25 if draw is welding else 0.15)


@pytest.mark.parametrize("foreign", ["corona", "corona at both peaks", "6 lines", "12 lines"])
@pytest.mark.parametrize("polarity", ["as-measured", "from-phase"])
def test_neither_signs_nor_a_phase_reference_are_needed(foreign, polarity):
    rng = np.random.default_rng(2)
    draw, share = FOREIGN[foreign]
    for offset_deg in range(0, 360, 47):
        other = draw(1000, rng)
        mixed = window(defect("internal", 1000, rng), other)
        settings = AssetSettings(polarity=polarity, phase_offset_deg=offset_deg)
        found = extract(replace(mixed, q=np.abs(mixed.q)), settings)
        assert getattr(found, share) == pytest.approx(len(other[0]) / found.pulses, abs=0.06)


@pytest.mark.parametrize("kind", [1.1, 1.5, 2.5, "internal", "surface", "floating", "particle"])
def test_a_defect_is_not_set_apart_even_as_one_polarity_declines(kind):
    rng = np.random.default_rng(3)
    # Only a cavity or a surface can lose a polarity altogether.
    least = 0.2 if kind in ("floating", "particle") else 0
    for count in np.geomspace(30, 60_000, 8).astype(int):
        for left, noise in (1, 0), (1, count), (0.3, count), (least, 0):
            q, phase_deg = defect(kind, count, rng)
            kept = (q > 0) | (rng.random(count) < left)
            measured = window((q[kept], phase_deg[kept] + rng.uniform(0, 360)), band(noise, rng))
            found = extract(measured)
            assert (found.corona_share, found.interference_share) == (0, 0), (count, left, noise)
            assert (found.defect_qm_pos, found.defect_q_max) == (found.qm_pos, found.q_max)


def test_corona_alone_leaves_no_defect():
    found = extract(window(both_peaks(3000, np.random.default_rng(4)), voltage_rms_kv=10))
    assert found.corona_share > 0.995
    assert (found.defect_qm_pos, found.defect_qm_neg) == (0, 0)
    assert abs(found.defect_power_w) < 0.01 * found.power_w


def test_a_cluster_too_broad_to_be_sure_of_is_counted_and_in_doubt():
    rng = np.random.default_rng(5)
    found = extract(window((rng.normal(100, 10, 60), np.clip(rng.normal(90, 24, 60), 40, 140))))
    assert (found.corona_share, found.sources_in_doubt) == (0, True)


@pytest.mark.parametrize("step_deg", [10, 15, 20])
def test_coarse_phases_are_no_lines(step_deg):
    rng = np.random.default_rng(6)
    measured = window(defect("internal", 3000, rng), band(20_000, rng))
    coarse = replace(measured, phase_deg=measured.phase_deg // step_deg * step_deg)
    assert extract(coarse).interference_share == 0


def test_the_shares_of_each_cell_add_up_and_give_each_source_its_pulses():
    rng = np.random.default_rng(7)
    mixed = window(
        defect("internal", 2000, rng), corona(3000, rng), lines(900, rng), band(4000, rng)
    )
    _, counts, _ = histogram(mixed.q, log2_sizes(mixed.q), mixed.phase_deg, np.ones(9900))
    found = separate(counts)
    np.testing.assert_allclose(found.defect + found.corona + found.interference, counts, atol=1e-9)
    noise = sum(own[:floor].sum() for own, floor in zip(found.defect, found.floors, strict=True))
    pulses = [found.defect.sum() - noise, found.corona.sum(), found.interference.sum(), noise]
    assert pulses == pytest.approx([2000, 3000, 900, 4000], abs=90)
    assert found.lines == 6


def test_rain_corona_on_the_measured_motor(external_data):
    motor, rng = recording(external_data, "motor"), np.random.default_rng(8)
    ratios = []
    for size in -15, -30, -60, 25, 80:
        chosen = rng.integers(motor.q.size, size=20_000)
        own = motor.q[chosen], motor.phase_deg[chosen]
        dry, wet = extract(window(own)), extract(window(own, corona(3000, rng, size)))
        assert (dry.corona_share, dry.interference_share) == (0, 0)
        assert wet.noise_floor_neg == dry.noise_floor_neg
        ratios.append(np.divide(figures(wet, 8)[:4], figures(dry, 8)[:4]))
    assert np.median(ratios, axis=0) == pytest.approx(1, abs=0.04)
    assert np.ravel(ratios) == pytest.approx(1, abs=0.15)


def test_of_the_measured_patterns_only_corona_is_set_apart(external_data):
    for name in "corona-1", "corona-2":
        assert extract(recording(external_data, name)).corona_share > 0.3
    for label, measured in labelled(external_data):
        found = extract(measured)
        assert (found.corona_share > 0, found.interference_share) == (label == "corona", 0)


def test_the_defects_power_waits_for_a_reported_voltage():
    rng = np.random.default_rng(9)
    mixed = window(defect("internal", 1000, rng), corona(1000, rng))
    told = extract(replace(mixed, voltage_rms_kv=7))
    voltage = Conditions(asset=mixed.asset, time_ns=mixed.time_ns, voltage_rms_kv=7)
    (filled,) = features_in([voltage, mixed], Config())
    assert filled.defect_power_w == pytest.approx(told.defect_power_w)
    assert told.defect_power_w < 0.5 * told.power_w


def test_the_digest_is_that_of_the_pulses_however_they_came():
    measured = window(defect("internal", 500, np.random.default_rng(10)))
    digest = extract(measured).digest
    same = [decode(encode(measured, compact=compact)) for compact in (False, True)]
    same.append(replace(measured, q=measured.q[::-1], phase_deg=measured.phase_deg[::-1]))
    settings = AssetSettings(polarity="inverted", phase_offset_deg=10, gate={"min_q": 900})
    assert {extract(each, settings).digest for each in same} == {digest}
    changes = {"q": -measured.q}, {"q": np.roll(measured.q, 1)}, {"weights": np.full(500, 2.0)}
    assert len({digest, *(extract(replace(measured, **each)).digest for each in changes)}) == 4


def test_numba_is_imported_late_and_needs_no_folder_for_its_cache():
    # No locator but that of IPython applies, which is how a read-only install looks to numba.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    program = """
import sys, numpy, adapters.messages, monitor.features, prognosis.prpd.histogram as histogram
monitor.features.extract(adapters.messages.Reading(asset="a", time_ns=0, qm_pos=1))
print("numba" in sys.modules, histogram.log2_sizes(numpy.array([-8.0])))
"""
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert done.stdout.split() == [b"False", b"[3.]"], done.stderr
    assert done.stderr.count(b"set NUMBA_CACHE_DIR") == 1
