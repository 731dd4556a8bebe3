"""UV spectra from JCAMP-DX: one block or many, as pairs or as evenly spaced ordinates, plain or compressed."""

import re
from collections.abc import Iterator

import numpy as np

from elute.chemistry.cas import cas_number
from elute.formats.libraries.spectra import MOST_POINTS, spectrum_entry
from elute.formats.limits import MAX_TABLE_CELLS
from elute.formats.reading import Reading, clean, quote
from elute.formats.tables.numbers import parse_number
from elute.runs import Floats
from elute_schemas.libraries import LibraryEntry

_RECORD = re.compile(r"^[ \t]*##([^=\n]{0,80})=", re.MULTILINE)
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|\?")
# In the compressed form, a letter is a number's sign and first digit, and says what kind of number it is.
_COMPRESSED = re.compile(r"[@%A-Za-s+-]?[\d.]+|[@%A-Za-s?]")
_VALUES = {letter: str(digit) for digit, letter in enumerate("@ABCDEFGHI")}
_VALUES |= {letter: f"-{digit}" for digit, letter in enumerate("abcdefghi", 1)}
_DIFFERENCES = {letter: str(digit) for digit, letter in enumerate("%JKLMNOPQR")}
_DIFFERENCES |= {letter: f"-{digit}" for digit, letter in enumerate("jklmnopqr", 1)}
_REPEATS = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}


def is_jcamp(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*##\s*(?:TITLE|JCAMP-?DX)\s*=", head[:4096]))


def read_jcamp(text: str, reading: Reading) -> tuple[list[LibraryEntry], list[str]]:
    """The spectra, and the blocks that were skipped, each with its reason."""
    reading.limit(text.count("##"), MAX_TABLE_CELLS // 10, "records")
    entries, skipped, points = [], [], 0
    for number, block in enumerate(_blocks(text), 1):
        name = clean(block.get("TITLE", "")) or clean(block.get("CASNAME", "")) or f"{reading.name} {number}"
        if block.get("DATATYPE", "").strip().upper() == "LINK":
            continue
        try:
            with np.errstate(all="ignore"):
                wavelength, absorbance = _spectrum(block)
            formula = "".join(block.get("MOLFORM", "").split()) or None
            cas = cas_number(block.get("CASREGISTRYNO"))
            entries.append(spectrum_entry(LibraryEntry(name=name, cas=cas, formula=formula), wavelength, absorbance))
            reading.limit(points := points + wavelength.size, MAX_TABLE_CELLS, "points")
        except ValueError as error:
            skipped.append(f"block {number}, {quote(name)}: {clean(str(error))[:200]}")
    return entries, skipped


def _blocks(text: str) -> Iterator[dict[str, str]]:
    parts = _RECORD.split(re.sub(r"\$\$.*", "", text))
    block: dict[str, str] = {}
    for label, value in zip(parts[1::2], parts[2::2], strict=True):
        label = re.sub(r"[\s/_-]", "", label).upper()
        if label == "TITLE" and "TITLE" in block:
            yield block
            block = {}
        block.setdefault(label, value)
    if block:
        yield block


def _spectrum(block: dict[str, str]) -> tuple[Floats, Floats]:
    kind, x_unit, y_unit = (clean(block.get(label, "")).upper() for label in ("DATATYPE", "XUNITS", "YUNITS"))
    if not re.search("UV|VIS|ULTRAVIOLET", kind) and (kind or not re.search("NANOMET|NM", x_unit)):
        raise ValueError(f"it is {quote(kind or 'of no stated type')}, not a UV spectrum")
    if "END" not in block:
        raise ValueError("it is cut short, with no ##END")
    form, _, data = block.get("XYDATA", block.get("XYPOINTS", block.get("PEAKTABLE", ""))).partition("\n")
    if "++" in form:
        y = np.array(_ordinates(data))
        x = np.linspace(_number(block, "FIRSTX"), _number(block, "LASTX"), y.size)
    elif "XY" in form.upper():
        values = np.array([np.nan if cell == "?" else float(cell) for cell in re.findall(r"[^\s,;()]+", data)])
        if values.size % 2:
            raise ValueError("its numbers are not in pairs")
        x, y = values[::2] * _number(block, "XFACTOR", 1), values[1::2]
    else:
        raise ValueError("it has neither ##XYDATA nor ##XYPOINTS")
    if _number(block, "NPOINTS", y.size) != y.size:
        raise ValueError(f"it declares {_number(block, 'NPOINTS'):g} points but holds {y.size}")
    known = ~np.isnan(y)
    return _as_nanometres(x[known], x_unit), _as_absorbance(y[known] * _number(block, "YFACTOR", 1), y_unit)


def _number(block: dict[str, str], label: str, default: float | None = None) -> float:
    text = clean(block.get(label, ""))
    value = parse_number(text, "," if "," in text else ".") if text else default
    if value is None:
        raise ValueError(f"##{label} is missing or is not a number")
    return value


def _ordinates(data: str) -> list[float]:
    """The values of an (X++(Y..Y)) table. A line that ends in a difference is checked by the next one's first value."""
    compressed = bool(re.search(r"[@%A-DF-Za-df-s]|[Ee](?![+-]\d)", data))
    values: list[float] = []
    step: float | None = None
    for line in filter(str.strip, data.split("\n")):
        pattern = _COMPRESSED if compressed else _PLAIN
        if pattern.sub("", line).strip(" \t,;"):
            raise ValueError(f"{quote(line)} is not a line of data")
        checks = step is not None
        for token in pattern.findall(line)[1:]:
            first, rest = token[0], token[1:]
            if first in _REPEATS and values:
                for _ in range(min(int(_REPEATS[first] + rest) - 1, MOST_POINTS)):
                    values.append(values[-1] + (step or 0))
            elif first in _DIFFERENCES and values:
                step = float(_DIFFERENCES[first] + rest)
                values.append(values[-1] + step)
            else:
                value, step = np.nan if first == "?" else float(_VALUES.get(first, first) + rest), None
                if not checks:
                    values.append(value)
                elif abs(value - values[-1]) > 1e-6 * max(1, abs(value)):
                    raise ValueError(f"its check value after point {len(values)} is wrong")
            checks = False
            if len(values) > MOST_POINTS:
                raise ValueError(f"it has more than {MOST_POINTS:,} points")
    return values


def _as_nanometres(x: Floats, unit: str) -> Floats:
    if re.search(r"1/CM|CM-1|CM\^-1|WAVENUMBER", unit):
        return 1e7 / x
    return x * (1000 if "MICROMET" in unit else 0.1 if "ANGSTROM" in unit else 1)


def _as_absorbance(y: Floats, unit: str) -> Floats:
    """The NIST WebBook's spectra are the logarithm of the absorptivity."""
    if "LOG" in unit and "EPS" in unit:
        return np.power(10.0, y)
    if "TRANSMI" in unit or "%T" in unit:
        return -np.log10(y / (100 if "%" in unit or y.max(initial=0) > 2 else 1))
    if "REFLECT" in unit:
        raise ValueError("it is a reflectance spectrum")
    return y
