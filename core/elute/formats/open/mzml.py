"""The UV spectra of an mzML file. Mass spectra are told apart by the PSI vocabulary's terms, and passed over."""

import base64
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from elute.formats.arrays import build_dad_run, check_size
from elute.formats.facts import parse_moment
from elute.formats.limits import MAX_MATRIX_CELLS, MAX_WAVELENGTHS
from elute.formats.reading import Facts, Reading
from elute.formats.units import MINUTES, Unit
from elute.runs import DadRun, Floats

# Accessions of the PSI-MS vocabulary and of the Units Ontology.
_UV_SPECTRA = frozenset(("MS:1000804", "MS:1000806", "MS:1000620"))  # electromagnetic radiation, absorption, PDA
_NOT_UV = frozenset(("MS:1000805", "MS:1000579", "MS:1000580"))  # emission, MS1, MSn
_WAVELENGTHS, _MASSES, _INTENSITIES = "MS:1000617", "MS:1000514", "MS:1000515"
_SCAN_TIME, _SERIAL_NUMBER = "MS:1000016", "MS:1000529"
_TYPES = {"MS:1000523": "<f8", "MS:1000521": "<f4", "MS:1000522": "<i8", "MS:1000519": "<i4"}
_ZLIB, _UNCOMPRESSED = "MS:1000574", "MS:1000576"
_UNITS_A_MINUTE = {"UO:0000031": 1.0, "UO:0000010": 60.0, "UO:0000028": 60_000.0, "minute": 1.0, "second": 60.0}
_ABSORBANCE_UNIT = "UO:0000269"
_MOST_AU, _MOST_MAU = 10.0, 10_000.0  # no detector measures 10 AU, so a larger value is in a smaller unit
_DEEPEST_NESTING = 50  # of elements: mzML's schema needs about ten

Terms = dict[str, dict[str, str]]


@dataclass
class _Series:
    """The spectra of one detector."""

    wavelength: Floats
    in_absorbance_units: bool
    times: list[float] = field(default_factory=list)
    spectra: list[Floats] = field(default_factory=list)


@dataclass
class _Contents:
    groups: dict[str, Terms] = field(default_factory=dict)
    series: dict[str, _Series] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    others: int = 0
    cells: int = 0


def read_mzml(path: Path, reading: Reading) -> DadRun:
    contents = _Contents()
    with reading.parsing("mzML file"):
        for tag, element in _elements(path, reading):
            _take(tag, element, contents, reading)
    if not contents.series:
        raise reading.refuse(
            "not_uv",
            f"it holds {contents.others:,} mass or other spectra, and no UV spectra. Convert the run again with its "
            "PDA data and no MS-level filter, or for GC-MS export the peak table as CSV.",
        )
    if contents.others:
        reading.assume(f"{contents.others:,} spectra that are not UV, or are empty, were passed over.")
    series = contents.series[reading.choose(list(contents.series), "series of UV spectra")]
    absorbance, found = np.array(series.spectra), contents.facts
    series.spectra.clear()
    moment = parse_moment(found["start"], reading) if found.get("start") else None
    facts = Facts(found.get("sample") or found.get("run"), found.get("instrument"), moment)
    unit = _absorbance_unit(absorbance, series, found.get("source", ""), reading)
    time = np.array(series.times)
    return build_dad_run(
        time, series.wavelength, absorbance, reading, "mzML", facts, time_unit=MINUTES, absorbance_unit=unit
    )


