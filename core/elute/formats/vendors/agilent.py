"""Agilent's binary spectra, decoded by rainbow-api: ChemStation .uv, OpenLab .dx and MassHunter .sp."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np

from elute.formats.archives import Bundle
from elute.formats.arrays import build_dad_run, check_size
from elute.formats.facts import facts_from_pairs
from elute.formats.reading import NO_FACTS, Facts, Reading, quote
from elute.formats.tables import columns
from elute.formats.units import MINUTES, Unit
from elute.runs import DadRun, Floats


@dataclass(frozen=True)
class _Version:
    """Where things are in a .uv file, by rainbow-api's description of the format."""

    data: int
    scale: int
    texts: dict[str, int]
    character_bytes: int


_VERSIONS = {
    b"\x03131": _Version(0x1000, 0xC0D, {"sample": 0x35A, "acquired": 0x957, "unit": 0xC15, "kind": 0x15B}, 2),
    b"\x0231\x00": _Version(0x200, 0x13E, {"sample": 0x18, "acquired": 0xB2, "unit": 0x146}, 1),
}
UV_MARKS = tuple(_VERSIONS)
MASSHUNTER_MARK = b"\x03\x02"
_SCAN_COUNT = 0x116  # the offset of the number of scans, in both versions
_RECORD = struct.Struct("<HHIHHH8x")  # tag, length, time in ms, and the first, last and step of the wavelengths
_STEPS_A_NM = 20  # wavelengths are whole twentieths of a nanometre
_OPENLAB_SHIFT = 2.0**-17  # OpenLab's doubles keep the detector's fixed point
_MASSHUNTER_COUNTS, _MASSHUNTER_WAVELENGTHS = 0x4C, 44
_LARGEST_XML_BYTES = 1 << 24  # a run's descriptions take kilobytes


def read_uv(path: Path, reading: Reading, facts: Facts = NO_FACTS, format: str = "Agilent .uv") -> DadRun:
    """rainbow's own `parse_uv` rounds the wavelength step to whole nanometres, so its decoders are called directly."""
    from rainbow.agilent import chemstation

    with reading.parsing("Agilent .uv file"), path.open("rb") as file:
        version = _VERSIONS[(head := file.read(0x1000 + _RECORD.size))[:4]]
        texts = {k: chemstation.read_string(file, at, version.character_bytes) for k, at in version.texts.items()}
        if texts["unit"].upper() == "LU":
            raise reading.refuse("not_uv", "these are fluorescence spectra. Send the diode-array detector's instead.")
        wavelength, scans = _survey(path, version, reading)
        doubles = texts.get("kind", "").startswith("OL")
        decode = chemstation.decode_uv_array if doubles else chemstation.decode_uv_delta
        milliseconds, counts = decode(file, {"data_start": version.data}, scans, wavelength.size)
        (scale,) = struct.unpack_from(">d", head, version.scale)
        if not scale > 0:
            raise ValueError(f"its scale factor is {scale}")
    with np.errstate(over="ignore", invalid="ignore"):
        absorbance = counts * (scale * _OPENLAB_SHIFT if doubles else scale)
    del counts
    facts = facts.or_else(facts_from_pairs(texts.items(), reading))
    unit = Unit(columns.absorbance_unit(texts["unit"]), "mAU")
    time = milliseconds / 60_000
    return build_dad_run(time, wavelength, absorbance, reading, format, facts, time_unit=MINUTES, absorbance_unit=unit)


