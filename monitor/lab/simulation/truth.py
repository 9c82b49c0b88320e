"""What only a simulation knows of an asset, kept in `truth.toml` beside its recording."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec
import tomli_w

from adapters.errors import InputError
from adapters.quantities.timestamps import format_time, parse_time

TRUTH_FILE = "truth.toml"


class Truth(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The whole life in energised hours, and when the failure began, if it did on record.

    An asset in service names its `failure`; one in the laboratory always fails by a decline.
    """

    life_h: float
    onset_ns: int | None
    confounders: tuple[str, ...] = ()
    failure: str | None = None


def write_truths(folder: Path, truths: Mapping[str, Truth]) -> None:
    """Write a table for each asset."""
    tables = {}
    for asset, truth in truths.items():
        onset = truth.onset_ns and format_time(truth.onset_ns)
        known = {"onset": onset, "confounders": truth.confounders, "failure": truth.failure}
        tables[asset] = {"life_h": round(truth.life_h, 2)} | {k: v for k, v in known.items() if v}
    heading = "# The truth behind the simulated recordings in this folder.\n\n"
    (folder / TRUTH_FILE).write_text(heading + tomli_w.dumps(tables), "utf-8")


def read_truths(paths: Iterable[Path]) -> dict[str, Truth]:
    """The truths kept in these folders and beside these files; none for measured recordings."""
    files = {(path if path.is_dir() else path.parent) / TRUTH_FILE for path in paths}
    truths = {}
    for file in sorted(filter(Path.is_file, files)):
        try:
            tables = msgspec.convert(
                tomllib.loads(file.read_text("utf-8")), dict[str, dict[str, Any]]
            )
            for asset, table in tables.items():
                table["onset_ns"] = (
                    parse_time(str(table.pop("onset"))) if "onset" in table else None
                )
                truths[asset] = msgspec.convert(table, Truth)
        except (ValueError, msgspec.ValidationError) as error:
            raise InputError(
                f"{file}: {error}; simulate the fleet again, or remove the file to do without it"
            ) from error
    return truths
