import io
import sys

import pytest

from monitor.cli import main

PULSES = "asset,time_s,q_pC,phase_deg\n発電機,0.0025,500,45\n"


@pytest.fixture
def redirected(monkeypatch):
    """Runs a command whose output goes to a file in ASCII, and gives that text."""

    def run(*arguments):
        stream = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        text = stream.buffer.getvalue().decode("ascii")
        assert not stop.value.code, text
        return text

    return run


def test_no_character_stops_a_command(redirected, tmp_path):
    table, lives, store = tmp_path / "table.csv", tmp_path / "lives.csv", tmp_path / "store"
    table.write_text(PULSES, encoding="utf-8")
    lives.write_text("hours\n110\n180\n260\n300\n420\n")
    escaped = r"\u767a\u96fb\u6a5f"
    assert r"Qm\u2212" in redirected("features", table)
    assert escaped in redirected("inspect", table)
    assert "shape" in redirected("fit", lives, "--time", "hours").lower()
    redirected("replay", table, "--store", store)
    assert escaped in redirected("status", "--store", store)
    assert "--temperature-c" in redirected("features", "--help")
