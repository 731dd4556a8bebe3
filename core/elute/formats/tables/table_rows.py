"""Telling a table's rows apart: titles, the header, units, comments, data and totals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from elute.formats.reading import Reading, listed
from elute.formats.tables import columns
from elute.formats.tables.numbers import is_missing, is_number, mark_shown
from elute.formats.tables.sheets import SPACES, TITLE_ROWS, Row

_TOTALS = re.compile(
    r"(?:grand |sub)?(?:totals?|totale|sum|summe|gesamt|somme|合计|总计|合計|итого)"
    r"(?: (?:of|identified|area|without)\b.*)?(?: ?\(?%\)?)? ?:?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].{0,12}[)\]]|%|#|-|min\.?|minutes|s|sec|seconds|nm|[mµμu]?AU|[mµμu]V|pA|counts|pp[mb]|n\.a\.|a\.u\."
    r"|[^\W\d]{1,6}(?:[*·.](?:s|sec|min)|/[mµμu]?[Llg])"
)


def is_totals(row: Row) -> bool:
    """A row of sums, under a label such as "Total"."""
    return _totals_label(row) is not None


def is_totals_label(cell: str) -> bool:
    return bool(_TOTALS.fullmatch(cell))


def _totals_label(row: Row) -> str | None:
    label = next((cell for cell in row.cells if cell and not cell[:1].isdigit() and not is_missing(cell)), "")
    return label if _TOTALS.fullmatch(label) else None


def without_totals(rows: Sequence[Row], reading: Reading) -> list[Row]:
    """Sums stand alone. Rows in succession under the same word belong to a sample or signal of that name."""
    kept: list[Row] = []
    totals = []
    for label, run in groupby(rows, _totals_label):
        together = list(run)
        if label and len(together) == 1:
            totals.append(together[0].line)
        else:
            kept += together
    if totals:
        reading.assume(f"Line(s) {listed(totals)} hold totals, and were left out.")
    return kept


def is_comment(row: Row) -> bool:
    return bool(re.match(r"#(?!\d|N/A|[A-Z/0]+[!?]|#)", row.cells[0]))


def holds_numbers(row: Row) -> bool:
    return any(is_number(cell.lstrip("# ")) for cell in row.cells if cell)


def without_comments(rows: Sequence[Row], reading: Reading) -> list[Row]:
    """The rows that do not start with "#". A row of numbers that was put out of use in that way is noted."""
    if lines := [row.line for row in rows if is_comment(row) and holds_numbers(row)]:
        reading.assume(f"Line(s) {listed(lines)} are comments, and were left out.")
    return [row for row in rows if not is_comment(row)]


def note_titles(titles: Sequence[Row], reading: Reading) -> None:
    """Name the rows of numbers above a header. Those with no label may be data, and are a warning."""
    numeric = [row for row in titles if holds_numbers(row)]
    if numeric:
        note = reading.warn if any(is_number(row.cells[0]) for row in numeric) else reading.assume
        note(f"Line(s) {listed([row.line for row in numeric])} are above the table's header, and were left out of it.")


def surplus_remedy(separator: str) -> str:
    """What to do about a row with more cells than its header, which depends on what separates them."""
    if separator == ",":
        return "Put quotes round names with commas, and save decimal commas with semicolons or tabs between cells."
    if separator == SPACES:
        return "Spaces separate the cells, so put quotes round names with spaces, or separate the cells with tabs."
    name = {"\t": "tab", ";": "semicolon", "|": "bar"}.get(separator, "separator")
    return f"Give each column a header, or remove the stray {name} from the row."


def find_header(rows: Sequence[Row], reading: Reading) -> tuple[int, bool]:
    """The first row of the table, and whether it is a header."""
    options = reading.options
    named = {columns.key(header) for header in (options.time_column, options.index_column) if header}
    numbers = [sum(map(is_number, row.cells[:50])) for row in rows]

    def header_evidence(at: int) -> tuple[int, bool]:
        cells = rows[at].cells
        score = columns.header_score(cells) + 2 * bool(named and named.intersection(map(columns.key, cells)))
        if score < 2 and numbers[at] and len(cells) < 4:
            score = 0  # "Retention index, 1031" is a line of a title block
        if score < 2 and cells[0].endswith(":") and not cells[-1].endswith(":"):
            score = 0  # and so is "X Axis Title:, Minutes"
        if at and is_units(rows[at]) and len(rows[at - 1].cells) >= len(cells):
            score = 0
        below = at + 1 + (at + 1 < len(rows) and is_units(rows[at + 1]))
        return score, below < len(rows) and numbers[below] > numbers[at]

    # The first good header is taken, since a file may hold further tables below.
    evidence = [header_evidence(at) for at in range(len(rows))]
    best = next((at for at, (score, above) in enumerate(evidence) if score >= 2 and above and not numbers[at]), None)
    best = evidence.index(max(evidence)) if best is None else best
    if evidence[best][0]:
        return best, True
    widths = [len(row.cells) for row in rows]
    usual = max(sorted(set(widths), reverse=True), key=widths.count)
    at = next((at for at, row in enumerate(rows) if widths[at] >= usual and not is_comment(row)), 0)
    return at, not numbers[at] or (at + 1 < len(rows) and not rows[at].cells[0] and bool(rows[at + 1].cells[0]))


def is_units(row: Row) -> bool:
    return all(not cell or _UNIT.fullmatch(cell) for cell in row.cells)


def with_unit(header: str, unit: str) -> str:
    unit = unit.strip("()[]-")
    return f"{header} ({unit})".strip() if unit and not header.rstrip(")]").endswith((f" {unit}", "%")) else header


def has_row_numbers(body: Sequence[Row], width: int) -> bool:
    """R numbers its rows in a first column that has no header."""
    return all(len(row.cells) == width + 1 and row.cells[0] == str(n) for n, row in enumerate(body, 1))


def rejoin_names(body: list[Row], header: tuple[str, ...], reading: Reading) -> list[Row]:
    """Mend names such as 1,8-cineole that were typed without quotes, where the surplus cells can be nothing else."""
    roles = [columns.role(cell) for cell in header]
    if roles.count("name") != 1 or all(len(row.cells) <= len(header) for row in body):
        return body
    points = any(mark_shown(cell) == "." for row in body[:TITLE_ROWS] for cell in row.cells)
    at, mended, lines = roles.index("name"), [], []
    for row in body:
        end = at + 1 + len(row.cells) - len(header)
        pieces, after = row.cells[at:end], zip(row.cells[end:], roles[at + 1 :], strict=False)
        if (
            len(pieces) > 1
            and re.search(r"[^\W\d_]{2}", pieces[-1])
            and (points or not (at and pieces[0].isdigit() and row.cells[at - 1].isdigit()))  # else a decimal comma?
            and not any(is_number(piece) and (len(piece) > 2 or "." in piece) for piece in pieces)
            and all(not cell or is_number(cell) or role in ("cas", "formula", "smiles") for cell, role in after)
        ):
            name = re.sub(r",(?<!\d,)|,(?!\d)", ", ", ",".join(pieces))
            row = replace(row, cells=(*row.cells[:at], name, *row.cells[end:]), width=len(header))
            lines.append(row.line)
        mended.append(row)
    if lines:
        reading.warn(f"The surplus commas on line(s) {listed(lines)} were taken as part of the compound's name.")
    return mended
