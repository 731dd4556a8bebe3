"""Format 2 of the catalogue. Once it is released, this file never changes.

What needs the data folder too, such as the journal and the frozen approvals, follows in `upkeep.upgrade`.
"""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_SEQ = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_REFUSAL = "The audit trail, the reviews and the corrections are append-only"


def upgrade() -> None:
    _shut_out_format_1()
    _create_tables()
    _add_columns()
    _place_reviews()
    _keep_checksums()
    _index_corrected_names()
    _make_append_only("corrections")
    op.execute("UPDATE catalogue_format SET version = 2")


def _is_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def _shut_out_format_1() -> None:
    """A part of the first release checks the format only as it starts, so one that is still running would write on.

    Each of its requests reads a key, each of its jobs reads `jobs`, and each of its changes adds to the audit trail.
    With a column of each renamed, all three fail before they alter anything. Its jobs go back to the queue.
    """
    op.execute("ALTER TABLE keys RENAME COLUMN sha256 TO secret_sha256")
    op.execute("ALTER TABLE jobs RENAME COLUMN created_at TO queued_at")
    op.execute("ALTER TABLE audit RENAME COLUMN id TO entry_id")
    op.drop_index("ix_keys_sha256", "keys")
    op.create_index("ix_keys_secret_sha256", "keys", ["secret_sha256"])
    op.execute(
        "UPDATE jobs SET state = 'queued', lease = NULL, attempts = attempts - 1, due_at = queued_at "
        "WHERE state = 'running'"
    )
    op.execute("UPDATE runs SET status = 'queued' WHERE status = 'running'")


def _create_tables() -> None:
    def seq() -> sa.Column[int]:
        return sa.Column("seq", _SEQ, primary_key=True)

    def run_id() -> sa.Column[str]:
        return sa.Column("run_id", sa.Text, sa.ForeignKey("runs.id"), nullable=False)

    op.create_table(
        "identity",
        sa.Column("catalogue_id", sa.Text, primary_key=True),
        sa.Column("store_id", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    op.create_table(
        "journal",
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "approvals",
        seq(),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        run_id(),
        sa.Column("calibrations", sa.JSON, nullable=False),
        sa.Column("relies_on", sa.JSON, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "corrections",
        seq(),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        run_id(),
        sa.Column("before", sa.JSON, nullable=False),
        sa.Column("after", sa.JSON, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("position", sa.BigInteger, nullable=False),
    )
    op.create_index("ix_corrections_position", "corrections", ["position"])
    op.create_index("corrections_by_run_id", "corrections", ["run_id", "seq"])
    op.create_table(
        "format_1_checksums",
        seq(),
        sa.Column("path", sa.Text, nullable=False, unique=True),
        sa.Column("sha256", sa.Text, nullable=False),
    )
    op.create_table(
        "damage",
        sa.Column("path", sa.Text, primary_key=True),
        sa.Column("run_id", sa.Text),
        sa.Column("fault", sa.Text, nullable=False),
        sa.Column("found_at", sa.DateTime, nullable=False),
    )
    op.create_index("ix_damage_run_id", "damage", ["run_id"])
    op.create_table(
        "algorithms", sa.Column("kind", sa.Text, primary_key=True), sa.Column("version", sa.Integer, nullable=False)
    )


def _add_columns() -> None:
    op.add_column("keys", sa.Column("expires_at", sa.DateTime))
    op.add_column("keys", sa.Column("instrument", sa.Text))
    op.add_column("jobs", sa.Column("due_set_at", sa.DateTime))
    op.add_column("jobs", sa.Column("lapsed_lease", sa.Text))
    for name in ("instrument_source", "known_instrument", "approval_id"):
        op.add_column("runs", sa.Column(name, sa.Text))
    op.add_column("runs", sa.Column("acquired_at_source", sa.Text, nullable=False, server_default="upload"))
    op.add_column("runs", sa.Column("changes_since_approval", sa.JSON, nullable=False, server_default="[]"))
    for name in ("void", "approval_outdated"):
        op.add_column("runs", sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
        op.create_index(f"runs_by_{name}", "runs", [name, "seq"])
    op.execute("UPDATE runs SET acquired_at_source = 'receipt' WHERE acquired_at = received_at")
    op.drop_index("runs_by_sequence", "runs")
    op.create_index("runs_by_sequence", "runs", ["known_instrument", "role", "acquired_at"])


def _place_reviews() -> None:
    """In the order in which they were made, whatever the clock then said. Any later review comes after them all."""
    op.add_column("reviews", sa.Column("position", sa.BigInteger, nullable=False, server_default="0"))
    if _is_sqlite():
        op.execute("DROP TRIGGER reviews_no_update")
        op.execute("DROP TRIGGER reviews_no_delete")
    else:
        op.execute("DROP TRIGGER reviews_no_change ON reviews")
    op.execute("UPDATE reviews SET position = seq")
    op.create_index("ix_reviews_position", "reviews", ["position"])
    _make_append_only("reviews")


def _keep_checksums() -> None:
    insert = "INSERT INTO format_1_checksums (path, sha256) SELECT 'runs/' || substr({0}, 1, 2) || '/' || {0} || "
    op.execute(insert.format("id") + "'/run.h5', parsed_sha256 FROM runs")
    op.execute(insert.format("run_id") + "'/result-' || version || '.h5', sha256 FROM results")


def _index_corrected_names() -> None:
    if _is_sqlite():
        op.execute(
            "CREATE TRIGGER run_search_change AFTER UPDATE OF search_text ON runs BEGIN "
            "INSERT INTO run_search (run_search, rowid, search_text) VALUES ('delete', old.seq, old.search_text); "
            "INSERT INTO run_search (rowid, search_text) VALUES (new.seq, new.search_text); END"
        )


def _make_append_only(table: str) -> None:
    if not _is_sqlite():
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "EXECUTE FUNCTION refuse_change()"
        )
        return
    for event in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER {table}_no_{event} BEFORE {event} ON {table} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )
