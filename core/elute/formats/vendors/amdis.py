"""AMDIS calibration files (.cal): time in minutes, index, two match scores and a name, with spaces between."""

import re

from elute.formats.limits import MAX_PEAKS
from elute.formats.reading import Reading, clean
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.peak_tables import peaks_from_table
from elute.formats.tables.sheets import Row
from elute.formats.tables.table import Table
from elute.runs import PeakList

_RUNG = re.compile(r"\s*(\d+[.,]\d*)\s+(\d{3,6}(?:[.,]\d*)?)\s+[\d.,]+\s+[\d.,]+(?:\s+(.*))?")


def is_amdis(head: str) -> bool:
    first = re.search(r"(?m)^[ \t]*[^#`\s].*", head)
    rung = _RUNG.fullmatch(first[0][:500]) if first else None
    return head.lstrip().startswith("#COLUMN_") or bool(rung and re.search("[A-Za-z]", rung[3] or ""))


def read_amdis(text: str, reading: Reading) -> PeakList:
    reading.limit(text.count("\n"), MAX_PEAKS, "lines")
    rows = []
    for number, line in enumerate(map(clean, text.split("\n")), 1):
        if not line or line.startswith(("#", "```")):
            continue
        if not (rung := _RUNG.fullmatch(line[:500])):
            cause = "an AMDIS calibration line needs a time, an index, two scores and a name. Correct or remove it."
            raise reading.refuse("ragged_row", cause, number)
        rows.append(Row(number, (rung[1], rung[2], rung[3] or ""), 3))
    table = Table(reading, ("RT", "Retention index", "Name"), tuple(rows))
    return build_peak_list([peaks_from_table(table, "min")], reading, "AMDIS calibration")
