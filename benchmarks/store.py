"""What the store adds to each acquisition, its size, and how quickly it is read."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import replace

from adapters.messages import Acquisition
from adapters.store.acquisitions import AcquisitionRow
from adapters.store.database import FILE_NAME
from adapters.timestamps import NS_PER_S
from monitor.config.root import Config
from monitor.delivery.points import acquisition_lines
from monitor.features import extract
from monitor.pipeline import open_pipeline
from monitor.records import Features
from monitor.stored_records import to_row
from monitor.views import open_views

BATCH = 200
CONFIG = Config.model_validate(
    {
        "insulation": {"lab": {"energy": {"exponent": 1.46, "life_h": 1e5, "at_power_w": 0.01}}},
        "assets": {"*": {"insulation": "lab"}},
    }
)
EXPORTING = Config.model_validate({**dict(CONFIG), "influxdb": {"database": "never-sent"}})


def template() -> Features:
    rng = np.random.default_rng(0)
    sign = rng.choice([1, -1], 6000)
    acquisition = Acquisition(
        asset="a",
        time_ns=0,
        duration_s=10.0,
        frequency_hz=50.0,
        voltage_rms_kv=30.0,
        q=sign * 300 * rng.weibull(2, 6000),
        phase_deg=(rng.normal(45, 22, 6000) + 180 * (sign < 0)) % 360,
    )
    return extract(acquisition, CONFIG.settings_for("a"))


def ingest_s(config: Config, folder: Path | None, assets: int, total: int) -> float:
    """Seconds per acquisition."""
    one = template()
    items = [
        replace(one, asset=f"asset-{n % assets}", time_ns=n // assets * 60 * NS_PER_S)
        for n in range(total)
    ]
    with open_pipeline(config, folder, notify=False) as pipeline:
        start = time.perf_counter()
        for first in range(0, total, BATCH):
            pipeline.process(items[first : first + BATCH])
        return (time.perf_counter() - start) / total


def lines_s(row: AcquisitionRow) -> float:
    start = time.perf_counter()
    for _ in range(5000):
        acquisition_lines(row)
    return (time.perf_counter() - start) / 5000


def main() -> None:
    with TemporaryDirectory() as scratch:
        for assets, total in ((1000, 20_000), (1, 100_000)):
            folder = Path(scratch) / str(assets)
            bare_s = ingest_s(CONFIG, None, assets, 20_000)
            stored_s = ingest_s(EXPORTING, folder, assets, total)
            size_kb = (folder / FILE_NAME).stat().st_size / total / 1e3
            print(
                f"{assets} assets, batches of {BATCH}: {bare_s * 1e3:.3f} ms an acquisition in "
                f"memory, {stored_s * 1e3:.3f} ms and {size_kb:.1f} kB with store and outbox"
            )
        with open_views(Path(scratch) / "1000") as views:
            start = time.perf_counter()
            views.assets()
            print(f"ranking 1,000 assets: {time.perf_counter() - start:.3f} s")
        with open_views(Path(scratch) / "1") as views:
            start = time.perf_counter()
            views.history("asset-0", ["power_w", "qm_pos", "age_h", "remaining_life_h.p50"])
            print(f"four columns of 100,000 rows: {time.perf_counter() - start:.3f} s")
            latest = views.acquisition("asset-0")
        assert latest is not None
        print(f"line protocol: {lines_s(to_row(*latest)) * 1e3:.3f} ms an acquisition")


if __name__ == "__main__":
    main()
