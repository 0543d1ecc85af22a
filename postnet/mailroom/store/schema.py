"""A store's tables, as the scripts that lead from each format to the next (see docs/formats.md)."""

APPLICATION_ID = 0x706F7374  # "post"
FORMAT_VERSION = 4
OPEN_BATCH = "(SELECT max(id) FROM batches)"
NOW = "strftime('%Y-%m-%dT%H:%M:%SZ')"
HANDED_OVER = "EXISTS (SELECT 1 FROM arrivals WHERE arrivals.piece = pieces.id AND handover IS NOT NULL)"
# A person must look at it: for its address, whatever its day, or as a duplicate, while its batch is open.
WAITS = f"(state = 'review' OR doubted) AND (state = 'review' OR +batch = {OPEN_BATCH}) AND NOT {HANDED_OVER}"
STAYING = ("accepted", "review", "corrected")  # the states of mail that somebody may come for
# Naming the batches lets the index of states find the few marked pieces, without a look at the others.
UNCOLLECTED = (
    "FROM arrivals WHERE handover IS NULL AND piece NOT IN (SELECT id FROM pieces WHERE batch IN "
    "(SELECT id FROM batches) AND state IN ('return_to_sender', 'undeliverable', 'removed'))"
)
PIECE_TABLES = (
    *("fingerprints", "pictures", "words", "views", "history", "claims", "clues"),
    *("arrivals", "handovers", "notices"),
)

