"""Real files, against the shapes and values that their sources state."""

import csv
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import pytest

from elute.formats import pack_folder, read_ladder, read_library, read_run
from elute.runs import Hit
from elute_schemas.errors import InputError
from elute_schemas.reading import ReadOptions


def as_upload(path, tmp_path):
    (pack_folder if path.is_dir() else shutil.copy)(path, tmp_path / "upload")
    return tmp_path / "upload"


@pytest.mark.parametrize(
    ("name", "shape", "last_min", "first_nm", "highest_mau", "sample"),
    [
        ("chemstation_mixture.D", (995, 351), 1.49, 200, 963, "chemstation_mixture"),
        ("agilent_standard.D", (2494, 241), 3.99, 210, 539, "ba_1"),
        ("agilent_standard.D/DAD1.UV", (2494, 241), 3.99, 210, 539, "ba_1"),
        ("labsolutions_sample.txt", (3001, 164), 8, 189.37, 1514, "09072021_full_plate_1_1925_002"),
        ("labsolutions_blank.txt", (3001, 164), 8, 189.37, 62, "09072021_full_plate_94_1925_095"),
        ("openlab.dx", (750, 226), 4.99, 190, 1096, None),
        ("waters_ms_and_pda.raw", (3001, 190), 2.5, 209.95, 2237, "5042373-0175-35C_evap-Noscapine3-35C_evap-1-m09"),
        ("masshunter.d", (240, 276), 0.4, 250, 2619, "masshunter"),
        ("empower.arw", (3601, 21), 60, 250, 9845, "Buffer"),
        ("ms_and_dad.mzML", (520, 96), 3.46, 210, 9, "TOFsulfasMS4GHzDualMode+DADSpectra+UVSignal272-NoProfile"),
    ],
)
def test_hplc_files_read_by_content(reference, tmp_path, name, shape, last_min, first_nm, highest_mau, sample):
    path = reference / "hplc/formats" / name
    run = read_run(as_upload(path, tmp_path))
    assert (run.absorbance_mau.shape, run.header.sample) == (shape, sample)
    assert (round(run.time_min[-1], 2), run.wavelength_nm[0]) == (last_min, first_nm)
    assert round(run.absorbance_mau.max()) == highest_mau
    assert bool(run.header.warnings) == (name == "empower.arw")  # which is fluorescence, and too large for absorbance
    if path.is_dir():
        np.testing.assert_array_equal(read_run(path).absorbance_mau, run.absorbance_mau)


def test_the_binary_agrees_with_the_vendors_export(reference):
    binary, export = (read_run(reference / "hplc/formats/agilent_standard.D" / n) for n in ("DAD1.UV", "DAD1.CSV"))
    np.testing.assert_allclose(binary.absorbance_mau, export.absorbance_mau, atol=0.0501)
    np.testing.assert_allclose(binary.time_min, export.time_min, atol=1e-6)
    assert binary.header.acquired_at == datetime.fromisoformat("2022-01-26T19:49:32")


def test_openlab_spectra_agree_with_the_signal_recorded_beside_them(reference):
    import rainbow

    path = reference / "hplc/formats/openlab.dx"
    run, signal = read_run(path), rainbow.read(str(path)).get_file("DAD1A.CH").data[:, 0]

    def band(centre, width):
        return run.absorbance_mau[:, np.abs(run.wavelength_nm - centre) <= width / 2].mean(axis=1)

    assert np.polyfit(band(210, 4) - band(360, 100), signal, 1)[0] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "count", "first_min", "first_area", "sample"),
    [
        ("amdis_ladder.cal", 5, 1.605, None, None),
        ("andi.cdf", 13, 35.5 / 60, 98068.164, "trial 1"),
        ("chemstation_RESULTS.CSV", 2, 6.056, 13751453, "RAU-R505-0"),
        ("chemstation_Report.TXT", 4, 2.824, 45713.7, "DFA-708-01"),
        ("chromatof.csv", 25, 555 / 60, 42721101, None),
        ("masshunter_ladder_c10_up.csv", 28, 4.144, 14912787.1, "STDL2005.D"),
        ("masshunter_sample.csv", 67, 4.138, 171986.51, "DR_328.D"),
        ("masshunter_unknowns.csv", 63, 4.119230007, 155249.8751, None),
        ("ms_hits_with_formula.csv", 13, 3.98, None, None),
        ("msdial_ladder.txt", 25, 3.475, None, None),
        ("mzmine_features.csv", 9, 4.265, 10952.337, "LARANJA_DOCE.CDF"),
        ("openlab_fid.csv", 17, 4, 1021.57, "example_F01_LQ1.D"),
        ("shimadzu_fid_ladder.txt", 83, 1.843, 2042, "FS19_214"),
        ("shimadzu_gcms.txt", 18, 6.025, 23386, "FW-DCM-5-SCNN40_rxi300rt5sr10_7"),
        ("../orange_oil/ladder_as_typed.csv", 17, 3.69, None, None),
    ],
)
def test_gc_files_read_by_content(reference, tmp_path, name, count, first_min, first_area, sample):
    path = as_upload(reference / "gc/formats" / name, tmp_path)
    run = read_run(path)
    assert (len(run.peaks), run.peaks[0].retention_time_min, run.peaks[0].area) == (count, first_min, first_area)
    assert run.header.sample == sample
    assert run.time_unit_known
    assert bool(run.header.warnings) == (name in ("chemstation_Report.TXT", "masshunter_unknowns.csv"))
    assert read_ladder(path).peaks == run.peaks


