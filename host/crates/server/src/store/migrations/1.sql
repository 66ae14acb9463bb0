-- Times are milliseconds since the Unix epoch. A revision is the id of an audit entry.

-- Its one row is what writers lock.
CREATE TABLE head (
    format INTEGER NOT NULL,
    identity TEXT NOT NULL, -- random, and shared only by a store's copies
    revision INTEGER NOT NULL,
    changed_at INTEGER NOT NULL,
    token_stamp INTEGER NOT NULL -- random, and new whenever the tokens change
) STRICT;

INSERT INTO head VALUES (0, '', 0, 0, 0);

CREATE TABLE sources (
    digest TEXT PRIMARY KEY,
    bytes BLOB NOT NULL
) STRICT;

-- These outlive a policy that was withdrawn, and go only when it is deleted.
CREATE TABLE versions (
    policy TEXT NOT NULL,
    number INTEGER NOT NULL,
    digest TEXT NOT NULL REFERENCES sources,
    size INTEGER NOT NULL,
    language TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    created_by TEXT NOT NULL,
    previous INTEGER,
    revision INTEGER NOT NULL,
    PRIMARY KEY (policy, number)
) STRICT;

CREATE INDEX versions_by_digest ON versions (digest);
CREATE INDEX versions_by_revision ON versions (revision);

CREATE TABLE policies (
    name TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    live INTEGER NOT NULL,
    shadow INTEGER,
    limits TEXT NOT NULL, -- JSON
    revert_at INTEGER,
    revert_to INTEGER,
    folder_digest TEXT,
    FOREIGN KEY (name, live) REFERENCES versions,
    FOREIGN KEY (name, shadow) REFERENCES versions,
    FOREIGN KEY (name, revert_to) REFERENCES versions
) STRICT;

-- A revoked token stays, so that setting the same secret again does not bring it back.
CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    hash BLOB NOT NULL UNIQUE,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    policies TEXT NOT NULL, -- JSON: a list of names, or null for all
    created_at INTEGER NOT NULL,
    is_first INTEGER NOT NULL,
    is_revoked INTEGER NOT NULL
) STRICT;

CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    at INTEGER NOT NULL,
    actor TEXT NOT NULL,
    token TEXT,
    action TEXT NOT NULL,
    policy TEXT,
    detail TEXT NOT NULL -- JSON
) STRICT;

CREATE INDEX audit_by_policy ON audit (policy, id);

-- A configuration is its snapshot, with its edits applied in order.
CREATE TABLE configs (
    name TEXT PRIMARY KEY,
    revision INTEGER NOT NULL REFERENCES audit, -- of its data
    snapshot_revision INTEGER NOT NULL,
    last_change INTEGER NOT NULL, -- to its data or its tenure
    tenure TEXT NOT NULL -- JSON
) STRICT;

-- The compiled form, in parts, as it may be larger than one value can be.
CREATE TABLE config_snapshots (
    name TEXT NOT NULL REFERENCES configs ON DELETE CASCADE,
    part INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (name, part)
) STRICT;

CREATE TABLE config_edits (
    name TEXT NOT NULL REFERENCES configs ON DELETE CASCADE,
    revision INTEGER NOT NULL,
    edits TEXT NOT NULL, -- JSON: those of one transaction
    PRIMARY KEY (name, revision)
) STRICT;
