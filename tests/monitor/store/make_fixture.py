"""Make a test fixture of the present store format, from the simulated plant of old_plant.py.

Run `python -m tests.monitor.store.make_fixture NAME` once, when a format is released. The fixture
of a released format is never made again: it stands for the stores that users have.
"""

import gzip
import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from adapters.store.backup import back_up
from monitor.config.loading import load_config
from monitor.pipeline import Rejected
from monitor.pipeline.corrections import add_note, dismiss, exclude
from monitor.pipeline.operator_actions import acknowledge, shelve
from monitor.pipeline.retention import sweep
from tests.monitor.store.old_plant import DAY_NS, DAYS, SETTINGS, START_NS, messages
from tests.support.stores import fill, opened, sql, view


def main(name):
    fixture = Path(__file__).parent / "fixtures" / name
    fixture.mkdir(exist_ok=True)
    (fixture / "pdlife.toml").write_text(SETTINGS)
    config = load_config(fixture / "pdlife.toml")
    with TemporaryDirectory() as scratch:
        store = Path(scratch) / "store"
        fill(store, list(messages(0, DAYS - 2)), config, notify=True)
        acknowledge(store, "grown", "pd_growth", "seen")
        shelve(store, "grown", "pd_growth", 1000, "until the outage")
        dismiss(store, "logged", "pd_growth", "a new coupler")
        exclude(store, "renewed", START_NS + 60 * DAY_NS, START_NS + 62 * DAY_NS, "welding")
        add_note(store, "weekdays", "inspected")
        # As if all so far had been delivered.
        sql(store, "DELETE FROM spans")
        with opened(store, config, notify=True) as pipeline:
            rejected = Rejected("pd/x/pulses", b"{", "not JSON")
            pipeline.process([*messages(DAYS - 2), rejected], {"key": "value"})
            list(pipeline.catch_up())
            list(sweep(pipeline.database, config, time.time_ns() + 30 * DAY_NS))
        (fixture / "assets.json").write_text(json.dumps(view(store, "assets"), indent=1) + "\n")
        copy = back_up(store, Path(scratch) / "copy")
        (fixture / "pdlife.sqlite.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
