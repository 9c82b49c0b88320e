"""How the daemon is doing, for `/healthz` and `/metrics`, which read it from other threads."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from adapters.errors import ServiceError
from monitor.daemon.logs import Throttle
from monitor.delivery import Delivery
from monitor.pipeline import Pipeline

_CHANGES_LOGGED = 5

logger = logging.getLogger(__name__)


def device_part(name: str) -> str:
    """What `/healthz` and `check` call a Modbus device."""
    return f"modbus.{name}"


class Vitals:
    """The present problem of each part, and the figures of the work done."""

    def __init__(self, pipeline: Pipeline, delivery: Delivery, *, has_broker: bool) -> None:
        self.has_broker = has_broker
        self.connected = False
        self.dropped = 0
        self.warnings: list[str] = []
        self.folder_warnings: list[str] = []
        self.not_applied: list[str] = []
        self.reloads = {"ok": 0, "failed": 0}
        self._pipeline = pipeline
        self.delivery = delivery
        self._problems: dict[str, str] = {}
        self._reminders: dict[str, Throttle] = {}
        self._changes: dict[str, Throttle] = {}
        self._polls: dict[str, Counter[str]] = {}
        self._last_commit_s: float | None = None
        self._lag_s: float | None = None
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def report_fault(self, part: str, error: Exception) -> None:
        """A problem of our own making, which is logged with its traceback."""
        self.report(part, f"fault in pdlife: {error!r}", error)

    def report(self, part: str, problem: str, fault: Exception | None = None) -> None:
        """Note a problem, and log it when it is new and then once a minute."""
        if part not in self._problems:
            self._changes[part] = Throttle(burst=_CHANGES_LOGGED)
        if self._problems.get(part) != problem and self._changes[part].allows():
            self._reminders[part] = Throttle(burst=1)
        self._problems[part] = problem
        if self._reminders[part].allows():
            logger.error(problem, exc_info=fault, extra={"part": part})

    def clear(self, part: str) -> None:
        if self._problems.pop(part, None):
            logger.info("working again", extra={"part": part})

    def expect_device(self, name: str) -> None:
        self._polls[name] = Counter()

    def forget_device(self, name: str) -> None:
        self._polls.pop(name, None)
        self._problems.pop(device_part(name), None)

    def record_poll(self, name: str, problem: str | None) -> None:
        if problem:
            self.report(device_part(name), problem)
        else:
            self.clear(device_part(name))
        self._polls[name]["failed" if problem else "ok"] += 1

    def record_commit(self, data_end_s: float) -> None:
        """`data_end_s` is when the window of the last acquisition ended, in seconds since 1970."""
        self._last_commit_s = time.time()
        self._lag_s = self._last_commit_s - data_end_s

    def problems(self) -> dict[str, str]:
        """By part."""
        problems = {**self.delivery.errors(), **self._problems}
        if self.has_broker and not self.connected:
            problems.setdefault("broker", "not subscribed yet")
        return problems

    def health(self) -> dict[str, Any]:
        problems = self.problems()
        health = {"ok": not problems, "problems": problems}
        warnings = self.not_applied + self.warnings + self.folder_warnings
        return health | {"warnings": warnings} if warnings else health

    def metrics(self) -> bytes:
        """The Prometheus text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        counts = self._pipeline.counts
        messages = CounterMetricFamily("pdlife_messages", "Messages committed.", labels=["outcome"])
        messages.add_metric(["accepted"], counts.accepted)
        messages.add_metric(["repeat"], counts.repeats)
        messages.add_metric(["late"], counts.late)
        messages.add_metric(["rejected"], counts.rejected)
        yield messages
        if self.has_broker:
            meaning = "Messages that the broker dropped while the daemon was behind or away."
            yield CounterMetricFamily("pdlife_broker_dropped", meaning, value=self.dropped)
        depths = GaugeMetricFamily("pdlife_outbox_depth", "Unsent rows.", labels=["destination"])
        with suppress(ServiceError):
            for destination, depth in self.delivery.depths().items():
                depths.add_metric([destination], depth)
        yield depths
        refused = CounterMetricFamily(
            "pdlife_refused", "Records set aside.", labels=["destination"]
        )
        for destination, count in self.delivery.set_aside().items():
            refused.add_metric([destination], count)
        yield refused
        reloads = CounterMetricFamily("pdlife_reloads", "Reloads.", labels=["outcome"])
        for outcome, count in self.reloads.items():
            reloads.add_metric([outcome], count)
        yield reloads
        yield from self._device_metrics()
        connected = self.connected if self.has_broker else None
        gauges = [
            ("healthy", "Whether /healthz answers 200.", self.health()["ok"]),
            ("broker_connected", "Whether the subscriptions are in place.", connected),
            ("assets", "Assets in the store.", self._pipeline.asset_count),
            ("lag_seconds", "From the end of the last acquisition to its commit.", self._lag_s),
            ("last_commit_timestamp_seconds", "When data was last stored.", self._last_commit_s),
        ]
        for name, meaning, value in gauges:
            if value is not None:
                yield GaugeMetricFamily(f"pdlife_{name}", meaning, value=float(value))

    def _device_metrics(self) -> Iterator[Metric]:
        polls = CounterMetricFamily("pdlife_modbus_polls", "Polls.", labels=["device", "outcome"])
        up = GaugeMetricFamily(
            "pdlife_modbus_up", "Whether the last poll worked.", labels=["device"]
        )
        for name, counts in self._polls.copy().items():
            for outcome in ("ok", "failed"):
                polls.add_metric([name, outcome], counts[outcome])
            if counts["ok"] or counts["failed"]:
                up.add_metric([name], float(device_part(name) not in self._problems))
        if self._polls:
            yield from (polls, up)
