"""MS-DIAL's alignment export: a row for each feature, its annotations, and then a column for each sample.

Up to four rows above the header describe the samples (class, file type, injection order, batch). Their labels stand
over the last annotation, and their last row marks the columns of class averages and standard deviations.
"""

from dataclasses import replace

from elute.formats.tables import columns
from elute.formats.tables.table import Table

_SAMPLE_ROWS = ("class", "filetype", "injectionorder", "batchid")
_LAST_ANNOTATIONS = ("EI spectrum", "MS/MS spectrum", "MS1 isotopic spectrum", "Spectrum reference file name")
_STATISTICS = ("average", "stdev")


def is_alignment(table: Table) -> bool:
    return table.find("Alignment ID") is not None


def with_sample_columns(table: Table) -> tuple[Table, dict[str, int] | None]:
    """An alignment's table and each sample's column in it. Any other table is returned as it is, with None."""
    if not is_alignment(table) or (last := _last_annotation(table)) is None:
        return table, None
    above = (table.titles[-1].cells if table.titles else ()) + ("",) * len(table.header)
    header, samples = list(table.header), {}
    for column in range(last + 1, len(header)):
        if columns.key(above[column]) in _STATISTICS:
            header[column] = f"{above[column]} of class {header[column]}"
        elif (name := header[column]) and (table.is_numeric(column) or not any(table.texts(column))):
            samples[name if name not in samples else f"{name} column {column + 1}"] = column
            header[column] = f"sample {column} area"  # its own name might pass for another column's, as "RT_mix" does
    if not samples:
        return table, None
    table.reading.assume("MS-DIAL does not say whether it exported areas or heights. They were taken as areas.")
    return replace(table, header=tuple(header), titles=()), samples


def _last_annotation(table: Table) -> int | None:
    for row in table.titles:
        column, label = next((column, cell) for column, cell in enumerate(row.cells) if cell)
        if columns.key(label) in _SAMPLE_ROWS:
            return column
    return table.find(*_LAST_ANNOTATIONS)
