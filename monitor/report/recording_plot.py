"""The picture of a recording's PRPD pattern, with its caption and, if asked, its diagnosis."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from adapters.errors import InputError
from adapters.messages import Acquisition, Message
from monitor.condition.diagnosis.parts import Parts
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features import extract, prepare_pulses
from monitor.records.diagnosis import SOURCE_NAMES, Diagnosis
from monitor.records.wording import NO_ACQUISITION, counted, magnitude, minute, number
from monitor.report.prpd import Prpd
from monitor.report.prpd_figure import colour_sources, draw_patterns
from monitor.report.pulse_sum import PulseSum
from monitor.report.recording_diagnosis import PulsePool
from monitor.report.source_levels import by_source
from prognosis.arrays import FloatArray
from prognosis.prpd.grid import EDGES, LEVELS, PHASES, smoothed

_LINE_IN = 0.15


def draw_recording(
    figure: Figure,
    messages: Iterable[Message],
    config: Config,
    asset: str | None = None,
    max_q: float | None = None,
    *,
    diagnosis: bool = False,
    sources: bool = False,
) -> None:
    """An asset's pulses, after its calibration, polarity and gate.

    Without `asset`, the messages must all be of one. With `sources`, each has a colour.
    """
    if max_q is not None and not 0 < max_q < math.inf:
        raise InputError(f"--max-q is {max_q:g}; give a magnitude above 0")
    acquisitions = _acquisitions_of(messages, asset)
    first = next(acquisitions)
    name, settings = first.asset, config.settings_for(first.asset)
    total, pool = PulseSum(max_q), PulsePool(name, settings)
    for acquisition in chain([first], acquisitions):
        pool.add(extract(acquisition, settings))
        total.add(acquisition, prepare_pulses(acquisition, settings))
    found = pool.diagnosis()
    prpd = replace(
        total.pattern(),
        decibel_unit=found.decibel_unit,
        noise_floor_pos=found.noise_floor_pos,
        noise_floor_neg=found.noise_floor_neg,
    )
    words = _diagnosis_lines(found) if diagnosis else []
    figure.set_size_inches(7.2, 5.8 + _LINE_IN * len(words))
    if words:
        figure.supxlabel("\n".join(words), x=0.012, ha="left", size=8.5)
    title = textwrap.fill(f"{name} (simulated)" if found.simulated else name, 64)
    figure.suptitle(title, x=0.012, ha="left", size=11, weight="bold")
    draw_patterns(figure, {_caption(total, prpd, settings): prpd})
    if sources:
        colour_sources(figure.axes[0], prpd, _shares(pool.parts(), found, prpd))


def _shares(parts: Parts, found: Diagnosis, prpd: Prpd) -> dict[str, FloatArray]:
    """Each source's share of the cells of the picture, which may be finer than the grid's."""
    rows, columns = prpd.counts.shape
    q = (np.arange(columns) + 0.5) * prpd.q_step - prpd.q_range
    level = np.minimum(np.searchsorted(EDGES, np.abs(q) / parts.scale) - 1, LEVELS - 1)
    cells = (q < 0).astype(np.intp), (np.arange(rows) * PHASES // rows)[:, None], level

    def near(grids: FloatArray) -> FloatArray:
        """A cell of the picture may lie just beside the cell of the grid that holds its pulse."""
        padded = np.pad(grids, ((0, 0), (0, 0), (1, 1)))
        beside = smoothed(padded[..., :-2] + grids + padded[..., 2:], 5)
        return np.asarray((grids + 0.01 * beside)[cells])

    return {
        SOURCE_NAMES[source]: near(grids) / (near(parts.whole) + 1e-12)
        for source, grids in by_source(parts, found).items()
    }


def _diagnosis_lines(found: Diagnosis) -> list[str]:
    verdict = f"Diagnosis, for an engineer to check: {SOURCE_NAMES[found.source]}."
    return [
        line for text in (verdict, " ".join(found.evidence)) for line in textwrap.wrap(text, 112)
    ]


def _acquisitions_of(messages: Iterable[Message], chosen: str | None) -> Iterator[Acquisition]:
    names: dict[str, None] = {}
    for message in messages:
        if isinstance(message, Acquisition):
            names[message.asset] = None
            if not chosen and len(names) > 1:
                both = " and ".join(map(repr, names))
                raise InputError(
                    f"the recordings hold several assets, such as {both}; choose one with --asset"
                )
            if chosen in (None, message.asset):
                yield message
    if not names:
        raise InputError(NO_ACQUISITION)
    if chosen and chosen not in names:
        raise InputError(
            f"the recordings have no asset {chosen!r}; one of theirs is {min(names)!r}"
        )


def _caption(total: PulseSum, prpd: Prpd, settings: AssetSettings) -> str:
    pulses = counted(round(prpd.hn.sum()), "pulse")
    facts = [f"{pulses} in {number(prpd.duration_s)} s"]
    # A recording that does not say when it was made starts in 1970.
    if total.first_ns:
        times = (minute(time_ns) for time_ns in (total.first_ns, total.last_ns))
        facts.append(" to ".join(dict.fromkeys(times)) + " UTC")
    largest = magnitude(total.q_max, prpd.q_unit, prpd.decibel_unit)
    remarks = [f"Largest {largest}"] if total.q_max else []
    if settings.polarity != "as-measured":
        remarks.append(f"polarity {settings.polarity}")
    if total.gated:
        remarks.append(f"{counted(round(total.gated), 'pulse')} gated away")
    if round(prpd.beyond):
        remarks.append(f"{counted(round(prpd.beyond), 'pulse')} beyond the axis")
    return "\n".join(" · ".join(line) for line in (facts, remarks) if line)
