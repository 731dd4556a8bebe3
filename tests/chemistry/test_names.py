import csv
import subprocess
import sys
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem

from elute.chemistry.alkanes import alkane_carbons, alkane_name
from elute.chemistry.cas import cas_number
from elute.chemistry.compounds import compound_of, identity, skeleton
from elute.chemistry.names.opsin import opsin_jar
from elute.chemistry.names.registry import find_records
from elute.chemistry.names.resolving import resolve_entry
from elute.chemistry.names.spelling import name_key
from elute.chemistry.names.terpenoids import parse_terpenoid
from elute.chemistry.names.volatiles import common_volatiles
from elute.identify import resolve_name
from elute_schemas.errors import InputError

PINENE, LIMONENE = "CC1=CCC2CC1C2(C)C", "C=C(C)C1CC=C(C)CC1"


@pytest.mark.parametrize(
    ("text", "smiles"),
    [
        *((name, PINENE) for name in ("α-pinene", ".alpha.-Pinene", " ALPHA PINENE", "a-Pinene", "Pinene<alpha->")),
        *((name, LIMONENE) for name in ("D-Limonene", "(R)-(+)-limonene", "5989-27-5", "000138-86-3")),
        ("Butane, 2-methyl-", "CCC(C)C"),
        *((name, LIMONENE) for name in ("Limonene*", "Limonene (CAS) $$ Cajeputene", "limonene (dipentene)")),
        ("ar-Turmerone", "CC(C)=CC(=O)CC(C)c1ccc(C)cc1"),
        ("epi-α-Cadinol", "CC1=CC2C(C(C)C)CCC(C)(O)C2CC1"),
        ("CCO", "CCO"),
        ("InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3", "CCO"),
        ("LFQSCWFLJHTTHZ-UHFFFAOYSA-N", "CCO"),
        ("301-2-0", r"CCCCCCCC/C=C\CCCCCCCC(N)=O"),
        ("n-C23", "C" * 23),
        ("N-methylaniline", "CNc1ccccc1"),
        ("Oxacycloheptadecan-2-one", "O=C1CCCCCCCCCCCCCCCO1"),
        ("11,15-Dimethylheptacosane", "CCCCCCCCCCC(C)CCCC(C)CCCCCCCCCCCC"),
        ("Benzene, 1,3-bis(1,1-dimethylethyl)-", "CC(C)(C)c1cccc(C(C)(C)C)c1"),
        ("1,1'-Biphenyl, 2,4'-dichloro-", "Clc1ccc(-c2ccccc2Cl)cc1"),
        ("2-Octen-1-ol, (E)-", "CCCCC/C=C/CO"),
        ("cis-2-octen-1-ol", r"CCCCC/C=C\CO"),
        ("(4Z,2E)-deca-2,4-dienal", r"CCCCC/C=C\C=C\C=O"),
        ("3-Hexen-1-ol, benzoate, (Z)-", r"CC/C=C\CCOC(=O)c1ccccc1"),
        ("9,12-Octadecadienoic acid (Z,Z)-, ethyl ester", r"CCCCC/C=C\C/C=C\CCCCCCCC(=O)OCC"),
        ("neryl isobutyrate", r"CC(C)=CCC/C(C)=C\COC(=O)C(C)C"),
        ("isopropenyl acetate", "C=C(C)OC(C)=O"),
        ("Benzene, 1,2-dimethoxy-4-propenyl-, (Z)-", r"C/C=C\c1ccc(OC)c(OC)c1"),
        ("Butanoic acid, 3-hexenyl ester, (Z)-", r"CC/C=C\CCOC(=O)CCC"),
        *((name, "CC1=CC2C(=CC1)C(C)CCC2C(C)C") for name in ("Cubenene", "trans-Cadina-1.4-diene", "1,4-cadinadiene")),
        *((name, "C=C1C=C2C(C(C)C)CCC(C)C2CC1") for name in ("Muurola-4(14),5-diene <cis->", "muurola-4(15),5-diene")),
        ("p-cymene-8-ol", "Cc1ccc(C(C)(C)O)cc1"),
        ("Eudesma-4 (15),7-dien-1β-ol", "C=C1CCC(O)C2(C)CC=C(C(C)C)CC12"),
        *((name, PINENE) for name in ("ɑ-pinene", "α-Pineno", "Pinene, alpha", "α - pinen")),
        ("β-mircene", "C=CC(=C)CCC=C(C)C"),
        ("Nerol acetate", r"CC(=O)OC/C=C(/C)CCC=C(C)C"),
        ("(2E)-Dodecenal", "CCCCCCCCC/C=C/C=O"),
        ("citral", "CC(C)=CCCC(C)=CC=O"),
        ("Palmitic Acid, TMS derivative", "CCCCCCCCCCCCCCCC(=O)O[Si](C)(C)C"),
        ("Glycine, 2TMS derivative", "C[Si](C)(C)NCC(=O)O[Si](C)(C)C"),
    ],
)
def test_identifiers_resolve(text, smiles):
    assert resolve_name(text).smiles == Chem.CanonSmiles(smiles)


