"""The XML in which hand-held detectors save a PRPD pattern.

The layout is inferred from measured files. Under a root element, `sweep_rate` is the mains
frequency, and three lists give each occupied cell: `times` in ms within the cycle, `sample` as an
unsigned magnitude, and `quantity` as a count.
"""

import io
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from adapters.codec.syntax import check_pulse_count
from adapters.errors import InputError
from adapters.files.capture import Capture, start_of
from adapters.files.recording import ColumnUse
from adapters.files.windows import Floats
from adapters.limits import MAX_MESSAGE_BYTES, MAX_PULSES, check_structure
from adapters.messages import Acquisition, checked_number
from adapters.quantities.timestamps import format_time, parse_time
from adapters.quantities.units import parse_unit
from adapters.quantities.zones import in_zone
from adapters.streams import Progress, read_head
from adapters.tables.text import decode_text, listed_numbers

_LISTS = ("times", "sample", "quantity")
_FIELDS = (*_LISTS, "sweep_rate", "date", "time", "antenna", "synchronized")
_UNSET_YEAR = "2000-"
# With fewer distinct values than this, their spacing says nothing of the detector's grid.
_FEWEST_FOR_GRID = 16


class DetectorXml(Capture):
    """One acquisition, with a weighted pulse for each occupied cell."""

    def _read(self, progress: Progress) -> Iterator[Acquisition]:
        options, fields = self.options, _parsed(read_head(self.path, MAX_MESSAGE_BYTES + 1))
        times_ms, sample, counts = _lists(fields)
        frequency_hz = options.frequency_hz or _frequency_hz(fields)
        phase_deg = times_ms / 1000 * frequency_hz * 360
        if len(phase_deg) and not 0 <= phase_deg.min() <= phase_deg.max() <= 365:
            raise InputError(
                f"<times> runs from {times_ms.min():g} to {times_ms.max():g} ms, which is not "
                f"within a cycle at {frequency_hz:g} Hz; check <sweep_rate> and --frequency"
            )
        unit = parse_unit("magnitude", options.q_unit or "mV")
        if options.q_unit is None:
            self._note(
                "the file states no unit, so its numbers are shown as mV and compare only with "
                "this detector's; --q-unit changes that"
            )
        if fields.get("synchronized", "").lower() in ("no", "false", "0"):
            self._note("the detector was not synchronised, so its phases have no reference")
        uses = map(ColumnUse, _LISTS, ("phase", "magnitude", "count"), ("ms", unit.symbol, None))
        sensor = f", {fields['antenna'][:20]} sensor" if fields.get("antenna") else ""
        self._describe(f"detector XML{sensor}", uses)
        step_deg, step = _grid_step(phase_deg), _grid_step(sample)
        yield self._acquisition(
            unit,
            asset=self.asset,
            time_ns=self._clock_ns(fields) or self._start_ns(),
            duration_s=options.duration_s or self._duration_s(times_ms, counts, frequency_hz),
            frequency_hz=frequency_hz,
            q=unit.to_base(sample),
            phase_deg=phase_deg,
            weights=counts,
            cell_deg=step_deg and 360 / max(1, round(360 / step_deg)),
            cell_q=None if step is None or unit.decibels else unit.to_base(step),
        )

    def _clock_ns(self, fields: dict[str, str]) -> int | None:
        """The detector's time. A start beats it, and so does a date in the name if it is unset."""
        options, date = self.options, fields.get("date", "")
        is_unset = date.startswith(_UNSET_YEAR)
        if options.start is None and not (is_unset and parse_time(start_of(self.stem, options))):
            with suppress(InputError):
                text = f"{date}T{fields.get('time') or '00:00'}"
                start = format_time(parse_time(in_zone(text, options.time_zone or "UTC")))
                if is_unset:
                    self._note(f"the detector's clock, at {start}, seems unset; give --start")
                elif options.time_zone is None:
                    self._note("the detector's clock is read as UTC; --time-zone changes that")
                return parse_time(start)
        return None

    def _duration_s(self, times_ms: Floats, counts: Floats, frequency_hz: float) -> float:
        """The detector takes one value at each phase in a cycle, so no phase has more counts."""
        cycles = np.bincount(np.unique(times_ms, return_inverse=True)[1], counts).max(initial=1)
        self._note(
            f"the file states no duration, so it is taken as {cycles:g} cycles, the most counts at "
            "one phase; rates and Qm depend on it, so give --duration if you know it"
        )
        return float(cycles / frequency_hz)


def _parsed(content: bytes) -> dict[str, str]:
    if len(content) > MAX_MESSAGE_BYTES:
        raise InputError(f"the XML is larger than {MAX_MESSAGE_BYTES // 2**20} MiB, the limit")
    text, depth = io.StringIO(decode_text(content).lstrip()), 0
    fields: dict[str, str] = {}
    try:
        for tags, (event, element) in enumerate(iterparse(text, ("start", "end"), forbid_dtd=True)):
            depth += 1 if event == "start" else -1
            check_structure(containers=tags // 2, depth=depth)
            if (event, depth) == ("end", 1) and (name := element.tag.rpartition("}")[2]) in _FIELDS:
                if name in fields:
                    raise InputError(f"<{name}> comes twice; save one pattern in each file")
                fields[name] = (element.text or "").strip()
        return {name: value.strip() for name, value in element.attrib.items()} | fields
    except DefusedXmlException:
        raise InputError(
            "the XML has a DOCTYPE, which no detector writes and which is not read; remove it"
        ) from None
    except ParseError as error:
        raise InputError(f"this is not whole, valid XML ({error}); copy the file again") from None


def _lists(fields: dict[str, str]) -> list[Floats]:
    if missing := [name for name in _LISTS if name not in fields]:
        raise InputError(
            f"this XML has no <{missing[0]}> under its root, so it is not a detector's pattern; "
            "export the pulses as a table"
        )
    lists = [_numbers(name, fields[name]) for name in _LISTS]
    if len(set(map(len, lists))) > 1:
        sizes = (f"<{name}> has {len(one):,}" for name, one in zip(_LISTS, lists, strict=True))
        raise InputError(f"of values, {', '.join(sizes)}; export the pattern again")
    return lists


def _numbers(name: str, text: str) -> Floats:
    check_pulse_count(f"<{name}>", len(text.split(maxsplit=MAX_PULSES)))
    return listed_numbers(text, f"<{name}>, value")


def _frequency_hz(fields: dict[str, str]) -> float:
    rates = _numbers("sweep_rate", fields.get("sweep_rate", ""))
    if len(rates) != 1:
        raise InputError("<sweep_rate> does not give the mains frequency; give --frequency")
    return checked_number("frequency_hz", float(rates[0]))


def _grid_step(values: Floats) -> float | None:
    """The step of the grid that the values lie on, if they show one. They are rounded in print."""
    gaps = np.diff(np.unique(values))
    if len(gaps) < _FEWEST_FOR_GRID:
        return None
    single = gaps[gaps < 1.5 * gaps.min()]
    return float(single.mean()) if 4 * len(single) >= len(gaps) else None
