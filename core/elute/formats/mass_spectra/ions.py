"""A mass spectrum from its ions as text: pairs of m/z and intensity, in any of the punctuations in use."""

import re
from contextlib import suppress

import numpy as np

from elute.formats.reading import listed, quote
from elute.formats.tables.table import Table
from elute.runs import Floats
from elute_schemas.mass_spectra import MassSpectrum

# NIST's format allows any of these between numbers. Golm writes "70:10", AMDIS "( 70 10)" and MoNA "70 10;".
_PUNCTUATION = str.maketrans(dict.fromkeys(",;:|()[]{}", " "))
_SPACES = str.maketrans(dict.fromkeys(" \t\n"))
_ANNOTATION = re.compile(r'"[^"\n]*"?')
_END_OF_ION = re.compile(r"[;\n)]")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def parse_ions(text: str, count: int | None = None) -> Floats:
    """The m/z and intensity of each ion, with shape (ions, 2). ValueError quotes what is not an ion.

    `count` is the number of ions that the file declares. It tells "68,5 999" (one ion) from "68,999 93,600" (two).
    """
    if '"' in text:
        text = _ANNOTATION.sub("", text)
    if "," in text and _has_decimal_commas(text, count):
        text = _DECIMAL_COMMA.sub(".", text)
    with suppress(ValueError):
        numbers = _all_numbers(text.translate(_PUNCTUATION))
        if len(numbers) == 2 * (text.strip().count("\n") + 1 if count is None else count):
            return numbers.reshape(-1, 2)
    pairs = [number for piece in _END_OF_ION.split(text) for number in _pairs_in(piece)]
    return np.array(pairs, dtype=np.float64).reshape(-1, 2)


def spectra_from_table(table: Table) -> list[MassSpectrum | None]:
    """Each row's spectrum: that of its record, or the one in a column such as MS-DIAL's "EI spectrum"."""
    column = spectrum_column(table)
    if column is None:
        return [row.mass_spectrum for row in table.records]
    spectra: list[MassSpectrum | None] = []
    unreadable = []
    for text, line in zip(table.texts(column), table.lines, strict=True):
        try:
            spectra.append(_spectrum_in_cell(text) if text else None)
        except ValueError:
            spectra.append(None)
            unreadable.append(line)
    if unreadable:
        header = quote(table.header[column])
        table.reading.warn(f"{header} is not m/z:intensity pairs on line(s) {listed(unreadable)}, and was left out.")
    return spectra


def spectrum_column(table: Table) -> int | None:
    """The column of mass spectra. One of the same name may only number them."""
    return next((c for c in table.having("spectrum") if any(table.texts(c)) and not table.is_numeric(c)), None)


def _all_numbers(text: str) -> Floats:
    """The large libraries hold only whole numbers, which NumPy parses five times as fast."""
    if text.translate(_SPACES).isdecimal() and text.isascii():
        return np.fromstring(text, dtype=np.int64, sep=" ").astype(np.float64)
    return np.array(text.split(), dtype=np.float64)


def _spectrum_in_cell(text: str) -> MassSpectrum:
    count = text.count(":") or None
    ions = parse_ions(text, count)
    if count not in (None, len(ions)):
        raise ValueError("an ion lacks its m/z or its intensity")
    return MassSpectrum(ions[:, 0], ions[:, 1])


def _has_decimal_commas(text: str, count: int | None) -> bool:
    """Whether the numbers still make the right pairs if each comma between digits is a decimal mark."""
    joined = _DECIMAL_COMMA.sub(".", text)
    if count is None:
        return "." not in text and all(len(line.split()) > 1 for line in joined.split("\n") if line.strip())
    return len(joined.translate(_PUNCTUATION).split()) == 2 * count


def _pairs_in(piece: str) -> list[str]:
    """The numbers of one or more pairs. After a single pair may come a relative intensity, a charge or a formula."""
    words = piece.translate(_PUNCTUATION).split()
    leading = next((at for at, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words))
    if leading == len(words) and leading % 2 == 0:
        return words
    if leading not in (2, 3):
        raise ValueError(f"{quote(piece)} is not an m/z and an intensity")
    return words[:2]