def test_hits_and_rungs_are_kept(reference):
    def peaks(name):
        return read_run(reference / "gc" / name).peaks

    assert peaks("formats/chromatof.csv")[0].hits == (Hit("Benzaldehyde", "100-52-7", "C7H6O", score=97.1),)
    shimadzu = peaks("formats/shimadzu_gcms.txt")
    assert (shimadzu[0].hits, shimadzu[7].hits) == ((), (Hit("9-Octadecenamide, (Z)-", "301-02-0", score=72),))
    assert [peak.carbon_number for peak in peaks("orange_oil/ladder_as_typed.csv")] == list(range(9, 26))
    assert [peak.retention_index for peak in peaks("formats/amdis_ladder.cal")] == [600, 700, 800, 900, 1000]


def test_several_signals_are_labelled_or_picked(reference):
    report, unknowns = (reference / "gc/formats" / n for n in ("chemstation_Report.TXT", "masshunter_unknowns.csv"))
    assert [peak.signal for peak in read_run(report).peaks] == ["FID1 A"] * 3 + ["TCD2 B"]
    assert [peak.area for peak in read_run(report, ReadOptions(signal="tcd")).peaks] == [2608.15039]
    picked = read_run(unknowns, ReadOptions(signal="Std_soln_00"))  # and not Std_soln_00a
    with unknowns.open() as file:
        assert len(picked.peaks) == sum(row["Sample Name"] == "Std_soln_00" for row in csv.DictReader(file))
    assert (picked.header.sample, picked.header.warnings) == ("Std_soln_00", ())


def test_seconds_with_no_unit_need_the_option(reference):
    path = reference / "gc/riassigner/peaks_seconds.csv"
    with pytest.raises(InputError, match="--time-unit s"):
        read_run(path)
    run = read_run(path, ReadOptions(time_unit="s"))
    assert (len(run.peaks), run.peaks[0].label, run.peaks[0].hits) == (202, "M242T125", ())
    assert run.peaks[0].retention_time_min == 125.12706562826 / 60
    assert not read_ladder(reference / "gc/riassigner/ladder_minutes.csv").time_unit_known


def test_libraries(reference):
    indices, spectra = (read_library(reference / name) for name in ("gc/indices/test/ikiam.csv", "hplc/spectra.csv"))
    assert (len(indices.entries), indices.entries[1].retention_index, indices.entries[1].phase) == (66, 1200.2, "Rtx-5")
    assert (len(spectra.entries), spectra.entries[0].name, spectra.entries[0].spectrum[0]) == (32, "S01", 0.24538)


def test_threads_share_nothing(reference):
    paths = sorted((reference / "gc/formats").iterdir())
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(read_run, paths * 2)) == [read_run(path) for path in paths] * 2


@pytest.mark.parametrize(
    ("name", "indexed"),
    [
        ("volatiles_tokyo", False),
        ("volatiles_ikiam", True),
        ("metabolites_osaka", True),
        ("metabolites_gl_sciences", True),
    ],
)
def test_real_msp_libraries_keep_every_record_and_ion(reference, name, indexed):
    path = reference / f"gc/spectra/{name}.msp"
    lines, library = path.read_text().splitlines(), read_library(path)
    assert len(library.entries) == sum(line.startswith("NAME:") for line in lines)
    ions = [float(line.split()[1]) for line in lines if line[:1].isdigit()]
    assert sum(len(entry.mass_spectrum) for entry in library.entries) == np.count_nonzero(ions)
    assert ({bool(entry.retention_index) for entry in library.entries}, library.skipped) == ({indexed}, [])


def test_real_peak_lists_with_spectra(reference):
    mgf, msp, table = (
        read_run(reference / "gc" / name)
        for name in ("orange_oil/spectra.mgf", "spectra/volatiles_ikiam.msp", "formats/chromatof.csv")
    )
    assert [sum(bool(peak.mass_spectrum) for peak in run.peaks) for run in (mgf, msp, table)] == [9, 66, 25]
    assert (mgf.peaks[0].retention_time_min, mgf.peaks[0].label) == (255.9 / 60, "1")
    assert (msp.peaks[0].retention_time_min, msp.peaks[0].hits[0].name) == (3.465, "Nonane")
    assert (table.peaks[0].mass_spectrum.mz[0], table.peaks[0].mass_spectrum.intensity[0]) == (50.04689, 254.98)
