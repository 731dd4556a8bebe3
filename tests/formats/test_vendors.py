"""Variants of the vendors' formats that the reference files do not show."""

import gzip

import numpy as np
import pytest

from elute.runs import Hit
from tests.formats import samples
from tests.formats.samples import ABSORBANCE, TIME, WAVELENGTH


@pytest.mark.parametrize(
    "content",
    [
        samples.labsolutions(),
        samples.labsolutions().replace(",", "\t").replace(".", ","),
        samples.empower(),
        samples.empower().replace(".", ","),
        samples.agilent_uv(),
        samples.as_zip({"__MACOSX/._a.D": b"x", "a.D\\dad1.uv": samples.agilent_uv(), "a.D\\Report.TXT": b"x"}),
        samples.mzml(),
        gzip.compress(samples.mzml(packed=False).encode()),
    ],
    ids=range(8),
)
def test_each_format_gives_the_same_run(read, content):
    run = read(content)
    np.testing.assert_allclose(run.time_min, TIME)
    np.testing.assert_allclose(run.wavelength_nm, WAVELENGTH)
    np.testing.assert_allclose(run.absorbance_mau, ABSORBANCE)
    assert run.header.sample == ("r" if run.header.format == "mzML" else "mix 1")


def test_empower_keeps_its_fields(read):
    header = read(samples.empower()).header
    assert (header.instrument, header.acquired_at.isoformat()) == ("H-Class", "2024-01-31T16:23:42")


@pytest.mark.parametrize("step", [0.4, 1.2])
def test_agilent_wavelength_steps_need_not_be_whole(read, step):
    run = read(samples.agilent_uv(step))
    np.testing.assert_allclose(run.wavelength_nm, 210 + step * np.arange(8))
    np.testing.assert_allclose(run.absorbance_mau, ABSORBANCE)


def test_an_unfinished_acquisition_is_read_with_a_warning(read):
    run = read(samples.agilent_uv(declared=0)[:-5])
    assert run.time_min.size == TIME.size - 1
    assert "not finished" in run.header.warnings[0]


def test_waters_diodes_are_not_binned_together(read):
    run = read(samples.as_zip(samples.waters_raw(step_nm=0.5)))
    np.testing.assert_allclose(run.wavelength_nm, 210 + 0.5 * np.arange(8))
    np.testing.assert_allclose(run.absorbance_mau, ABSORBANCE.round() * 64 / 1000)
    assert (run.header.sample, run.header.instrument) == ("mix 1", "PDA 7")


def test_one_of_several_runs_in_an_archive_must_be_chosen(read, refusal):
    content = samples.as_zip({"a.D/DAD1.UV": samples.agilent_uv(), "b.D/DAD1.CSV": samples.as_csv(samples.WIDE)})
    assert refusal(content).code == "several_signals"
    assert read(content, signal="b.D").header.sample == "b"


def test_a_zipped_gc_folder_is_read_from_its_report(read):
    content = samples.as_zip(
        {"a.D/FID1A.ch": b"\x03179", "a.D/Report.TXT": samples.CHEMSTATION_REPORT.encode("utf-16")}
    )
    assert len(read(content).peaks) == 2


def test_a_folders_report_says_what_its_export_does_not(read):
    members = {"a.D/DAD1.CSV": samples.as_csv(samples.WIDE), "a.D/Report.TXT": samples.CHEMSTATION_REPORT}
    header = read(samples.as_zip(members)).header
    assert (header.sample, header.instrument, header.acquired_at.day) == ("lemon oil", "GC 2", 31)


def test_a_chemstation_report_goes_on_over_a_page_break(read):
    run = read(samples.CHEMSTATION_REPORT)
    assert [(p.retention_time_min, p.area, p.hits) for p in run.peaks] == [
        (8.576, 425.32822, (Hit("limonene"),)),
        (10.404, 33640.4, ()),
    ]
    assert (run.header.sample, run.header.instrument, run.header.warnings) == ("lemon oil", "GC 2", ())