_FINGERPRINTS = """
CREATE TABLE fingerprints (
    piece INTEGER PRIMARY KEY REFERENCES pieces, version INTEGER NOT NULL, keys BLOB NOT NULL);
CREATE TABLE pictures (piece INTEGER PRIMARY KEY REFERENCES pieces, picture BLOB NOT NULL);
"""
_SINCE_FORMAT_2 = f"""
CREATE TABLE batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT, opened TEXT NOT NULL DEFAULT ({NOW}), closed TEXT,
    sorts INTEGER NOT NULL DEFAULT 0);
CREATE TABLE pieces (
    id INTEGER PRIMARY KEY AUTOINCREMENT, batch INTEGER NOT NULL REFERENCES batches, state TEXT NOT NULL,
    reason TEXT, placement TEXT, digest TEXT NOT NULL, pixels TEXT, name TEXT NOT NULL, page INTEGER NOT NULL,
    source TEXT NOT NULL, path TEXT NOT NULL, correction TEXT, record TEXT NOT NULL);
CREATE INDEX pieces_by_file ON pieces (name, page, digest);
CREATE INDEX pieces_by_pixels ON pieces (pixels);
CREATE INDEX pieces_by_state ON pieces (batch, state, id, reason);
CREATE TABLE words (piece INTEGER PRIMARY KEY REFERENCES pieces, words TEXT NOT NULL);
CREATE TABLE views (piece INTEGER PRIMARY KEY REFERENCES pieces, focus TEXT, jpeg BLOB NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, piece INTEGER NOT NULL REFERENCES pieces, made TEXT, state TEXT NOT NULL,
    answer TEXT NOT NULL, placement_before TEXT, sorts INTEGER NOT NULL, undone TEXT);
CREATE INDEX history_by_piece ON history (piece);
CREATE TABLE claims (piece INTEGER PRIMARY KEY REFERENCES pieces, desk TEXT NOT NULL, until REAL NOT NULL);
CREATE TABLE taken_files (mark TEXT PRIMARY KEY) WITHOUT ROWID;
INSERT INTO batches DEFAULT VALUES;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 2;
"""
# The legacy setting keeps the fingerprints pointing at `pieces` while the old table is moved aside.
_FROM_FORMAT_1 = f"""
PRAGMA legacy_alter_table = ON;
ALTER TABLE pieces RENAME TO former;
{_SINCE_FORMAT_2}
INSERT INTO pieces (id, batch, state, reason, placement, digest, name, page, source, path, correction, record)
    SELECT id, 1, iif(correction IS NULL, json_extract(record, '$.status'), 'corrected'),
        json_extract(record, '$.reason_code'), placement, digest, name, page, source, path, correction, record
    FROM former;
INSERT INTO history (piece, state, answer, sorts)
    SELECT id, 'corrected', correction, -1 FROM former WHERE correction IS NOT NULL;
UPDATE batches SET sorts = EXISTS (SELECT 1 FROM former WHERE placement IS NOT NULL);
DROP TABLE former;
"""
_FROM_FORMAT_2 = """
ALTER TABLE batches ADD COLUMN bins INTEGER;
ALTER TABLE batches ADD COLUMN first_piece INTEGER NOT NULL DEFAULT 1;
UPDATE batches SET first_piece = 1 + ifnull((SELECT max(id) FROM pieces WHERE batch < batches.id), 0);
ALTER TABLE pieces ADD COLUMN duplicate_of INTEGER;
ALTER TABLE pieces ADD COLUMN doubted INTEGER NOT NULL DEFAULT 0;
DROP INDEX pieces_by_file;
CREATE INDEX pieces_waiting ON pieces (id, batch, state, doubted) WHERE state = 'review' OR doubted;
ALTER TABLE views ADD COLUMN close_place TEXT;
ALTER TABLE views ADD COLUMN close_jpeg BLOB;
ALTER TABLE history ADD COLUMN key TEXT;
CREATE TABLE marks (
    mark BLOB NOT NULL, piece INTEGER NOT NULL, back TEXT, PRIMARY KEY (mark, piece)) WITHOUT ROWID;
CREATE TABLE clues (piece INTEGER NOT NULL REFERENCES pieces, clue BLOB NOT NULL,
    PRIMARY KEY (clue, piece)) WITHOUT ROWID;
CREATE INDEX clues_by_piece ON clues (piece);
CREATE TABLE signatures (
    batch INTEGER NOT NULL REFERENCES batches, slice INTEGER NOT NULL, bits BLOB NOT NULL,
    PRIMARY KEY (batch, slice));
ALTER TABLE taken_files ADD COLUMN until REAL;
UPDATE taken_files SET until = strftime('%s') + 1;
CREATE TABLE passed_files (mark BLOB PRIMARY KEY, batch INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE partial_files (
    mark BLOB PRIMARY KEY, written INTEGER NOT NULL, start TEXT NOT NULL, digest TEXT NOT NULL) WITHOUT ROWID;
PRAGMA user_version = 3;
"""
_FROM_FORMAT_3 = """
CREATE TABLE arrivals (
    piece INTEGER PRIMARY KEY REFERENCES pieces, arrived TEXT NOT NULL, tracking TEXT,
    registered INTEGER NOT NULL, codes TEXT NOT NULL, handover INTEGER);
CREATE INDEX arrivals_by_time ON arrivals (arrived);
CREATE INDEX arrivals_uncollected ON arrivals (piece) WHERE handover IS NULL;
CREATE TABLE handovers (
    id INTEGER PRIMARY KEY, piece INTEGER NOT NULL REFERENCES pieces, made TEXT NOT NULL,
    receiver TEXT NOT NULL, key TEXT NOT NULL, undone TEXT);
CREATE INDEX handovers_by_piece ON handovers (piece);
CREATE INDEX handovers_by_key ON handovers (key);
CREATE TABLE notices (id INTEGER PRIMARY KEY AUTOINCREMENT, piece INTEGER NOT NULL UNIQUE REFERENCES pieces);
PRAGMA user_version = 4;
"""

# By the format that a store has; 0 is an empty file.
UPGRADES = {
    0: _FINGERPRINTS + _SINCE_FORMAT_2 + _FROM_FORMAT_2 + _FROM_FORMAT_3,
    1: _FROM_FORMAT_1 + _FROM_FORMAT_2 + _FROM_FORMAT_3,
    2: _FROM_FORMAT_2 + _FROM_FORMAT_3,
    3: _FROM_FORMAT_3,
}
