"""xlsx workbooks. Each sheet becomes tab-separated text, so that it is read exactly as a CSV file would be."""

import csv
import io
import zipfile
from collections.abc import Iterable
from pathlib import Path

from elute.formats.archives import ZIP_MARKS, check_packing, open_zip
from elute.formats.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS, MAX_WORKBOOK_BYTES
from elute.formats.reading import Reading, clean
from elute.formats.tables.numbers import cell_text
from elute.formats.tables.sheets import Sheet, sheet_from_text
from elute.formats.text import read_head, read_text
from elute.formats.unsupported import refuse_unsupported


def read_sheets(path: Path, reading: Reading) -> list[Sheet]:
    """The sheets of a workbook, or the one sheet that a text file is."""
    head = read_head(path, reading)
    if not head.startswith(ZIP_MARKS):
        refuse_unsupported(head, reading)
        return [sheet_from_text(read_text(path, reading), reading)]
    with open_zip(path, reading) as archive:
        if not is_workbook(archive):
            text = "this is an archive or a kind of workbook that elute does not read. Save the table as xlsx or CSV."
            raise reading.refuse("unsupported_format", text)
        return read_workbook(path, archive, reading)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: Path, archive: zipfile.ZipFile, reading: Reading) -> list[Sheet]:
    """The sheets that hold anything. A formula counts as the value last saved for it."""
    # With defusedxml installed, as it is with elute, openpyxl expands no XML entities.
    import openpyxl

    unpacked = sum(entry.file_size for entry in archive.infolist())
    reading.limit(unpacked, MAX_WORKBOOK_BYTES, "bytes in the unpacked workbook")
    check_packing(unpacked, path.stat().st_size, reading)
    sheets, cells = [], 0
    with reading.parsing("xlsx workbook"), path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # the declared size is often wrong
            text, cells = _as_text(sheet.iter_rows(values_only=True), cells, reading)
            if text.strip():
                sheets.append(_sheet(text, clean(sheet.title), reading))
        book.close()
    if not sheets:
        raise reading.refuse("empty", "the workbook is empty. Export it again.")
    return sheets


def _as_text(rows: Iterable[tuple[object, ...]], cells: int, reading: Reading) -> tuple[str, int]:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows):
        # Excel's own last row, which is often formatted, is a little beyond the limit of a table.
        reading.limit(count, 2 * MAX_TABLE_ROWS, "rows")
        reading.limit(cells := cells + len(row), MAX_TABLE_CELLS, "cells")
        values = [clean(value) if isinstance(value, str) else cell_text(value) for value in row]
        writer.writerow(values if any(values) else ())
    return text.getvalue().rstrip("\n") + "\n", cells


def _sheet(text: str, title: str, reading: Reading) -> Sheet:
    if "\t" in text:
        return Sheet(text, "\t", title=title)
    # A CSV file opened in the wrong locale lands whole in the first column.
    inner = sheet_from_text("\n".join("".join(row) for row in csv.reader(io.StringIO(text), delimiter="\t")), reading)
    return Sheet(inner.text + "\n", inner.separator, inner.first_line, title)
