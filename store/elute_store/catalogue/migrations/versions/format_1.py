"""Format 1 of the catalogue. Released stores have it, so this file never changes."""

from contextlib import suppress

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_SEQ = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_REFUSAL = "The audit trail and the reviews are append-only"


def upgrade() -> None:
    _create_tables()
    _index_search_text()
    _make_append_only("audit", "reviews")
    op.execute("INSERT INTO catalogue_format (version) VALUES (1)")


def _index_search_text() -> None:
    """Trigram indexes, so that a search for part of a name need not read every run."""
    if op.get_bind().dialect.name == "sqlite":
        op.execute(
            "CREATE VIRTUAL TABLE run_search USING fts5(search_text, content='', tokenize='trigram case_sensitive 1')"
        )
        op.execute(
            "CREATE TRIGGER run_search_add AFTER INSERT ON runs "
            "BEGIN INSERT INTO run_search (rowid, search_text) VALUES (new.seq, new.search_text); END"
        )
        return
    # Where the extension is absent or not allowed, searches give the same answers, more slowly.
    with suppress(sa.exc.DBAPIError), op.get_bind().begin_nested():
        op.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        op.execute("CREATE INDEX run_search ON runs USING gin (search_text gin_trgm_ops)")


def _make_append_only(*tables: str) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table in tables:
            for event in ("update", "delete"):
                op.execute(
                    f"CREATE TRIGGER {table}_no_{event} BEFORE {event} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
                )
        return
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
    )
    for table in tables:
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "EXECUTE FUNCTION refuse_change()"
        )


def _create_tables() -> None:
    op.create_table(
        "audit",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("audit_by_action", "audit", ["action", "seq"])
    op.create_index("audit_by_actor", "audit", ["actor", "seq"])
    op.create_index("audit_by_at", "audit", ["at", "seq"])
    op.create_index("audit_by_subject", "audit", ["subject", "seq"])
    op.create_table(
        "catalogue_format", sa.Column("version", sa.Integer(), nullable=False), sa.PrimaryKeyConstraint("version")
    )
    op.create_table(
        "compounds",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("smiles", sa.Text, nullable=True),
        sa.Column("cas", sa.Text, nullable=True),
        sa.Column("inchikey", sa.Text, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "documents",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("kind", "name", "version"),
    )
    op.create_table(
        "instruments",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("method", sa.Text, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "keys",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("revoked_at", sa.DateTime, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("name"),
    )
    op.create_index("ix_keys_sha256", "keys", ["sha256"])
    op.create_table(
        "reprocessings",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("selection", sa.JSON(), nullable=False),
        sa.Column("schedule", sa.Text, nullable=True),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("cancelled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    op.create_table(
        "runs",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("sample", sa.Text, nullable=False),
        sa.Column("instrument", sa.Text, nullable=True),
        sa.Column("filename", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("format", sa.Text, nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("parsed_sha256", sa.Text, nullable=False),
        sa.Column("sent_by", sa.Text, nullable=False),
        sa.Column("received_at", sa.DateTime, nullable=False),
        sa.Column("acquired_at", sa.DateTime, nullable=False),
        sa.Column("amounts", sa.JSON(), nullable=False),
        sa.Column("instructions", sa.JSON(), nullable=False),
        sa.Column("awaits", sa.Text, nullable=True),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=True),
        sa.Column("version", sa.Integer(), nullable=True),
        sa.Column("latest_version", sa.Integer(), nullable=True),
        sa.Column("approved", sa.Boolean(), nullable=False),
        sa.Column("method", sa.Text, nullable=True),
        sa.Column("peaks", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("ix_runs_awaits", "runs", ["awaits"])
    op.create_index("runs_by_acquired_at", "runs", ["acquired_at", "seq"])
    op.create_index("runs_by_instrument", "runs", ["instrument", "seq"])
    op.create_index("runs_by_kind", "runs", ["kind", "seq"])
    op.create_index("runs_by_method", "runs", ["method", "seq"])
    op.create_index("runs_by_role", "runs", ["role", "seq"])
    op.create_index("runs_by_sample", "runs", ["sample", "seq"])
    op.create_index("runs_by_sequence", "runs", ["instrument", "role", "acquired_at"])
    op.create_index("runs_by_sha256", "runs", ["sha256", "seq"])
    op.create_index("runs_by_status", "runs", ["status", "seq"])
    op.create_table(
        "schedules",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("cron", sa.Text, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("selection", sa.JSON(), nullable=False),
        sa.Column("next_at", sa.DateTime, nullable=False),
        sa.Column("last_at", sa.DateTime, nullable=True),
        sa.Column("reason", sa.Text, nullable=True),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "identifications",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("sample", sa.Text, nullable=False),
        sa.Column("instrument", sa.Text, nullable=True),
        sa.Column("acquired_at", sa.DateTime, nullable=False),
        sa.Column("peak", sa.Integer(), nullable=False),
        sa.Column("retention_time_min", sa.Double(), nullable=False),
        sa.Column("retention_index", sa.Double(), nullable=True),
        sa.Column("area", sa.Double(), nullable=True),
        sa.Column("area_sd", sa.Double(), nullable=True),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("compound", sa.BigInteger(), nullable=True),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("basis", sa.Text, nullable=True),
        sa.Column("confirmed", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["compound"],
            ["compounds.seq"],
        ),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("seq"),
    )
    op.create_index("identifications_by_acquired_at", "identifications", ["acquired_at", "seq"])
    op.create_index("identifications_by_compound", "identifications", ["compound", "acquired_at", "seq"])
    op.create_index("identifications_by_confirmed", "identifications", ["confirmed", "seq"])
    op.create_index("identifications_by_instrument", "identifications", ["instrument", "seq"])
    op.create_index("identifications_by_probability", "identifications", ["probability", "seq"])
    op.create_index("identifications_by_retention_index", "identifications", ["retention_index", "seq"])
    op.create_index("identifications_by_retention_time_min", "identifications", ["retention_time_min", "seq"])
    op.create_index("identifications_by_run_id", "identifications", ["run_id", "seq"])
    op.create_index("identifications_by_sample", "identifications", ["sample", "seq"])
    op.create_table(
        "jobs",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("reprocessing_id", sa.Text, nullable=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("requested_by", sa.Text, nullable=False),
        sa.Column("changes", sa.JSON(), nullable=False),
        sa.Column("only_if", sa.Text, nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", sa.Text, nullable=True),
        sa.Column("due_at", sa.DateTime, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("reason", sa.Text, nullable=True),
        sa.ForeignKeyConstraint(
            ["reprocessing_id"],
            ["reprocessings.id"],
        ),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("jobs_by_reprocessing", "jobs", ["reprocessing_id", "state"])
    op.create_index("jobs_by_run", "jobs", ["run_id", "state"])
    op.create_index("jobs_by_urgency", "jobs", ["state", "priority", "seq"])
    op.create_table(
        "results",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("basis", sa.JSON(), nullable=False),
        sa.Column("software", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=True),
        sa.Column("requested_by", sa.Text, nullable=True),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("peaks", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("run_id", "version"),
    )
    op.create_table(
        "reviews",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("peak", sa.Integer(), nullable=True),
        sa.Column("subject", sa.Text, nullable=True),
        sa.Column("evidence", sa.JSON(), nullable=True),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    op.create_index("reviews_by_kind", "reviews", ["kind", "seq"])
    op.create_index("reviews_by_run_id", "reviews", ["run_id", "seq"])
    op.create_table(
        "senders",
        sa.Column("seq", _SEQ, nullable=False),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("key", "run_id"),
    )
