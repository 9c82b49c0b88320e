"""Column files: one recording in four files, each a single line of numbers."""

from collections.abc import Iterator

import numpy as np

from adapters.errors import InputError
from adapters.files.capture import Capture
from adapters.files.recording import ColumnUse
from adapters.files.windows import Extent, Floats, lay_grid
from adapters.messages import Acquisition, checked_number
from adapters.quantities.units import Quantity, parse_unit
from adapters.streams import Progress, naming, open_binary
from adapters.tables.text import decode_text, listed_numbers

# Tag: the array it holds, the quantity, the option for its unit, and the format's own unit.
_ARRAYS: dict[str, tuple[str, Quantity, str, str]] = {
    "A": ("q", "magnitude", "q_unit", "V"),
    "P": ("phase_deg", "phase", "phase_unit", "deg"),
    "Ti": ("time_s", "time", "time_unit", "s"),
}
_FREQUENCY_SETTING = 9
_SHARE_OUT_OF_ORDER = 0.2


class ColumnFiles(Capture):
    """Amplitudes in `-A.txt`, phases in `-P.txt`, times in `-Ti.txt`, settings in `-SG.txt`."""

    def _read(self, progress: Progress) -> Iterator[Acquisition]:
        arrays, units, uses = {}, {}, []
        for tag, (_, quantity, option, usual) in _ARRAYS.items():
            if (numbers := self._numbers(tag)) is None:
                raise InputError(f"the set lacks {self.stem}-{tag}.txt; put it in the same folder")
            units[tag] = parse_unit(quantity, getattr(self.options, option) or usual)
            arrays[tag] = units[tag].to_base(numbers)
            uses.append(ColumnUse(f"-{tag}.txt", quantity, units[tag].symbol))
        self._describe("column files", uses)
        self._check(arrays)
        pulses, extent = {_ARRAYS[tag][0]: arrays[tag] for tag in arrays}, Extent.of(arrays["Ti"])
        if self.options.frequency_hz or (settings := self._numbers("SG")) is None:
            frequency_hz = self._frequency_hz(pulses)
        elif len(settings) > _FREQUENCY_SETTING:
            frequency_hz = checked_number("frequency_hz", settings[_FREQUENCY_SETTING])
        else:
            raise InputError(f"{self.stem}-SG.txt lacks the tenth setting; give --frequency")
        grid = lay_grid(extent, frequency_hz, self.options)
        return self._windows([pulses], [extent], grid, units["A"])

    def _numbers(self, tag: str) -> Floats | None:
        for path in self.paths:
            if path.name.lower().endswith(f"-{tag}.txt".lower()):
                with naming(path), open_binary(path) as stream:
                    return listed_numbers(decode_text(stream.read()), f"{path}, value")
        return None

    def _check(self, arrays: dict[str, Floats]) -> None:
        if len({*map(len, arrays.values())}) > 1:
            counts = ", ".join(f"-{tag}.txt has {len(one):,}" for tag, one in arrays.items())
            raise InputError(
                f"the set is truncated or mismatched: of values, {counts}; export it again"
            )
        if (np.diff(arrays["Ti"]) < 0).sum() > _SHARE_OUT_OF_ORDER * len(arrays["Ti"]):
            for tag, word in (("A", "amplitude"), ("P", "phase")):
                if (np.diff(arrays[tag]) >= 0).all() and np.ptp(arrays[tag]) > 0:
                    raise InputError(
                        f"the {word} and time files are swapped: -{tag}.txt holds rising "
                        f"times and {self.stem}-Ti.txt does not; exchange their names"
                    )
            raise InputError(f"the times in {self.stem}-Ti.txt do not rise; export the set again")