def _elements(path: Path, reading: Reading) -> Iterator[tuple[str, Element]]:
    """Each element once it is complete. Those outside a spectrum or a group of terms are then forgotten."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    whole = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "sourceFile")
    parents: list[Element] = []
    inside = 0
    try:
        with path.open("rb") as file:
            for event, element in iterparse(file, ("start", "end"), forbid_dtd=True):
                tag = element.tag = element.tag.rpartition("}")[2]
                if event == "start":
                    parents.append(element)
                    inside += tag in whole or inside > 0
                    reading.limit(len(parents), _DEEPEST_NESTING, "levels of XML")
                    reading.limit(inside, MAX_WAVELENGTHS, "XML elements in one spectrum")
                    continue
                parents.pop()
                if tag in whole or not inside:
                    inside = 0
                    yield tag, element
                    for parent in parents[-1:]:
                        parent.remove(element)
    except DefusedXmlException as error:
        text = "it declares a document type or XML entities, which mzML has not and elute refuses. Convert it again."
        raise reading.refuse("unsafe_file", text) from error


def _take(tag: str, element: Element, contents: _Contents, reading: Reading) -> None:
    if tag == "spectrum":
        _take_spectrum(element, contents, reading)
    elif tag == "referenceableParamGroup":
        contents.groups[element.get("id", "")] = _terms(element, contents)
    elif tag == "instrumentConfiguration":
        models = (term.get("name", "") for key, term in _terms(element, contents).items() if key != _SERIAL_NUMBER)
        contents.facts.setdefault("instrument", next(models, "").removesuffix(" instrument model"))
    elif tag == "sourceFile":
        contents.facts.setdefault("source", " ".join(t.get("name", "") for t in _terms(element, contents).values()))
    elif tag == "sample":
        contents.facts.setdefault("sample", element.get("name", ""))
    elif tag == "run":
        name = re.sub(r"_x([0-9a-fA-F]{4})_", lambda escape: chr(int(escape[1], 16)), element.get("id", ""))
        contents.facts |= {"run": name, "start": element.get("startTimeStamp", "")}


def _terms(element: Element, contents: _Contents) -> Terms:
    terms: Terms = {}
    for reference in element.findall("referenceableParamGroupRef"):
        terms |= contents.groups.get(reference.get("ref", ""), {})
    return terms | {term.get("accession", ""): term.attrib for term in element.findall("cvParam")}


def _take_spectrum(spectrum: Element, contents: _Contents, reading: Reading) -> None:
    kinds = _terms(spectrum, contents).keys()
    arrays = [(_terms(array, contents), array.findtext("binary") or "") for array in spectrum.iter("binaryDataArray")]
    by_kind = {kind: array for array in arrays for kind in (_WAVELENGTHS, _MASSES, _INTENSITIES) if kind in array[0]}
    # Older converters put a UV spectrum's wavelengths in an m/z array.
    axis = by_kind.get(_WAVELENGTHS) or (by_kind.get(_MASSES) if kinds & _UV_SPECTRA else None)
    if axis is None or kinds & _NOT_UV or not axis[1].strip():
        contents.others += 1
        return
    wavelength, values = _decode(*axis, reading), _decode(*by_kind[_INTENSITIES], reading)
    detector = " ".join(re.findall(r"(?:function|controllerType|controllerNumber)=\d+", spectrum.get("id", "")))
    in_absorbance_units = by_kind[_INTENSITIES][0][_INTENSITIES].get("unitAccession") == _ABSORBANCE_UNIT
    series = contents.series.setdefault(detector, _Series(wavelength, in_absorbance_units))
    if not values.size == wavelength.size == series.wavelength.size or not np.allclose(wavelength, series.wavelength):
        text = f"the wavelengths change at UV spectrum {len(series.times) + 1}. Convert it again, without peak picking."
        raise reading.refuse("bad_shape", text)
    time = _terms(next(spectrum.iter("scan")), contents)[_SCAN_TIME]
    series.times.append(float(time["value"]) / _UNITS_A_MINUTE[time.get("unitAccession") or time["unitName"]])
    series.spectra.append(values)
    contents.cells += values.size
    check_size(len(series.times), values.size, reading)
    reading.limit(contents.cells, MAX_MATRIX_CELLS, "cells")


def _decode(terms: Terms, encoded: str, reading: Reading) -> Floats:
    types = [dtype for accession, dtype in _TYPES.items() if accession in terms]
    numpress = any("numpress" in term.get("name", "").lower() for term in terms.values())
    if not types or numpress or not terms.keys() & {_ZLIB, _UNCOMPRESSED}:
        text = "its UV spectra are packed with Numpress or the like. Convert it again, with zlib or no compression."
        raise reading.refuse("unsupported_format", text)
    raw = base64.b64decode(encoded)
    if _ZLIB in terms:
        raw = zlib.decompressobj().decompress(raw, 8 * (MAX_WAVELENGTHS + 1))
    values = np.frombuffer(raw, types[0])
    reading.limit(values.size, MAX_WAVELENGTHS, "or more wavelengths")
    with np.errstate(invalid="ignore"):
        return values.astype(np.float64)


def _absorbance_unit(absorbance: Floats, series: _Series, source: str, reading: Reading) -> Unit:
    """Converters copy the vendor's numbers, and label them "counts" or "absorbance unit" whatever their scale."""
    largest = float(np.abs(absorbance).max(initial=0))
    if series.in_absorbance_units and largest <= _MOST_AU:
        unit = "AU"
    elif largest > _MOST_MAU or re.search("Waters|Thermo", source):
        unit = "uAU"
    else:
        return Unit(usual="mAU" if "Agilent" in source else None)
    if not reading.options.absorbance_unit:
        remedy = reading.option("absorbance_unit", "mAU")
        reading.warn(f"Absorbance was taken as {unit}, going by its size and source. If not, give it, as in {remedy}.")
    return Unit(usual=unit)
