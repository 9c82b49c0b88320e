"""Tables of cells that do not describe themselves: PRPD matrices and cycle-by-phase arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from adapters.codec.cell_arrays import amplitude_pulses, counted_pulses, noise_level
from adapters.errors import InputError
from adapters.files.capture import ASSUMED_FREQUENCY_HZ, FREQUENCY_DOUBT, Capture
from adapters.files.options import ReadOptions
from adapters.files.recording import ColumnUse
from adapters.files.roles import FEWEST_BINS, WIDE
from adapters.files.windows import Floats
from adapters.messages import Acquisition
from adapters.quantities.units import Unit, parse_unit
from adapters.streams import Progress
from adapters.tables.reading import read_table
from adapters.tables.table import TRANSPOSE

_NEEDED_FOR_COUNTS = {
    "q_range": "--q-range FIRST:LAST (the outer edges of its magnitude bins)",
    "q_unit": "--q-unit",
    "duration_s": "--duration in seconds",
    "matrix_rows": "--matrix-rows phase or magnitude",
}


class Matrix(Capture):
    """One acquisition, from counts per phase and magnitude or amplitudes per cycle and phase."""

    def _read(self, progress: Progress) -> Iterator[Acquisition]:
        options, cells = self.options, self._cells()
        _check_described(cells, options)
        unit = parse_unit("magnitude", options.q_unit or "")
        frequency_hz = options.frequency_hz or ASSUMED_FREQUENCY_HZ
        by_phase = options.matrix_rows == "phase"
        axis: tuple[str, str | None]
        if options.q_range and options.matrix_cells == "counts":
            kind, axis = "PRPD matrix", ("magnitude", unit.symbol)
            fields = counted_pulses(cells if by_phase else cells.T, options.q_range, unit)
            fields["duration_s"] = options.duration_s
        else:
            kind, axis = f"cycle-by-phase array in {unit.symbol}", ("cycle", None)
            fields = self._amplitudes(cells.T if by_phase else cells, unit, frequency_hz)
        rows, columns = [("phase", "deg"), axis][:: 1 if by_phase else -1]
        uses = [ColumnUse("rows", *rows), ColumnUse("columns", *columns)]
        self._describe(f"{kind} of {len(cells)} × {cells.shape[1]}", uses)
        fields |= {"asset": self.asset, "time_ns": self._start_ns(), "frequency_hz": frequency_hz}
        if options.frequency_hz is None:
            self._note(FREQUENCY_DOUBT)
        yield self._acquisition(unit, **fields)

    def _amplitudes(self, by_cycle: Floats, unit: Unit, frequency_hz: float) -> dict[str, Any]:
        options, floor = self.options, self.options.matrix_floor
        if options.matrix_rows is None:
            self._note("each row is taken for a cycle; if each column is, give --matrix-rows phase")
        if floor is None and (floor := noise_level(by_cycle, unit)) is not None:
            self._note(
                f"cells up to {floor:.4g} {unit.symbol} are taken for the noise level, and not "
                "for pulses; --matrix-floor changes that"
            )
        duration_s = len(by_cycle) / frequency_hz
        if options.q_range or not np.isclose(options.duration_s or duration_s, duration_s):
            self._note(
                f"{len(by_cycle):,} cycles last {duration_s:g} s, and each cell gives its own "
                "magnitude, so --duration and --q-range are not used"
            )
        return amplitude_pulses(by_cycle, unit, floor) | {"duration_s": duration_s}

    def _cells(self) -> Floats:
        table = read_table(self.path, self.options)
        filled = [column.position for column in table.columns if table.series(column).count()]
        if len(filled) < 2:
            raise InputError("there are no cells, or only one column; check the --separator")
        first, *others = table.columns[filled[0] : filled[-1] + 1]
        cells = np.column_stack([table.numbers(other) for other in others])
        if table.turned:
            return np.vstack([table.numbers(first), cells.T])
        self._note(*table.notes)
        if len(table) > 1 and _is_axis(cells[0]) and not _is_axis(cells[1]):
            # The corner beside the labels may be empty or hold a word, so it is not read.
            table, cells = table.with_cells(table.cells[1:]), cells[1:]
            self._note("the first row is evenly spaced, and is skipped as labels")
        is_text = not table.holds_numbers(first)
        if is_text or (_is_axis(table.numbers(first)) and not _is_axis(cells[:, 0])):
            kind = "text" if is_text else "evenly spaced"
            self._note(f"the first column is {kind}, and is skipped as labels")
            return cells
        return np.column_stack([table.numbers(first), cells])


def _check_described(cells: Floats, options: ReadOptions) -> None:
    """Refuse cells of which the options do not say all that is needed."""
    (rows, columns), kind = cells.shape, options.matrix_cells
    size, as_pulses = f"{rows:,} × {columns:,} cells", "if each row is a pulse, give --q-column"
    # A few full rows or columns are a quantity each. Their noise level would lie above every pulse.
    is_narrow = min(cells.shape) < FEWEST_BINS and np.mean(cells == 0) < 0.1
    if is_narrow and options.matrix_floor is None:
        cure = TRANSPOSE if rows < columns else as_pulses
        raise InputError(f"{size} with hardly a zero are too narrow for a matrix; {cure}")
    missing = [flag for key, flag in _NEEDED_FOR_COUNTS.items() if not getattr(options, key)]
    if kind is None:
        as_counts = ", ".join(["--matrix-cells counts", *missing])
        what = f"do not say what they are. If they are a PRPD matrix of counts, give {as_counts}"
        if (cells < 0).any() or ((cells % 1).any() and cells.all()):
            what = "are no counts, as some are negative, or they are fractions with no zero"
        raise InputError(
            f"the {size} {what}. If they are an amplitude for each cycle and phase, give "
            "--matrix-cells amplitudes and --q-unit" + f"; {as_pulses}" * (columns < WIDE)
        )
    if kind == "counts" and missing:
        raise InputError(
            f"the {size} of counts do not describe themselves; give {', '.join(missing)}"
        )
    if kind == "counts" and (options.matrix_rows == "cycle" or options.matrix_floor is not None):
        raise InputError("rows of cycles and a floor need --matrix-cells amplitudes")
    if kind == "amplitudes" and options.matrix_rows == "magnitude":
        raise InputError("amplitudes have no rows of magnitude; give --matrix-rows cycle or phase")
    if options.q_unit is None:
        raise InputError("the amplitudes have no unit; give --q-unit, such as mV, V or dBm")


def _is_axis(values: Floats) -> bool:
    steps = np.diff(values)
    if len(values) < FEWEST_BINS - 1 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.ptp(steps) <= 0.25 * np.abs(steps).max())
