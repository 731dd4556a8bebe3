"""Formats that elute knows by sight and does not read, with what to export instead."""

import re

from elute.formats.reading import Reading, quote
from elute_schemas.errors import InputError

EXPORT_SPECTRA = "Export the full spectra (3D data) as text, or for GC the peak table as CSV."
_MSCONVERT = "Convert it to mzML with its UV spectra (ProteoWizard's msconvert), or export the GC peak table as CSV."
_AGILENT_TRACE = (
    "an Agilent .ch file of version 8",
    "Export the signal as CSV or ANDI, or send the integrated Report.TXT.",
)
_AGILENT_MS = ("Agilent mass spectra (.ms)", "Integrate the run and send its RESULTS.CSV, or a peak table as CSV.")
_ARCHIVE = "Send it as a zip archive."
_KNOWN: dict[tuple[bytes, ...], tuple[str, str]] = {
    (b"\xd0\xcf\x11\xe0",): (
        "a Microsoft compound file with no trace of LabSolutions: a .qgd, a PDA-only or older .lcd, an .xls or a .wiff",
        "From LabSolutions export ASCII with the PDA 3D data or the peak table; from Excel save as xlsx or CSV.",
    ),
    (b"\x01\xa1F\x00i\x00n\x00n\x00",): ("a Thermo .raw file", _MSCONVERT),
    (b"\x018\x00\x00",): _AGILENT_TRACE,
    (b"\x012\x00\x00",): _AGILENT_MS,
    (b"SQLite format 3",): ("an SQLite database, such as a Bruker or Chromeleon store", EXPORT_SPECTRA),
    (b"%PDF-",): ("a PDF report", "Export the peak table as CSV or text instead."),
    (b"{\\rtf",): ("an RTF report", "Export the peak table as CSV or text instead."),
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\x00"): ("a picture", EXPORT_SPECTRA),
    (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): ("an archive other than zip", _ARCHIVE),
    (b"\x93NUMPY",): ("a lone NumPy array, with no axes", "Save time, wavelength and absorbance with numpy.savez."),
    (b"MATLAB 5.0", b"MATLAB 7.3"): ("a MATLAB file", "Write the matrix as CSV, with its times and wavelengths."),
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): ("a Python pickle, which is never loaded", EXPORT_SPECTRA),
    (b"PAR1", b"ARROW1"): ("a Parquet or Arrow table", "Save it as CSV."),
}


# By the name of the root element, in lower case.
_XML = {
    "mzxml": ("mzXML, which holds raw mass spectra", _MSCONVERT),
    "mzdata": ("mzData, which holds raw mass spectra", _MSCONVERT),
    "gaml": ("GAML, an archive of traces", EXPORT_SPECTRA),
    "animl": ("AnIML", EXPORT_SPECTRA),
    "acaml": ("OpenLab's ACAML, its own record of results", "Report the peak table as CSV, xlsx or text."),
    "html": ("a web page", "Open it in a spreadsheet, and save the table as xlsx or CSV."),
    "workbook": ("a workbook in Excel's old XML form", "Save it as xlsx or CSV."),
}


def refuse_xml(top: str, reading: Reading) -> InputError:
    """The refusal of XML that starts with `top` and is of no kind that elute reads."""
    root = found[1] if (found := re.search(r"<(?:\w+:)?([A-Za-z][\w.-]*)", top)) else ""
    unknown = f"XML or HTML ({quote(root)}), but neither mzML nor ChemStation's Result.xml", EXPORT_SPECTRA
    what, remedy = _XML.get(root.lower(), unknown)
    return reading.refuse("unsupported_format", f"this is {what}. elute does not read it. {remedy}")


def refuse_unsupported(head: bytes, reading: Reading) -> None:
    """Refuse a file whose first bytes are those of a format that is not read."""
    for marks, (found, remedy) in _KNOWN.items():
        if head.startswith(marks):
            raise reading.refuse("unsupported_format", f"this is {found}. elute does not read it. {remedy}")
    if head[257:262] == b"ustar":
        raise reading.refuse("unsupported_format", f"this is a tar archive. {_ARCHIVE}")
