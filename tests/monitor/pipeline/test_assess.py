from adapters import Acquisition, read
from monitor import Assessment, as_json, assess, load_config
from monitor.lab.bundled import replay_data


def test_a_program_gets_what_the_command_prints(pdlife):
    recording, config = replay_data() / "fleet/bushing-a.msgpack.gz", replay_data() / "demo.toml"
    results = [as_json(result) for result in assess(read(recording), load_config(config))]
    assert results == pdlife("replay", recording, "--config", config, "--json").lines
    assert {result["type"] for result in results} == {"assessment", "alert"}


def test_messages_may_come_in_any_order_and_a_repeat_counts_once():
    messages = [
        Acquisition(asset="a", time_ns=time_ns, duration_s=1, frequency_hz=50, q=[], phase_deg=[])
        for time_ns in (20, 20, 10, 30)
    ]
    assessed = [result.time_ns for result in assess(messages) if isinstance(result, Assessment)]
    assert assessed == [10, 20, 30]
