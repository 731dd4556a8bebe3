import pytest

from tests.samples import LADDER, LIBRARY, hplc_run, peak_list


@pytest.fixture
def stocked(lab):
    lab.http.put("/libraries/markers", files={"file": LIBRARY}).raise_for_status()
    ladder = lab.upload(LADDER, role="ladder", sample="Alkanes", acquired_at="2026-01-01")
    for day in range(1, 6):
        described = {"sample": f"Oil {day}", "instrument": f"GC-{day % 2}", "acquired_at": f"2026-02-0{day}T12:00"}
        lab.upload(peak_list(day), ladder=ladder, **described)
    lab.upload(hplc_run(), sample="100%_pure", acquired_at="2026-01-02")
    lab.work()
    return lab


def test_runs_are_filtered_and_paged(stocked):
    def samples(**wanted):
        return [run["sample"] for run in stocked.items("/runs", limit=2, **wanted)]

    assert samples() == ["100%_pure", "Oil 5", "Oil 4", "Oil 3", "Oil 2", "Oil 1", "Alkanes"]
    assert samples(instrument="GC-1") == ["Oil 5", "Oil 3", "Oil 1"]
    assert samples(since="2026-02-02", until="2026-02-05") == ["Oil 4", "Oil 3", "Oil 2"]
    assert samples(since="2026-02-05T13:30:00+02:00", instrument="GC-1", status="done") == ["Oil 5"]
    assert samples(search="oIL 2") == samples(sample="Oil 2") == ["Oil 2"]
    assert samples(search="oil", instrument="GC-1") == ["Oil 5", "Oil 3", "Oil 1"]
    assert samples(search='oil" OR "alk') == samples(search="0%p") == []
    assert samples(search="0%_p") == samples(search="%") == samples(kind="hplc") == ["100%_pure"]
    assert samples(role="ladder") == ["Alkanes"]
    assert samples(status="failed") == []


def test_identifications_are_found_by_each_filter(stocked):
    def found(**wanted):
        items = stocked.items("/identifications", limit=2, max_rank=1, **wanted)
        return sorted((item["sample"], item["name"]) for item in items)

    ones, twos = ([(f"Oil {day}", name) for day in range(1, 6)] for name in ("Marker one", "Marker two"))
    assert found(name="MARKER") == found(kind="gc") == found(min_probability=0.3) == sorted(ones + twos)
    assert found(name="one") == found(min_index=849, max_index=850) == found(min_time=2, max_time=4) == ones
    assert found(structure="O(CCCC)CCCC") == found(structure="InChI=1S/C8H18O/c1-3-5-7-9-8-6-4-2/h3-8H2,1-2H3") == ones
    assert found(substructure="C1=CC=CC=C1") == found(substructure="[OX2H]") == twos
    assert found(name="two", instrument="GC-0") == [twos[1], twos[3]]
    assert (
        found(sample="Oil 3", min_index=1000) == found(since="2026-02-03", until="2026-02-04", name="two") == [twos[2]]
    )
    assert found(name="one", substructure="c1ccccc1") == found(name="nothing") == []
    assert found(kind="hplc") == [("100%_pure", None)] * 2


def test_a_misspelt_filter_or_a_bad_value_is_refused_rather_than_ignored(lab):
    for path, cause in {
        "/runs?sampel=A": "sampel: no such field",
        "/runs?cursor=WzEuNV0=": "cursor",
        "/runs?limit=0": "limit",
        "/identifications?min_index=nan": "min_index",
        "/identifications?structure=CC O": "neither SMILES nor InChI",
        "/identifications?substructure=C((": "neither SMARTS nor SMILES",
    }.items():
        response = lab.http.get(path)
        assert response.status_code == 422
        assert cause in response.json()["detail"]


def test_predictions_answer_each_structure_and_learn_from_libraries(lab):
    def predict(*structures, **options):
        return lab.call("POST", "/predictions", {"structures": structures, **options})["items"]

    decane, bad, named = predict("CCCCCCCCCC", "C((", "limonene")
    assert (decane["retention_index"], decane["phase"]) == (1000, "DB-5")
    assert bad["source"] == "C((" and bad["error"]["code"]
    assert named["source"] == "limonene" and named["smiles"].count("C") == 10

    shifted = named["retention_index"] + 30
    lab.http.put("/libraries/own", files={"file": f"name,ri\nlimonene,{shifted}\n".encode()}).raise_for_status()
    assert predict("limonene")[0]["retention_index"] == pytest.approx(shifted, abs=12)
    assert predict("limonene", learn=False) == [named]

    for options in ({"phase": "DB-17", "learn": False}, {"model": __file__}):
        assert lab.http.post("/predictions", json={"structures": ["CCO"], **options}).status_code == 422
