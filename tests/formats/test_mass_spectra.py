"""MSP, MGF, AMDIS components and spectrum columns, as peak lists and as libraries."""

import json

import pytest

from elute.formats import read_candidates, read_ladder, read_library, read_run, text
from elute.runs import Hit
from elute_schemas.mass_spectra import MassSpectrum
from tests.formats.samples import INPUTS

LIMONENE, LINALOOL = MassSpectrum([68, 93], [999, 600]), MassSpectrum([71, 93], [999, 700])


def entries(library):
    return [(entry.name, entry.retention_index, entry.mass_spectrum) for entry in library.entries]


def notes(run):
    return " ".join((*run.header.warnings, *run.header.assumptions))


def test_fields_after_the_count_stay_with_their_compound():
    library = read_library(INPUTS / "msp_index_after_count.msp")
    assert entries(library) == [("Limonene", 1029, LIMONENE), ("Linalool", 1099, LINALOOL)]
    assert library.skipped == library.warnings == []


def test_golms_index_and_massbanks_tags():
    (glycine,) = read_library(INPUTS / "msp_synon_index.msp").entries
    assert (glycine.name, glycine.retention_index) == ("Glycine (3TMS)", 1302.68)
    (limonene,) = read_library(INPUTS / "msp_massbank_tags.msp").entries
    assert (limonene.name, limonene.retention_index, limonene.smiles) == ("Limonene", 1028.9, "CC1=CCC(CC1)C(C)=C")


@pytest.mark.parametrize("gap", ["\n", "", "\n\n", " \t\n"])
@pytest.mark.parametrize(
    "layout",
    [
        "Name: {0}\nRI: {1}\nNum Peaks: 2\n{2}\n",
        "RI: {1}\nName: {0}\nNum Peaks: 2\n{2}\n",
        "NUM PEAKS: 2\nCOMPOUND_NAME: {0}\nRETENTION_INDEX: {1}\n{2}\n",
        "NAME:{0}\nNUM_PEAKS:2\nRI:{1}\n\n{2}\n",
        "Name: {0}\nRI: {1}\n{2}\n",
        "Name: {0}\nComment: wrapped over\n2 lines\nRI: {1}\nNum Peaks: 2\n{2}\n",
        "CH$NAME: {0}\nCH$NAME: x\nAC$CHROMATOGRAPHY: KOVATS_RTI {1}\nPK$NUM_PEAK: 2\nNUM PEAKS: 2\n{2}\n",
        "BEGIN IONS\nTITLE={0}\nRI={1}\n{2}\nEND IONS\n",
        "BEGIN IONS\nTITLE=scan 1\nNAME={0}\nRETENTION_INDEX={1}\n{2}\nEND IONS\n",
    ],
    ids=range(9),
)
def test_records_are_told_apart_in_any_order_of_fields(read, layout, gap):
    content = (
        layout.format("Limonene", 1029, "68 999\n93 600") + gap + layout.format("Linalool", 1099, "71 999\n93 700")
    )
    assert entries(read(content, read_library)) == [("Limonene", 1029, LIMONENE), ("Linalool", 1099, LINALOOL)]


def test_fields_after_the_ions_and_records_without_spectra(read):
    content = (
        "Name: A1a\nNum Peaks: 2\n68 999\n93 600\nRI: 900\n\n"
        "RI: 950\nName: Bb\nNum Peaks: 0\n\nName: Cc\nName: Dd\nRI: 99"
    )
    expected = [("A1a", 900, LIMONENE), ("Bb", 950, None), ("Cc", None, None), ("Dd", 99, None)]
    assert entries(read(content, read_library)) == expected


def test_massbanks_own_records(read):
    record = (
        "ACCESSION: X1\nRECORD_TITLE: {0}; GC-EI-Q\nCH$NAME: {0}\nCH$IUPAC: InChI=1S/CH4/h1H4\nCH$LINK: CAS 138-86-3\n"
        "AC$CHROMATOGRAPHY: COLUMN_NAME DB-5\nAC$CHROMATOGRAPHY: RETENTION_INDEX 1029\nPK$ANNOTATION: m/z formula\n"
        "  68 C5H8\nPK$NUM_PEAK: 2\nPK$PEAK: m/z int. rel.int.\n  68 999 999\n  93 600 600\n//\n"
    )
    library = read(record.format("Limonene") + record.format("Dipentene"), read_library)
    assert entries(library) == [("Limonene", 1029, LIMONENE), ("Dipentene", 1029, LIMONENE)]
    assert {(e.cas, e.smiles, e.phase) for e in library.entries} == {("138-86-3", "InChI=1S/CH4/h1H4", "DB-5")}