@pytest.mark.parametrize(
    "text",
    [
        *("", "  ", "-", "17", "80568", "Unknown 3", "IS", "0-0-0", "138-86-4", "C10H16", "PCB", "methyl", "a\ud800"),
        *("xylene", "dimethylnaphthalene", "hexene", "methylheptane", "9-methyloctane", "2,2,2-trimethylbutane"),
        *("CO", "COS", "CO2", "citrol", "Tricyclodecane", "methyl glutarate", "hexenol", "(E)-cymene", "(Z)-toluene"),
        *("cadinadiene", "cadina-1,10-diene", "p-menth-2-en-2-ol", "thujan-3-al", "cymen-8-ol", "guai-20-ene"),
        *("Glycerol, 2TMS derivative", "ethane-1,2-diyl acetate", "limonene (myrcene)", "C" * 3000, "C" * 200),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_what_is_ambiguous_or_impossible_does_not_resolve(text):
    assert resolve_name(text) is None


PIECES = "1 2 2,3 9 - - , ( ) (E)- (Z) cis- di tri methyl oxo cyclo hex but an en yn e ol one al yl benzene tms * ' \0"


@given(st.lists(st.sampled_from([*PIECES.split(), " ", ", ", "oic acid", " acetate"]), max_size=8) | st.text())
def test_no_text_raises(pieces):
    found = resolve_name("".join(pieces))
    assert found is None or Chem.MolFromSmiles(found.smiles) is not None


def test_a_structure_that_contradicts_the_stated_formula_is_dropped():
    assert resolve_entry("limonene", None, None, "C10 H16").smiles == LIMONENE
    assert resolve_entry("limonene", None, None, "C10H18O") is None
    assert resolve_entry("no such name", "64-17-5", "not a smiles", None).smiles == "CCO"


def test_a_column_of_names_holds_no_smiles():
    assert [resolve_entry(name, None, None, None) for name in ("CO", "CCO", "NCS", "CCCCCC")] == [None] * 4
    assert resolve_name("CCO", structures=False) is None


@pytest.mark.parametrize(
    ("built", "trivial"),
    [
        *(("pin-2-ene", "alpha-pinene"), ("thuj-4(10)-ene", "sabinene"), ("car-3-ene", "3-carene")),
        *(
            ("p-mentha-1,8-diene", "limonene"),
            ("m-mentha-1(6),8-diene", "sylvestrene"),
            ("cadina-1(10),4-diene", "delta-cadinene"),
        ),
        *(("eudesma-4(14),11-diene", "beta-selinene"), ("eremophila-1(10),11-diene", "valencene")),
        *(("guaia-1(5),11-diene", "alpha-guaiene"), ("germacra-1(10),4(15),5-triene", "germacrene D")),
        *(("caryophylla-4,8(13)-diene", "beta-caryophyllene"), ("cedran-8-ol", "cedrol")),
        *(("aristol-1(10)-ene", "calarene"), ("abieta-7,13-diene", "abietadiene")),
    ],
)
def test_terpenoid_skeletons_are_numbered_as_their_known_members_require(built, trivial):
    assert Chem.MolToSmiles(parse_terpenoid(built)) == skeleton(resolve_name(trivial).smiles)


def test_nearly_all_rows_of_real_reports_resolve(reference):
    with (reference / "gc/oils/reported.csv").open(encoding="utf-8") as file:
        names = [row["name"] for row in csv.DictReader(file)][::5]
    assert sum(resolve_name(name, structures=False) is not None for name in names) >= 0.93 * len(names)


def test_opsin_reads_what_nothing_else_can_but_is_not_let_guess(monkeypatch, missing):
    monkeypatch.delenv("ELUTE_OPSIN")
    if opsin_jar() is None:
        missing("OPSIN needs Java and the py2opsin package")
    resolve = resolve_name.__wrapped__
    name = "4,8,8-Trimethyl-2-methylene-4-vinylbicyclo[5.2.0]nonane"
    assert resolve(name, opsin=False) is None
    assert resolve(name).smiles == "C=CC1(C)CCC2C(CC2(C)C)C(=C)C1"
    assert [resolve(text) for text in ("2-methyl-bromodecane", "p-mentha-2,8-dienol", "2-snarkene")] == [None] * 3
    monkeypatch.setenv("ELUTE_OPSIN", "no-such.jar")
    with pytest.raises(InputError, match="ELUTE_OPSIN"):
        resolve(name)


def test_alkane_names_go_both_ways():
    assert [alkane_carbons(alkane_name(n)) for n in range(1, 121)] == list(range(1, 121))
    assert [alkane_name(n) for n in (21, 31, 44)] == ["heneicosane", "hentriacontane", "tetratetracontane"]


def test_enantiomers_are_one_compound_and_diastereomers_are_not():
    assert identity("C=C(C)[C@H]1CC=C(C)CC1") == identity("C=C(C)[C@@H]1CC=C(C)CC1") == identity(LIMONENE)
    assert identity("CC1=CC[C@H]2C[C@@H]1C2(C)C") == identity(PINENE)
    assert identity("C[C@H]1CCCC[C@H]1O") == identity("C[C@@H]1CCCC[C@@H]1O") != identity("C[C@H]1CCCC[C@@H]1O")
    assert identity("C/C=C/C") != identity(r"C/C=C\C")
    assert identity("CC=CC").endswith("?")


def test_the_shipped_list_is_consistent_and_agrees_with_chemicals():
    rows = list(csv.DictReader((files("elute.chemistry.names") / "data/volatiles.csv").read_text("utf-8").splitlines()))
    assert len({identity(row["smiles"]) for row in rows}) == len(rows) > 400
    for row, volatile in zip(rows, common_volatiles(), strict=True):
        compound, mol = volatile.compound, Chem.MolFromSmiles(row["smiles"])
        assert compound_of(mol, compound.name, cas_number(compound.cas)) == compound
        texts = [compound.name, compound.cas, *volatile.synonyms]
        assert {resolve_name(text) for text in texts} == {compound}
        skeletons = {record.inchikey[:14] for text in texts for record in find_records(text)}
        assert Chem.MolToInchiKey(mol)[:14] in skeletons, compound.name


def test_names_compare_without_case_or_punctuation():
    assert name_key("δ‐3‐Carene") == name_key(".delta.-3-carene") != name_key("delta-2-carene")


def test_common_names_need_neither_chemicals_nor_its_tables():
    script = (
        "import sys\n"
        "from elute.chemistry.names import registry; from elute.identify import resolve_name\n"
        "assert all(map(resolve_name, ['limonene', 'Butane, 2-methyl-', '5-ethylnonane', '80-56-8', 'CCCCOCC']))\n"
        "assert not registry._indices.cache_info().currsize and 'chemicals' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_labs_placeholder_is_no_compound_though_it_is_some_compounds_synonym():
    assert [resolve_name(text) for text in ("Compound B", "compound F", "Substance S", "Impurity A", "Peak 3")] == [
        None
    ] * 5
