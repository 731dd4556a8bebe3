"""Readers of libraries and candidate lists."""
