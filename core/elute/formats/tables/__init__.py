"""Readers of CSV, TSV and xlsx tables: absorbance matrices and peak tables."""
