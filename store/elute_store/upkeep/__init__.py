"""Looking after a store: backups, checks, rebuilding the catalogue, and monitoring."""
