"""Tables of cells that do not describe themselves: PRPD matrices and cycle-by-phase arrays."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from adapters.codec.cell_arrays import amplitude_pulses, counted_pulses, noise_level
from adapters.errors import InputError
from adapters.files.capture import (
    ASSUMED_FREQUENCY_HZ,
    FREQUENCY_DOUBT,
    given_conditions,
    start_doubts,
    start_ns,
)
from adapters.files.lookalikes import refuse_vectors
from adapters.files.options import ReadOptions
from adapters.files.recording import CheckedRecording, ColumnUse, Description
from adapters.files.roles import FEWEST_BINS, WIDE
from adapters.files.windows import Floats
from adapters.messages import Acquisition, MagnitudeUnit
from adapters.quantities.units import Unit, parse_unit
from adapters.streams import Progress, naming
from adapters.tables import read_table

_NEEDED_FOR_COUNTS = {
    "q_range": "--q-range FIRST:LAST (the outer edges of its magnitude bins)",
    "q_unit": "--q-unit",
    "duration_s": "--duration in seconds",
    "matrix_rows": "--matrix-rows phase or magnitude",
}
_AS_AMPLITUDES = (
    "an amplitude for each cycle and phase, give --matrix-cells amplitudes and --q-unit"
)


class _Understood(NamedTuple):
    """Fields of the acquisition, and what the rows and the columns are."""

    fields: dict[str, Any]
    format: str
    axes: list[tuple[str, str | None]]


@dataclass(frozen=True)
class Matrix(CheckedRecording):
    """One acquisition, from counts per phase and magnitude or amplitudes per cycle and phase."""

    is_capture = True

    def _read(self, progress: Progress | None) -> tuple[Description, list[Acquisition]]:
        options = self.options
        cells, doubts = self._cells()
        frequency_hz = options.frequency_hz or ASSUMED_FREQUENCY_HZ
        with naming(self.path):
            if options.matrix_floor is None:
                refuse_vectors(cells)
            if options.matrix_cells is None:
                raise _unstated(cells, options)
            if options.matrix_cells == "amplitudes":
                found = self._amplitudes(cells, frequency_hz, doubts)
            else:
                found = self._counts(cells)
            acquisition = Acquisition(
                asset=self.asset,
                time_ns=start_ns(self.stem, options),
                frequency_hz=frequency_hz,
                q_unit=cast(MagnitudeUnit, self._unit().base),
                decibel_unit=self._unit().decibel_unit,
                **given_conditions(options),
                **found.fields,
            )
        doubts += start_doubts(self.stem, options) + [FREQUENCY_DOUBT] * (not options.frequency_hz)
        uses = [ColumnUse("rows", *found.axes[0]), ColumnUse("columns", *found.axes[1])]
        self._read_whole(progress)
        return Description(f"{found.format} of {_size(cells)}", uses, doubts), [acquisition]

    def _unit(self) -> Unit:
        if self.options.q_unit is None:
            raise InputError("the amplitudes have no unit; give --q-unit, such as mV, V or dBm")
        return parse_unit("magnitude", self.options.q_unit)

    def _counts(self, cells: Floats) -> _Understood:
        options = self.options
        missing = _missing_for_counts(options)
        if not options.q_range or missing:
            raise InputError(
                f"a PRPD matrix of {_size(cells)} counts does not describe itself; "
                f"give {', '.join(missing)}"
            )
        if options.matrix_rows == "cycle" or options.matrix_floor is not None:
            raise InputError("rows of cycles and a floor need --matrix-cells amplitudes")
        unit, order = self._unit(), 1 if options.matrix_rows == "phase" else -1
        fields = counted_pulses(cells if order == 1 else cells.T, options.q_range, unit)
        axes: list[tuple[str, str | None]] = [("phase", "deg"), ("magnitude", unit.symbol)]
        return _Understood(
            fields | {"duration_s": options.duration_s}, "PRPD matrix", axes[::order]
        )

    def _amplitudes(self, cells: Floats, frequency_hz: float, doubts: list[str]) -> _Understood:
        options, unit = self.options, self._unit()
        if options.matrix_rows == "magnitude":
            raise InputError(
                "amplitudes have no rows of magnitude; give --matrix-rows cycle or phase"
            )
        if options.matrix_rows is None:
            doubts.append(
                "each row is taken for a cycle; if each column is, give --matrix-rows phase"
            )
        order = -1 if options.matrix_rows == "phase" else 1
        by_cycle = cells if order == 1 else cells.T
        floor = options.matrix_floor
        if floor is None and (floor := noise_level(by_cycle, unit)) is not None:
            doubts.append(
                f"cells up to {floor:.4g} {unit.symbol} are taken for the noise level, and not "
                "for pulses; --matrix-floor changes that"
            )
        duration_s = len(by_cycle) / frequency_hz
        if options.q_range or not np.isclose(options.duration_s or duration_s, duration_s):
            doubts.append(
                f"{len(by_cycle):,} cycles last {duration_s:g} s, and each cell gives its own "
                "magnitude, so --duration and --q-range are not used"
            )
        fields = amplitude_pulses(by_cycle, unit, floor) | {"duration_s": duration_s}
        axes: list[tuple[str, str | None]] = [("cycle", None), ("phase", "deg")]
        return _Understood(fields, f"cycle-by-phase array in {unit.symbol}", axes[::order])

    def _cells(self) -> tuple[Floats, list[str]]:
        table = read_table(self.path, self.options)
        if not len(table):
            raise InputError(f"{self.path}: there are no cells; check that it was saved whole")
        if table.turned:
            return np.array([table.numbers(column) for column in table.columns]), table.notes
        filled = [column.position for column in table.columns if table.series(column).count()]
        first, *others = table.columns[filled[0] : filled[-1] + 1]
        if not others:
            raise InputError(f"{self.path}: there is only one column; check the --separator")
        cells = np.column_stack([table.numbers(other) for other in others])
        doubts = table.notes
        if len(table) > 1 and _is_axis(cells[0]) and not _is_axis(cells[1]):
            # The corner beside the labels may be empty or hold a word, so it is not read.
            table, cells = replace(table, cells=table.cells[1:]), cells[1:]
            doubts.append("the first row is evenly spaced, and is skipped as labels")
        if not table.holds_numbers(first):
            return cells, [*doubts, "the first column is text, and is skipped as labels"]
        leading = table.numbers(first)
        if _is_axis(leading) and not _is_axis(cells[:, 0]):
            return cells, [*doubts, "the first column is evenly spaced, and is skipped as labels"]
        return np.column_stack([leading, cells]), doubts


def _size(cells: Floats) -> str:
    return "{} × {}".format(*cells.shape)


def _unstated(cells: Floats, options: ReadOptions) -> InputError:
    """The error for a matrix of which nobody said what its cells are."""
    as_pulses = ". If each row is a pulse, give --q-column" * (cells.shape[1] < WIDE)
    if (cells < 0).any() or ((cells % 1).any() and cells.all()):
        why = "some are negative" if (cells < 0).any() else "they are fractions with no zero"
        return InputError(
            f"the {_size(cells)} cells are no counts, as {why}. If they are {_AS_AMPLITUDES}"
            + as_pulses
        )
    return InputError(
        f"this table of {_size(cells)} numbers does not say what it is. If it is a PRPD matrix of "
        f"counts, give {', '.join(['--matrix-cells counts', *_missing_for_counts(options)])}. "
        f"If it holds {_AS_AMPLITUDES}{as_pulses}"
    )


def _missing_for_counts(options: ReadOptions) -> list[str]:
    return [flag for key, flag in _NEEDED_FOR_COUNTS.items() if not getattr(options, key)]


def _is_axis(values: Floats) -> bool:
    steps = np.diff(values)
    if len(values) < FEWEST_BINS - 1 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.ptp(steps) <= 0.25 * np.abs(steps).max())
