"""How well corona and interference are set apart from a defect, on simulated pulses.

Every pattern has its own shape, gain and phase offset, and half of them have a noise band.
"""

import argparse
from functools import cache

import numpy as np

from adapters.messages import Acquisition
from monitor.features import extract
from monitor.lab.simulation.scenario import FleetPlan, draw_fleet
from monitor.lab.simulation.sources import SOURCES
from prognosis.physics.cavity_discharges import simulate_discharges
from tests.support.heights import bin_of, reaching

DEFECTS = ("cavity", "internal", "surface", "floating", "particle")
TIMES_INCEPTION = (1.05, 1.2, 1.5, 2, 2.5, 3)


@cache
def cavity_pool(index):
    scenario = draw_fleet(index + 1, 0, FleetPlan())[index]
    cavity = scenario.cavity
    inception_kv = cavity.inception_field_kv_per_mm / cavity.field_per_voltage_per_mm
    return simulate_discharges(
        cavity,
        scenario.wall,
        voltage_peak_kv=TIMES_INCEPTION[index % len(TIMES_INCEPTION)] * inception_kv,
        frequency_hz=50,
        cycles=4000,
        rng=np.random.default_rng(index),
    )


def drawn(kind, count, rng):
    """A row of magnitudes of the order of 1, and a row of phases."""
    if kind == "cavity":
        pool = cavity_pool(int(rng.integers(18)))
        chosen = rng.integers(pool.q_pc.size, size=count)
        q = pool.q_pc[chosen] / np.abs(pool.q_pc).mean() * rng.lognormal(0, 0.08, count)
        return np.array([q, rng.normal(pool.phase_deg[chosen], 2)])
    if kind == "welding":
        signs = rng.choice(rng.choice([[1, 1], [-1, 1], [-1, -1]]), count)
        q = signs * rng.lognormal(0, rng.uniform(0.2, 0.7), count)
        return np.array([q, rng.uniform(0, 360, count)])
    return np.array(SOURCES[kind](rng)(count, rng))


def band(count, rng):
    return drawn("noise", int(count * 10 ** rng.uniform(-1, 0.7)) * rng.integers(2), rng)


def features(parts, gain, offset_deg, signed):
    q, phase_deg = np.concatenate(parts, axis=1)
    window = {"asset": "a", "time_ns": 0, "duration_s": 2, "frequency_hz": 50}
    q = gain * (q if signed else np.abs(q))
    return extract(Acquisition(**window, q=q, phase_deg=(phase_deg + offset_deg) % 360))


def wrongly_apart(kind, left, signed, rng):
    """Whether over 3 % of a lone defect is set apart, with a share `left` of one polarity."""
    count = int(30 * 2000 ** rng.random())
    pulses = drawn(kind, count, rng)
    pulses = pulses[:, (pulses[0] > 0) | (rng.random(count) < rng.uniform(*left))]
    found = features([pulses, band(count, rng)], 100 ** rng.random(), rng.uniform(0, 360), signed)
    return (found.corona_share + found.interference_share) * found.pulses > 0.03 * pulses.shape[1]


def mixture(foreign, signed, rng):
    """Whether the other source is found, and the errors in the defect's rate and Qm."""
    count = int(200 * 20 ** rng.random())
    own = [drawn(rng.choice(DEFECTS[:3]), count, rng), band(count, rng)]
    other = drawn(foreign, int(count * 10 ** rng.uniform(-0.4, 0.7)), rng)
    other[0] *= rng.uniform(1, 5)
    gain, offset_deg = 100 ** rng.random(), rng.uniform(0, 360)
    alone, mixed = (features(parts, gain, offset_deg, signed) for parts in (own, [*own, other]))
    found = (mixed.corona_share + mixed.interference_share) * mixed.pulses > other.shape[1] / 2
    rates = [sum(reaching(each.distribution, bin_of(gain / 2))) for each in (mixed, alone)]
    peaks = [max(each.defect_qm_pos, each.defect_qm_neg) for each in (mixed, alone)]
    return found, abs(rates[0] / rates[1] - 1), abs(peaks[0] / peaks[1] - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--count", type=int, default=300, help="patterns for each figure")
    options = parser.parse_args()
    rng, repeats = np.random.default_rng(options.seed), range(options.count)
    print("A lone defect of 30 to 60,000 pulses, wrongly set apart")
    print(f"{'':10}{'whole':>10}{'unsigned':>10}{'declining':>10}{'one sign':>10}")
    cases = ((1, 1), True), ((1, 1), False), ((0.03, 0.6), True), ((0, 0), True)
    for kind in DEFECTS:
        shares = [np.mean([wrongly_apart(kind, *case, rng) for _ in repeats]) for case in cases]
        print(f"{kind:10}" + "".join(f"{share:10.1%}" for share in shares))
    print(
        "\nBeside a defect: found, then the median and 90th percentile of the errors, found or not"
    )
    for foreign in "corona", "converter", "welding":
        for signed in True, False:
            found, *errors = np.transpose([mixture(foreign, signed, rng) for _ in repeats])
            rate, qm = ("{:.1%}, {:.0%}".format(*np.quantile(each, [0.5, 0.9])) for each in errors)
            name = foreign if signed else "  unsigned"
            print(f"{name:10}{found.mean():10.0%}   rate {rate:14}Qm {qm}")


if __name__ == "__main__":
    main()
