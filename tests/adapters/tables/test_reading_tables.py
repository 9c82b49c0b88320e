import gzip
from collections import Counter

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.tables import TableOptions, decode_text, delimited, read_table

HEADER = "Specimen,Time [h],Temp [°C],Status\n"
ROWS = "Süd 1,1234.5,-20,failed\nSüd 2,0.25,150,censored\nSüd 3,5000,150.5,Failed\n"
CLEAN = HEADER + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines())
SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac_roman",
        )
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "dos-end": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "quoted": QUOTED,
    "padded-quotes": QUOTED.replace('","', '" , "'),
    "inch-marks": CLEAN.replace("\n", ',5" pipe\n'),
    "cell-of-two-lines": CLEAN.replace("\n", ',"a\nb"\n'),
    "decimal-commas": GERMAN,
    "quoted-decimal-commas": QUOTED.replace(".", ","),
    "thousands-commas": QUOTED.replace("1234", "1,234").replace("5000", "5,000"),
    "thousands-points": GERMAN.replace("1234", "1.234").replace("5000", "5.000"),
    "thousands-spaces": GERMAN.replace("1234", "1\u202f234"),
    "minus-sign": CLEAN.replace("-", "−"),
    "sep-line": "sep=;\n" + GERMAN,
    "title": "Endurance test\nVoltage,30\nDate,2026-01-01\n\n" + CLEAN,
    "unit-row": "Specimen,Time,Temp,Status\n,h,°C,\n" + ROWS,
    "blank-rows": CLEAN.replace("\n", "\n,,,\n \n"),
    "trailing-separators": CLEAN.replace("\n", ",,\n"),
    "comments": "# exported\n" + CLEAN.replace("Süd 2", "# oven opened\nSüd 2"),
    "joined-files": CLEAN.replace("Süd 3", HEADER + "Süd 3"),
    "total": CLEAN + "Total,6234.75,,\n",
}


@pytest.fixture
def table_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options))

    return read


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_clean_table(table_of, way):
    table = table_of(SAVED[way])
    assert table.texts(table.find("specimen")) == ["Süd 1", "Süd 2", "Süd 3"]
    assert table.numbers(table.find("time")).tolist() == [1234.5, 0.25, 5000]
    assert table.numbers(table.find("temp")).tolist() == [-20, 150, 150.5]
    assert table.texts(table.find("status")) == ["failed", "censored", "Failed"]
    assert (table.find("time").unit, table.find("temp").unit) == ("h", "°C")


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("title", "3 lines from 1 to 3 were skipped above the table"),
        ("comments", "line 4 was skipped as a comment"),
        ("joined-files", "line 4 was skipped as a repeat of the header"),
        ("total", "line 5 was skipped below the table"),
        ("cp1252", "the text is not Unicode and is read as cp1252; see --encoding"),
    ],
)
def test_what_is_skipped_or_guessed_is_noted(table_of, way, note):
    assert note in table_of(SAVED[way]).notes


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("Ячейка КРУ 1", "cp1251"), ("Образец", "cp1251"), ("試験片の番号", "cp932")),
        *(
            ("ケーブル", "cp932"),
            ("电缆终端", "gbk"),
            ("변압기 부싱", "cp949"),
        ),
        *(("Größe ±5 µm", "cp1252"), ("Câble éprouvé", "cp1252")),
    ],
)
def test_code_pages_of_other_scripts(table_of, word, encoding):
    table = table_of(f"name,hours\n{word},5\n{word},6\n".encode(encoding))
    assert table.texts(table.find("name")) == [word, word]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("name,hours\nCell 1,500\nCell 2,7\n", [500, 7]),
        ("name hours\nCell 1,5\nCell 2,7\n", [1.5, 2.7]),
        ("hours\n1,5\n2,7\n", [1.5, 2.7]),
    ],
)
def test_the_header_shows_whether_a_comma_separates(table_of, text, hours):
    table = table_of(text)
    assert table.numbers(table.find("hours")).tolist() == hours


@pytest.mark.parametrize(("decimal", "hours"), [("point", 1.234), ("comma", 1234)])
def test_a_number_that_reads_two_ways_needs_its_mark(table_of, decimal, hours):
    text = "hours;kV\n1.234;30\n987;32\n"
    table = table_of(text)
    with pytest.raises(InputError, match=r"line 2: 'hours' is '1\.234'.*--decimal"):
        table.numbers(table.columns[0])
    table = table_of(text, decimal=decimal)
    assert table.numbers(table.columns[0]).tolist() == [hours, 987]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.25", "0,25"), "line 3: this row has more than the table's 4 cells"),
        (CLEAN.replace("Süd 2", '"Süd 2'), "line 3 has a quote that is never closed"),
        (bytes(range(256)), "binary data"),
        ("\n \n", "empty"),
    ],
    ids=["width", "quote", "binary", "blank"],
)
def test_a_broken_table_is_refused_with_its_place(table_of, content, words):
    with pytest.raises(InputError, match=words):
        table_of(content)


