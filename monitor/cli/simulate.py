"""`pdlife simulate`."""

import math
import shlex
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer
from pydantic import BaseModel

from adapters.errors import InputError
from adapters.fields import about, switch
from adapters.files import write_recording
from monitor.cli.flags import Flags, flag_of
from monitor.cli.options import JsonOption
from monitor.cli.output import print_note
from monitor.cli.progress import progress_bar
from monitor.cli.simulate_output import show_fleet, show_phases
from monitor.cli.spread import Spread
from monitor.lab.bundled import replay_data
from monitor.lab.simulation import folder as layout
from monitor.lab.simulation.ageing import ASSET, PHASES, CavityTest, simulate_phases
from monitor.lab.simulation.course import CONFOUNDERS
from monitor.lab.simulation.demo import DEMO_FLEET
from monitor.lab.simulation.plant import SERVICE_CONFOUNDERS
from monitor.lab.simulation.scenario import FAILURES, FleetPlan, Scenario, draw_fleet
from monitor.lab.simulation.sources import SOURCES

# Ten years of one a minute. An asset's whole course is held in memory.
_MOST_IN_SERVICE = 5_300_000


# The forms of recording that keep events and the mark of simulated data.
Format = Literal["msgpack.gz", "msgpack", "jsonl.gz", "jsonl"]


class Fleet(Flags, frozen=True, title="A fleet (the default)"):
    failing: int = about("Assets that run to breakdown; 11 unless given.", "N", 11, ge=0)
    healthy: int = about("Assets that stay healthy; 11 unless given.", "N", 11, ge=0)
    confounder: list[str] = about(
        f"Only this one of {', '.join(CONFOUNDERS)}; or with --service, of "
        f"{', '.join(SERVICE_CONFOUNDERS)}. Repeatable.",
        "NAME",
        [],
    )
    pulses: int | None = about("Discharges an acquisition; else drawn.", "N", ge=1, le=100_000)
    demo: bool = switch("The fleet of `pdlife demo`.")


class Service(Flags, frozen=True, title="A fleet in service"):
    service: bool = switch("Assets under a plant's load, weather and noise.")
    days: float = about("Days watched; 365 unless given.", "N", 365, ge=1, le=20_000)
    interval: int = about("Between acquisitions; 21,600 unless given.", "SECONDS", 21_600, ge=2)
    failure: list[str] = about(
        f"Only this one of {', '.join(FAILURES)}. Repeatable.", "NAME", [*FAILURES]
    )
    source: list[str] = about(
        f"One of {', '.join(SOURCES)}, or a mixture with commas. Repeatable.", "NAME", ["internal"]
    )
    readings: bool = switch("A monitor's summaries in place of pulses.")


class Draw(Flags, frozen=True):
    acquisitions: int | None = about(
        "For each asset (80 to 2,000 unless given) or phase (5).", "N", ge=1, le=10**6
    )
    seed: int = about("Another seed, other data.", "N", 0, ge=0)


def simulate(
    spread: Spread,
    draw: Draw,
    fleet: Fleet,
    plant: Service,
    cavity: CavityTest,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    form: Annotated[Format, typer.Option("--format", help="The files' form.")] = "msgpack",
    json: JsonOption = False,
) -> None:
    """Make simulated recordings: a fleet on test or in service, or one cavity as it ages."""
    if cavity.phase:
        _refuse("--phase", fleet, plant, spread)
        _simulate_cavity(folder, cavity, draw, form, json=json)
        return
    _refuse("a fleet; add --phase to simulate one cavity", cavity)
    if fleet.failing == fleet.healthy == 0:
        raise InputError("a fleet needs an asset; raise --failing or --healthy")
    if fleet.demo:
        _refuse("--demo", fleet, draw, plant)
    scenarios = DEMO_FLEET if fleet.demo else _scenarios(draw, fleet, plant)
    layout.make_empty_folder(folder)
    with spread.engine() as engine, progress_bar("Simulating", len(scenarios)) as bar:
        truths = layout.write_fleet(folder, scenarios, form, engine, bar)
    if not (fleet.demo or plant.service):
        layout.write_configuration(folder, layout.true_configuration(scenarios))
    show_fleet(scenarios, [truth.life_h for truth in truths.values()], json=json)
    if plant.service:
        _suggest("replay", folder)
    else:
        config = replay_data() / "demo.toml" if fleet.demo else folder / layout.CONFIG_FILE
        _suggest("evaluate", folder, "--config", config)


def _refuse(mode: str, *groups: BaseModel) -> None:
    for group in groups:
        if given := sorted({flag_of(name) for name in group.model_fields_set} - {mode}):
            raise InputError(f"{given[0]} does not go with {mode}")


def _check_names(option: str, names: Sequence[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option} {name!r} is unknown; choose from {', '.join(known)}")


def _scenarios(draw: Draw, fleet: Fleet, plant: Service) -> list[Scenario]:
    if not plant.service:
        _refuse("a fleet on test; add --service", plant)
    elif draw.acquisitions:
        raise InputError("--acquisitions does not go with --service; give --days and --interval")
    known = SERVICE_CONFOUNDERS if plant.service else CONFOUNDERS
    _check_names("--confounder", fleet.confounder, known)
    plan = _in_service(plant) if plant.service else FleetPlan()
    plan = replace(
        plan,
        seed=draw.seed,
        confounders=fleet.confounder or tuple(known),
        acquisitions=(count, count) if (count := draw.acquisitions) else plan.acquisitions,
        pulses=(fleet.pulses, fleet.pulses) if fleet.pulses else plan.pulses,
    )
    return draw_fleet(fleet.failing, fleet.healthy, plan)


def _in_service(plant: Service) -> FleetPlan:
    mixtures = [tuple(name.strip() for name in names.split(",")) for names in plant.source]
    _check_names("--failure", plant.failure, FAILURES)
    _check_names("--source", list(chain(*mixtures)), SOURCES)
    if (count := math.ceil(plant.days * 86_400 / plant.interval)) > _MOST_IN_SERVICE:
        raise InputError(
            f"an asset may have {_MOST_IN_SERVICE:,} acquisitions; lower --days or raise --interval"
        )
    return FleetPlan(
        acquisitions=(count, count),
        interval_s=plant.interval,
        pulses=(100, 400),
        failures=plant.failure,
        sources=mixtures,
        readings=plant.readings,
    )


def _simulate_cavity(
    folder: Path, test: CavityTest, draw: Draw, form: Format, *, json: bool
) -> None:
    _check_names("--phase", [name.upper() for name in test.phase], [*PHASES, "ALL"])
    layout.make_empty_folder(folder)
    recordings = simulate_phases(test, draw.acquisitions or 5, draw.seed)
    write_recording(folder / f"{ASSET}.{form}", chain(*recordings.values()))
    first = PHASES[next(iter(recordings))].cavity
    layout.write_configuration(folder, {"assets": {ASSET: {"cavity": first.model_dump()}}})

    show_phases(recordings, json=json)
    _suggest("features", folder, "--config", folder / layout.CONFIG_FILE)


def _suggest(*words: str | Path) -> None:
    print_note(f"Next: pdlife {shlex.join(map(str, words))}")
