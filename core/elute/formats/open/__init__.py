"""Readers of open formats: ANDI, mzML, HDF5, JSON and NumPy's .npz."""
