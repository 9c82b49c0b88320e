"""The recording of one simulated asset, and the truth behind it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from adapters.messages import OPERATING_KEYS, Acquisition, Event, Message, Reading
from adapters.quantities.timestamps import NS_PER_H, NS_PER_S
from monitor.features import extract
from monitor.lab.simulation.course import CONFOUNDERS, draw_course
from monitor.lab.simulation.plant import SERVICE_CONFOUNDERS
from monitor.lab.simulation.scenario import FAILURES, Scenario
from monitor.lab.simulation.sensor import Sensor
from monitor.lab.simulation.truth import Truth

_IN_A_READING = ("q_unit", "qm_pos", "qm_neg", "q_max", "rate_pos_hz", "rate_neg_hz")


class SimulatedAsset:
    """A scenario played out.

    On test, the asset ages by the power that its cavity would dissipate without the decline, which
    is a symptom of the damage and no relief from it. Acquisitions are then spaced at whatever
    interval fits their number into the life that the law gives.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        rng = np.random.default_rng([scenario.seed, 0])
        self._sensor = Sensor(scenario, rng)
        known = SERVICE_CONFOUNDERS if scenario.interval_s else CONFOUNDERS
        confounders = [known[name] for name in scenario.confounders]
        self._course = draw_course(scenario.acquisitions, confounders, rng, scenario.interval_s)
        self._interval_ns = (scenario.interval_s or self._interval_s()) * NS_PER_S
        start_ns = max(0, scenario.end_ns - scenario.acquisitions * self._interval_ns)
        self._start_ns = start_ns if scenario.start_ns is None else scenario.start_ns

        energised = self._course.energised
        life_share = (np.cumsum(energised) - energised) / energised.sum() * scenario.observed_share
        since_onset = np.maximum(life_share - scenario.onset_share, 0) / (1 - scenario.onset_share)
        if scenario.failure:
            FAILURES[scenario.failure](self._course, since_onset, scenario, rng)

    @property
    def truth(self) -> Truth:
        """What the recording alone does not tell. With no failure, the life has no end."""
        scenario, energised = self._scenario, self._course.energised
        if not scenario.failure:
            return Truth(life_h=math.inf, onset_ns=None, confounders=scenario.confounders)
        life_intervals = energised.sum() / scenario.observed_share
        onset_ns = None
        if scenario.onset_share < scenario.observed_share:
            whole, part = divmod(scenario.onset_share * life_intervals, 1)
            onset_slot = np.flatnonzero(energised)[int(whole)] + part
            onset_ns = self._start_ns + round(onset_slot * self._interval_ns / NS_PER_S) * NS_PER_S
        return Truth(
            life_h=float(life_intervals * self._interval_ns / NS_PER_H),
            onset_ns=onset_ns,
            confounders=scenario.confounders,
            failure=scenario.failure if scenario.interval_s else None,
        )

    def messages(self) -> Iterator[Message]:
        """The acquisitions or readings in order of time, and the breakdown if there is one."""
        scenario = self._scenario
        rng = np.random.default_rng([scenario.seed, 1])
        for slot in np.flatnonzero(self._course.recorded):
            acquisition = self._acquisition(int(slot), rng)
            yield _summary(acquisition) if scenario.readings else acquisition
        if scenario.failure and scenario.observed_share == 1:
            end_ns = self._start_ns + scenario.acquisitions * self._interval_ns
            yield Event(asset=scenario.asset, time_ns=end_ns, event="breakdown")

    def _interval_s(self) -> int:
        scenario, course, law = self._scenario, self._course, self._scenario.law
        duration_s = self._sensor.duration_s
        energy_j = self._sensor.pulse_energy_j @ (course.rate * course.magnitude) * course.voltage
        power_w = energy_j[course.energised] * scenario.pulses / 2 / duration_s
        damage_per_h = np.sum((power_w / law.at_power_w) ** law.exponent) / law.life_h
        interval_h = scenario.failure_damage * scenario.observed_share / damage_per_h
        return round(max(float(f"{interval_h:.2g}") * 3600, duration_s + 1))

    def _acquisition(self, slot: int, rng: np.random.Generator) -> Acquisition:
        scenario, course = self._scenario, self._course
        live = float(course.energised[slot])
        q, phase_deg = self._sensor.measure(
            live * scenario.pulses * self._sensor.shares * course.rate[:, slot],
            course.magnitude[:, slot],
            scenario.pulses * course.interference[slot],
            # A monitor that gives readings gates the band away.
            live * scenario.pulses * course.noise[slot] * (not scenario.readings),
            rng,
        )
        told: dict[str, Any] = {k: round(row.item(slot), 1) for k, row in course.reported.items()}
        return Acquisition(
            asset=scenario.asset,
            time_ns=self._start_ns + slot * self._interval_ns,
            duration_s=self._sensor.duration_s,
            frequency_hz=scenario.frequency_hz,
            q=q,
            phase_deg=phase_deg,
            q_unit=scenario.q_unit,
            voltage_rms_kv=round(live * scenario.voltage_rms_kv * float(course.voltage[slot]), 2),
            simulated=True,
            **told,
        )


def _summary(acquisition: Acquisition) -> Reading:
    features = extract(acquisition)
    names = ("asset", "time_ns", "simulated", *_IN_A_READING, *OPERATING_KEYS)
    return Reading(**{name: getattr(features, name) for name in names})
