import os
import subprocess
import sys
import time

import numpy as np
import pytest

from adapters.codec import encode
from adapters.errors import ServiceError
from adapters.files import archive, read
from adapters.files.archive import Archive
from adapters.messages import Acquisition, Event
from tests.support.servers import wait_until
from tests.support.stores import at, full_disk


def acquisition(minute, asset="a", dtype=np.float32):
    q, phase_deg = np.random.default_rng(minute).uniform(1, 359, (2, 200)).astype(dtype)
    return Acquisition(
        asset=asset, time_ns=at(minute), duration_s=1.0, frequency_hz=50.0, q=q, phase_deg=phase_deg
    )


def minutes_in(folder):
    return [(message.time_ns - at(0)) // (at(1) - at(0)) for message in read([folder])]


def test_messages_come_back_exactly(tmp_path):
    messages = [
        acquisition(0),
        acquisition(1, dtype=np.float64),
        Event(asset="a", time_ns=at(2), event="breakdown"),
    ]
    opened = Archive(tmp_path, 1)
    opened.append(messages[:2])
    opened.append([])
    opened.append(messages[2:])

    assert list(map(encode, read([tmp_path]))) == list(map(encode, messages))


def test_rotated_files_are_read_in_the_order_of_arrival(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "ROTATE_BYTES", 1)
    opened = Archive(tmp_path, 1)
    opened.append([acquisition(100, "punctual"), acquisition(1, "catching-up")])
    opened.append([acquisition(2, "catching-up")])

    assert len(list(tmp_path.iterdir())) == 2
    assert minutes_in(tmp_path) == [100, 1, 2]


def test_old_files_go_and_foreign_files_stay(tmp_path):
    for minute in range(2):
        opened = Archive(tmp_path, 3)
        opened.append([acquisition(minute)])
    (tmp_path / "notes.md").touch()
    for name in ("archive-000001.msgpack.gz", "notes.md"):
        os.utime(tmp_path / name, (0, time.time() - 4 * 86_400))

    opened = Archive(tmp_path, 3)
    opened.append([acquisition(2)])

    assert minutes_in(tmp_path) == [1, 2]
    assert (tmp_path / "notes.md").exists()


@pytest.mark.parametrize("whole_batches", [0, 20])
@pytest.mark.parametrize("torn", [slice(0), slice(1), slice(500), slice(-1)])
def test_a_write_torn_at_any_byte_is_cut_off(tmp_path, whole_batches, torn):
    path = tmp_path / "archive-000001.msgpack.gz"
    opened = Archive(tmp_path, 1)
    for minute in range(whole_batches):
        opened.append([acquisition(minute)])
    whole = path.read_bytes() if whole_batches else b""
    opened.append([acquisition(98)])
    path.write_bytes(whole + path.read_bytes()[len(whole) :][torn])

    opened = Archive(tmp_path, 1)
    opened.append([acquisition(99)])

    assert minutes_in(tmp_path) == [*range(whole_batches), 99]


def test_a_full_disk_leaves_no_half_batch_and_no_empty_file(tmp_path):
    opened = Archive(tmp_path, 1)
    opened.append([acquisition(0)])
    for room_bytes in (2000, 100, 0):
        with full_disk(room_bytes), pytest.raises(ServiceError, match="space"):
            opened.append([acquisition(1), acquisition(2)])
    opened.append([acquisition(3)])

    assert minutes_in(tmp_path) == [0, 3]
    assert len(list(tmp_path.iterdir())) == 2


WRITE_FOR_EVER = """
import itertools, pathlib, sys
import numpy as np
from adapters.files.archive import Archive
from adapters.messages import Acquisition
q = np.random.default_rng(0).uniform(1, 359, 50_000).astype("f4")
archive = Archive(pathlib.Path(sys.argv[1]), 1)
for n in itertools.count():
    fields = dict(asset="a", time_ns=n, duration_s=1, frequency_hz=50, q=q, phase_deg=q)
    archive.append([Acquisition(**fields)])
    print(n, flush=True)
"""


def test_all_that_was_confirmed_survives_kill_9(tmp_path):
    command = [sys.executable, "-c", WRITE_FOR_EVER, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        wait_until(lambda: sum(path.stat().st_size for path in tmp_path.iterdir()) > 1e6)
        writer.kill()
        confirmed = [int(n) for n in writer.stdout.read().split()]

    Archive(tmp_path, 1)
    kept = [message.time_ns for message in read([tmp_path])]

    assert confirmed
    assert kept[: len(confirmed)] == confirmed