def _survey(path: Path, version: _Version, reading: Reading) -> tuple[Floats, int]:
    """The wavelengths and the number of scans, from the header of every record."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(_SCAN_COUNT)
        (declared,) = struct.unpack(">I", file.read(4))
        file.seek(at := version.data)
        tag, _, _, *axis = _RECORD.unpack(file.read(_RECORD.size))
        wavelength = np.arange(axis[0], axis[1] + 1, axis[2]) / _STEPS_A_NM
        check_size(declared, wavelength.size, reading)
        scans = 0
        while (not declared or scans < declared) and at + _RECORD.size <= size:
            file.seek(at)
            this_tag, length, _, *this_axis = _RECORD.unpack(file.read(_RECORD.size))
            if (this_tag != tag and not declared) or length < _RECORD.size + 2 * wavelength.size or at + length > size:
                break
            if this_axis != axis:
                text = f"the wavelengths change at scan {scans + 1}. Acquire with one range, or export a part as CSV."
                raise reading.refuse("bad_shape", text)
            at, scans = at + length, scans + 1
    if scans < declared:
        text = f"it declares {declared} scans but holds {scans}: it is cut short or damaged. Copy it again."
        raise reading.refuse("truncated", text)
    if not declared:
        reading.warn(f"The acquisition was not finished when this file was copied. It holds {scans} scans.")
    check_size(scans, wavelength.size, reading)
    return wavelength, scans


def openlab_spectra(bundle: Bundle, manifest: str, reading: Reading) -> dict[str, str]:
    """The description of each signal in an injection, by its file's name in lower case."""
    signals = descendants(parse_xml(bundle, manifest, reading), "Signal")
    fields = [{tag_of(child): child.text or "" for child in signal} for signal in signals]
    return {f"{field.get('TraceId', '').lower()}.uv": field.get("Description", "") for field in fields}


def facts_from_xml(bundle: Bundle, member: str, reading: Reading) -> Facts:
    """What the XML files beside `member` say: OpenLab's manifest, or MassHunter's."""
    pairs = []
    for name in ("injection.acmd", "sample_info.xml", "Contents.xml"):
        if found := bundle.beside(member, name):
            root = parse_xml(bundle, found, reading)
            pairs += [(tag_of(element), element.text or "") for element in root.iter()]
            fields = ({tag_of(child): child.text or "" for child in field} for field in descendants(root, "Field"))
            pairs += [(field.get("Name", ""), field.get("Value", "")) for field in fields]
    return facts_from_pairs(pairs, reading)


def read_masshunter(bundle: Bundle, member: str, reading: Reading) -> DadRun:
    from rainbow.agilent import masshunter

    index = bundle.beside(member, f"{PurePosixPath(member).stem}.sd")
    if index is None:
        raise reading.refuse("truncated", f"{quote(member)} lacks its .sd file. Send the whole .d folder.")
    spectra_path, index_path = bundle.path(member), bundle.path(index)
    with reading.parsing("MassHunter folder"):
        records = index_path.read_bytes()
        start, scans = struct.unpack_from("<II", records, _MASSHUNTER_COUNTS)
        (wavelengths,) = struct.unpack_from("<I", records, start + _MASSHUNTER_WAVELENGTHS)
        check_size(scans, wavelengths, reading)
        if 8 * scans * wavelengths > spectra_path.stat().st_size:
            raise ValueError(f"its {scans} scans do not fit in {member}")
        with np.errstate(all="ignore"):
            data = masshunter.parse_dadspectra(str(spectra_path), str(index_path))
        if data is None:
            raise ValueError("its spectra do not match their index, or their wavelengths change during the run")
    facts, unit = facts_from_xml(bundle, member, reading), Unit(usual="mAU")
    return build_dad_run(
        data.xlabels, data.ylabels, data.data, reading, "MassHunter .d", facts, time_unit=MINUTES, absorbance_unit=unit
    )


def parse_xml(bundle: Bundle, member: str, reading: Reading) -> Element:
    from defusedxml.ElementTree import fromstring

    content = bundle.head(member, _LARGEST_XML_BYTES)
    with reading.parsing(quote(member)):
        return fromstring(content, forbid_dtd=True)


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def descendants(root: Element, tag: str) -> Iterator[Element]:
    return (element for element in root.iter() if tag_of(element) == tag)