def test_a_damaged_first_or_last_row_is_not_taken_for_a_title_or_footer(table_of):
    for damaged, line in ((CLEAN.replace("1234.5", "?"), 2), (CLEAN.replace("5000", "?"), 4)):
        table = table_of(damaged)
        with pytest.raises(InputError, match=f"line {line}: 'Time .h.' is '.'"):
            table.numbers(table.find("time"))


def test_blank_cells_pass_only_where_they_are_allowed(table_of):
    table = table_of("a,b\n1,N/A\n2,\n3,4\n")
    assert np.isnan(table.numbers(table.columns[1], allow_blank=True)).tolist() == [
        True,
        True,
        False,
    ]
    with pytest.raises(InputError, match="line 2"):
        table.numbers(table.columns[1])


def test_an_unknown_column_gets_the_nearest_name(table_of):
    with pytest.raises(InputError, match="did you mean 'Status'"):
        table_of(CLEAN).find("statuss")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_whole_texts_lose_their_marks_and_carriage_returns(encoding):
    assert decode_text('name = "Süd"\r\n'.encode(encoding)) == 'name = "Süd"\n'


def test_extra_tabs_in_a_header_only_line_it_up(table_of):
    table = table_of("Hours\t\tEvent\t\tCount\n90\tFailed\t1\n150\tCensored\t3\n")
    assert table.numbers(table.find("Count")).tolist() == [1, 3]


def test_a_line_number_counts_the_lines_within_cells(table_of):
    table = table_of('a,b\n1,"x\ny\nz"\n\n?,w\n2,w\n')
    with pytest.raises(InputError, match="line 6"):
        table.numbers(table.columns[0])


def test_a_lone_accent_far_down_shows_the_code_page(table_of):
    table = table_of(("name,hours\n" + "North,5\n" * 5000 + "Süd,6\n").encode("cp1252"))
    assert table.texts(table.columns[0])[-1] == "Süd"


@pytest.mark.parametrize("header", ["Hours,Count", "id,time,event,entry", "Specimen,Status"])
def test_plain_letters_are_utf_8_and_need_no_note(table_of, header):
    table = table_of(f"{header}\n1,2\n")
    assert (table.format, table.notes) == ("text, utf-8, commas", [])


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("°C", "cp1252"), ("dBµV", "cp1252"), ("Süd", "cp850"), ("温度", "gbk"), ("케이블", "cp949")],
)
def test_a_word_that_comes_in_every_row_shows_its_code_page(table_of, word, encoding):
    rows = "".join(f"2026-01-13 08:{at:02};{at}.25;{word}\r\n" for at in range(60))
    table = table_of(f"Time;Value;Unit\r\n{rows}".encode(encoding))
    assert {*table.texts(table.find("Unit"))} == {word}


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("Cell,Date,Event\nS1,5 Jan 2026 08:00,failed\nS2,8 Jan 2026 01:00,retired\n", "retired"),
        ("Hours kV Status\n4,2 3,2 ok\n762,8 9,8 failed\n", "failed"),
        ("Hours,kV,Remark\n1,2,wet; cleaned\n3,4\n5,6\n7,8,dry; new\n", "dry; new"),
        ("Hours,\tkV,\tStatus\n1.5,\t2.5,\tok\n3.5,\t4.5,\tfailed\n", "failed"),
        ("Date;Tag;Value\n13 Jan 2026;Qm+;N/A\n14 Jan 2026;Qm+;5\n15 Jan 2026;Qm+;6\n", "6"),
        ("```\nHours,kV,Status\n1,2,ok\n3,4,failed\n```\n", "failed"),
    ],
    ids=range(6),
)
def test_marks_within_cells_mislead_neither_separator_nor_header(table_of, text, last):
    table = table_of(text)
    assert [column.name.isalpha() for column in table.columns] == [True] * 3
    assert table.texts(table.columns[2])[-1] == last


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_blocks_may_end_within_a_letter_a_line_end_or_a_cell(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr(delimited, "HEAD_BYTES", 1001)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3001)
    monkeypatch.setattr(delimited, "_GLANCE_BYTES", 0)
    names = ['"Süd\nNord"', "Süd ", " Süd", '"Süd"'] * 500
    cells = [f"{at},5" if at != 1500 else "N/A" for at in range(2000)]
    text = "name;hours\n" + "".join(f"{a};{b}\n" for a, b in zip(names, cells, strict=True))
    (path := tmp_path / "a.csv").write_bytes(
        (text + "Total;9\n").replace("\n", end).encode(encoding)
    )
    table = read_table(path, TableOptions(encoding=encoding), numeric=lambda column: True)
    assert Counter(table.texts(table.columns[0])) == {"Süd Nord": 500, "Süd": 1500}
    hours = table.numbers(table.columns[1], allow_blank=True)
    assert np.flatnonzero(hours != np.arange(2000) + 0.5).tolist() == [1500]
    with pytest.raises(InputError, match=r"line 1877: 'hours' is 'N/A'"):
        table.numbers(table.columns[1])
