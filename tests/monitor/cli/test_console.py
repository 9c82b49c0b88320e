import io
import sys

import pytest

from monitor.cli import main

PULSES = "asset,time_s,q_pC,phase_deg\n発電機,0.0025,500,45\n"


@pytest.fixture
def redirected(monkeypatch):
    """Runs a command whose output goes to a file in this encoding, and gives that text."""

    def run(encoding, *arguments):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        text = stream.buffer.getvalue().decode(encoding)
        assert not stop.value.code, text
        return text

    return run


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_no_character_stops_a_command(redirected, tmp_path, encoding):
    table, lives, store = tmp_path / "table.csv", tmp_path / "lives.csv", tmp_path / "store"
    table.write_text(PULSES, encoding="utf-8")
    lives.write_text("hours\n110\n180\n260\n300\n420\n")
    escaped = r"\u767a\u96fb\u6a5f"
    assert r"Qm\u2212" in redirected(encoding, "features", table)
    assert escaped in redirected(encoding, "inspect", table)
    assert "shape" in redirected(encoding, "fit", lives, "--time", "hours").lower()
    redirected(encoding, "replay", table, "--store", store)
    assert escaped in redirected(encoding, "status", "--store", store)
    assert "--temperature-c" in redirected(encoding, "features", "--help")
