"""PerkinElmer TotalChrom and Turbochrom reports (.TX0): a title block, then tables whose headers take two lines.

"Peak","Component","Time","Area"
"#","Name","[min]","[uV*sec]"
------,------,------,------
1,"Pinene",5.420,1500.10
"","","",------
"","","",1500.10
"""

import re
from itertools import pairwise, zip_longest

from elute.formats.facts import facts_from_pairs, pairs_from_rows
from elute.formats.limits import MAX_PARTS, MAX_TABLE_ROWS
from elute.formats.reading import Reading, clean, listed
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_number
from elute.formats.tables.peak_lists import build_peak_list
from elute.formats.tables.reports import report_from_rows
from elute.formats.tables.sheets import Row, Sheet
from elute.formats.tables.table_rows import holds_numbers
from elute.runs import PeakList

_HEADER = re.compile(
    r'(?m)^(.{0,500}\b(?i:time|rt)\b.{0,500})\n(.{0,500}\[min\].{0,500})\n\n?([ "]*--+(?:[ ",;\t]+-+)+)[ ",;\t]*$'
)
_TITLE = re.compile(r"Software Version|TotalChrom|Turbochrom", re.IGNORECASE)
_FIXED_WIDTH_PAIR = re.compile(r"(\S[^:]{0,30}?) *: (\S+(?: \S+)*)")


def is_totalchrom(head: str) -> bool:
    found = _HEADER.search(head) if "[min]" in head else None
    if found:
        return "#" in found[2] or bool(_TITLE.search(head))
    return head.lstrip('" \n').startswith("Software Version:") and "Delay Time:" in head and "Area" not in head


def read_totalchrom(text: str, reading: Reading) -> PeakList:
    """The peaks of each table. Totals, and the list of missing components below them, are noted as left out."""
    reading.limit(text.count("\n"), MAX_TABLE_ROWS, "lines")
    headers = list(_HEADER.finditer(text))
    if not headers:
        cause = "this TotalChrom report has no peak table. Integrate the run, and report it again with times and areas."
        raise reading.refuse("no_peaks", cause)
    reading.limit(len(headers), MAX_PARTS, "tables")
    titles = _rows(text[: headers[0].start()], 1, headers[0][3], reading, is_title=True)
    kept: list[Row] = []
    unread = [row.line for row in titles if holds_numbers(row)]
    for found, end in zip(headers, [*(found.start() for found in headers[1:]), len(text)], strict=True):
        line = 1 + text.count("\n", 0, found.start())
        top, units, *body = _rows(text[found.start() : end], line, found[3], reading)
        header = tuple(f"{name} {unit}".strip() for name, unit in zip_longest(top.cells, units.cells, fillvalue=""))
        time = next((at for at, cell in enumerate(header) if columns.role(cell) == "time"), 0)
        kept.append(Row(line, header, len(header)))
        within_table = True
        for row in body:
            within_table = within_table and not re.match(
                r"(?i)(?:missing component|timed group|group) report", row.cells[0]
            )
            if within_table and len(row.cells) > time and is_number(row.cells[time]):
                kept.append(row)
            elif holds_numbers(row):
                unread.append(row.line)
    if unread:
        reading.assume(f"Line(s) {listed(unread)} hold settings, totals or missing components, and were left out.")
    report = report_from_rows(kept, reading, _separator(headers[0][3]) or "\t")
    return build_peak_list(
        report.parts, reading, "TotalChrom report", facts_from_pairs(pairs_from_rows(titles), reading)
    )


def _separator(ruler: str) -> str | None:
    return next((mark for mark in "\t;," if mark in ruler), None)


def _rows(text: str, first_line: int, ruler: str, reading: Reading, *, is_title: bool = False) -> list[Row]:
    """Cells are separated as the dashes of the ruler are, or else stand in fixed columns above them."""
    if separator := _separator(ruler):
        return list(Sheet(text, separator, first_line).rows(reading))
    edges = [0, *(dashes.end() for dashes in re.finditer("-+(?= )", ruler)), None]
    rows = []
    for line, written in enumerate(text.split("\n"), first_line):
        if is_title:
            cells = tuple(clean(part) for pair in _FIXED_WIDTH_PAIR.findall(written[:500]) for part in pair)
        elif re.search("(?i) report$", written.strip()):
            cells = (clean(written),)
        else:
            cells = tuple(clean(written[left:right]) for left, right in pairwise(edges))
        if "".join(cells).strip("-="):
            rows.append(Row(line, cells, len(cells)))
    return rows
