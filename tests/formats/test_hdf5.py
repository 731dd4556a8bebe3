import io
from datetime import datetime

import h5py
import numpy as np
import pytest

from elute.formats.open import hdf5_uploads
from elute.formats.open.hdf5 import FORMAT_ATTRIBUTE, load_run, write_run
from elute.formats.open.hdf5_packing import read_packed, write_packed
from elute.runs import DadRun, Header, Hit, Peak, PeakList
from elute_schemas.errors import InputError
from elute_schemas.mass_spectra import MassSpectrum
from tests.formats import samples
from tests.formats.samples import ABSORBANCE, TIME, WAVELENGTH

HEADER = Header("mzML", "α 1", "LC 2", datetime.fromisoformat("2024-01-31T10:15:00.5+01:00"), ("assumed",), ("a", "b"))
MATRIX = DadRun(TIME, WAVELENGTH, ABSORBANCE / 7, HEADER)
HITS = (Hit("α-pinene", "80-56-8", "C10H16", "CC1=CCC2CC1C2(C)C", 97.1, 935.5), Hit(formula="C10H16"))
PEAKS = PeakList((Peak(1 / 3, signal="TCD"), Peak(4.2, 0.0, 7.5, "2", 10, 1000.0, "FID", None, HITS)), HEADER, False)


def export(run):
    def fill(file):
        file.attrs["kind"] = "result"
        file["components/spectrum"] = ABSORBANCE
        write_run(file.create_group("run"), run)

    return samples.as_hdf5(fill)


def test_a_matrix_is_stored_losslessly_with_units_and_scales(read):
    with h5py.File(io.BytesIO(export(MATRIX))) as file:
        absorbance = file["run/absorbance"]
        assert absorbance.attrs["units"] == "mAU"
        assert [(axis[0].name, axis[0].attrs["units"]) for axis in absorbance.dims] == [
            ("/run/time", "min"),
            ("/run/wavelength", "nm"),
        ]
        loaded = load_run(file["run"])
    for run in (loaded, read(export(MATRIX))):
        assert run.header == HEADER
        for field in ("time_min", "wavelength_nm", "absorbance_mau"):
            np.testing.assert_array_equal(getattr(run, field), getattr(MATRIX, field))


@pytest.mark.parametrize("run", [PEAKS, PeakList((Peak(4.2),))])
def test_peaks_are_stored_losslessly(run):
    with h5py.File(io.BytesIO(export(run))) as file:
        assert load_run(file["run"]) == run


def test_an_export_of_peaks_reads_as_a_run_and_a_signal_can_be_picked(read):
    assert read(export(PEAKS)) == PEAKS
    assert [peak.hits for peak in read(export(PEAKS), signal="FID").peaks] == [HITS]


def test_mass_spectra_are_stored_losslessly_and_once_each_as_format_2(read):
    shared, other = MassSpectrum([68.05, 93.1], [999, 0.1]), MassSpectrum([71], [5e9])
    run = PeakList(tuple(Peak(4.0 + n, mass_spectrum=each) for n, each in enumerate((shared, None, other, shared))))
    with h5py.File(io.BytesIO(export(run))) as file:
        assert (file["run"].attrs[FORMAT_ATTRIBUTE], file["run/mass_spectra/mz"].size) == (2, 3)
        assert load_run(file["run"]) == run
    assert read(export(run)).peaks == run.peaks


def test_format_1_keeps_its_names():
    names = []
    with h5py.File(io.BytesIO(export(PEAKS))) as file:
        file["run"].visit(names.append)
        attributes = " ".join(sorted(file["run"].attrs))
    assert attributes == "acquired_at elute_run_format instrument kind sample source_format time_unit_known"
    assert " ".join(names) == (
        "assumptions hits hits/cas hits/formula hits/name hits/peak hits/retention_index hits/score hits/smiles peaks "
        "peaks/area peaks/carbon_number peaks/height peaks/label peaks/retention_index peaks/retention_time_min "
        "peaks/sample peaks/signal warnings"
    )


def test_a_newer_format_is_refused():
    with h5py.File(io.BytesIO(export(PEAKS)), "r+") as file, pytest.raises(InputError, match="Upgrade"):
        file["run"].attrs[FORMAT_ATTRIBUTE] = 3
        load_run(file["run"])


def test_plain_hdf5_is_converted_by_its_units(read):
    def fill(file):
        file.attrs["sample"] = "mix"
        file["a/time"], file["a/wavelength"], file["a/absorbance"] = 60 * TIME, WAVELENGTH, ABSORBANCE.T / 1000
        file["a/time"].attrs["units"], file["a/absorbance"].attrs["units"] = "s", np.bytes_("AU")

    run = read(samples.as_hdf5(fill))
    np.testing.assert_allclose(run.time_min, TIME)
    np.testing.assert_allclose(run.absorbance_mau, ABSORBANCE)
    assert run.header.sample == "mix"


def test_a_cut_file_is_refused(refusal):
    assert refusal(export(MATRIX)[:3000]).code == "damaged"


def test_reading_that_does_not_end_in_time_is_stopped(refusal, monkeypatch):
    monkeypatch.setattr(hdf5_uploads, "_SECONDS", 0)
    assert "never ended" in refusal(export(MATRIX)).message


@pytest.mark.parametrize("shape", [(1,), (70_000,), (3, 70_000), (700, 201), (5, 4, 3)])
@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
def test_packed_chunks_read_back_exactly_through_the_librarys_own_filters(tmp_path, shape, dtype):
    values = np.random.default_rng(0).normal(size=shape[::-1]).astype(dtype).T
    with h5py.File(tmp_path / "packed.h5", "w") as file:
        write_packed(file, "values", values)
    with h5py.File(tmp_path / "packed.h5") as file:
        assert (file["values"].dtype, file["values"].compression) == (dtype, "gzip")
        assert np.array_equal(file["values"], values)
        assert np.array_equal(read_packed(file["values"]), values)


def test_a_damaged_chunk_is_never_read_as_numbers(tmp_path):
    path = tmp_path / "packed.h5"
    with h5py.File(path, "w") as file:
        chunk = write_packed(file, "values", np.random.default_rng(0).normal(size=(50, 20))).id.get_chunk_info(0)
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + chunk.size // 2] ^= 1
    path.write_bytes(content)
    with h5py.File(path) as file, pytest.raises(OSError):
        read_packed(file["values"])


@pytest.mark.parametrize(("value", "stored_as"), [(0.5, "<f4"), (0.1, "<f8"), (1e300, "<f8")])
def test_single_precision_is_used_only_where_it_is_exact(tmp_path, value, stored_as):
    run = DadRun(np.arange(3.0), np.array([200.0, 202]), np.full((3, 2), value))
    with h5py.File(tmp_path / "run.h5", "w") as file:
        write_run(file, run)
        loaded = load_run(file).absorbance_mau
        assert (file["absorbance"].dtype, loaded.dtype, loaded.tolist()) == (stored_as, np.float64, [[value] * 2] * 3)
