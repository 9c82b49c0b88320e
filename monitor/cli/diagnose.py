"""`pdlife diagnose`: what is discharging in a recording."""

import msgspec

from monitor.cli.options import JsonOption
from monitor.cli.output import console, print_json
from monitor.cli.recordings import Recordings
from monitor.records.diagnosis import SOURCE_NAMES
from monitor.records.wording import counted, number
from monitor.report.recording_diagnosis import RecordingDiagnosis, diagnose_recordings
from monitor.report.source_levels import SourceLevels


def diagnose(source: Recordings, json: JsonOption = False) -> None:
    """Say what is discharging in recordings, with the evidence, the levels and the noise floor.

    All pulses of an asset are pooled. Settings that the data call for are given as TOML.
    """
    with source.messages() as messages:
        results = diagnose_recordings(messages, source.settings)
    for result in results:
        if json:
            print_json({"asset": result.asset} | msgspec.structs.asdict(result))
        else:
            _show(result)
    if not json:
        console().print(
            "A diagnosis is advice for an engineer to check. `pdlife plot` draws the pattern.",
            style="dim",
        )


def _show(result: RecordingDiagnosis) -> None:
    out = console()
    name = f"{result.asset} (simulated)" if result.simulated else result.asset
    out.print(f"{name}: {SOURCE_NAMES[result.source]}", style="bold")
    for sentence in result.evidence:
        out.print(f"- {sentence}")
    if result.acquisitions:
        out.print(f"Levels: {_levels(result)}")
        for each in result.sources if len(result.sources) > 1 else ():
            out.print(f"  {SOURCE_NAMES[each.source]}: {_own_levels(each, result.q_unit)}")
        out.print(f"Noise floor: {_floor(result)}")
    out.print(f"What to do: {result.advice}", end="\n\n")
    if result.settings:
        out.print("Settings that the data call for:", end="\n\n")
        out.print(result.settings, soft_wrap=True)


def _levels(result: RecordingDiagnosis) -> str:
    seen = f"{counted(result.pulses, 'pulse')} in {number(result.duration_s)} s"
    if result.q_max is None:
        return seen
    sizes = {"Qm+": result.qm_pos, "Qm−": result.qm_neg, "largest": result.q_max}
    levels = ", ".join(f"{name} {number(size)} {result.q_unit}" for name, size in sizes.items())
    return f"{levels}; {seen}"


def _own_levels(own: SourceLevels, unit: str | None) -> str:
    power = "" if own.power_w is None else f", {number(own.power_w, 2)} W"
    return (
        f"{number(own.rate_hz, 2)} pulses/s, Qm+ {number(own.qm_pos, 2)} {unit}, "
        f"Qm− {number(own.qm_neg, 2)} {unit}{power}"
    )


def _floor(result: RecordingDiagnosis) -> str:
    if result.noise_floor is None:
        return "these pulses cannot tell"
    return (
        f"{number(result.noise_floor)} {result.q_unit}" if result.noise_floor else "no noise band"
    )
