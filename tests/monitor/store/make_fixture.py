"""Make the test fixture of the present store format, from part of the simulated demo fleet.

Run `python -m tests.monitor.store.make_fixture` once, when a format is released. The fixture of
a released format is never made again: it stands for the stores that users have.
"""

import gzip
import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from adapters.files import read
from adapters.store.backup import back_up
from adapters.store.schema import STEPS
from monitor.bundled import replay_data
from monitor.config.loading import load_config
from monitor.features import extract_message
from monitor.operations import acknowledge, shelve
from monitor.pipeline import Rejected, open_pipeline
from monitor.records import Features
from monitor.views import open_views

FIXTURES = Path(__file__).parent / "fixtures"
ASSETS = ("ct-1", "spacer-1")


def main():
    fixture = FIXTURES / f"format-{len(STEPS)}"
    fixture.mkdir(parents=True, exist_ok=True)
    settings = (replay_data() / "demo.toml").read_text() + '\n[influxdb]\ndatabase = "pd"\n'
    (fixture / "pdlife.toml").write_text(settings)
    config = load_config(fixture / "pdlife.toml")
    messages = read(replay_data() / "fleet" / f"{asset}.msgpack.gz" for asset in ASSETS)
    items = [extract_message(message, config) for message in messages]
    items[:-1] = [replace(i, pattern=None) if isinstance(i, Features) else i for i in items[:-1]]
    with TemporaryDirectory() as scratch:
        store = Path(scratch) / "store"
        with open_pipeline(config, store, notify=False) as pipeline:
            pipeline.process([*items, Rejected("pd/x/pulses", b"{", "not JSON")], {"key": "value"})
        acknowledge(store, "spacer-1", "negative_decline", "seen")
        shelve(store, "spacer-1", "negative_decline", 1e-9)
        with open_views(store) as views:
            (fixture / "assets.json").write_text(json.dumps(views.assets(), indent=1) + "\n")
        with (
            back_up(store, Path(scratch) / "copy").open("rb") as plain,
            gzip.GzipFile(fixture / "pdlife.sqlite.gz", "wb", mtime=0) as packed,
        ):
            shutil.copyfileobj(plain, packed)


if __name__ == "__main__":
    main()
