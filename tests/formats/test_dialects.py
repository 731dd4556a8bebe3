"""A table written in any dialect reads back equal, and damaged bytes give an elute error and nothing else."""

import csv
import io
import random
from contextlib import suppress
from decimal import Decimal
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elute.formats import read_candidates, read_ladder, read_library, read_run
from elute.formats.tables import blocks
from elute.formats.tables.table import read_table
from elute_schemas.errors import InputError
from tests.formats import samples

DIALECTS = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")]),
        "separator": st.sampled_from(",;\t|"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "case": st.sampled_from([str, str.upper, str.lower, " {} ".format]),
        "titles": st.sampled_from(
            [[], [["Résultats, March"], []], [["Operator", "AB"], ["Vial", "12"]], [["# by hand"]]]
        ),
        **dict.fromkeys(("gaps", "totals", "padded", "workbook"), st.booleans()),
    }
)
NAMES = st.sampled_from(["limonene", "1,8-cineole", "Butane, 2-methyl-", 'oil "A"; é', "2,2'-bipyridine"])


def decimals(low, high):
    return st.integers(100 * low, 100 * high).map(lambda hundredths: Decimal(hundredths).scaleb(-2))


def written(rows, dialect):
    decimal, thousands = dialect["marks"]

    def cell(value):
        if not isinstance(value, Decimal):
            return value
        return float(value) if dialect["workbook"] else f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    header, *body = [[cell(value) for value in row] for row in rows]
    header = [dialect["case"](name) if isinstance(name, str) else name for name in header]
    if dialect["gaps"]:
        body = [[], body[0], [""] * len(header), *body[1:], []]
    if dialect["totals"]:
        body.append(["Total", *[cell(Decimal("99.50"))] * (len(header) - 1)])
    rows = [[*row, ""] if dialect["padded"] else row for row in (*dialect["titles"], header, *body)]
    if dialect["workbook"]:
        return samples.as_xlsx(data=rows)
    text = io.StringIO()
    csv.writer(
        text, delimiter=dialect["separator"], lineterminator=dialect["line_end"], quoting=dialect["quoting"]
    ).writerows(rows)
    return text.getvalue().encode(dialect["encoding"])


@settings(max_examples=100)
@given(DIALECTS, st.lists(st.tuples(decimals(1, 90), decimals(1, 9_000_000), NAMES), min_size=1, max_size=5))
def test_a_peak_list_reads_back(read, dialect, rows):
    peaks = read(written([["Ret. Time (min)", "Peak area", "Compound"], *rows], dialect)).peaks
    assert [(p.retention_time_min, p.area, p.hits[0].name) for p in peaks] == [
        (float(t), float(a), n) for t, a, n in rows
    ]


@given(DIALECTS, st.lists(decimals(60, 4000), min_size=2, max_size=5))
def test_a_ladder_reads_back(read, dialect, seconds):
    ladder = read(written([["Carbon number", "RT [s]"], *enumerate(seconds, 8)], dialect), read_ladder)
    assert [(p.carbon_number, p.retention_time_min) for p in ladder.peaks] == [
        (n, float(s) / 60) for n, s in enumerate(seconds, 8)
    ]


@given(DIALECTS, st.lists(st.tuples(NAMES, decimals(400, 4000)), min_size=1, max_size=5))
def test_a_library_and_a_candidate_list_read_back(read, dialect, rows):
    content, expected = written([["Name", "Retention index"], *rows], dialect), [(n, float(i)) for n, i in rows]
    assert [(entry.name, entry.retention_index) for entry in read(content, read_library).entries] == expected
    assert [(hit.name, hit.retention_index) for hit in read(content, read_candidates)] == expected
    assert read(content, read_table).numbers(1) == [index for _, index in expected]


@settings(max_examples=100)
@given(
    DIALECTS,
    st.sampled_from(["wide", "tall", "long"]),
    st.permutations(range(7)),
    st.permutations(range(8)),
    st.booleans(),
)
def test_a_matrix_reads_back_in_any_layout_and_order(read, dialect, layout, scans, diodes, quickly):
    def time(scan):
        return Decimal(scan + 1) / 100

    def value(scan, diode):
        return Decimal(f"{samples.ABSORBANCE[scan, diode]:.2f}")

    rows = {
        "wide": [["Time", *(210 + d for d in diodes)], *([time(s), *(value(s, d) for d in diodes)] for s in scans)],
        "tall": [["Wavelength", *map(time, scans)], *([210 + d, *(value(s, d) for s in scans)] for d in diodes)],
        "long": [
            ["Time", "Wavelength", "Absorbance"],
            *([time(s), 210 + d, value(s, d)] for s in scans for d in diodes),
        ],
    }[layout]
    with mock.patch.object(blocks, "_QUICK_FROM_CHARACTERS", 0 if quickly else 1 << 30):
        run = read(written(rows, dialect))
    np.testing.assert_array_equal(run.time_min, np.arange(1, 8) / 100)
    np.testing.assert_array_equal(run.wavelength_nm, np.arange(210, 218))
    np.testing.assert_array_equal(run.absorbance_mau, samples.ABSORBANCE[:7])


FILES = {name: (content, (read_run, read_ladder)) for name, content in samples.runs().items()}
FILES |= {name: (content, (read_library, read_candidates)) for name, content in samples.libraries().items()}


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes_are_read_soundly_or_refused(read, name):
    content, readers = FILES[name]
    samples.check_sound(read(content, readers[0]))
    chance = random.Random(name)
    for _ in range(40):
        with suppress(InputError):
            samples.check_sound(read(samples.damage(content, chance), chance.choice(readers)))
