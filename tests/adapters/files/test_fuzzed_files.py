"""Every detector on every format's files, and every format's files after damage."""

import gzip
import io
import json
from contextlib import suppress

import numpy as np
import openpyxl
import polars as pl
import pytest
import scipy.io

from adapters.errors import InputError
from adapters.files import ReadOptions, open_recordings, write_recording
from tests.support.captures import (
    CANONICAL,
    capture,
    joined,
    messages,
    write_column_files,
    write_omicron,
    write_table,
)
from tests.support.fuzzing import damaged

PULSES = capture(12, span_s=1)
MATRIX_OPTIONS = {
    "matrix_cells": "counts",
    "q_range": (0, 80),
    "q_unit": "pC",
    "duration_s": 1,
    "matrix_rows": "phase",
}
FORMATS = {
    "lines.jsonl": "JSON Lines",
    "zipped.jsonl.gz": "JSON Lines",
    "listed.json": "JSON",
    "compact.msgpack": "MessagePack",
    "text.csv": "pulse table (text, utf-8, commas)",
    "dated.tsv": "pulse table (text, utf-8, tabs)",
    "book.xlsx": "pulse table (workbook, sheet Sheet)",
    "frame.parquet": "pulse table (Parquet)",
    "records.npy": "pulse table (NumPy)",
    "vectors.npz": "pulse table (NumPy)",
    "vectors.mat": "pulse table (MATLAB)",
    "prpd.csv": "PRPD matrix of 8 × 8",
    "set.PD": "OMICRON MPD export",
    "set.PH": "OMICRON MPD export",
    "set.AC": "OMICRON MPD export",
    "set.TM": "OMICRON MPD export",
    "lab-A.txt": "column files",
    "lab-Ti.txt": "column files",
    "lab-SG.txt": "column files",
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The bytes of the same twelve pulses in every format."""
    folder = tmp_path_factory.mktemp("formats")
    columns = dict(zip(CANONICAL.split(","), PULSES, strict=True))
    acquisitions = messages(write_table(folder / "text.csv", CANONICAL, *PULSES))
    for name in ("lines.jsonl", "zipped.jsonl.gz", "compact.msgpack"):
        write_recording(folder / name, acquisitions)
    document = json.loads((folder / "lines.jsonl").read_text())
    (folder / "listed.json").write_text(json.dumps([document], indent=1))
    stamps = [f"2026-03-14 10:00:{time_s:09.6f}" for time_s in PULSES.time_s]
    header = '"Time"\tQ [pC]\tPhase [°]'
    write_table(folder / "dated.tsv", header, stamps, *PULSES[1:3], separator="\t")
    book = openpyxl.Workbook()
    for row in ([*columns], *zip(*PULSES, strict=True)):
        book.active.append(row)
    book.save(folder / "book.xlsx")
    pl.DataFrame(columns).write_parquet(folder / "frame.parquet")
    np.save(folder / "records.npy", np.rec.fromarrays(PULSES, names=CANONICAL))
    np.savez(folder / "vectors.npz", **columns)
    scipy.io.savemat(folder / "vectors.mat", columns)
    write_table(folder / "prpd.csv", "", *(np.eye(8, dtype=int) * [5, 0, 1, 2, 0, 3, 1, 0]))
    write_omicron(folder / "set", PULSES, span_s=1)
    write_column_files(folder / "lab", PULSES)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(samples, tmp_path):
    for name, content in samples.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def options_for(name):
    return MATRIX_OPTIONS if name == "prpd.csv" else {}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_known_among_all_others(folder, name):
    (recording,) = open_recordings(folder / name, ReadOptions(**options_for(name)))
    (acquisition,) = recording
    assert recording.description.format == FORMATS[name]
    if name == "prpd.csv":
        assert acquisition.weights.sum() == 12
    else:
        assert acquisition.q == pytest.approx(PULSES.q_pc, rel=1e-6)
        assert acquisition.phase_deg == pytest.approx(PULSES.phase_deg)


@pytest.mark.parametrize("name", FORMATS)
def test_under_another_formats_name_a_file_is_read_rightly_or_refused(folder, samples, name):
    read_as = set()
    for disguise in FORMATS:
        if disguise != name and disguise[:4] == name[:4] == "lab-":
            continue
        (folder / disguise).write_bytes(samples[name])
        with suppress(InputError):
            acquisitions = messages(folder / disguise)
            assert joined(acquisitions, "q") == pytest.approx(PULSES.q_pc, rel=1e-6), disguise
            read_as.add(disguise)
        (folder / disguise).write_bytes(samples[disguise])
    assert name in read_as or name == "prpd.csv"


@pytest.mark.parametrize("name", [name for name in FORMATS if name[:4] not in ("set.", "lab-")])
def test_each_single_file_may_be_zipped(folder, samples, name):
    zipped = folder / f"other-{name.removesuffix('.gz')}.gz"
    zipped.write_bytes(samples[name] if name.endswith(".gz") else gzip.compress(samples[name]))
    plain, unpacked = (messages(path, **options_for(name)) for path in (folder / name, zipped))
    assert joined(unpacked, "q").tolist() == joined(plain, "q").tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_is_read_or_refused_by_name(folder, samples, name):
    refusals = []
    for content in damaged(samples[name], 20):
        (folder / name).write_bytes(content)
        try:
            messages(folder / name, **options_for(name))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [text for text in refusals if not text.startswith(str(folder))] == []


SUMMARIES = {
    "wide.csv": "Date;A Qm+ (mV);B Qm+ (mV);NQN-;Load (%);Status\n"
    + "".join(f"{day}.01.2026 08:00;1,5;2;;80;OK\n" for day in range(11, 17)),
    "long.csv": "Time,Unit,Tag,Value,UoM\n"
    + "".join(f"176826240{at},G1,{tag}\n" for at in range(3) for tag in ("Qm-,2,mV", "Temp,9,C")),
    "cycles.csv": "1.2,1.21,1.19,1.9,1.2,1.18,1.2,1.2\n" * 8,
    "pattern.xml": "<time><sweep_rate>50</sweep_rate><date>2025-03-04</date><times>2.5 12.5</times>"
    "<sample>400 650</sample><quantity>7 4</quantity></time>",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SUMMARIES)
def test_a_damaged_log_or_pattern_is_read_or_refused_by_name(tmp_path, name):
    options = {"matrix_cells": "amplitudes", "q_unit": "dBm"} if name == "cycles.csv" else {}
    whole, refusals = SUMMARIES[name].encode(), []
    for content in (whole, *damaged(whole, 20)):
        (tmp_path / name).write_bytes(content)
        try:
            messages(tmp_path / name, **options)
        except InputError as error:
            assert content is not whole
            refusals.append(str(error))
    assert refusals
    assert [text for text in refusals if not text.startswith(str(tmp_path))] == []


def test_pickled_arrays_are_never_loaded(tmp_path):
    content = io.BytesIO()
    np.save(content, np.array([{"q_pC": 1}]))
    (tmp_path / "objects.npy").write_bytes(content.getvalue())
    with pytest.raises(InputError, match="plain arrays"):
        messages(tmp_path / "objects.npy")
