"""Readers of one-channel traces: GC-FID, single-wavelength LC and the like."""
