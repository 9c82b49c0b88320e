"""A watched folder, driven by a clock of our own: files in, rows and what is set aside out."""

import gzip
import random
from datetime import UTC, datetime, timedelta

import pytest

from adapters.codec import encode
from adapters.errors import ServiceError
from adapters.files import ReadOptions, excerpts, growing, watching
from adapters.messages import Reading, ReadingTable

HEADER = "Time,Qm+ (mV),Qm- (mV)\n"
START = datetime(2026, 1, 13, tzinfo=UTC)


def at(minute, form="%Y-%m-%dT%H:%M:%SZ"):
    return (START + timedelta(minutes=minute)).strftime(form)


def rows(first, last):
    return "".join(f"{at(n)},{n + 1},{n + 1001}\n" for n in range(first, last))


def expected(first, last, asset="gen"):
    return [(asset, n, n + 1, n + 1001) for n in range(first, last)]


class Site:
    """`got` has each reading as often as it was given: asset, minute, Qm+ and Qm-."""

    def __init__(self, path):
        self.path, self.now_s, self.options = path, 0.0, {}
        self.checkpoint, self.got, self.aside, self.steps = {}, [], [], []
        path.mkdir()
        self.restart()

    def restart(self, **options):
        self.options |= options
        saved = {key: text for key, text in self.checkpoint.items() if text}
        self.folder = watching.WatchedFolder(self.path, ReadOptions(**self.options), saved, None)

    def append(self, name, data):
        with (self.path / name).open("ab") as file:
            file.write(data.encode() if isinstance(data, str) else data)

    def poll(self, *pauses_s):
        for pause_s in (0, *pauses_s):
            self.now_s += pause_s
            for step in self.folder.steps(self.folder.listing(), list):
                self.steps.append(step)
                self.checkpoint |= step.checkpoint
                self.aside += [reason for _, reason in step.set_aside]
                for batch in step.result or ():
                    is_table = isinstance(batch, ReadingTable)
                    self.got += map(self._row, batch.messages() if is_table else [batch])
        return self.got

    @staticmethod
    def _row(message):
        minute = (message.time_ns / 1e9 - START.timestamp()) / 60
        if isinstance(message, Reading):
            return message.asset, minute, message.qm_pos, message.qm_neg
        return message.asset, minute, len(message.q)


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = Site(tmp_path / "incoming")
    monkeypatch.setattr(watching.time, "monotonic", lambda: site.now_s)
    return site


def reading(n):
    time_ns = int(START.timestamp() + 60 * n) * 10**9
    return Reading(asset="gen", time_ns=time_ns, q_unit="mV", qm_pos=n + 1.0, qm_neg=n + 1001.0)


