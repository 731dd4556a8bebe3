"""The data folder: its layout, its HDF5 files, and how they are written."""
