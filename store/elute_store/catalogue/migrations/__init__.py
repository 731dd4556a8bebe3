"""Alembic migrations of the catalogue, one for each format version."""