@pytest.mark.parametrize(
    "ions",
    [
        "68 999; 93 600;",
        "68:999 93:600 ",
        "(  68  999) (  93  600)",
        "68,999 93,600",
        "68, 999\n93, 600",
        "93\t600\n68\t999",
        "68,0\t999,0\n93,0\t600",
        '68 999 "C5H8+; 1.5 ppm: 3"\n93 6.0E2',
        "68 999 C5H8+\n93 600 ?",
    ],
)
def test_ions_in_any_punctuation(read, ions):
    library = read(f"Name: Limonene\nNum Peaks: 2\n{ions}\n", read_library)
    assert (entries(library), library.warnings) == ([("Limonene", None, LIMONENE)], [])


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("Synon: RI: 1029,5\nSynon: RI VAR5 ALK: TRUE", [(1029.5, None)]),
        ("RI: 1,029", [(1029, None)]),
        ("Kovats: 1029 +/- 3", [(1029, None)]),
        ("COMMENT: RI=1029.5 RT=7.2", [(1029.5, None)]),
        ("Comments: NIST MS# 1, Seq# M1 |RI:1029|", [(1029, None)]),
        ("RETENTIONINDEX: -1\nCOMMENT: Standard polar RI: 1200+/-7; RT in min.: 3", [(1200, "Standard polar")]),
        ("RETENTIONINDEX: 1029\nCOMMENT: Semi-standard non-polar RI: 1030+/-2", [(1029, None)]),
        (
            "Comment: SemiStdNP=1030/2/9 StdPolar=1200/7/5",
            [(1030, "semi-standard non-polar"), (1200, "standard polar")],
        ),
        ("RI: n=1020/2/9 p=1200/7/5", [(1020, "standard non-polar"), (1200, "standard polar")]),
        ("RI_StdNP: 1020\nRI (DB-Wax): 1200", [(1020, "standard non-polar"), (1200, "DB-Wax")]),
        ('Comments: "retention index type=9 alkanes" "kovats retention index=1029"', [(1029, None)]),
        ('Retention_index: 1029\nComments: ColumnType="DB-5" RIDataType="Kovats"', [(1029, "DB-5")]),
        ("Comment: predicted RI: 1100; MRI 300", [(None, None)]),
        ("RETENTION_INDEX: None", [(None, None)]),
    ],
)
def test_indices_wherever_they_are_written(read, fields, expected):
    library = read(f"Name: Limonene\n{fields}\nNum Peaks: 2\n68 999\n93 600\n", read_library)
    assert [(entry.retention_index, entry.phase) for entry in library.entries] == expected
    assert {entry.mass_spectrum for entry in library.entries} == {LIMONENE}
    assert library.skipped == []


def test_a_golm_name_holds_the_compound_and_its_index(read):
    content = "Name: M000001_A103001-101-xxx_NA_1029,45_TRUE_VAR5_ALK_Alanine (2TMS)\nNum Peaks: 2\n68:999 93:600\n"
    assert entries(read(content, read_library)) == [("Alanine (2TMS)", 1029.45, LIMONENE)]


def test_what_is_wrong_with_a_record_is_said_and_the_rest_is_kept(read):
    content = (
        "Name: Aa\nRI: 262320\nMW: 136\nNum Peaks: 2\n68 999\n93 600\n\n"
        "Name: Bb\nRI: 900\nNum Peaks: 2\n68 999\n93 x\n\nName: Cc\nNum Peaks: 3\n68 999\n93 600\n"
    )
    library = read(content, read_library)
    assert entries(library) == [("Aa", None, LIMONENE), ("Bb", 900, None), ("Cc", None, LIMONENE)]
    assert "262320" in library.skipped[0]
    unreadable, short, unused = library.warnings
    assert ("line(s) 8" in unreadable, '"93 x"' in unreadable, "line(s) 14" in short, '"MW"' in unused) == (True,) * 4


