"""The one writer of a store, which takes facts in and keeps its conclusions up to date."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from adapters.cluster import Engine
from adapters.errors import ServiceError
from adapters.quantities.timestamps import NS_PER_H, NS_PER_S
from adapters.store import assets, outbox, rejects, values
from adapters.store.database import Database, connect_to_temporary, explained, transaction
from adapters.store.rejects import Rejected
from monitor.config.root import Config
from monitor.features.facts import Facts, Input, facts_of
from monitor.pipeline.alert_book import end_due_shelves
from monitor.pipeline.intake import Counts, Intake, OnConflict
from monitor.pipeline.recompute import Recompute, Revised
from monitor.pipeline.retention import sweep
from monitor.pipeline.settings import adopt
from monitor.pipeline.silence import find_silent
from monitor.records import AlertChange
from monitor.records.wording import counted
from monitor.store.opening import open_as_writer
from monitor.store.settings import Routes, stored_routes, stored_settings

Item = Input | Rejected

_HEARTBEAT_NS = 10 * NS_PER_S
_SWEEP_S = 0.1
# Over a longer step between two ticks, the clock was set or the daemon stood still.
_LONGEST_STEP_NS = 300 * NS_PER_S


class Pipeline:
    """Use it from one thread at a time. It holds nothing that the store does not.

    `rejected` holds the rejects of the last batch, `touched` from when it changed each of its
    assets, and `notices` what the user should know of the start, such as what a changed
    configuration does. `folder` is None if nothing is kept.
    """

    def __init__(
        self, database: Database, config: Config, routes: Routes, *, live: bool = False
    ) -> None:
        self.database, self.folder = database, None if database.temporary else database.folder
        self.counts, self.rejected = Counts(), list[Rejected]()
        self._live, self._tick_ns, self._beat_ns, self._swept_ns = live, 0, 0, 0
        self.touched: dict[str, int] = {}
        self._sweep: Iterator[None] | None = None
        self.reconfigure(config, routes)
        self._listened_ns: int = values.get(database, "store", "listened_ns") or 0

    @property
    def behind(self) -> bool:
        """Whether any conclusions have yet to be brought up to date with their facts."""
        with explained(self.database.folder):
            stale = assets.count(self.database, "stale_ns NOT NULL")
            return bool(stale or values.get_all(self.database, "learning"))

    def asset_names(self, *, measured: bool = False) -> set[str]:
        """Of all assets, or of those that have an acquisition beyond events and conditions."""
        with explained(self.database.folder):
            query = "SELECT name FROM assets WHERE acquisitions >= ?"
            return {name for (name,) in self.database.execute(query, (measured,))}

    def reconfigure(self, config: Config, routes: Routes) -> list[str]:
        """Go on under other settings, and say what they do. If this raises, the old ones hold."""
        with self._transaction():
            notices = adopt(self.database, config)
            values.put(self.database, "store", {"routes": msgspec.json.encode(routes).decode()})
            depths, self.asset_count = outbox.depths(self.database), assets.count(self.database)
        self.config, self._routes, self._sweep = config, routes, None
        self.notices = notices + [
            f"{counted(depth, 'record')} for {name} will stay in the store, "
            f"because this run does not send to {name}"
            for name, depth in depths.items()
            if name not in routes.destinations
        ]
        return self.notices

    def process(
        self, items: Sequence[Item], checkpoint: Mapping[str, str | None] | None = None
    ) -> None:
        """Take in a batch and save `checkpoint` with it. If this raises, nothing has changed."""
        facts = facts_of((each for each in items if not isinstance(each, Rejected)), self.config)
        rejected = [each for each in items if isinstance(each, Rejected)]
        self.take(facts, "set aside", rejected, checkpoint, from_file=False)

    def take(
        self,
        facts: Iterable[Facts],
        on_conflict: OnConflict,
        rejected: Sequence[Rejected] = (),
        checkpoint: Mapping[str, str | None] | None = None,
        *,
        from_file: bool = True,
    ) -> None:
        """The same for facts, of which there may be more than the memory holds."""
        heard = (time.time_ns(), self._listened_ns, from_file) if self._live else None
        intake = Intake(self.database, self.config, replace(self.counts), on_conflict, heard)
        with self._transaction():
            intake.take(facts)
            rejected = [*rejected, *intake.rejected]
            for each in list(dict.fromkeys(rejected))[-rejects.MAX_REJECTS :]:
                rejects.add(self.database, each)
            values.put(self.database, "checkpoint", checkpoint or {})
            self.asset_count = assets.count(self.database)
        intake.counts.rejected += len(rejected)
        self.counts, self.rejected, self.touched = intake.counts, rejected, intake.touched

    def checkpoint(self, key: str) -> str | None:
        """The text last saved under a key. Saving None removes it."""
        with explained(self.database.folder):
            text: str | None = values.get(self.database, "checkpoint", key)
        return text

    def judge(
        self, seconds: float = math.inf, engine: Engine | None = None, only: list[str] | None = None
    ) -> list[Revised]:
        """Bring conclusions up to date for about so long, in one transaction."""
        revised, deadline_s = [], time.monotonic() + seconds
        work = Recompute(self.database, self.config, self._routes, only)
        try:
            with self._transaction():
                for step in work.steps(engine):
                    revised += step
                    if time.monotonic() > deadline_s:
                        break
        except ServiceError:
            raise
        except Exception as error:
            if self._live:
                with self._transaction():
                    work.give_up(f"it could not be judged, by a fault in pdlife: {error!r}")
            raise
        return revised

    def catch_up(self, engine: Engine | None = None) -> Iterator[Revised]:
        """Bring all conclusions up to date, and commit every few seconds."""
        while self.behind:
            yield from self.judge(30.0 if engine and engine.remote else 3.0, engine)

    def tick(self, now_ns: int, listening: bool = True) -> list[AlertChange]:
        """Do what follows the clock. Time spent not `listening` is no sensor's silence."""
        if listening and self._tick_ns:
            self._listened_ns += min(max(now_ns - self._tick_ns, 0), _LONGEST_STEP_NS)
        self._tick_ns = now_ns
        with self._transaction():
            end_due_shelves(self.database, self._routes, now_ns)
            silent = (
                find_silent(self.database, self._routes, now_ns, self._listened_ns)
                if listening
                else []
            )
            self._carry_on_sweep(now_ns)
        if abs(now_ns - self._beat_ns) >= _HEARTBEAT_NS:
            self._sign(now_ns)
        return silent

    def finish(self) -> None:
        """A daemon signs off and leaves long work to the next writer. Any other finishes it."""
        if self._live:
            self._sign(None)
        elif self.folder:
            for _ in self.catch_up():
                pass

    def _sign(self, now_ns: int | None) -> None:
        with explained(self.database.folder), transaction(self.database):
            signed = {"daemon_time_ns": now_ns, "stopped_ns": None if now_ns else time.time_ns()}
            values.put(self.database, "store", signed | {"listened_ns": self._listened_ns})
        self._beat_ns = now_ns or 0

    def _carry_on_sweep(self, now_ns: int) -> None:
        steps, self._sweep = self._sweep, None
        if steps is None and abs(now_ns - self._swept_ns) >= NS_PER_H:
            self._swept_ns, steps = now_ns, sweep(self.database, self.config, now_ns)
        deadline_s = time.monotonic() + _SWEEP_S
        if steps and any(time.monotonic() > deadline_s for _ in steps):
            self._sweep = steps

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with explained(self.database.folder), values.revising(self.database):
            yield


@contextmanager
def open_pipeline(
    config: Config | None,
    folder: Path | None,
    routes: Routes | None = None,
    *,
    live: bool = False,
) -> Iterator[Pipeline]:
    """The pipeline into the store in `folder`, whose writer this process becomes.

    What is not given is the store's own. Without a folder the store is temporary, and has a folder
    only if there is something to send from it.
    """
    with ExitStack() as stack:
        if folder is None and routes and routes.destinations:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="pdlife-")))
        database = stack.enter_context(open_as_writer(folder) if folder else connect_to_temporary())
        with explained(database.folder):
            config, routes = config or stored_settings(database), routes or stored_routes(database)
        pipeline = Pipeline(database, config, routes, live=live)
        yield pipeline
        # What a full disk keeps from being finished now is finished by the next writer.
        with suppress(ServiceError):
            pipeline.finish()
