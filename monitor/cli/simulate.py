"""`pdlife simulate`."""

import math
import shlex
from collections.abc import Collection, Sequence
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from adapters.cluster import open_engine
from adapters.errors import InputError
from adapters.files import write_recording
from monitor.cli.options import ClusterOption, JsonOption, WorkersOption
from monitor.cli.output import print_note
from monitor.cli.progress import progress_bar
from monitor.cli.simulate_output import show_fleet, show_phases
from monitor.lab.bundled import replay_data
from monitor.lab.simulation import folder as layout
from monitor.lab.simulation.ageing import ASSET, PHASES, CavityTest, simulate_phases
from monitor.lab.simulation.course import CONFOUNDERS
from monitor.lab.simulation.demo import DEMO_FLEET
from monitor.lab.simulation.plant import SERVICE_CONFOUNDERS
from monitor.lab.simulation.scenario import FAILURES, FleetPlan, Scenario, draw_fleet
from monitor.lab.simulation.sources import SOURCES

_FLEET = "A fleet (the default)"
_SERVICE = "A fleet in service"
_CAVITY = "One cavity"
_DEFAULT_ASSETS = 11
# Ten years of one a minute. An asset's whole course is held in memory.
_MOST_IN_SERVICE = 5_300_000


class Format(StrEnum):
    """The forms of recording that keep events and the mark of simulated data."""

    MSGPACK_GZ = "msgpack.gz"
    MSGPACK = "msgpack"
    JSONL_GZ = "jsonl.gz"
    JSONL = "jsonl"


def _option(panel: str | None, text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **limits)


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    failing: Annotated[
        int | None, _option(_FLEET, "Assets that run to breakdown; 11 unless given.", min=0)
    ] = None,
    healthy: Annotated[
        int | None, _option(_FLEET, "Assets that stay healthy; 11 unless given.", min=0)
    ] = None,
    confounder: Annotated[
        list[str] | None,
        _option(
            _FLEET,
            f"Only this one of {', '.join(CONFOUNDERS)}; or with --service, of "
            f"{', '.join(SERVICE_CONFOUNDERS)}. Repeatable.",
            metavar="NAME",
        ),
    ] = None,
    pulses: Annotated[
        int | None,
        _option(_FLEET, "Discharges an acquisition; drawn unless given.", min=1, max=100_000),
    ] = None,
    demo: Annotated[bool, _option(_FLEET, "The fleet of `pdlife demo`.", "--demo")] = False,
    phase: Annotated[
        list[str] | None,
        _option(_CAVITY, "An ageing phase from A to E, or all. Repeatable.", metavar="NAME"),
    ] = None,
    voltage_rms_kv: Annotated[
        float | None, _option(_CAVITY, "The voltage; 13.6 unless given.", min=0, max=1000)
    ] = None,
    frequency: Annotated[
        float | None, _option(_CAVITY, "In Hz; 50 unless given.", min=0.01, max=10_000)
    ] = None,
    window: Annotated[
        float | None, _option(_CAVITY, "Seconds an acquisition; 10 unless given.", min=0, max=3600)
    ] = None,
    acquisitions: Annotated[
        int | None,
        _option(None, "For each asset (80 to 2,000 unless given) or phase (5).", min=1, max=10**6),
    ] = None,
    seed: Annotated[int | None, _option(None, "Another seed, other data.", min=0)] = None,
    form: Annotated[Format, typer.Option("--format", help="The files' form.")] = Format.MSGPACK,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    json: JsonOption = False,
    service: Annotated[
        bool, _option(_SERVICE, "Assets under a plant's load, weather and noise.", "--service")
    ] = False,
    days: Annotated[
        float | None, _option(_SERVICE, "Days watched; 365 unless given.", min=1, max=20_000)
    ] = None,
    interval: Annotated[
        int | None, _option(_SERVICE, "Seconds between acquisitions; 21,600 unless given.", min=2)
    ] = None,
    failure: Annotated[
        list[str] | None,
        _option(_SERVICE, f"Only this one of {', '.join(FAILURES)}. Repeatable.", metavar="NAME"),
    ] = None,
    source: Annotated[
        list[str] | None,
        _option(
            _SERVICE,
            f"One of {', '.join(SOURCES)}, or a mixture with commas. Repeatable.",
            metavar="NAME",
        ),
    ] = None,
    readings: Annotated[
        bool, _option(_SERVICE, "A monitor's summaries in place of pulses.", "--readings")
    ] = False,
) -> None:
    """Make simulated recordings: a fleet on test or in service, or one cavity as it ages."""
    of_fleet = _given(failing=failing, healthy=healthy, confounder=confounder, pulses=pulses)
    of_cavity = _given(voltage_rms_kv=voltage_rms_kv, frequency=frequency, window=window)
    of_both = _given(acquisitions=acquisitions, seed=seed)
    of_service = _given(
        days=days, interval=interval, failure=failure, source=source, readings=readings or None
    )
    modes = _given(demo=demo or None, service=service or None)
    if phase:
        _refuse(of_fleet | of_service | modes | _given(workers=workers, cluster=cluster), "--phase")
        stress = _given(voltage_rms_kv=voltage_rms_kv, frequency_hz=frequency, window_s=window)
        _simulate_cavity(folder, phase, CavityTest(**stress, **of_both), form, json=json)
        return

    _refuse(of_cavity, "a fleet; add --phase to simulate one cavity")
    if failing == healthy == 0:
        raise InputError("a fleet needs an asset; raise --failing or --healthy")
    tables = None
    if demo:
        _refuse(of_fleet | of_both | of_service | _given(service=service or None), "--demo")
        scenarios: Sequence[Scenario] = DEMO_FLEET
    elif service:
        _refuse(_given(acquisitions=acquisitions), "--service; give --days and --interval")
        scenarios = _draw(SERVICE_CONFOUNDERS, **_in_service(**of_service) | of_fleet | of_both)
    else:
        _refuse(of_service, "a fleet on test; add --service")
        scenarios = _draw(CONFOUNDERS, **of_fleet, **of_both)
        tables = layout.true_configuration(scenarios)
    layout.make_empty_folder(folder)
    with open_engine(workers, cluster) as engine, progress_bar("Simulating", len(scenarios)) as bar:
        truths = layout.write_fleet(folder, scenarios, form, engine, bar)
    if tables:
        layout.write_configuration(folder, tables)
    show_fleet(scenarios, [truth.life_h for truth in truths.values()], json=json)
    if service:
        _suggest("replay", folder)
    else:
        config = replay_data() / "demo.toml" if demo else folder / layout.CONFIG_FILE
        _suggest("evaluate", folder, "--config", config)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse(options: dict[str, Any], mode: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} does not go with {mode}")


