import json

import pytest

from adapters.mqtt.subscriber import Received
from adapters.quantities.timestamps import NS_PER_S
from monitor.config.root import Config
from monitor.daemon import decoding
from tests.support.analyser import START_NS, acquisition


def prepare(*arrivals, **mqtt):
    reader = decoding.Decoder(Config.model_validate({"mqtt": mqtt}))
    return reader.decode([Received(*arrival) for arrival in arrivals], START_NS)


def test_a_clock_that_is_a_little_ahead_is_borne_but_the_future_is_not():
    batch = prepare(("pd/a/pulses", acquisition(15)), ("pd/a/pulses", acquisition(16)))
    accepted, rejected = batch
    assert accepted.time_ns == START_NS + 900 * NS_PER_S
    assert "is in the future" in rejected.reason


def test_an_event_cannot_come_from_the_future_either():
    event = b'{"time": "2099-01-01T00:00:00Z", "event": "retired"}'
    assert "is in the future" in prepare(("pd/a/events", event))[0].reason


@pytest.mark.parametrize("topics", [["pd/+/pulses"], ["pd/a/pulses"], ["#"]])
def test_a_payload_cannot_speak_for_another_asset(topics):
    (rejected,) = prepare(("pd/a/pulses", acquisition(0, asset="b")), topics=topics)
    assert "its topic belongs to 'a'" in rejected.reason


def test_what_daemons_publish_is_never_read_as_data():
    batch = prepare(("pdlife/alerts/a/x", b"{}"), ("pdlife/status/b", b"online"), topics=["#"])
    assert batch == []


def test_a_topic_that_was_given_up_is_set_aside():
    (rejected,) = prepare(("pd/a/pulses", acquisition(0)), topics=["new/#"])
    assert "no longer in [mqtt]" in rejected.reason


def test_a_reload_still_reads_what_was_queued_under_a_topic_that_it_gave_up():
    reader = decoding.Decoder(Config())
    reader.follow(Config.model_validate({"mqtt": {"topics": ["new/+/pulses"]}}))
    arrivals = [Received(topic, acquisition(0)) for topic in ("pd/a/pulses", "new/b/pulses")]
    assert [item.asset for item in reader.decode(arrivals, START_NS)] == ["a", "b"]


def test_a_mapping_reads_an_analysers_own_payload():
    mapping = {
        "time": {"field": "t", "unit": "s"},
        "duration": {"value": 10, "unit": "s"},
        "frequency": {"value": 50, "unit": "Hz"},
        "q": {"field": "q", "unit": "nC"},
        "phase": {"field": "phi", "unit": "deg"},
    }
    payload = json.dumps({"t": 1_700_000_000, "q": [0.5, -0.25], "phi": [40, 220]}).encode()
    (message,) = prepare(("acme/g1/data", payload), mappings={"acme/{asset}/data": mapping})
    assert (message.asset, message.time_ns, max(message.q)) == ("g1", START_NS, 500)


def test_a_fault_of_ours_sets_one_message_aside_and_spares_the_next(monkeypatch):
    real = decoding.decode
    monkeypatch.setattr(
        decoding, "decode", lambda p, **k: real(p, **k) if k["asset"] == "b" else 1 / 0
    )
    faulty, good = prepare(("pd/a/pulses", acquisition(0)), ("pd/b/pulses", acquisition(0)))
    assert "ZeroDivisionError" in faulty.reason
    assert len(good.q) == 4
