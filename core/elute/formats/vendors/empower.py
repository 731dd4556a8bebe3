"""Waters Empower's ASCII export (.arw): a line of field names, a line of their values, then the data."""

import re
from dataclasses import replace

from elute.formats.arrays import single_wavelength
from elute.formats.facts import facts_from_pairs
from elute.formats.reading import Reading
from elute.formats.tables.matrices import Convention, find_layout, read_matrix
from elute.formats.tables.sheets import sheet_from_text
from elute.runs import DadRun

_SPECTRA = re.compile(r'^"?Wavelength"?[\t,;][^\n]*\n\s*"?Time"?[\t,; ]*\n', re.MULTILINE | re.IGNORECASE)
_FIELDS = re.compile(r'\s*(?:"[^"\n]*"\t)*"(?:SampleName|Sample Set Name)"')


def is_empower(head: str) -> bool:
    """A trace is told by its fields, with two numbers a line below; Empower's peak tables have more."""
    return bool(_SPECTRA.search(head) or (_FIELDS.match(head) and re.search(r"(?:\n[\d.,]+\t *[-\d.,e]+){20}", head)))


def read_empower(text: str, reading: Reading) -> DadRun:
    sheet = sheet_from_text(text, reading)
    layout = find_layout(sheet, reading)
    if not layout or not layout.axis:
        if _SPECTRA.search(text[:100_000]):
            raise reading.refuse("truncated", "the Empower export holds no spectra. Export it again.")
        raise single_wavelength(reading, "an Empower export of one channel")
    # The export method puts the fields either across two lines, or down with one on each.
    titles = [row.cells for row in layout.titles]
    across = len(titles) == 2 and (len(titles[0]) != 2 or re.search(r"(?i)name$|^channel|date", titles[0][1]))
    pairs = zip(titles[0], titles[1], strict=False) if across else ((cells[0], " ".join(cells[1:])) for cells in titles)
    convention = Convention("Empower export", "min", "AU", facts=facts_from_pairs(pairs, reading))
    return read_matrix(replace(layout, titles=()), reading, convention)
