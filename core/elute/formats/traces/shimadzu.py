"""LabSolutions' data files (.lcd, .gcd), which are OLE compound files.

The streams' layouts follow chromConverter's description, and were checked against text exports of the same runs.
"""

import io
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from elute.formats import limits
from elute.formats.reading import Facts, Reading
from elute.formats.traces.channels import build_channel, build_trace_run
from elute.formats.units import MINUTES
from elute.runs import Channel, Floats, Peak, TraceRun

MARK = b"\xd0\xcf\x11\xe0"
_CHROMATOGRAM = re.compile(r"LSS Raw Data/Chromatogram Ch(\d{1,3})")
_SIGNAL = struct.Struct("<2s2xIII8x")  # "RC", the interval in ms, and the numbers of points and of bytes
_STATUS = struct.Struct("<12xiddd24s")  # the delay in ms, the counts' factor, a gain, the unit's size, and its name
_PEAK = struct.Struct("<4xid8xd")  # retention time in ms, area, height
_PEAK_TABLE = struct.Struct("<4sI12x")  # "VER1", and the number of peaks
_SECTOR_SHIFTS = (b"\x09\x00\x06\x00", b"\x0c\x00\x06\x00")  # the only sizes of sector that the format allows
_WINDOWS_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)

ReadStream = Callable[[str], bytes]


def read_data_file(path: Path, reading: Reading) -> TraceRun | None:
    """None for a compound file with no chromatogram of LabSolutions', such as an old workbook."""
    import olefile

    content = path.read_bytes()
    if content[30:34] not in _SECTOR_SHIFTS:
        return None
    with reading.parsing("compound file"):
        # olefile follows the header's counts of sectors round any loop, so they must fit in the file.
        if max(struct.unpack_from("<I16xI4xI", content, 44)) > len(content) >> content[30]:
            raise ValueError("its header counts more sectors than it has")
        with olefile.OleFileIO(io.BytesIO(content), raise_defects=olefile.DEFECT_INCORRECT) as file:
            if getattr(file.root, "size", 0) > len(content):
                raise ValueError("its directory is larger than the file")
            names = {"/".join(parts) for parts in file.listdir()}

            def stream(name: str) -> bytes:
                if name in names and file.get_size(name) > len(content):
                    raise ValueError(f"{name} is larger than the file")
                return file.openstream(name).read() if name in names else b""

            numbers = sorted(int(found[1]) for name in names if (found := _CHROMATOGRAM.fullmatch(name)))
            reading.limit(len(numbers), limits.MAX_CHANNELS, "channels")
            channels = [channel for number in numbers if (channel := _read_channel(stream, number, reading))]
            if not channels:
                return None
            if "PDA 3D Raw Data/3D Raw Data" in names and file.get_size("PDA 3D Raw Data/3D Raw Data"):
                reading.warn("The file's PDA spectra were not read. To resolve them, export the PDA 3D data as text.")
            facts = _facts(stream)
    return build_trace_run(channels, reading, "LabSolutions data file", facts)


def _read_channel(stream: ReadStream, number: int, reading: Reading) -> Channel | None:
    if not (data := stream(f"LSS Raw Data/Chromatogram Ch{number}")):
        return None
    mark, interval_ms, points, size = _SIGNAL.unpack_from(data)
    if mark != b"RC" or size > len(data) + _SIGNAL.size or not interval_ms:
        raise ValueError(f"channel {number} has no sound header")
    if not points:
        return None
    reading.limit(points, limits.MAX_TRACE_POINTS, "points in a trace")
    body = data[_SIGNAL.size :]
    counts = np.frombuffer(body, "<f8") if len(body) == 8 * points else decode_differences(body, points)
    status = stream("LSS Raw Data/Chromatogram Status")
    delay_ms, factor, gain, unit_size, unit = _STATUS.unpack_from(status, _STATUS.size * (number - 1))
    if not (factor > 0 and unit_size > 0):
        raise ValueError(f"channel {number} has no scale factor")
    if gain != 1:
        reading.warn(f"Channel {number} has a gain of {gain:g}, which was not applied. Check it against an export.")
    items = stream("LSS Raw Data/2D Data Item").decode("latin-1").split("<DII")
    item = next((item for item in items if _field(item, "DK") == "0" and _field(item, "CN") == str(number)), "")
    source = _field(item, "DSID")
    if source.startswith("LC"):
        counts = np.concatenate([counts[:1], counts])  # A value is of the interval before it. Exports repeat the first.
    with np.errstate(all="ignore"):
        values = counts * (factor / unit_size)
    return build_channel(
        (delay_ms + interval_ms * np.arange(len(counts), dtype=float)) / 60_000,
        values,
        reading,
        MINUTES,
        name=_field(item, "ATN").partition("(")[2].removesuffix(")]") or f"Ch{number}",
        unit=unit.partition(b"\0")[0].decode("latin-1"),
        vendor_peaks=_read_peaks(stream(f"LSS Data Processing/PT-{source}"), unit_size, reading),
    )


def decode_differences(data: bytes, points: int) -> Floats:
    """Blocks of differences, each with its length before and after it, and each starting from zero.

    A difference's top three bits count the bytes that follow its first. The rest is a big-endian two's complement.
    """
    values: list[int] = []
    at = 0
    while len(values) < points:
        length, value = data[at : at + 2], 0
        end = (at := at + 2) + int.from_bytes(length, "little")
        if end == at or data[end : end + 2] != length:
            raise ValueError(f"a signal breaks off after {len(values)} of its {points} points")
        while at < end:
            size = 1 + (data[at] >> 5)
            sign = 1 << (8 * size - 4)
            difference = int.from_bytes(data[at : at + size], "big") & (2 * sign - 1)
            value, at = value + (difference ^ sign) - sign, at + size
            values.append(value)
        if at != end or len(values) > points:
            raise ValueError("a block of a signal overruns its length")
        at += 2
    return np.array(values, float)


def _read_peaks(table: bytes, unit_size: float, reading: Reading) -> list[Peak]:
    if len(table) <= _PEAK_TABLE.size:
        return []
    version, count = _PEAK_TABLE.unpack_from(table)
    if version == b"VER1" and not count:
        return []
    size, rest = divmod(len(table) - _PEAK_TABLE.size, count or 1)
    if version != b"VER1" or rest or size < _PEAK.size:
        reading.warn("A peak table in the file is of an unknown version, and is not shown.")
        return []
    reading.limit(count, limits.MAX_PEAKS, "peaks")
    rows = (_PEAK.unpack_from(table, at) for at in range(_PEAK_TABLE.size, len(table), size))
    return [Peak(time_ms / 60_000, area / unit_size, height / unit_size) for time_ms, area, height in rows]


def _facts(stream: ReadStream) -> Facts:
    sample = stream("File Property").decode("latin-1").partition("<SampleInfo>")[2]
    system = stream("GUMM_Information/GUMMSubStg/SystemInformation").decode("utf-16-le", "replace")
    name, acquired_at = None, None
    with suppress(ValueError):
        name = bytes.fromhex(_field(sample, "smpl_name").removeprefix("@StoX@")).decode(errors="replace")
    with suppress(ValueError, OverflowError):
        high, low = (int(_field(sample, f"dw{half}DateTime")) & 0xFFFFFFFF for half in ("High", "Low"))
        acquired_at = _WINDOWS_EPOCH + timedelta(seconds=(high << 32 | low) // 10**7) if high else None
    return Facts(name, _field(system, "IN"), acquired_at)


def _field(xml: str, tag: str) -> str:
    return xml.partition(f"<{tag}>")[2].partition("<")[0]
