"""The tables that are copied nearly as they are. Meanwhile the old ones are named old_…"""

from adapters.store.database import Database, make_tables

_FORMAT_1_AS_2 = """
ALTER TABLE assets ADD COLUMN stale_ns INTEGER;
ALTER TABLE assets ADD COLUMN anchor_ns INTEGER NOT NULL DEFAULT 0;
ALTER TABLE assets ADD COLUMN dropped_ns INTEGER NOT NULL DEFAULT 0;
ALTER TABLE acquisitions ADD COLUMN sample_id INTEGER;
ALTER TABLE acquisitions ADD COLUMN unfilled BLOB;
ALTER TABLE events ADD COLUMN undone INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN lesson BLOB;
ALTER TABLE alert_history ADD COLUMN finding INTEGER NOT NULL DEFAULT 1;
ALTER TABLE alert_history ADD COLUMN notified INTEGER NOT NULL DEFAULT 0;
CREATE TABLE samples (id INTEGER PRIMARY KEY, sample);
CREATE TABLE conditions (asset_id, name, time_ns, value);
CREATE TABLE days (asset_id, day_ns, acquisitions, summary);
CREATE TABLE revisions (id, kind, destination, asset, first_ns, last_ns);
UPDATE alert_history SET finding = 0 WHERE action IN ('acknowledged', 'shelved', 'unshelved');
UPDATE alert_history SET notified = finding WHERE EXISTS (
    SELECT 1 FROM named_values
    WHERE kind = 'store' AND name = 'routes' AND value NOT LIKE '%"notified":[]%'
)
"""
_SAME = (
    *("events", "alerts", "alert_history", "shelves", "rejects"),
    *("withdrawn_alert_points", "refusals", "told"),
)
# Destinations tell notices apart by their ids, so none may be given out twice.
_OTHERS = """
DELETE FROM sqlite_sequence WHERE name IN ('alerts', 'alert_history');
INSERT INTO sqlite_sequence SELECT substr(name, 5), seq FROM sqlite_sequence
    WHERE name IN ('old_alerts', 'old_alert_history');
INSERT INTO named_values SELECT * FROM old_named_values WHERE kind = 'checkpoint'
    OR kind = 'store' AND name NOT IN ('classes', 'reassessed', 'last_reassessment');
INSERT INTO assets (id, name, simulated, acquisitions, first_time_ns, last_time_ns, heard_ns)
    SELECT id, name, simulated, acquisitions, first_time_ns, last_time_ns, (
        SELECT 1000000000 * stored_s FROM old_acquisitions
        WHERE watched AND asset_id = old_assets.id AND time_ns = last_time_ns
    ) FROM old_assets;
INSERT INTO assets (name) SELECT asset FROM events EXCEPT SELECT name FROM old_assets;
INSERT INTO outbox SELECT * FROM old_outbox WHERE kind = 'alert';
INSERT INTO spans (kind, destination, asset, first_ns, last_ns, rows, erase)
    SELECT kind, destination, name, min(time_ns), max(time_ns), count(*), 0 FROM old_outbox
    JOIN old_acquisitions AS unsent ON unsent.id = record_id
    JOIN old_assets ON old_assets.id = asset_id
    WHERE kind = 'acquisition' GROUP BY destination, name ORDER BY min(record_id);
INSERT INTO spans (kind, destination, asset, first_ns, last_ns, rows, erase)
    SELECT kind, destination, asset, first_ns, last_ns, 1, 1 FROM old_revisions ORDER BY id;
CREATE INDEX old_baselines_by_asset ON old_baselines (asset_id)
"""


def lay_out_anew(database: Database) -> None:
    if database.execute("PRAGMA user_version").fetchone()[0] == 1:
        _run(database, _FORMAT_1_AS_2)
    for name in _names(database, "index"):
        database.execute(f'DROP INDEX "{name}"')
    before = _names(database, "table")
    for name in before:
        database.execute(f'ALTER TABLE "{name}" RENAME TO "old_{name}"')
    make_tables(database)
    for name in (each for each in _SAME if each in before):
        shared = ", ".join(_columns(database, name) & _columns(database, f"old_{name}"))
        database.execute(f"INSERT INTO {name} ({shared}) SELECT {shared} FROM old_{name}")
    _run(database, _OTHERS)


def drop_old(database: Database) -> None:
    for name in _names(database, "table"):
        if name.startswith("old_"):
            database.execute(f'DROP TABLE "{name}"')


def _names(database: Database, kind: str) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = ? AND name NOT LIKE 'sqlite%'"
    return [name for (name,) in database.execute(query, (kind,))]


def _columns(database: Database, table: str) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))}


def _run(database: Database, script: str) -> None:
    """Unlike `executescript`, this does not commit."""
    for statement in script.split(";"):
        database.execute(statement)
