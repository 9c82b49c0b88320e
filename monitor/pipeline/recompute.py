"""Conclusions brought up to date with the facts: series, class learning, `assess`, `reconcile`.

Live data, late data, an undo, a new setting, an upgrade and a replay all come this one way.
"""

from collections.abc import Iterator
from itertools import tee, zip_longest
from typing import NamedTuple

import msgspec

from adapters.cluster import Engine
from adapters.columns import size
from adapters.store import assets, chunks, events, outbox, values
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.outbox import Span
from monitor.condition.assess import Judgement, assess, exposure
from monitor.condition.life.class_model import ClassModel
from monitor.condition.timeline import Series
from monitor.config.root import Config
from monitor.pipeline import silence
from monitor.pipeline.reconcile import reconcile
from monitor.records import AlertChange
from monitor.store.history import History, equipments_of
from monitor.store.series import build_series, class_model
from monitor.store.settings import Routes
from monitor.store.status import Status, status_of


class Revised(NamedTuple):
    """An asset whose assessments are new from `from_ns` on, and its new changes of alerts."""

    history: History
    from_ns: int
    changes: list[AlertChange]


class Recompute:
    """Use it inside a transaction, which may end after any step. `only` names the assets."""

    def __init__(
        self, database: Database, config: Config, routes: Routes, only: list[str] | None = None
    ) -> None:
        self._database, self._config, self._routes, self._only = database, config, routes, only
        self._at_work: list[str] = []

    def give_up(self, why: str) -> None:
        """Leave the assets of a failed step unknown until their next data, so that others go on."""
        for name in self._at_work:
            for asset in assets.where(self._database, "name = ?", name):
                assets.conclude(
                    self._database, asset, "status", msgspec.msgpack.encode(Status(unknown=why))
                )
                asset.stale_ns = None
                assets.save(self._database, [asset])

    def steps(self, engine: Engine | None = None) -> Iterator[list[Revised]]:
        """Assets with new data come first, and those of a class after it has learned."""
        learning, self._engine = self._classes_to_teach(), engine or Engine()
        yield from self._judge(learning)
        for name in learning:
            yield from self._teach(name)
        if learning:
            yield from self._judge({})

    def _classes_to_teach(self) -> dict[str, str]:
        """Those whose facts have changed, each with the rules that it may then revise."""
        learning = values.get_all(self._database, "learning")
        if not any(self._model(name).laws for name in self._config.insulation):
            return learning
        for name, last_ns in events.last_lesson_ns(self._database).items():
            changed = assets.where(
                self._database,
                "stale_ns NOT NULL AND insulation = ? AND changed_ns <= ?",
                name,
                last_ns,
            )
            if changed and self._model(name).laws:
                acted = any(EVERY_RULE in each.revising for each in changed)
                learning[name] = "remaining_life" if acted else learning.get(name, "")
        values.put(self._database, "learning", learning)
        return learning

    def _teach(self, name: str) -> Iterator[list[Revised]]:
        database, model = self._database, self._model(name)
        members = assets.where(database, "insulation = ? ORDER BY name", name)
        # Until a life has ended there is nothing to learn.
        last_ns = events.last_lesson_ns(database).get(name)
        teachers = [] if last_ns is None else members
        for asset in teachers:
            changed_ns = None if asset.stale_ns is None else asset.changed_ns
            if changed_ns is not None and changed_ns <= (last_ns or 0):
                self._at_work = [asset.name]
                lives = exposure(*self._series(asset))
                assets.conclude(database, asset, "exposure", chunks.pack(lives))
                assets.save(database, [asset])
                yield []
        kept = (assets.concluded(database, asset, "exposure") for asset in teachers)
        posteriors, description = model.learn(chunks.unpack(each) for each in kept if each)
        pairs = zip_longest(model.posteriors, posteriors)
        moved_ns = [each.time_ns for pair in pairs if pair[0] != pair[1] for each in pair if each]
        for asset in members if moved_ns else ():
            if (asset.last_time_ns or 0) > min(moved_ns):
                asset.mark(
                    min(moved_ns) + 1,
                    changed=False,
                    revising=values.get(database, "learning", name),
                )
        assets.save(database, members)
        values.put(database, "posteriors", {name: msgspec.msgpack.encode(posteriors)})
        values.put(database, "class", {name: msgspec.json.encode(description).decode()})
        values.put(database, "learning", {name: None})

    def _judge(self, learning: dict[str, str]) -> Iterator[list[Revised]]:
        stale = assets.stale(self._database, self._only)
        groups: dict[object, AssetRow] = {}
        for asset in stale:
            groups.setdefault(self._config.settings_for(asset.name).equipment or asset.id, asset)
        members = equipments_of(self._database, self._config, groups.values())
        ready = (own for own in members if not any(each.insulation in learning for each in own))
        jobs, inputs = tee((own, self._all_series(own)) for own in ready)
        for (own, series), judged in zip(
            jobs, self._engine.map(assess, (each for _, each in inputs)), strict=True
        ):
            from_ns = min(each.stale_ns for each in own if each.stale_ns is not None)
            parts = zip(own, series, judged, strict=True)
            yield [
                self._conclude(asset, each, judgement, judged, from_ns)
                for asset, (each, _), judgement in parts
            ]

    def _all_series(self, members: list[AssetRow]) -> list[tuple[Series, ClassModel]]:
        self._at_work = [asset.name for asset in members]
        return [self._series(asset) for asset in members]

    def _series(self, asset: AssetRow) -> tuple[Series, ClassModel]:
        settings = self._config.settings_for(asset.name)
        series = build_series(self._database, asset, settings, self._engine)
        return series, self._model(settings.insulation)

    def _model(self, name: str | None) -> ClassModel:
        return class_model(self._database, self._config, name)

    def _conclude(
        self,
        asset: AssetRow,
        series: Series,
        judgement: Judgement,
        all_judged: list[Judgement],
        shared_ns: int,
    ) -> Revised:
        """Its alerts may have changed from `shared_ns` on, with its neighbours' data."""
        database, routes, disabled = self._database, self._routes, series.settings.alerts.disabled
        last_ns = -1 if asset.last_time_ns is None else asset.last_time_ns
        from_ns, asset.stale_ns = (
            last_ns + 1 if asset.stale_ns is None else asset.stale_ns,
            shared_ns,
        )
        asset.silence_ns = silence.silence_ns(series)
        changes = reconcile(database, routes, asset, judgement, disabled, all_judged)
        changes += silence.end_silence(database, routes, asset, silence.RULE in disabled)
        history = History(database, self._config, asset, judgement)
        assets.conclude(database, asset, "status", msgspec.msgpack.encode(status_of(history)))
        if asset.insulation:
            assets.conclude(database, asset, "exposure", chunks.pack(judgement.exposure))
        for destination in routes.exported if from_ns <= last_ns else ():
            runs = chunks.runs(database, asset.id, "acquisitions", from_ns)
            rows = sum(run.rows if run.first_ns >= from_ns else 1 for run in runs)
            erase = _outdates_points(database, asset, from_ns)
            first_ns = max(from_ns, runs[0].first_ns if from_ns <= asset.dropped_ns and runs else 0)
            outbox.add_span(
                database,
                Span("acquisition", destination, asset.name, first_ns, last_ns, rows, erase),
            )
        asset.stale_ns, asset.revising, asset.judged_ns = None, "", last_ns
        assets.save(database, [asset])
        return Revised(history, from_ns, changes)


def _outdates_points(database: Database, asset: AssetRow, from_ns: int) -> bool:
    """A point that is written again keeps the fields that it no longer has, so it must go first.

    Conditions that follow their reading only add to its point, and are too common for that.
    """
    if from_ns >= asset.judged_ns or asset.revising:
        return from_ns <= asset.judged_ns and bool(asset.revising)
    runs = chunks.runs(database, asset.id, "acquisitions", from_ns, asset.judged_ns - 1)
    return (
        len(runs) > 1
        or size(chunks.read(database, asset.id, "acquisitions", from_ns, asset.judged_ns - 1, ()))
        > 0
    )
