"""The SQL catalogue: its tables, migrations and queries."""
