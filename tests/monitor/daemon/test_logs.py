import json
import logging

from adapters.quantities.timestamps import parse_time
from monitor.daemon import logs

logger = logging.getLogger("monitor.test")


def test_users_text_cannot_forge_a_line_or_steer_the_terminal(capsys):
    with logs.logging_to_terminal(as_json=False):
        logger.info("set aside", extra={"source": 'a"\nlevel=error \x1b[2J\x9b', "asset": "Ü 1"})
    time, rest = capsys.readouterr().err.split(" ", 1)
    assert parse_time(time.removeprefix("time="))
    assert rest == (
        r'level=info message="set aside" source="a\"\nlevel=error \\x1b[2J\\x9b" asset="Ü 1"' "\n"
    )


def test_json_keeps_a_traceback_on_its_line(capsys):
    with logs.logging_to_terminal(as_json=True):
        logger.error("failed", exc_info=ValueError("why"), extra={"topic": "t"})
    line = json.loads(capsys.readouterr().out)
    assert (line["level"], line["topic"], line["traceback"]) == ("error", "t", "ValueError: why")


def test_a_flood_is_cut_to_a_burst_a_minute(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(logs, "monotonic", lambda: now[0])
    throttle = logs.Throttle(burst=2)
    assert [throttle.allows() for _ in range(4)] == [True, True, False, False]
    now[0] = 61
    assert throttle.allows()
