"""Column files: one recording in four files, each a single line of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files.capture import Capture, find_frequency, origin_ns, start_doubts
from adapters.files.recording import CheckedRecording, ColumnUse, Description
from adapters.files.windows import Extent, Floats, Pulses, lay_grid
from adapters.messages import Acquisition, checked_number
from adapters.quantities.units import Quantity, parse_unit
from adapters.streams import Progress, naming, open_binary
from adapters.tables.text import decode_text, listed_numbers

MEMBER = re.compile(r"(?P<stem>.+)-(?P<tag>A|P|Ti|SG)\.txt", re.IGNORECASE)

# Tag: the array it holds, the quantity, the option for its unit, and the format's own unit.
_ARRAYS: dict[str, tuple[str, Quantity, str, str]] = {
    "A": ("q", "magnitude", "q_unit", "V"),
    "P": ("phase_deg", "phase", "phase_unit", "deg"),
    "Ti": ("time_s", "time", "time_unit", "s"),
}
_FREQUENCY_SETTING = 9
_SHARE_OUT_OF_ORDER = 0.2


@dataclass(frozen=True)
class ColumnFiles(CheckedRecording):
    """Amplitudes in `-A.txt`, phases in `-P.txt`, times in `-Ti.txt`, settings in `-SG.txt`."""

    is_capture = True

    def _read(self, progress: Progress | None) -> tuple[Description, Iterator[Acquisition]]:
        columns = [
            ColumnUse(f"-{tag}.txt", quantity, getattr(self.options, option) or unit)
            for tag, (_, quantity, option, unit) in _ARRAYS.items()
        ]
        capture, pulses, doubts = self._load()
        self._read_whole(progress)
        windows = capture.acquisitions([pulses], [Extent.of(pulses["time_s"])], self.path)
        return Description("column files", columns, doubts), windows

    def _member(self, tag: str) -> Path | None:
        ending = f"-{tag}.txt".lower()
        return next((path for path in self.paths if path.name.lower().endswith(ending)), None)

    def _load(self) -> tuple[Capture, Pulses, list[str]]:
        options, pulses, units = self.options, {}, {}
        for tag, (name, quantity, option, usual) in _ARRAYS.items():
            if (path := self._member(tag)) is None:
                raise InputError(
                    f"{self.path}: the set lacks {self.stem}-{tag}.txt; put it in the same folder"
                )
            units[name] = parse_unit(quantity, getattr(options, option) or usual)
            pulses[name] = units[name].to_base(_numbers(path))
        doubts = start_doubts(self.stem, options)
        frequency_hz = options.frequency_hz or self._set_frequency()
        with naming(self.path):
            self._check(pulses)
            frequency_hz = frequency_hz or find_frequency(pulses, options, doubts)
            grid = lay_grid(Extent.of(pulses["time_s"]), frequency_hz, options)
        origin = origin_ns(self.stem, grid, options)
        return Capture(self.asset, origin, frequency_hz, units["q"], grid, options), pulses, doubts

    def _set_frequency(self) -> float | None:
        if (path := self._member("SG")) is None:
            return None
        settings = _numbers(path)
        if len(settings) <= _FREQUENCY_SETTING:
            raise InputError(f"{path}: the tenth setting is missing; give --frequency")
        with naming(path):
            return checked_number("frequency_hz", float(settings[_FREQUENCY_SETTING]))

    def _check(self, pulses: Pulses) -> None:
        lengths = {tag: len(pulses[name]) for tag, (name, *_) in _ARRAYS.items()}
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"-{tag}.txt has {count:,}" for tag, count in lengths.items())
            raise InputError(
                f"the set is truncated or mismatched: of values, {counts}; export it again"
            )
        falls = {tag: np.diff(pulses[name]) < 0 for tag, (name, *_) in _ARRAYS.items()}
        if falls["Ti"].sum() > _SHARE_OUT_OF_ORDER * lengths["Ti"]:
            for tag, word in (("A", "amplitude"), ("P", "phase")):
                if not falls[tag].any() and np.ptp(pulses[_ARRAYS[tag][0]]) > 0:
                    raise InputError(
                        f"the {word} and time files are swapped: -{tag}.txt holds rising "
                        f"times and {self.stem}-Ti.txt does not; exchange their names"
                    )
            raise InputError(f"the times in {self.stem}-Ti.txt do not rise; export the set again")


def _numbers(path: Path) -> Floats:
    with naming(path), open_binary(path) as stream:
        return listed_numbers(decode_text(stream.read()), f"{path}, value")
