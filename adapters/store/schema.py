"""The store's format, as the steps that build it.

A store of format N has had the first N steps. A released step never changes: add another.
Records are MessagePack maps keyed by field name, so a new field with a default needs no step.
"""

APPLICATION_ID = int.from_bytes(b"PDLF")

_FORMAT_1 = """
CREATE TABLE named_values (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    value NOT NULL,
    UNIQUE (kind, name)
);

CREATE TABLE assets (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    insulation TEXT,
    simulated INTEGER NOT NULL,
    acquisitions INTEGER NOT NULL,
    first_time_ns INTEGER,
    last_time_ns INTEGER,
    baseline_size INTEGER NOT NULL,
    usual_pause_s REAL,
    watched INTEGER NOT NULL
);

CREATE TABLE acquisitions (
    id INTEGER PRIMARY KEY,
    asset_id INTEGER NOT NULL REFERENCES assets,
    time_ns INTEGER NOT NULL,
    stored_s INTEGER NOT NULL,
    features BLOB NOT NULL,
    assessment BLOB,
    UNIQUE (asset_id, time_ns)
);

CREATE TABLE patterns (
    acquisition_id INTEGER PRIMARY KEY REFERENCES acquisitions,
    first_of_hour INTEGER NOT NULL,
    pattern BLOB NOT NULL
);
CREATE INDEX passing_patterns ON patterns (acquisition_id) WHERE NOT first_of_hour;

CREATE TABLE baselines (
    acquisition_id INTEGER PRIMARY KEY REFERENCES acquisitions,
    asset_id INTEGER NOT NULL REFERENCES assets
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    asset TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    event TEXT NOT NULL,
    pending INTEGER NOT NULL,
    UNIQUE (asset, time_ns, event)
);
CREATE INDEX pending_events ON events (id) WHERE pending;

CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    asset TEXT NOT NULL,
    rule TEXT NOT NULL,
    state TEXT NOT NULL,
    severity TEXT NOT NULL,
    message TEXT NOT NULL,
    fired_ns INTEGER NOT NULL,
    changed_ns INTEGER NOT NULL,
    acknowledged_ns INTEGER,
    stored_s INTEGER NOT NULL
);
CREATE INDEX alerts_by_rule ON alerts (asset, rule);
CREATE INDEX alerts_by_time ON alerts (changed_ns);
CREATE UNIQUE INDEX active_alerts ON alerts (asset, rule) WHERE state = 'firing';

CREATE TABLE alert_history (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert_id INTEGER NOT NULL REFERENCES alerts,
    time_ns INTEGER NOT NULL,
    action TEXT NOT NULL,
    state TEXT NOT NULL,
    severity TEXT NOT NULL,
    message TEXT NOT NULL,
    note TEXT
);
CREATE INDEX history_by_alert ON alert_history (alert_id);

CREATE TABLE shelves (
    asset TEXT NOT NULL,
    rule TEXT NOT NULL,
    until_ns INTEGER NOT NULL,
    severity TEXT NOT NULL,
    withheld INTEGER NOT NULL,
    PRIMARY KEY (asset, rule)
);

CREATE TABLE outbox (
    kind TEXT NOT NULL,
    record_id INTEGER NOT NULL,
    destination TEXT NOT NULL,
    PRIMARY KEY (kind, record_id, destination)
) WITHOUT ROWID;

CREATE TABLE rejects (
    id INTEGER PRIMARY KEY,
    digest BLOB NOT NULL UNIQUE,
    time_ns INTEGER NOT NULL,
    source TEXT NOT NULL,
    reason TEXT NOT NULL,
    size_bytes INTEGER NOT NULL,
    payload BLOB NOT NULL
);
"""

STEPS = [_FORMAT_1]
