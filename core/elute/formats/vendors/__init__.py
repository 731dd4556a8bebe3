"""Readers of the files that instruments' own software writes."""
