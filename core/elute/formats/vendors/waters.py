"""The photodiode-array function of a Waters MassLynx .raw folder, decoded by rainbow-api."""

import re
from pathlib import Path, PurePosixPath

import numpy as np

from elute.formats.archives import Bundle
from elute.formats.arrays import build_dad_run, check_size
from elute.formats.facts import facts_from_pairs
from elute.formats.reading import Facts, Reading, quote
from elute.formats.text import HEAD_BYTES
from elute.formats.units import MINUTES, Unit
from elute.runs import DadRun, Floats

FUNCTION = re.compile(r"_FUNC(\d{3,4})\.DAT", re.IGNORECASE)
# _FUNCTNS.INF has a record for each function, which begins with its type.
_RECORD_BYTES, _TYPE_BITS, _DIODE_ARRAY = 416, 0x1F, 12
# One for each scan: where it starts, how many pairs it has (in the low bits), and its time in minutes.
_INDEX = np.dtype(
    {"names": ["start", "pairs", "time"], "formats": ["<u4", "<u4", "<f4"], "offsets": [0, 4, 12], "itemsize": 22}
)
_PAIR_BITS = 0x3FFFFF  # the low 22 bits
_PAIR_BYTES = 6  # of one wavelength and its absorbance
_BIN_NM = 0.01  # rainbow sums what falls in one bin; its default of 1 nm would merge the diodes of finer spectra


def is_diode_array(bundle: Bundle, member: str, reading: Reading) -> bool:
    """Only the function's recorded type counts: mass spectra are stored in the same way, on a similar axis."""
    types = bundle.beside(member, "_FUNCTNS.INF")
    if types is None:
        text = "it lacks _FUNCTNS.INF, which tells UV from mass spectra. Send the whole .raw folder."
        raise reading.refuse("truncated", text)
    at = (int(FUNCTION.findall(member)[-1]) - 1) * _RECORD_BYTES
    return any(first & _TYPE_BITS == _DIODE_ARRAY for first in bundle.head(types, max(at, 0) + 1)[at:])


def read_waters(bundle: Bundle, member: str, reading: Reading) -> DadRun:
    index = bundle.beside(member, f"{PurePosixPath(member).stem}.IDX")
    if index is None:
        raise reading.refuse("truncated", f"{quote(member)} lacks its .IDX file. Send the whole .raw folder.")
    data_path, index_path = bundle.path(member), bundle.path(index)
    with reading.parsing("Waters .raw folder"):
        time, wavelength, absorbance = _decode(data_path, index_path, reading)
    facts, unit = _facts(bundle, member, reading), Unit(usual="uAU")
    return build_dad_run(
        time, wavelength, absorbance, reading, "Waters .raw", facts, time_unit=MINUTES, absorbance_unit=unit
    )


def _decode(data: Path, index: Path, reading: Reading) -> tuple[Floats, Floats, Floats]:
    from rainbow.waters import masslynx

    scans = np.frombuffer(index.read_bytes(), _INDEX)
    scans = scans[scans["pairs"] & _PAIR_BITS > 0]
    pairs = (scans["pairs"] & _PAIR_BITS).astype(np.int64)
    check_size(pairs.size, int(pairs.max()), reading)
    size, needed = data.stat().st_size, _PAIR_BYTES * int(pairs.sum())
    if size < needed:
        raise ValueError(f"its index describes {needed:,} bytes, and there are {size:,}")
    if (np.diff(scans["start"].astype(np.int64)) != _PAIR_BYTES * pairs[:-1]).any():
        text = "its PDA data are damaged, or stored in a way that elute does not read. Convert the run to mzML."
        raise reading.refuse("unsupported_format", text)
    wavelength, _ = masslynx.parse_funcdat6(str(data), pairs, 2, _BIN_NM, labels_only=True)
    if (pairs != wavelength.size).any():
        raise ValueError("its wavelengths change from scan to scan")
    wavelength, counts = masslynx.parse_funcdat6(str(data), pairs, 2, _BIN_NM)
    with np.errstate(invalid="ignore"):
        return scans["time"].astype(np.float64), wavelength, counts.astype(np.float64)


def _facts(bundle: Bundle, member: str, reading: Reading) -> Facts:
    header = bundle.beside(member, "_HEADER.TXT")
    text = bundle.head(header, HEAD_BYTES).decode("cp1252", "replace") if header else ""
    fields = dict(re.findall(r"\$\$ ([^:\n]{1,40}):([^\r\n]*)", text))
    fields["Acquired"] = f"{fields.pop('Acquired Date', '')} {fields.pop('Acquired Time', '')}"
    fields["Sample Name"] = fields.pop("Acquired Name", "")
    return facts_from_pairs(fields.items(), reading)
