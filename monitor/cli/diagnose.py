"""`pdlife diagnose`: what is discharging in a recording."""

from collections.abc import Iterator

import msgspec

from monitor.cli.options import JsonOption
from monitor.cli.output import console, print_json
from monitor.cli.recordings import Recordings
from monitor.records.diagnosis import SOURCE_NAMES
from monitor.records.wording import counted, magnitude, number
from monitor.report.recording_diagnosis import RecordingDiagnosis, diagnose_recordings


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
        for line in _levels(result):
            out.print(line)
    out.print(f"What to do: {result.advice}", end="\n\n")
    if result.settings:
        out.print("Settings that the data call for:", end="\n\n")
        out.print(result.settings, soft_wrap=True)


def _levels(result: RecordingDiagnosis) -> Iterator[str]:
    def size(value: float | None, digits: int = 3) -> str:
        if result.decibel_unit and not value:
            return "none"
        return magnitude(value or 0.0, result.q_unit or "", result.decibel_unit, digits)

    seen = f"{counted(result.pulses, 'pulse')} in {number(result.duration_s)} s"
    sizes = f"Qm+ {size(result.qm_pos)}, Qm− {size(result.qm_neg)}, largest {size(result.q_max)}; "
    yield f"Levels: {sizes if result.q_max else ''}{seen}"
    for own in result.sources if len(result.sources) > 1 else ():
        power = "" if own.power_w is None else f", {number(own.power_w, 2)} W"
        yield (
            f"  {SOURCE_NAMES[own.source]}: {number(own.rate_hz, 2)} pulses/s, "
            f"Qm+ {size(own.qm_pos, 2)}, Qm− {size(own.qm_neg, 2)}{power}"
        )
    none = "these pulses cannot tell" if result.noise_floor is None else "no noise band"
    yield f"Noise floor: {size(result.noise_floor) if result.noise_floor else none}"
