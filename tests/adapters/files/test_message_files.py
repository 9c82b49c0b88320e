import gzip
import json

import msgspec
import pytest

from adapters.errors import InputError
from adapters.files import open_recordings, read, write_recording
from adapters.messages import Event
from tests.support.captures import messages, refusal

DOCUMENTS = [
    {"asset": "Süd", "time": f"2026-01-01T00:{minute:02}:00Z", "duration_s": 10}
    | {"frequency_hz": 50, "q_pc": [minute + 0.5], "phase_deg": [40]}
    for minute in range(20)
]
LINES = "".join(json.dumps(document, ensure_ascii=False) + "\n" for document in DOCUMENTS)
PACKED = b"".join(map(msgspec.msgpack.encode, DOCUMENTS))


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.jsonl", LINES.replace("\n", "\r\n \r\n").encode("utf-8-sig")),
        ("a.jsonl", LINES.strip().encode("utf-16")),
        ("a.JSONL.GZ", gzip.compress(LINES.encode())),
        ("a.json", LINES.encode()),
        ("a.json", json.dumps(DOCUMENTS, indent=2).encode()),
        ("a.msgpack", PACKED),
        ("a.bin", gzip.compress(PACKED)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_messages_however_they_were_saved(saved, name, content):
    found = messages(saved(name, content))
    assert [(one.asset, *one.q) for one in found] == [("Süd", at + 0.5) for at in range(20)]


def test_options_fill_in_only_what_a_message_lacks(saved):
    nameless = json.dumps(DOCUMENTS[1] | {"asset": None, "voltage_rms_kv": 0})
    path = saved("a.jsonl", f"{json.dumps(DOCUMENTS[0])}\n{nameless}".encode())
    assert refusal(path) == f"{path}, line 2: asset is missing; add it, or give --asset"
    found = messages(path, asset="b", voltage_rms_kv=30, frequency_hz=60)
    assert [(one.asset, one.voltage_rms_kv, one.frequency_hz) for one in found] == [
        ("Süd", 30, 50),
        ("b", 0, 50),
    ]


@pytest.mark.parametrize(
    ("name", "content", "place"),
    [("a.jsonl", LINES.encode()[:-9], "line 20"), ("a.msgpack", PACKED[:-3], "message 20")],
    ids=["jsonl", "msgpack"],
)
@pytest.mark.parametrize("piece_bytes", [300, 10**6])
def test_a_truncated_file_gives_its_whole_messages_and_then_the_place(
    saved, name, content, place, piece_bytes
):
    (recording,) = open_recordings(saved(name, content))
    found = []
    with pytest.raises(InputError, match=f"{name}, {place}: "):
        found.extend(one for piece in recording.pieces(piece_bytes) for one in piece.messages())
    assert len(found) == 19


def test_truncated_gzip_is_named(saved):
    assert "gzip data is truncated" in refusal(
        saved("a.jsonl.gz", gzip.compress(LINES.encode())[:-6])
    )


def test_many_files_are_merged_by_time(tmp_path):
    for number in range(50):
        events = (
            Event(asset="a", time_ns=at, event="replaced") for at in range(49 - number, 150, 50)
        )
        write_recording(tmp_path / f"{number}.jsonl", events)
    assert [event.time_ns for event in read(tmp_path)] == [*range(150)]


def test_unreadable_files_are_reported_together(saved):
    paths = [saved("a.jsonl", b"{"), saved("b.jsonl", LINES.encode()), saved("c.jsonl", b"{")]
    with pytest.raises(InputError, match=r"(?s)a\.jsonl, line 1.*c\.jsonl, line 1"):
        list(read(paths))


def test_a_failed_write_leaves_the_old_file_alone(saved, tmp_path):
    old = saved("out.jsonl", b"old")
    with pytest.raises(InputError):
        write_recording(old, read(saved("in.jsonl", LINES.encode() + b"{")))
    assert (old.read_bytes(), len([*tmp_path.iterdir()])) == (b"old", 2)
