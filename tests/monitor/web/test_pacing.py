import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.web import api
from monitor.web.pacing import Allowance
from tests.support.analyser import acquisition, send
from tests.support.daemon import Daemon, until
from tests.support.servers import Mosquitto


def read(allowance, now_s, cost_s):
    """One request, and the time when it is answered."""
    now_s += allowance.wait_s(now_s)
    allowance.change_readers(1, now_s)
    allowance.change_readers(-1, now_s + cost_s)
    return now_s + cost_s


def test_a_page_that_polls_each_second_never_waits():
    allowance = Allowance(0)
    for second in range(100):
        assert read(allowance, second, 0.15) == pytest.approx(second + 0.15)


def test_a_reader_who_never_rests_gets_a_fifth_of_the_time_however_long_the_calm_before():
    allowance, now_s = Allowance(0), 1e6
    for _ in range(1000):
        now_s = read(allowance, now_s, 0.1)
    assert 1000 * 0.1 / (now_s - 1e6) == pytest.approx(0.2, abs=0.005)


def test_no_one_waits_so_long_that_the_page_gives_up():
    allowance = Allowance(0)
    assert allowance.wait_s(read(allowance, 0, 600)) == pytest.approx(4)


async def test_ingestion_goes_on_while_a_request_is_stuck_in_the_store(tmp_path, monkeypatch):
    reading, released, read_trends = threading.Event(), threading.Event(), api.read_trends

    def stuck(*arguments, **keywords):
        result = read_trends(*arguments, **keywords)
        reading.set()
        released.wait(90)
        return result

    monkeypatch.setattr(api, "read_trends", stuck)
    with Mosquitto(tmp_path) as broker, ThreadPoolExecutor() as readers:
        async with Daemon(tmp_path, broker).running() as daemon:
            send(broker, "pd/cell-1/pulses", acquisition(0))
            await until(lambda: daemon.stored() == 1)
            answer = readers.submit(daemon.get, "/api/trends?asset=cell-1")
            await until(reading.is_set)
            send(broker, "pd/cell-1/pulses", *map(acquisition, range(1, 20)))
            await until(lambda: daemon.stored() == 20)
            assert not answer.done()
            released.set()
            assert (await until(answer.result))[0] == 200
