"""The largest inputs that elute reads. Each is well above real use, and is checked before memory is taken."""

MAX_UPLOAD_BYTES = 1 << 30
"""One file. An hour of 10 Hz spectra on 400 wavelengths is 0.3 GB as UTF-16 text."""
MAX_UNPACKED_BYTES = 2 << 30
"""All that is unpacked from one upload."""
MAX_WORKBOOK_BYTES = 1 << 29
"""An xlsx workbook, unpacked: some ten million cells, which take minutes to parse."""
MAX_PACKING_RATIO = 200
"""Unpacked over packed size, for a member above `PACKING_RATIO_FROM_BYTES`. Measurements stay below 30."""
PACKING_RATIO_FROM_BYTES = 1 << 26
"""A smaller member does no harm however well it packs, and a file of padding packs very well."""
MAX_ARCHIVE_MEMBERS = 20_000
"""A run's folder has some hundred files, with its method."""
MAX_MATRIX_CELLS = 60_000_000
"""Scans × wavelengths: four times that hour's run, and 480 MB in memory."""
MAX_WAVELENGTHS = 10_000
"""A photodiode array has at most 1,024 diodes."""
MAX_SCANS = 1_000_000
"""Over three hours at 80 Hz."""
MAX_TRACE_POINTS = 2_000_000
"""In one channel: over five hours at 100 Hz."""
MAX_CHANNELS = 32
"""Traces in one run. A diode array stores up to eight, and a GC has up to four detectors."""
MAX_PEAKS = 100_000
"""A crowded GC×GC run has some 10,000."""
MAX_IONS = 60_000_000
"""In all the mass spectra of one file: 350,000 spectra of 170 ions each, and 960 MB in memory."""
MAX_PARTS = 2000
"""Tables, samples or sets of spectra in one file."""
MAX_TABLE_ROWS = 1_000_000
"""Rows of a library, a candidate list or any other table that is not a matrix."""
MAX_TABLE_CELLS = 10_000_000
"""Cells of such a table, or of a workbook. Each is held as text, at about 60 bytes."""
MAX_LINE_CHARACTERS = 16_000_000
"""A matrix with a row for each wavelength has one number for each scan on a line."""