def test_msd_chemstation(read):
    results, integration, search = map(read, (samples.CHEMSTATION_RESULTS, samples.MSD_INTEGRATION, samples.MSD_SEARCH))
    for run in (results, integration):
        assert [(p.retention_time_min, p.area, p.height) for p in run.peaks] == [(6.056, 750, 130), (6.302, 250, 100)]
    assert results.peaks[1].hits == (Hit("D-Limonene", "5989-27-5", score=96),)
    assert [[hit.name for hit in peak.hits] for peak in search.peaks] == [
        ["D-Limonene", "Cyclohexene, 1-methyl-4-(1-methylethenyl)-"],
        [],
    ]


def test_shimadzu_search_results_join_their_peaks_only_if_they_agree(read):
    assert read(samples.SHIMADZU).peaks[1].hits == (
        Hit("Oleamide", "301-02-0", "C18H35NO", score=94),
        Hit("Erucamide", "112-84-5", "C22H43NO", score=90),
    )
    other = read(samples.SHIMADZU.replace("Oleamide\t94\t301-2-0", "Octane\t94\t111-65-9"))
    assert [hit.name for hit in other.peaks[1].hits] == ["Octane"]
    assert "similarity search" in other.header.warnings[0]


@pytest.mark.parametrize(("unit", "minutes"), [("Seconds", 0.5), ("Minutes", 30), (" ", 0.5)])
def test_andi(read, unit, minutes):
    run = read(samples.andi(unit, peak_retention_time=[30, 90], peak_area=[42.56, -9999]))
    assert (run.peaks[0].retention_time_min, [peak.area for peak in run.peaks]) == (minutes, [42.56, None])
    assert run.header.acquired_at.isoformat() == "2024-01-31T10:15:00+01:00"


def without(members, ending):
    return samples.as_zip({name: data for name, data in members.items() if not name.endswith(ending)})


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (samples.mzml(kinds=["MS:1000579"]), "not_uv"),
        (samples.mzml(kinds=["MS:1000805"]), "not_uv"),
        (samples.as_zip(samples.waters_raw(types=(0, 9))), "not_uv"),
        (without(samples.waters_raw(), ".INF"), "truncated"),
        (samples.as_zip({"a.D/DATA.MS": b"x", "a.D/runstart.txt": b"x"}), "not_uv"),
        (samples.as_zip({"a.D/FLD1.UV": samples.agilent_uv(), "a.D/RUN.LOG": b"x"}), "not_uv"),
        (samples.as_zip({"a.D/VWD1A.ch": b"\x03130", "a.D/RUN.LOG": b"x"}), "damaged"),
        ("[Header]\nVersion,5\n[LC Chromatogram(Detector A-Ch1)]\nR.Time (min),Intensity\n0,1\n", "too_few_scans"),
        (samples.andi(ordinate_values=[1, 2]), "single_wavelength"),
        (samples.andi(mass_values=[1, 2]), "unsupported_format"),
        (samples.agilent_uv()[:-30], "truncated"),
        (samples.as_zip(samples.waters_raw())[:-30], "truncated"),
        (samples.labsolutions().partition("0.63750")[0], "truncated"),
        (samples.SHIMADZU.partition("2\t7.163")[0], "truncated"),
        (samples.CHEMSTATION_REPORT.partition("GC 2 1/31")[0], "truncated"),
        (samples.CHEMSTATION_RESULTS.partition("[PBM")[0], "truncated"),
        (samples.mzml()[:-30], "damaged"),
        (samples.andi(peak_retention_time=[30, 90])[:-3], "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "unsupported_format"),
        (b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "unsupported_format"),
        (b"%PDF-1.7\n", "unsupported_format"),
        (bytes(range(256)), "unsupported_format"),
        ('<?xml version="1.0"?><mzXML/>', "unsupported_format"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_what_cannot_be_read_says_what_to_do(refusal, content, code):
    error = refusal(content)
    assert error.code == code
    assert any(verb in error.message.lower() for verb in ("export", "send", "convert", "copy"))
