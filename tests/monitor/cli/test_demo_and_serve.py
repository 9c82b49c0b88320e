import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import contextmanager

import httpx
import pytest

from monitor.cli import demo
from monitor.cli.serve import until_stopped
from monitor.lab.bundled import replay_data
from tests.support.servers import ROOT, wait_until
from tests.support.stores import configured, features, fill


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@contextmanager
def running(temporary, *arguments):
    """The command as a process, and a way to ask its API."""
    with subprocess.Popen(
        [sys.executable, "-m", "monitor", *map(str, arguments), "--port", "0"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(temporary)},
    ) as process:
        try:
            url = next(m[0] for line in process.stdout if (m := re.search(r"http://\S+", line)))
            with httpx.Client(base_url=url, trust_env=False, timeout=90) as client:

                def ask(route, change=None):
                    method = "POST" if change else "GET"
                    return client.request(method, f"/api/{route}", json=change).json()

                yield process, ask
        finally:
            process.kill()


def test_the_demo_warns_of_every_true_decline_before_its_breakdown_and_of_no_other(pdlife):
    truth = tomllib.loads((replay_data() / "fleet" / "truth.toml").read_text())
    story = pdlife("demo", "--json").json
    assert story["simulated"]
    assert {asset["asset"] for asset in story["assets"]} == truth.keys()
    assert sum(bool(asset["breakdown"]) for asset in story["assets"]) >= 2
    told = {
        key: {asset["asset"]: asset[key] for asset in story["assets"] if asset[key]}
        for key in ("louder", "surveys", "unknown")
    }
    growing = {
        each["asset"] for each in story["assets"] if each["other_warnings"] and not each["warning"]
    }
    assert growing == {"vt-1", "motor-1", "cable-1", "panel-1", "panel-2", "panel-3"}
    assert told["louder"] == {"panel-1": "panel-2", "panel-3": "panel-2"}
    assert told["surveys"] == {"cable-1": 12, "cable-2": 2}
    assert told["unknown"].keys() == {"cable-2"}
    for asset in story["assets"]:
        true = truth[asset["asset"]]
        grows = true.get("failure") == "growth"
        assert bool(asset["warning"]) == ("onset" in true and not grows)
        if grows:
            (growth,) = asset["other_warnings"]
            assert growth["rule"] == "pd_growth"
            assert true["onset"] < growth["time"]
        if "noise" in true.get("confounders", ()):
            assert (asset["noise"], asset["other_warnings"]) == (True, [])
        if asset["breakdown"]:
            assert true["onset"] < asset["warning"]["time"] < asset["breakdown"]
            assert asset["lead_h"] > 0
            assert asset["age_h"] == pytest.approx(true["life_h"], rel=0.02)


def test_the_page_opens_on_a_breakdown_that_was_warned_of_and_ages_on(tmp_path):
    with running(tmp_path, "demo", "--serve") as (process, ask):
        breakdown = ask("events")[-1]
        alerts = ask(f"alerts?asset={breakdown['asset']}")
        (warning,) = (alert for alert in alerts if alert["rule"] == "negative_decline")
        assert warning["fired"] < breakdown["time"]
        first = ask("status")
        assert first["simulated"]
        wait_until(lambda: ask("status")["last_data"] > first["last_data"], "the fleet to age")
        ask("events/undo", {"asset": breakdown["asset"], "event": "breakdown"})

        def is_back_in_service():
            asset = ask(f"assets/{breakdown['asset']}")
            return asset["state"] != "breakdown" and not asset["reassessing"]

        wait_until(is_back_in_service, "the breakdown to be undone")
        process.send_signal(signal.SIGTERM)
        assert (process.wait(), process.stderr.read()) == (0, "")
    assert list(tmp_path.iterdir()) == []


def test_in_a_pipe_the_demo_finds_a_free_port_opens_no_browser_and_ends(
    pdlife, monkeypatch, taken_port, tmp_path
):
    few = shutil.ignore_patterns("bushing*", "vt*", "ct-2*", "spacer*", "gen*", "motor*")
    monkeypatch.setattr(demo, "replay_data", lambda: tmp_path / "data")
    shutil.copytree(replay_data(), tmp_path / "data", ignore=few)
    load_config, opened = demo.load_config, []
    web = configured(web={"listen": f"127.0.0.1:{taken_port}"}).web
    monkeypatch.setattr(
        demo, "load_config", lambda p: load_config(p).model_copy(update={"web": web})
    )
    monkeypatch.setattr(demo, "_UNWATCHED_S", 0)
    monkeypatch.setattr(demo.webbrowser, "open", opened.append)
    monkeypatch.setenv("DISPLAY", ":0")
    outcome = pdlife("demo")
    assert (outcome.code, outcome.err, opened) == (0, "", [])
    assert "simulated" in outcome.out
    assert "loudest of switchboard-1" in outcome.out
    assert "cable-2 (2 surveys) is unknown" in outcome.out
    assert re.search(r"\d h, \d+ % of life", outcome.out)
    assert int(re.search(r"http://127.0.0.1:(\d+)/", outcome.out)[1]) != taken_port


def test_serve_shows_a_store_until_it_is_stopped(tmp_path):
    fill(tmp_path, [features(0)])
    with running(tmp_path, "serve", "--store", tmp_path) as (process, ask):
        assert ask("assets/cell-1")["features"]["pulses"] == 1000
        process.send_signal(signal.SIGTERM)
        assert (process.wait(), process.stderr.read()) == (0, "")


def test_a_port_that_is_taken_is_explained(pdlife, tmp_path, taken_port):
    fill(tmp_path, [features(0)])
    outcome = pdlife("serve", "--store", tmp_path, "--port", taken_port)
    assert outcome.code == 1
    assert f"127.0.0.1:{taken_port} is in use; give another --port" in outcome.err


@pytest.mark.parametrize(("before", "goes_on"), [(signal.SIG_DFL, False), (signal.SIG_IGN, True)])
def test_a_closed_terminal_ends_serving_unless_it_runs_under_nohup(before, goes_on):
    original, went_on = signal.signal(signal.SIGHUP, before), False
    try:
        with until_stopped():
            signal.raise_signal(signal.SIGHUP)
            went_on = True
        assert (went_on, signal.getsignal(signal.SIGHUP)) == (goes_on, before)
    finally:
        signal.signal(signal.SIGHUP, original)
