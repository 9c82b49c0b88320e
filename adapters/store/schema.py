"""The store's format. A released format never changes: `monitor.store.migration` upgrades it."""

APPLICATION_ID = int.from_bytes(b"PDLF")
FORMAT = 3

TABLES = """
CREATE TABLE named_values (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    value NOT NULL,
    UNIQUE (kind, name)
);
CREATE TABLE assets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    insulation TEXT,
    simulated INTEGER NOT NULL DEFAULT 0,
    acquisitions INTEGER NOT NULL DEFAULT 0,
    first_time_ns INTEGER,
    last_time_ns INTEGER,
    changed_ns INTEGER,
    stale_ns INTEGER,
    revising TEXT NOT NULL DEFAULT '',
    judged_ns INTEGER NOT NULL DEFAULT -1,
    dropped_ns INTEGER NOT NULL DEFAULT -1,
    behind_ns INTEGER,
    heard_ns INTEGER,
    listened_ns INTEGER NOT NULL DEFAULT 0,
    silence_ns INTEGER,
    from_file INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX stale_assets ON assets (judged_ns) WHERE stale_ns NOT NULL;
CREATE TABLE conclusions (
    asset_id INTEGER NOT NULL REFERENCES assets,
    kind TEXT NOT NULL,
    value BLOB NOT NULL,
    UNIQUE (kind, asset_id)
);
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY,
    asset_id INTEGER NOT NULL REFERENCES assets,
    kind TEXT NOT NULL,
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL,
    rows INTEGER NOT NULL,
    stored_s INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX chunks_by_time ON chunks (asset_id, kind, last_ns, first_ns, rows, stored_s);
CREATE TABLE patterns (
    asset_id INTEGER NOT NULL REFERENCES assets,
    time_ns INTEGER NOT NULL,
    passing_s INTEGER,
    pattern BLOB NOT NULL,
    UNIQUE (asset_id, time_ns)
);
CREATE INDEX passing_patterns ON patterns (asset_id, time_ns, passing_s) WHERE passing_s NOT NULL;
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    asset TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    event TEXT NOT NULL,
    undone INTEGER NOT NULL DEFAULT 0,
    UNIQUE (asset, time_ns, event)
);
CREATE TABLE acts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    asset TEXT NOT NULL,
    kind TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    until_ns INTEGER NOT NULL DEFAULT 0,
    rule TEXT NOT NULL DEFAULT '',
    note TEXT,
    recorded_ns INTEGER NOT NULL,
    undone_ns INTEGER
);
CREATE INDEX acts_by_asset ON acts (asset);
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
    stored_s INTEGER NOT NULL,
    doubted_ns INTEGER,
    echo INTEGER NOT NULL DEFAULT 0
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
    note TEXT,
    finding INTEGER NOT NULL DEFAULT 1,
    notified INTEGER NOT NULL DEFAULT 0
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
CREATE TABLE spans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    destination TEXT NOT NULL,
    asset TEXT NOT NULL,
    first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL,
    rows INTEGER NOT NULL,
    erase INTEGER NOT NULL
);
CREATE INDEX spans_by_asset ON spans (asset, kind, destination);
CREATE TABLE withdrawn_alert_points (
    asset TEXT NOT NULL,
    rule TEXT NOT NULL,
    time_ns INTEGER NOT NULL,
    PRIMARY KEY (asset, rule, time_ns)
) WITHOUT ROWID;
CREATE TABLE refusals (
    destination TEXT PRIMARY KEY,
    since_ns INTEGER NOT NULL,
    points INTEGER NOT NULL,
    reason TEXT NOT NULL
);
CREATE TABLE told (
    destination TEXT NOT NULL,
    asset TEXT NOT NULL,
    rule TEXT NOT NULL,
    severity TEXT NOT NULL,
    told_ns INTEGER NOT NULL,
    PRIMARY KEY (destination, asset, rule)
) WITHOUT ROWID;
CREATE TABLE rejects (
    id INTEGER PRIMARY KEY,
    digest BLOB NOT NULL UNIQUE,
    time_ns INTEGER NOT NULL,
    source TEXT NOT NULL,
    reason TEXT NOT NULL,
    size_bytes INTEGER NOT NULL,
    payload BLOB NOT NULL
)
"""
