import sqlite3
import threading
from contextlib import closing

import pytest

from adapters.errors import InputError, ServiceError
from adapters.store import database, schema
from adapters.store.backup import back_up
from tests.support.stores import features, fill, full_disk, opened, sql, view


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_log_is_emptied_though_no_connection_does_so_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_LOG_LIMIT_BYTES", 100_000)
    with opened(tmp_path) as pipeline:
        for minute in range(40):
            pipeline.process([features(minute)])

        assert (tmp_path / "pdlife.sqlite-wal").stat().st_size < 200_000
        with database.connect(tmp_path) as other:
            assert other.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
            assert other.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_a_store_from_a_newer_version_is_refused_untouched(tmp_path):
    fill(tmp_path, [features(0)])
    sql(tmp_path, f"PRAGMA user_version = {schema.FORMAT + 1}")
    (tmp_path / "writer.lock").unlink()
    before = files(tmp_path)

    with pytest.raises(InputError, match="newer pdlife"):
        fill(tmp_path, [features(1)])
    with pytest.raises(InputError, match="newer pdlife"):
        view(tmp_path, "assets")

    assert files(tmp_path) == before


@pytest.mark.parametrize("kind", ["text", "database"])
def test_a_file_that_is_not_a_store_is_left_alone(tmp_path, kind):
    if kind == "text":
        (tmp_path / "pdlife.sqlite").write_text("not a database\n" * 100)
    else:
        with closing(sqlite3.connect(tmp_path / "pdlife.sqlite")) as other:
            other.execute("CREATE TABLE theirs (x)")
    before = files(tmp_path)

    with pytest.raises(InputError, match="not a pdlife store"):
        fill(tmp_path, [features(0)])

    assert files(tmp_path) == before


def test_a_damaged_store_is_named_with_the_cure(tmp_path):
    fill(tmp_path, [features(minute) for minute in range(50)])
    path = tmp_path / "pdlife.sqlite"
    path.write_bytes(path.read_bytes()[:20_000])

    with pytest.raises(ServiceError, match="restore a backup"):
        view(tmp_path, "assets")


def test_a_folder_may_have_any_name(tmp_path):
    folder = tmp_path / "a b?mode=ro#Ω%41"
    fill(folder, [features(0)])

    assert (folder / "pdlife.sqlite").is_file()
    assert len(view(folder, "assets")) == 1


def test_a_backup_taken_during_writes_is_a_whole_store(tmp_path):
    stop = threading.Event()
    with opened(tmp_path / "live") as pipeline:

        def write():
            while not stop.is_set():
                minute = pipeline.counts.accepted // 2
                pipeline.process([features(minute, "a"), features(minute, "b")])

        pipeline.process([features(0, "a"), features(0, "b")])
        writer = threading.Thread(target=write)
        writer.start()
        try:
            copies = [back_up(tmp_path / "live", tmp_path / str(n)).parent for n in range(3)]
        finally:
            stop.set()
            writer.join()

    for copy in copies:
        a, b = (asset["acquisitions"] for asset in view(copy, "assets"))
        assert sql(copy, "SELECT sum(rows) FROM chunks WHERE kind = 'acquisitions'") == [(a + b,)]
        resumed = fill(copy, [features(a - 1, "b"), features(a, "b")])
        assert (resumed.counts.repeats, resumed.counts.accepted) == (1, 1)


def test_a_backup_neither_overwrites_a_store_nor_leaves_half_of_one(tmp_path):
    fill(tmp_path / "live", [features(0)])

    with pytest.raises(InputError, match="new folder"):
        back_up(tmp_path / "live", tmp_path / "live")
    with full_disk(50_000), pytest.raises(ServiceError, match="space"):
        back_up(tmp_path / "live", tmp_path / "copy")

    assert files(tmp_path / "copy") == {}
