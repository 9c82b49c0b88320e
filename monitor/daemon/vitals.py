"""How the daemon is doing, for `/healthz` and `/metrics`, which read it from other threads."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple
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
        self._last_commit: tuple[float, float] | None = None
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def report(self, part: str, problem: str | None, fault: Exception | None = None) -> None:
        """Note a problem, or that there is none. It is logged when new, and then once a minute."""
        if not problem:
            if self._problems.pop(part, None):
                logger.info("working again", extra={"part": part})
            return
        if part not in self._problems:
            self._changes[part] = Throttle(burst=_CHANGES_LOGGED)
        if self._problems.get(part) != problem and self._changes[part].allows():
            self._reminders[part] = Throttle(burst=1)
        self._problems[part] = problem
        if self._reminders[part].allows():
            logger.error(problem, exc_info=fault, extra={"part": part})

    def expect_device(self, name: str) -> None:
        self._polls[name] = Counter()

    def forget_device(self, name: str) -> None:
        self._polls.pop(name, None)
        self._problems.pop(device_part(name), None)

    def record_poll(self, name: str, problem: str | None) -> None:
        self.report(device_part(name), problem)
        self._polls[name]["failed" if problem else "ok"] += 1

    def record_commit(self, data_end_s: float) -> None:
        """`data_end_s` is when the window of the last acquisition ended, in seconds since 1970."""
        self._last_commit = time.time(), time.time() - data_end_s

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
        counts, depths, polls = self._pipeline.counts, {}, self._polls.copy()
        with suppress(ServiceError):
            depths = self.delivery.depths()
        outcomes = dict(
            zip(("accepted", "repeat", "late", "rejected"), astuple(counts), strict=True)
        )
        yield _metric("messages_total", "Messages committed.", outcomes, "outcome")
        yield _metric("outbox_depth", "Unsent rows.", depths, "destination")
        yield _metric(
            "refused_total", "Records set aside.", self.delivery.set_aside(), "destination"
        )
        yield _metric("reloads_total", "Reloads.", self.reloads, "outcome")
        yield _metric("healthy", "Whether /healthz answers 200.", self.health()["ok"])
        yield _metric("assets", "Assets in the store.", self._pipeline.asset_count)
        if self.has_broker:
            meaning = "Messages that the broker dropped while the daemon was behind or away."
            yield _metric("broker_dropped_total", meaning, self.dropped)
            yield _metric(
                "broker_connected", "Whether the subscriptions are in place.", self.connected
            )
        if self._last_commit:
            commit_s, lag_s = self._last_commit
            yield _metric(
                "lag_seconds", "From the end of the last acquisition to its commit.", lag_s
            )
            yield _metric("last_commit_timestamp_seconds", "When data was last stored.", commit_s)
        if polls:
            each = {(name, how): polls[name][how] for name in polls for how in ("ok", "failed")}
            up = {name: device_part(name) not in self._problems for name in polls if polls[name]}
            yield _metric("modbus_polls_total", "Polls.", each, "device", "outcome")
            yield _metric("modbus_up", "Whether the last poll worked.", up, "device")


def _metric(name: str, meaning: str, values: Any, *labels: str) -> Metric:
    """`values` is a number or, with `labels`, the numbers by their labels' values."""
    family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = family(f"pdlife_{name}", meaning, labels=labels)
    for key, value in values.items() if labels else [((), values)]:
        metric.add_metric([key] if isinstance(key, str) else key, float(value))
    return metric