LONG = "Time,Tag,Value\n" + "".join(
    f"{at(n)},Qm+ (mV),{n + 1}\n{at(n)},Qm- (mV),{n + 1001}\n" for n in range(12)
)
LINES = "".join(
    f'{{"asset":"gen","time":"{at(n)}","unit":"mV","qm_pos":{n + 1},"qm_neg":{n + 1001}}}\n'
    for n in range(12)
)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("gen.csv", (HEADER + rows(0, 12)).encode()),
        (
            "gen.csv",
            ("Monitor 7\n\n" + HEADER + rows(0, 12)).replace("\n", "\r\n").encode("utf-16"),
        ),
        ("gen.csv", LONG.encode()),
        ("gen.jsonl", LINES.encode()),
        ("gen.msgpack", b"".join(encode(reading(n), compact=True) for n in range(12))),
    ],
    ids=["wide", "utf-16", "long", "jsonl", "msgpack"],
)
def test_a_file_that_stalls_anywhere_gives_each_row_whole_and_once(site, name, data):
    chance, done = random.Random(1), 0
    while done < len(data):
        site.append(name, data[done : (done := done + chance.randint(1, len(data) // 10))])
        site.poll(5)
        if chance.random() < 0.3:
            site.restart()
    assert site.poll(5, 700) == expected(0, 12)
    assert not site.folder.errors


def test_a_cut_line_of_a_writer_that_ends_its_lines_is_never_a_value(site):
    site.append("gen.csv", HEADER + rows(0, 3))
    site.poll()
    site.append("gen.csv", f"{at(3)},4,10")
    assert site.poll(5, 1e6) == expected(0, 3)
    assert "line 5: the last line has no line end" in site.aside[0]
    site.append("gen.csv", "04\n")
    assert site.poll() == expected(0, 4)


def test_a_number_that_is_cut_after_its_opening_quote_waits(site):
    site.append("gen.csv", f'{HEADER}{at(0)},"1","1001"\n{at(1)},"2","')
    assert site.poll(5) == expected(0, 1)


def test_a_file_saved_without_a_last_line_end_is_read_to_its_end(site):
    site.append("gen.csv", HEADER + rows(0, 4).rstrip())
    site.append("fixed.csv", HEADER + rows(0, 4).replace("\n", ".00\n").rstrip())
    assert sorted(site.poll(5)) == expected(0, 4, "fixed") + expected(0, 3)
    assert sorted(site.poll(700)) == expected(0, 4, "fixed") + expected(0, 4)


def test_a_large_log_is_read_in_strides_and_then_only_at_its_end(site, monkeypatch):
    def local(first, last):
        return "".join(
            f"{at(n, '%d/%m/%Y %H:%M')};{n + 1};{n + 1001}\n" for n in range(first, last)
        )

    for module in (excerpts, growing):
        monkeypatch.setattr(module, "STRIDE_BYTES", 700_000)
    # It begins and ends on days that could be months.
    first, last = -11 * 1440, 22 * 1440
    site.append("gen.csv", HEADER.replace(",", ";") + local(first, last).replace(";-", ";"))
    assert len(site.poll()) == last - first
    site.got.clear()
    with (site.path / "gen.csv").open("r+b") as file:
        file.seek(100_000)
        file.write(b"\xff")
    site.append("gen.csv", local(last, last + 2))
    assert site.poll() == expected(last, last + 2)


@pytest.mark.parametrize("rotated", ["gen.csv.1", "gen.1.csv", "old/gen-copy.csv"])
def test_rotation_loses_no_row_and_makes_no_asset(site, rotated):
    site.append("gen.csv", HEADER + rows(0, 3))
    site.poll()
    site.append("gen.csv", rows(3, 5))
    (site.path / "old").mkdir()
    (site.path / "gen.csv").rename(site.path / rotated)
    site.append("gen.csv", HEADER + rows(5, 7))
    site.restart()
    assert sorted(site.poll(5)) == expected(0, 7)


def test_dated_and_packed_files_are_of_one_asset(site):
    site.append("gen_2026-01-13_01.csv", HEADER + rows(60, 62))
    site.append("gen_2026-01-13_00.csv", HEADER + rows(0, 2))
    site.append("gen.csv.2.gz", gzip.compress((HEADER + rows(2, 4)).encode()))
    site.append("gen_2026-01-13_02.csv", HEADER)
    site.append("gen.csv.tmp", HEADER + rows(8, 9))
    assert site.poll(5, 700) == expected(0, 2) + expected(60, 62) + expected(2, 4)
    assert not site.aside


def test_files_named_only_by_a_date_belong_to_their_folder(site):
    (site.path / "gen").mkdir()
    site.append("gen/2026-01-13.csv", HEADER + rows(0, 2))
    assert site.poll() == expected(0, 2)


def test_a_phase_that_is_written_first_is_not_taken_for_the_whole_asset(site):
    site.append("gen.csv", f"Time,Phase,Qm+ (mV),Qm- (mV)\n{at(0)},L1,1,2\n")
    site.poll(5)
    site.append("gen.csv", f"{at(0)},L2,3,4\n")
    assert site.poll(5) == [("gen-L1", 0, 1, 2), ("gen-L2", 0, 3, 4)]


def test_a_bad_file_or_line_holds_up_no_other(site):
    site.append("a.csv", bytes(range(256)) * 9)
    site.append("gen.csv", HEADER + rows(0, 3))
    site.poll(5, 700)
    site.append("gen.csv", f"{at(3)},4,10{at(4)},5,1005\n" + rows(5, 7))
    site.poll(5)
    site.append("gen.csv", rows(7, 8))
    assert site.poll(5) == expected(0, 3) + expected(5, 8)
    assert [reason.split(": ")[0] for reason in site.aside] == [
        f"{site.path}/a.csv",
        f"{site.path}/gen.csv, line 5",
    ]


def test_old_bad_lines_never_add_up_to_a_bad_file(site, monkeypatch):
    monkeypatch.setattr(growing, "_MOST_BAD_LINES", 1)
    monkeypatch.setattr(growing, "_MOST_PASSES", 2)
    site.append("gen.csv", HEADER + rows(0, 3))
    for n in range(3, 15, 3):
        site.append("gen.csv", f"Logger restarted,{n},{n},{n}\n" + rows(n, n + 3))
        site.poll()
    assert (site.got, len(site.aside)) == (expected(0, 15), 4)


def test_a_log_that_was_rotated_unseen_is_of_the_same_asset(site):
    site.append("gen.1.csv", HEADER + rows(0, 2))
    site.append("gen.csv", HEADER + rows(2, 4))
    assert sorted(site.poll()) == expected(0, 4)


def test_a_file_that_was_set_aside_is_tried_under_new_settings(site):
    site.append("gen.csv", f"{HEADER}01/02/2026 00:00,1,2\n01/02/2026 00:01,3,4\n")
    assert site.poll(5) == []
    assert "date_order" in site.folder.errors[0]
    site.restart(date_order="dmy")
    assert site.poll() == [("gen", 19 * 1440, 1, 2), ("gen", 19 * 1440 + 1, 3, 4)]
    assert not site.folder.errors


def test_a_capture_is_read_when_it_rests_and_again_with_its_next_part(site):
    def pulses(first, last):
        return "time_s,phase_deg,q_pC\n" + "".join(
            f"{n / 10 + 0.005},90,{20 + n}\n" for n in range(first, last)
        )

    site.append("cell_2026-01-13_part1.csv", pulses(0, 50))
    assert site.poll() == []
    assert site.poll(5) == [("cell", 0, 50)]
    site.append("cell_2026-01-13_part2.csv", pulses(50, 90))
    assert site.poll(5)[1:] == [("cell", 0, 90)]
    assert site.steps[-1].news.replaces


def test_a_share_that_goes_away_is_no_empty_folder(site):
    site.append("gen.csv", HEADER + rows(0, 3))
    site.poll()
    away = site.path.rename(site.path.with_name("away"))
    with pytest.raises(ServiceError, match="No such file"):
        site.poll()
    site.path.mkdir()
    site.restart()
    with pytest.raises(ServiceError, match="mount that again"):
        site.poll()
    away.replace(site.path)
    assert site.poll(5) == expected(0, 3)
    (site.path / "gen.csv").unlink()
    site.poll()
    assert [key for key, text in site.checkpoint.items() if text] == ["."]
