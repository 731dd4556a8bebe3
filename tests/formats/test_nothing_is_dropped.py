"""The readers' rule: each row and column that holds numbers is either used, or named in a note as left out.

Tables are drawn with a different number in every cell. A cell counts as used if its number is in the result.
"""

import random
import re
from dataclasses import dataclass, field
from itertools import count

import pytest

from elute.formats import read_library, read_run
from elute_schemas.errors import InputError
from tests.formats import samples

OTHER_HEADERS = [
    "Width",
    "Start time",
    "Area %",
    "S/N",
    "Amount",
    "Reference RI",
    "Conc.",
    "Height %",
    "Vial",
    "S1",
    "",
]
TABLES_OF_EACH_KIND = 60


@dataclass
class Drawing:
    """The rows of a file, and for each of its numbers the line, and the column's place and header."""

    chance: random.Random
    rows: list = field(default_factory=list)
    places: dict = field(default_factory=dict)
    serial: count = field(default_factory=lambda: count(1))

    def number(self, whole, column, header):
        value = round(whole + 0.1 + next(self.serial) * 0.0002 + 0.0001, 4)
        self.places[value] = (len(self.rows) + 1, column + 1, header)
        return value

    def add(self, header, cell_for):
        self.rows.append([cell_for(column, name) for column, name in enumerate(header)])

    def table(self, needed, optional):
        """Rows of data among rows for absent compounds, untimed rows, comments and totals."""
        chance = self.chance
        header = [*needed, *chance.sample(optional + OTHER_HEADERS, chance.randrange(6))]
        chance.shuffle(header)
        if chance.random() < 0.3:
            self.rows.append(["Injection volume", self.number(1, 1, None)])
        self.rows.append(header)
        kinds = ["data", "data", *chance.sample(["data", "data", "absent", "absent", "untimed", "comment", "total"], 4)]
        for time, kind in enumerate(kinds, 2):
            self.add(header, lambda column, name, time=time, kind=kind: self.cell(kind, time, column, name))

    def cell(self, kind, time, column, header):
        if kind in ("comment", "total") and column == 0:
            return "# old" if kind == "comment" else "Total"
        if header == "Name":
            return "" if kind == "total" else f"{self.chance.choice(['Pinene', 'Limonene'])} {'abcdefgh'[time]}"
        if kind == "absent" and header in ("Area", "Height", "Area %"):
            return self.chance.choice(["0", "n.d.", "-"])
        if kind in ("untimed", "total") and header in ("RT", "RI"):
            return ""
        return self.number(time if header == "RT" else 900 + time, column, header)


def plain_table(drawing):
    drawing.table(["RT", "Area"], ["Height", "Name", "RI"])


def stacked_tables(drawing):
    plain_table(drawing)
    drawing.rows.append([])
    if drawing.chance.random() < 0.5:
        plain_table(drawing)
    else:
        drawing.table(["Name", "Formula"], [])


def side_by_side(drawing):
    block, number = ["RT", "Area", *drawing.chance.sample(["Height", "Width"], drawing.chance.randrange(3))], 3
    if drawing.chance.random() < 0.7:
        drawing.rows.append(["A", "B", "C"])
    drawing.rows.append(block * number if drawing.chance.random() < 0.5 else block + [""] * len(block) * (number - 1))
    for time in range(2, 6):
        drawing.add(block * number, lambda column, name, time=time: drawing.cell("data", time, column, name))


def shimadzu(drawing):
    drawing.rows += [["[Header]"], ["Version", "x"], ["[Peak Table(Ch1)]"]]
    plain_table(drawing)
    drawing.rows += [["[Group Results(Ch1)]"], ["Group", "Conc."]]
    drawing.add(["Group Results(Ch1)"] * 2, lambda column, name: drawing.number(5, column, name))


def library(drawing):
    drawing.table(["Name", "RI"], ["Area", "MW"])


def numbers_in(result):
    if hasattr(result, "entries"):
        return {entry.retention_index for entry in result.entries}
    return {n for p in result.peaks for n in (p.retention_time_min, p.area, p.height, p.retention_index)}


def places_named(notes, word):
    """The numbers in phrases such as "Line(s) 2, 5-9"."""
    spans = ", ".join(re.findall(rf"(?i){word}(?:\(s\))? (\d[\d, -]*)", notes))
    return {n for low, high in re.findall(r"(\d+)(?:-(\d+))?", spans) for n in range(int(low), int(high or low) + 1)}


def unaccounted(drawing, result):
    header = getattr(result, "header", None)
    notes = " ".join((*header.warnings, *header.assumptions) if header else (*result.warnings, *result.skipped))
    used, lines, columns = numbers_in(result), places_named(notes, "line"), places_named(notes, "column")
    return [
        (value, line, name)
        for value, (line, column, name) in drawing.places.items()
        if not (value in used or line in lines or column in columns or (name and f'"{name}"' in notes))
    ]


@pytest.mark.parametrize("draw", [plain_table, stacked_tables, side_by_side, shimadzu, library])
def test_every_number_in_a_table_is_used_or_named_as_left_out(read, draw):
    refused = 0
    for seed in range(TABLES_OF_EACH_KIND):
        drawing = Drawing(random.Random(seed))
        draw(drawing)
        separator = "\t" if draw is shimadzu else drawing.chance.choice(",;\t")
        content = "".join(separator.join(map(str, row)) + "\n" for row in drawing.rows)
        try:
            result = read(content, read_library if draw is library else read_run)
        except InputError:
            refused += 1
            continue
        assert not unaccounted(drawing, result), content
    assert refused <= TABLES_OF_EACH_KIND // 5


def test_every_number_in_an_msp_record_is_used_or_named_as_left_out(read):
    for seed in range(TABLES_OF_EACH_KIND):
        drawing = Drawing(chance := random.Random(seed))
        for time in range(2, 5):
            labels = ["RT", "Num Peaks", *chance.sample(["RI", "Kovats", "Area", "MW", "Height", "Predicted RI"], 3)]
            drawing.rows.append(["Name: Pinene"])
            for label in chance.sample(labels, len(labels)):
                drawing.rows.append(
                    [f"{label}: {1 if label == 'Num Peaks' else drawing.cell('data', time, -1, label)}"]
                )
            drawing.rows += [["68 999"], []]
        content = "".join("".join(row) + "\n" for row in drawing.rows)
        for reader in (read_run, read_library):
            assert not unaccounted(drawing, read(content, reader)), content


def test_json_matrices_and_workbooks_name_what_they_leave_out(read):
    def notes(content):
        header = read(content).header
        return " ".join((*header.warnings, *header.assumptions))

    said = notes('{"peaks": [{"rt": 4, "width": 1, "limits": [3, 5], "hits": [{"name": "Aa", "ri": 9}]}], "tic": [1]}')
    assert [f'"{key}"' in said for key in ("width", "limits", "ri", "tic", "rt")] == [True] * 4 + [False]
    assert '"Flow"' in notes(samples.as_csv([[*samples.LONG[0], "Flow"], *([*row, 1] for row in samples.LONG[1:])]))
    assert "Line(s) 14 " in notes(samples.as_csv([*samples.WIDE, ["Total", *samples.WIDE[1][1:]]]))
    library = read(samples.as_xlsx(old=[["x", "y"], [1, 2]], new=[["Name", "RI"], ["Aa", 900]]), read_library)
    assert '"old"' in library.warnings[0]