@pytest.mark.parametrize("block", [1, 7, 50])
def test_a_record_may_cross_the_blocks_that_a_file_is_read_in(read, monkeypatch, block):
    content = "Name: Aa\nNum Peaks: 2\n68 999\n93 600\n\nRI: 5\nName: Bb\nNum Peaks: 2\n71 999; 93 700\n" * 3
    whole = read(content, read_library)
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", block)
    assert read(content, read_library) == whole
    assert (len(whole.entries), whole.skipped[-1][:7]) == (6, "line 24")


@pytest.mark.parametrize(
    "content",
    [
        "NAME: Unknown|ID=1\nRETENTIONTIME: 7.28\nINTEGRATEDAREA: 50\nNum Peaks: 2\n68 999\n93 600\n",
        "Name: Scan 812 (7.280 min): oil.D\\data.ms\nArea: 50\nNum Peaks: 2\n68 999; 93 600\n",
        'Name: Peak 1\nComments: "retention time=436.8 sec" "area=50"\nNum Peaks: 2\n68 999\n93 600\n',
        "COM=x\nBEGIN IONS\nTITLE=a b\nRTINSECONDS=436.8\nAREA=50\n68 999 1+\n93 6E2 1+\nEND IONS\n",
        "NAME: |SC5|CN1|RT7.28|IS50|OR1\nRE\n1 2 3\nNUM PEAKS: 3\n(68,999 )(93,600 )(71,35 B0.0)\n\n"
        "NAME: |SC5|CN1|RT7.28|IS45|OR2\nNUM PEAKS: 1\n(68,999 )\n",
        "Name\tRT (min)\tIntegrated area\tSpectrum\nUnknown\t7.28\t50\t68:999 70:0 93:600\n",
        "R.T. (s);Area;Spectra\n436,8;50;68,0:999 93,0:600,0\n",
        json.dumps({"peaks": [{"rt": 7.28, "area": 50, "mass_spectrum": {"mz": [68, 93], "intensity": [999, 600]}}]}),
        json.dumps({"rt": [7.28], "area": [50], "mass_spectra": [[[68, 999], [93, 600]]]}),
    ],
    ids=range(9),
)
def test_peak_lists_carry_spectra(read, content):
    (peak,) = read(content).peaks
    assert (peak.retention_time_min, peak.area) == (pytest.approx(7.28), 50)
    assert (peak.mass_spectrum, peak.hits) == (LIMONENE, ())


def test_amdis_components():
    run = read_run(INPUTS / "amdis_components.ELU")
    assert [(p.retention_time_min, p.area, p.mass_spectrum) for p in run.peaks] == [
        (5.42, 6000, LIMONENE),
        (7.28, 36400, LIMONENE),
    ]
    assert (run.header.format, run.header.warnings) == ("AMDIS ELU", ())


def test_a_ladder_as_msp():
    ladder = read_ladder(INPUTS / "ladder_as_msp.msp")
    assert [(p.retention_time_min, p.retention_index) for p in ladder.peaks] == [
        (6.72, 1000),
        (8.66, 1100),
        (10.55, 1200),
    ]


def test_a_peak_list_reports_untimed_records_and_bad_spectra(read, refusal):
    run = read("Name: Limonene\nRT: 7.28\nNum Peaks: 0\n\nName: Linalool\nRT: -1\nNum Peaks: 0\n")
    assert ([peak.hits for peak in run.peaks], "Line(s) 5" in notes(run)) == ([(Hit("Limonene"),)], True)
    assert "line(s) 3" in notes(read("RT,Spectrum\n4,68:999\n5,68:999 93:\n"))
    assert "line(s) 1" in notes(read('[{"rt": 4, "spectrum": {"mz": [68, 93], "intensity": [9]}}]'))
    assert "no END IONS" in notes(read("BEGIN IONS\nRTINSECONDS=60\n68 999\n"))
    assert "--library" in refusal((INPUTS / "msp_synon_index.msp").read_bytes()).message


def test_a_report_with_a_name_in_its_title_is_no_msp(read):
    assert len(read("Name: oil\nComment: second try\nRT,Area\n4,1\n5,2\n").peaks) == 2


def test_msp_as_a_candidate_list():
    hits = read_candidates(INPUTS / "msp_index_after_count.msp")
    assert [(hit.name, hit.retention_index) for hit in hits] == [("Limonene", 1029), ("Linalool", 1099)]
