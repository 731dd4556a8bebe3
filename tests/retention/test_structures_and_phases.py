import pytest
from hypothesis import given
from hypothesis import strategies as st

from elute.chemistry.structures import looks_like_structure, parse_structure
from elute.retention import MAX_HEAVY_ATOMS, measured_indices, resolve_phase
from elute_schemas.errors import InputError, LimitError


def test_every_spelling_gives_one_structure():
    spellings = ["OCC", " C(O)C\n", "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3", "[H]OCC", "[2H]OC[13CH3]", "[CH3:1]CO"]
    assert {parse_structure(text).smiles for text in spellings} == {"CCO"}


def test_geometry_is_kept_but_is_no_part_of_the_skeleton():
    trans, cis = parse_structure("C/C=C/C"), parse_structure("InChI=1S/C4H8/c1-3-4-2/h3-4H,1-2H3/b4-3-")
    assert (trans.smiles, cis.smiles) == ("C/C=C/C", "C/C=C\\C")
    assert trans.skeleton == cis.skeleton


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a valid"),
        ("C1CC", "not a valid"),
        ("CO 2", "not a valid"),
        ("CCé", "not a valid"),
        ("InChI=1S/nonsense", "not a valid"),
        ("C(C)(C)(C)(C)C", "valence"),
        ("c1cccc1", "not a possible"),
        ("CC(=O)[O-].[Na+]", "salt or a mixture"),
        ("CC(=O)[O-]", "ion"),
        ("[CH2]C", "radical"),
        ("*CC", "wildcard"),
        ("O", "no carbon"),
    ],
)
def test_what_has_no_index_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_structure(text)


def test_size_is_limited():
    assert parse_structure("C" * MAX_HEAVY_ATOMS).alkane_carbons == MAX_HEAVY_ATOMS
    for text in ("C" * (MAX_HEAVY_ATOMS + 1), "C" * 1_000_000, "C1CC1" * 31):
        with pytest.raises(LimitError, match="limit") as caught:
            parse_structure(text)
        assert len(caught.value.message) < 200


@given(st.text("CcNOS[]()=#@H+-12/\\.* \x00", max_size=14))
def test_any_text_gives_a_structure_or_an_input_error(text):
    try:
        structure = parse_structure(text)
    except InputError as error:
        assert error.code in ("invalid_structure", "unsupported_structure")
    else:
        assert parse_structure(structure.smiles).skeleton == structure.skeleton


def test_names_and_abbreviations_do_not_look_like_structures():
    assert not any(map(looks_like_structure, ["PCB", "limonene", "80-56-8", "CFC-11", "benzyl alcohol", ""]))
    assert all(map(looks_like_structure, ["CCO", "c1ccccc1", "CC.O", "InChI=1S/"]))


@pytest.mark.parametrize(
    ("family", "names"),
    [
        ("squalane", ["Squalane"]),
        (
            "nonpolar",
            ["DB-1", "OV-101", "se30", "HP-1ms", "Rtx-1", "CP-Sil 5 CB", "BP1", "Ultra 1", "standard non-polar"],
        ),
        (
            "semi_nonpolar",
            ["DB-5", "hp5ms", "Rtx®-5", "Rxi-5Sil MS", "BPX5", "SE-54", "ZB-5MSplus", "SLB-5ms", "5% phenyl"],
        ),
        (
            "semi_nonpolar",
            ["Agilent HP-5MS UI 30 m x 0.25 mm", "DB–5ms (30 m)", "CP-SIL 8 CB LOW BLEED/MS", "SemiStdNP"],
        ),
        ("polar", ["wax", "DB-WAX", "HP-INNOWax", "Carbowax 20M", "Supelcowax 10", "PEG"]),
        ("phenyl_50", ["DB-17", "SPB-50", "HP-50+", "Rxi17SilMS"]),
        ("cyanopropyl_14", ["DB-1701"]),
    ],
)
def test_phases_are_known_by_their_common_names(family, names):
    assert [(phase.name, phase.family) for phase in map(resolve_phase, names)] == [(name, family) for name in names]


@pytest.mark.parametrize("name", ["DB-55", "DB-15", "Cyclodex-B", "", "5"])
def test_an_unknown_phase_is_never_taken_for_a_known_one(name):
    with pytest.raises(InputError, match="elute model train"):
        resolve_phase(name)


def test_an_unknown_phase_can_be_a_family_of_its_own():
    families = [resolve_phase(name, allow_unknown=True).family for name in ("Cyclodex-B", "cyclodex b", "Chirasil")]
    assert families[0] == families[1] != families[2]


def test_measured_indices_are_cited_distinct_and_free_of_known_misprints():
    indices = measured_indices()
    assert len({(each.smiles, each.phase) for each in indices}) == len(indices) > 800
    assert all("J. Chem. Inf. Comput. Sci." in each.citation for each in indices)
    by_name = {(each.name, each.phase): each.retention_index for each in indices}
    assert by_name["limonene", "OV-1"] == 1030
    assert ("2-methyl-1,5-hexadiene", "squalane") not in by_name
