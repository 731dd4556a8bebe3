"""One-channel traces: text, arrays, and the vendors' binary files."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elute.formats import read_run
from elute.formats.open.hdf5 import write_run
from elute.formats.traces.shimadzu import decode_differences
from elute_schemas.errors import InputError
from elute_schemas.reading import ReadOptions
from tests.formats import samples
from tests.traces.made_up import agilent_ch, as_npz, shimadzu_differences

TIME, SIGNAL = np.arange(60) / 8, np.arange(60) % 7 * 1.25
INTEGRATE = ReadOptions(integrate=True)


def lines(form, time=TIME):
    return "".join(form.format(t, y) + "\n" for t, y in zip(time, SIGNAL, strict=True))


def counts(largest):
    return st.lists(st.integers(-40, 40) | st.integers(-largest, largest), min_size=10, max_size=80)


@pytest.mark.parametrize(
    ("content", "name", "unit"),
    [
        (lines("{} {}"), None, None),
        ("Time (s),FID (pA)\n" + lines("{},{}", 60 * TIME), "FID", "pA"),
        ("Sample: a\n\nZeit;Signal [mV]\n" + lines("{};{}").replace(".", ","), None, "mV"),
        ("Time\tUV\nmin\tmAU\n" + lines("{}\t{}") + "End of data\n", "UV", "mAU"),
        ("#Point,X(Minutes),Y(Counts)\n" + lines("1,{},{}"), None, "Counts"),
        ('"SampleName"\t"Channel"\r"a"\t"254"\r' + lines("{}\t{}"), "254", None),
        (json.dumps({"time": TIME.tolist(), "signal": SIGNAL.tolist(), "unit": "pA"}), None, "pA"),
        (json.dumps({"time_s": (60 * TIME).tolist(), "signal": {"FID": SIGNAL.tolist()}}), "FID", None),
        (as_npz(SIGNAL, TIME), None, None),
    ],
    ids=range(9),
)
def test_a_trace_is_read_with_its_name_and_unit(read, content, name, unit):
    (channel,) = read(content).channels
    assert (channel.name, channel.unit) == (name, unit)
    assert (channel.time_min, channel.values) == (pytest.approx(TIME), pytest.approx(SIGNAL))


def test_every_channel_is_kept_unless_one_is_named(read, refusal):
    content = "Time,FID (pA),TCD (uV)\n" + lines("{0},{1},-{1}")
    assert [(c.name, c.values[1]) for c in read(content).channels] == [("FID", 1.25), ("TCD", -1.25)]
    assert [c.name for c in read(content, signal="tcd").channels] == ["TCD"]
    assert refusal(content, signal="ECD").code == "no_such_signal"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("Time,Signal\n" + lines("{},{}").replace("\n5.0,6.25", "\n5.0,oops"), "not_a_number"),
        ("Time,Signal\n" + lines("{},{}").replace("\n5.0,6.25", "\n5.0,NaN"), "not_finite"),
        ("Data Points\t99\n\nTime (min)\tValue\n" + lines("{}\t{}"), "truncated"),
        ("Time,Signal\nNaN,1\n" + lines("{},{}"), "not_finite"),
        (as_npz(SIGNAL[:-1], TIME), "bad_shape"),
        (json.dumps({"time": TIME.tolist(), "absorbance": [[1, 2]] * 60}), "missing_array"),
        (as_npz(SIGNAL, 200 * TIME), "ambiguous_time_unit"),
        (as_npz(SIGNAL, np.abs(TIME - 1)), "repeated_axis_value"),
        (agilent_ch(range(60), 130)[:-20], "damaged"),
        (agilent_ch(range(60), 179)[:-3], "damaged"),
    ],
    ids=range(10),
)
def test_a_faulty_trace_is_refused(refusal, content, code):
    assert refusal(content).code == code


def test_a_folder_with_a_report_stays_a_peak_list_unless_integration_is_asked_for(read):
    content = samples.as_zip(
        {"a.D/FID1A.ch": agilent_ch(range(60), 179), "a.D/Report.TXT": samples.CHEMSTATION_REPORT.encode()}
    )
    listed, run = read(content), read(content, integrate=True)
    assert (listed.kind, run.kind) == ("gc", "trace")
    assert run.channels[0].vendor_peaks[0].area == listed.peaks[0].area
    assert "no one-channel trace" in read("RT,Area\n1,5\n", integrate=True).header.warnings[-1]


def test_traces_come_back_whole_from_hdf5(read):
    run = read("Time,FID (pA),TCD\n" + lines("{0},{1},-{1}"))
    again = read(samples.as_hdf5(lambda file: write_run(file.create_group("run"), run)))
    assert [(c.name, c.unit, c.values.tolist()) for c in again.channels] == [
        (c.name, c.unit, c.values.tolist()) for c in run.channels
    ]


@given(st.data(), st.sampled_from([130, 179, 181]))
def test_agilent_counts_are_read_as_written(read, data, version):
    written = data.draw(counts(2**31 - 1 if version == 130 else 2**46))
    (channel,) = read(agilent_ch(written, version)).channels
    assert (2 * channel.values).tolist() == written
    assert channel.time_min == pytest.approx(np.arange(len(written)) * 50 / 60_000)


@given(counts(2**31))
def test_shimadzu_counts_are_read_as_written_and_never_in_part(written):
    data = shimadzu_differences(written)
    assert decode_differences(data, len(written)).tolist() == written
    with pytest.raises(ValueError, match="breaks off"):
        decode_differences(data[:-1], len(written))


@given(
    st.sampled_from([130, 179, 181]),
    st.sampled_from([0x108, 0x11A, 0x1274, 0x127C, 6144, 6170]),
    st.binary(max_size=12),
)
def test_a_damaged_agilent_file_is_refused_or_gives_finite_values(read, version, at, damage):
    content = bytearray(agilent_ch(range(60), version))
    content[at : at + len(damage)] = damage
    with suppress(InputError):
        assert np.isfinite(read(bytes(content)).channels[0].values).all()


@pytest.mark.parametrize(
    ("name", "points", "unit", "vendor_peaks"),
    [
        ("chemstation_fid.D", [3600, 3600], "pA", [0, 0]),
        ("chemstation_130.ch", [12750], "mAU", [0]),
        ("chemstation_179_asterix.ch", [22800], "pA", [0]),
        ("openlab.rslt", [1050, 1050], "mAU", [17, 8]),
        ("chromeleon.txt", [3241], "nC", [0]),
        ("empower.arw", [6601], None, [0]),
        ("ezchrom.asc", [6001, 6001], "mV", [0, 0]),
        ("andi.cdf", [1145], "mAU", [19]),
        ("fid_sample.xy", [37500], None, [0]),
    ],
)
def test_real_files(reference, name, points, unit, vendor_peaks):
    channels = read_run(reference / "traces/formats" / name, INTEGRATE).channels
    assert ([len(c.values) for c in channels], channels[0].unit) == (points, unit)
    assert [len(c.vendor_peaks) for c in channels] == vendor_peaks


@pytest.mark.parametrize(("name", "step"), [("shimadzu_ladder.gcd", 1), ("shimadzu_three_channels.lcd", 0.001)])
def test_a_labsolutions_file_equals_its_export(reference, name, step):
    path = reference / "traces/formats" / name
    assert read_run(path.with_suffix(".txt")).kind == "gc"
    for own, exported in zip(
        read_run(path).channels, read_run(path.with_suffix(".txt"), INTEGRATE).channels, strict=True
    ):
        assert (own.name, own.unit) == (exported.name, exported.unit)
        assert np.abs(own.values - exported.values).max() <= step / 2
        assert np.abs(own.time_min - exported.time_min).max() < 1e-5
        assert [p.area for p in own.vendor_peaks] == pytest.approx([p.area for p in exported.vendor_peaks], abs=step)
