"""The daemon with a watched folder and no broker."""

import asyncio
import signal
import threading
from datetime import UTC, datetime, timedelta

from adapters.files import watching as folder
from monitor.daemon import watching
from tests.support.daemon import Daemon, until
from tests.support.servers import wait_until

HEADER = "Time,Qm+ (mV),Qm- (mV)\n"
HALL = '[folders.hall]\npath = "incoming"'


def rows(first, last):
    start = datetime(2026, 1, 13, tzinfo=UTC)
    return "".join(
        f"{(start + timedelta(minutes=n)).isoformat()},{100 + n},90\n" for n in range(first, last)
    )


def test_each_row_counts_once_through_a_kill(tmp_path):
    daemon, log = Daemon(tmp_path, None, more=HALL), tmp_path / "incoming" / "gen_2026-01-13.csv"
    log.parent.mkdir()
    text = HEADER + rows(0, 60)
    log.write_text(text[:-2])
    with daemon:
        wait_until(lambda: daemon.stored() == 59)
        daemon.stop(signal.SIGKILL)
    log.write_text(text + rows(60, 70))
    modified_ns = log.stat().st_mtime_ns
    with daemon:
        wait_until(lambda: daemon.stored() == 70)
        assert (daemon.counted("repeat"), daemon.rejects()) == (0, [])
        assert daemon.stop() == 0
    assert daemon.rows("SELECT name FROM assets") == [("gen",)]
    assert ([*log.parent.iterdir()], log.stat().st_mtime_ns) == ([log], modified_ns)


def test_health_reload_and_a_share_that_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(watching, "EVERY_S", 0.05)
    monkeypatch.setattr(folder, "RESTING_S", 0.1)
    daemon, incoming, hung = (
        Daemon(tmp_path, None, more=HALL),
        tmp_path / "incoming",
        threading.Event(),
    )

    async def scenario():
        async with daemon.running():
            await until(lambda: "No such file" in daemon.problem("folders.hall"))
            incoming.mkdir()
            (incoming / "a.csv").write_text(f"{HEADER}01/02/2026 10:00,1,2\n")
            (incoming / "b.csv").write_text(HEADER + rows(0, 3))
            await until(lambda: daemon.health()["ok"] and daemon.health().get("warnings"))
            ((source, reason),) = daemon.rejects()
            assert (source, "date_order" in reason) == (str(incoming / "a.csv"), True)
            await until(lambda: daemon.stored() == 3)

            await daemon.reload(HALL, f'{HALL}\ndate_order = "dmy"')
            await until(lambda: daemon.stored() == 4 and not daemon.health().get("warnings"))

            monkeypatch.setattr(watching, "HUNG_S", 0.5)
            monkeypatch.setattr(folder.WatchedFolder, "listing", lambda _: hung.wait() and {})
            await until(lambda: "has not answered" in daemon.problem("folders.hall"))

    asyncio.run(scenario())
    hung.set()


def test_check_shows_how_the_files_would_be_read(pdlife, tmp_path):
    daemon, incoming = Daemon(tmp_path, None, more=HALL), tmp_path / "incoming"
    assert pdlife("check", "--config", daemon.config).code == 1
    incoming.mkdir()
    (incoming / "a.csv").write_text(f"{HEADER}01/02/2026 10:00,1,2\n")
    assert pdlife("check", "--config", daemon.config).code == 1
    (incoming / "gen_2026-01-13.csv").write_text(HEADER + rows(0, 3))

    *_, found = pdlife("check", "--config", daemon.config, "--json").json["checks"]
    good, bad = found["files"]
    assert (good["assets"], good["rows"], good["end"]) == (["gen"], 3, "2026-01-13T00:02:00Z")
    assert "date_order" in bad["error"]
    assert "Qm+ (mV) as qm_pos" in pdlife("check", "--config", daemon.config).out
    assert not daemon.store.exists()
