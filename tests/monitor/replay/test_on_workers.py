import logging
import os
import signal
import sys

import pytest
from distributed import Client, LocalCluster

from adapters.cluster import Engine, open_engine
from adapters.files import open_recordings, read
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.features.facts import items_in
from monitor.lab.bundled import replay_data
from monitor.pipeline.reading import read_facts
from monitor.pipeline.reassessing import reassess
from tests.support.stores import conclusions, differences, fill

pytestmark = pytest.mark.usefixtures("small_pieces")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as running:
        yield running.scheduler_address


def test_a_cluster_gives_what_one_process_gives(replay, archive, cluster, monkeypatch):
    monkeypatch.chdir(archive)
    assert replay(".", "--json", "--cluster", cluster).lines == replay(".", "--json").lines


def test_own_workers_give_what_one_process_gives(pdlife, archive):
    alone = pdlife("features", archive / "b.jsonl", "--json").lines
    assert pdlife("features", archive / "b.jsonl", "--json", "--workers", 2).lines == alone


def test_faults_and_notes_are_the_same_on_a_cluster(pdlife, archive, cluster, tmp_path):
    lines = (archive / "b.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "bad.jsonl").write_text("".join(lines[:40]) + "{\n" + "".join(lines[40:]))
    (tmp_path / "table.csv").write_text("time_s,q_pC,phase_deg,colour\n0,5,40,red\n")
    arguments = ("features", tmp_path, "--json", "--frequency", 50)
    alone = pdlife(*arguments)
    assert (alone.code, len(alone.out.splitlines())) == (2, 41)
    assert pdlife(*arguments, "--cluster", cluster) == alone
    arguments = ("replay", *arguments[1:])
    assert pdlife(*arguments, "--cluster", cluster) == pdlife(*arguments)


def test_a_killed_worker_changes_nothing(archive, cluster):
    recordings = open_recordings([archive])
    with open_engine(cluster=cluster) as engine, Client(cluster) as client:
        client.wait_for_workers(2)
        victim, _ = client.run(os.getpid).values()
        facts = []
        for each in read_facts(recordings, Config(), engine, int):
            facts.append(each)
            if len(facts) == 2:
                os.kill(victim, signal.SIGKILL)
    assert len(facts) > 4
    alone = read_facts(recordings, Config(), Engine(), int)
    assert items_in(facts, Config()) == items_in(alone, Config())


def test_a_reassessment_on_workers_equals_one_here_though_a_worker_dies(archive, cluster, tmp_path):
    config = load_config(replay_data() / "demo.toml")
    facts = list(read([archive / "a.msgpack"]))
    fill(tmp_path / "here", facts, config)
    fill(tmp_path / "there", facts)
    with open_engine(cluster=cluster) as engine, Client(cluster) as client:
        client.wait_for_workers(2)
        victims = list(client.run(os.getpid).values())[:1]

        def kill_once(_share):
            while victims:
                os.kill(victims.pop(), signal.SIGKILL)

        reassess(tmp_path / "there", [], config, kill_once, print, engine)

    assert not victims
    assert not differences(conclusions(tmp_path / "there"), conclusions(tmp_path / "here"))


def test_without_dask_the_extra_is_named(replay, archive, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = replay(archive, "--workers", 2)
    assert (outcome.code, "dask extra" in outcome.err) == (2, True)