def _check_names(option: str, names: Sequence[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option} {name!r} is unknown; choose from {', '.join(known)}")


def _draw(
    known: Collection[str],
    failing: int = _DEFAULT_ASSETS,
    healthy: int = _DEFAULT_ASSETS,
    confounder: Sequence[str] = (),
    **plan: Any,
) -> list[Scenario]:
    _check_names("--confounder", confounder, known)
    for name in ("acquisitions", "pulses"):
        if isinstance(plan.get(name), int):
            plan[name] = (plan[name], plan[name])
    return draw_fleet(failing, healthy, FleetPlan(confounders=confounder or tuple(known), **plan))


def _in_service(
    days: float = 365,
    interval: int = 6 * 3600,
    failure: Sequence[str] = tuple(FAILURES),
    source: Sequence[str] = ("internal",),
    readings: bool = False,
) -> dict[str, Any]:
    mixtures = [tuple(name.strip() for name in names.split(",")) for names in source]
    _check_names("--failure", failure, FAILURES)
    _check_names("--source", list(chain(*mixtures)), SOURCES)
    if not days * 86_400 / interval <= _MOST_IN_SERVICE:
        raise InputError(
            f"an asset may have {_MOST_IN_SERVICE:,} acquisitions; lower --days or raise --interval"
        )
    return {
        "acquisitions": math.ceil(days * 86_400 / interval),
        "interval_s": interval,
        "pulses": (100, 400),
        "failures": failure,
        "sources": mixtures,
        "readings": readings,
    }


def _simulate_cavity(
    folder: Path, names: Sequence[str], test: CavityTest, form: Format, *, json: bool
) -> None:
    names = [name.upper() for name in names]
    _check_names("--phase", names, [*PHASES, "ALL"])
    layout.make_empty_folder(folder)
    recordings = simulate_phases(list(PHASES) if "ALL" in names else names, test)
    write_recording(folder / f"{ASSET}.{form}", chain(*recordings.values()))
    first = PHASES[next(iter(recordings))].cavity
    layout.write_configuration(folder, {"assets": {ASSET: {"cavity": first.model_dump()}}})

    show_phases(recordings, json=json)
    _suggest("features", folder, "--config", folder / layout.CONFIG_FILE)


def _suggest(*words: str | Path) -> None:
    print_note(f"Next: pdlife {shlex.join(map(str, words))}")
