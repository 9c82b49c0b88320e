"""The scenarios of the bundled fleet. replay_data/README.md tells their story."""

from dataclasses import replace

from adapters.quantities.timestamps import NS_PER_H
from monitor.lab.simulation.scenario import END_NS, Scenario
from prognosis.physics.cavity import Cavity
from prognosis.physics.cavity_discharges import Wall

_NS_PER_DAY = 24 * NS_PER_H
_RABBIT_EARS = Wall(
    volume_rate_hz=60, emission_rate_hz=2500, reversed_share=0.04, detrapping_s=0.01
)
_TURTLE = Wall(volume_rate_hz=250, emission_rate_hz=700, reversed_share=0.25, detrapping_s=0.01)


def _cavity(radius_mm: float, pressure_kpa: float) -> Cavity:
    return Cavity(radius_mm=radius_mm, thickness_mm=3, permittivity=4, pressure_kpa=pressure_kpa)


_WORN = Scenario(
    asset="bushing-a",
    seed=1,
    cavity=_cavity(0.8, 65),
    wall=_RABBIT_EARS,
    voltage_rms_kv=11.5,
    acquisitions=150,
    pulses=1000,
)
_SOUND = replace(_WORN, cavity=_cavity(0.45, 55), acquisitions=110, pulses=800)
# One defect in panel 2, which the panels beside it hear more faintly: they share its seed.
_PANEL = Scenario(
    asset="panel-2",
    seed=11,
    voltage_rms_kv=6.35,
    acquisitions=300,
    pulses=200,
    interval_s=24 * 3600,
    sources=("surface",),
    failure="growth",
    onset_share=180 / 330,
    observed_share=300 / 330,
    size=24,
    q_unit="mV",
    readings=True,
)
_CABLE = Scenario(
    asset="cable-1",
    seed=13,
    voltage_rms_kv=12.7,
    acquisitions=12,
    pulses=300,
    interval_s=91 * 24 * 3600,
    failure="growth",
    onset_share=0.55,
    observed_share=0.99,
    size=150,
    end_ns=END_NS + 70 * _NS_PER_DAY,
)

# The damages and shares are those that space the acquisitions one or two days apart.
DEMO_FLEET: tuple[Scenario, ...] = (
    replace(_WORN, failure_damage=0.756, decline_depth=0.75, end_ns=END_NS - 19 * _NS_PER_DAY),
    replace(
        _SOUND,
        asset="bushing-b",
        seed=2,
        confounders=("voltage-step", "outage"),
        observed_share=0.045,
    ),
    replace(_SOUND, asset="bushing-c", seed=3, wall=_TURTLE, observed_share=0.0655),
    replace(
        _WORN,
        asset="ct-1",
        seed=4,
        cavity=_cavity(0.85, 75),
        wall=_TURTLE,
        confounders=("outage",),
        failure_damage=0.69,
        onset_share=0.72,
        decline_shape="s-curve",
        end_ns=END_NS - 47 * _NS_PER_DAY,
    ),
    replace(_SOUND, asset="ct-2", seed=5, confounders=("lopsided", "heat"), observed_share=0.092),
    replace(
        _WORN,
        asset="spacer-1",
        seed=6,
        cavity=_cavity(0.7, 60),
        failure_damage=0.889,
        observed_share=0.92,
        onset_share=0.74,
        decline_depth=0.7,
    ),
    replace(_SOUND, asset="vt-1", seed=7, confounders=("growth",), observed_share=0.2625),
    replace(
        _SOUND,
        asset="vt-2",
        seed=8,
        wall=_TURTLE,
        confounders=("both-fading", "gap"),
        observed_share=0.0554,
    ),
    Scenario(
        asset="gen-1",
        seed=9,
        voltage_rms_kv=6.35,
        acquisitions=135,
        failure=None,
        interval_s=5 * 3600,
        confounders=("load", "noise"),
        pulses=60,
        size=40,
        q_unit="mV",
    ),
    Scenario(
        asset="motor-1",
        seed=10,
        acquisitions=540,
        pulses=200,
        interval_s=24 * 3600,
        confounders=("heat",),
        failure="growth",
        onset_share=372 / 612,
        observed_share=540 / 612,
        size=60,
        q_unit="mV",
        voltage_rms_kv=3.8,
        readings=True,
    ),
    replace(_PANEL, asset="panel-1", size=9),
    _PANEL,
    replace(_PANEL, asset="panel-3", size=11),
    replace(_PANEL, asset="panel-4", seed=12, size=5, failure=None),
    _CABLE,
    replace(_CABLE, asset="cable-2", seed=14, acquisitions=2, failure=None),
)
