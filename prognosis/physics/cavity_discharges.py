"""The discharges of a cavity under a sinusoidal voltage, simulated.

A discharge needs the inception field and a first electron. It lowers the field to the extinction
field by charging the walls, and that charge leaks away over the surface.
"""

import math
from dataclasses import dataclass

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.physics.cavity import Cavity

# Schottky's lowering of a trap's depth at 1 kV/mm, over kT at 300 K.
_SCHOTTKY_EXPONENT = 1.468
_SETTLING_ELECTRONS = 3
_SETTLING_CYCLES = 2, 60
_LEAST_STEPS = 360
_STEPS_PER_DISCHARGE = 4
_MOST_DISCHARGES_PER_CYCLE = 2000
_MOST_DISCHARGES = 2_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Wall:
    """Where first electrons come from, and how long the walls hold their charge.

    `volume_rate_hz` comes from background radiation. `emission_rate_hz` is what the wall emits at
    the inception field just after the smallest discharge; it fades over `detrapping_s`. Once the
    field has turned against the last discharge, `reversed_share` of it is left: the long wait
    for that electron draws the "rabbit ear" of a PRPD pattern.
    """

    volume_rate_hz: float
    emission_rate_hz: float = 0.0
    reversed_share: float = 1.0
    detrapping_s: float = math.inf
    charge_decay_s: float = math.inf


@dataclass(frozen=True, slots=True)
class Discharges:
    """Apparent charges with their sign, and their phase, in order of time."""

    q_pc: FloatArray
    phase_deg: FloatArray


def simulate_discharges(
    cavity: Cavity,
    wall: Wall,
    *,
    voltage_peak_kv: float,
    frequency_hz: float,
    cycles: int,
    rng: np.random.Generator,
) -> Discharges:
    """The discharges in `cycles` cycles of the steady state.

    Many short runs advance side by side, each settled first, and are then laid end to end.
    """
    peak_field = cavity.field_per_voltage_per_mm * voltage_peak_kv
    least_drop = cavity.inception_field_kv_per_mm - cavity.extinction_field_kv_per_mm
    most_discharges = 4 * peak_field / least_drop
    if most_discharges > _MOST_DISCHARGES_PER_CYCLE:
        raise ModelError(
            f"{voltage_peak_kv:.4g} kV peak would discharge this cavity up to "
            f"{most_discharges:.0f} times a cycle, which is no partial discharge; lower the voltage"
        )
    if cycles * max(most_discharges, 1) > _MOST_DISCHARGES:
        raise ModelError(f"{cycles:,} cycles are too many to simulate at once; shorten the window")
    steps = max(_LEAST_STEPS, math.ceil(_STEPS_PER_DISCHARGE * most_discharges))
    run_cycles = min(cycles, 4)
    runs = _Runs(cavity, wall, math.ceil(cycles / run_cycles), 1 / frequency_hz / steps, rng)

    electron_wait_cycles = frequency_hz / wall.volume_rate_hz
    settling_cycles = round(np.clip(_SETTLING_ELECTRONS * electron_wait_cycles, *_SETTLING_CYCLES))
    ticks = np.arange(-settling_cycles * steps, run_cycles * steps + 1)
    applied = peak_field * np.sin(2 * np.pi * ticks / steps)
    times, drops = [np.empty(0)], [np.empty(0)]
    for tick, before, after in zip(ticks[:-1], applied[:-1], applied[1:], strict=True):
        run, within_step, drop = runs.advance(before, after)
        if tick >= 0 and run.size:
            times.append(run * run_cycles + (tick + within_step) / steps)
            drops.append(drop)

    time_cycles = np.concatenate(times)
    order = np.argsort(time_cycles)[: np.count_nonzero(time_cycles < cycles)]
    q_pc = np.concatenate(drops)[order] * cavity.apparent_pc_per_kv_per_mm
    return Discharges(q_pc, time_cycles[order] % 1 * 360)


class _Runs:
    """The state of independent copies of one cavity. Fields are in kV/mm."""

    def __init__(
        self, cavity: Cavity, wall: Wall, count: int, step_s: float, rng: np.random.Generator
    ) -> None:
        self._wall, self._step_s, self._rng = wall, step_s, rng
        self._inception = cavity.inception_field_kv_per_mm
        self._extinction = cavity.extinction_field_kv_per_mm
        self._charge_kept = math.exp(-step_s / wall.charge_decay_s)
        self._traps_kept = math.exp(-step_s / wall.detrapping_s)
        self._wall_field = np.zeros(count)
        # The last discharge, with its sign, in units of the smallest, as far as still trapped.
        self._trapped = np.ones(count)
        self._hazard_left = rng.exponential(size=count)

    def advance(self, before: float, after: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The runs that discharge in this step, at what share of it, and by how much field."""
        self._wall_field *= self._charge_kept
        self._trapped *= self._traps_kept
        run = np.flatnonzero(np.abs(after + self._wall_field) > self._inception)
        if not run.size:
            return np.empty(0), np.empty(0), np.empty(0)
        start, end = before + self._wall_field[run], after + self._wall_field[run]
        short_by = np.maximum(self._inception - np.sign(end) * start, 0)
        open_share = 1 - short_by / (short_by + np.abs(end) - self._inception)
        hazard = self._electron_rate_hz(end, self._trapped[run]) * self._step_s * open_share
        self._hazard_left[run] -= hazard

        fires = self._hazard_left[run] < 0
        run = run[fires]
        within_step = 1 + open_share[fires] * self._hazard_left[run] / hazard[fires]
        field = start[fires] + (after - before) * within_step
        drop = field - np.copysign(self._extinction, field)
        self._wall_field[run] -= drop
        self._trapped[run] = drop / (self._inception - self._extinction)
        self._hazard_left[run] = self._rng.exponential(size=run.size)
        return run.astype(float), within_step, drop

    def _electron_rate_hz(self, field: FloatArray, trapped: FloatArray) -> FloatArray:
        lowering = _SCHOTTKY_EXPONENT * (np.sqrt(np.abs(field)) - math.sqrt(self._inception))
        share = np.where(field * trapped < 0, self._wall.reversed_share, 1)
        emission = self._wall.emission_rate_hz * share * np.abs(trapped) * np.exp(lowering)
        return np.asarray(self._wall.volume_rate_hz + emission)
