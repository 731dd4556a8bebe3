"""Small files of every format, written from the formats' descriptions, and ways to damage them."""

import base64
import csv
import io
import json
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np

INPUTS = Path(__file__).parent / "inputs"
"""Small files written for the project, each of a kind that is easily misread."""
TIME = np.round(0.5 + 0.0125 * np.arange(12), 4)
WAVELENGTH = np.arange(210.0, 226.0, 2)
ABSORBANCE = np.round(np.random.default_rng(0).uniform(-20, 1500, (TIME.size, WAVELENGTH.size)), 2)
WIDE = [["Time (min)", *WAVELENGTH.tolist()], *np.column_stack([TIME, ABSORBANCE]).tolist()]
TALL = [["Wavelength (nm)", *TIME.tolist()], *np.column_stack([WAVELENGTH, ABSORBANCE.T]).tolist()]
LONG = [
    ["Time (min)", "Wavelength (nm)", "Absorbance (mAU)"],
    *(
        [float(t), float(w), float(a)]
        for t, row in zip(TIME, ABSORBANCE, strict=True)
        for w, a in zip(WAVELENGTH, row, strict=True)
    ),
]
PEAKS = [["RT (min)", "Area", "Name"], [4.27, 1234.5, "α-pinene"], [5.072, 23456, "Butane, 2-methyl-"], [6.6, 98, ""]]


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_zip(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def as_xlsx(**sheets):
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def as_npz(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def as_hdf5(fill):
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        fill(file)
    return content.getvalue()


def agilent_uv(step_nm=2.0, declared=None):
    """Version 131, with each value stored whole after the marker for that."""
    head = bytearray(0x1000)
    head[:4] = b"\x03131"
    struct.pack_into(">I", head, 0x116, TIME.size if declared is None else declared)
    struct.pack_into(">d", head, 0xC0D, 0.01)
    for at, text in {0x15B: "LC DATA FILE", 0x35A: "mix 1", 0x957: "26-Jan-22, 19:49:32", 0xC15: "mAU"}.items():
        head[at : at + 1 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    step, count = round(20 * step_nm), WAVELENGTH.size
    for time, row in zip(TIME, ABSORBANCE, strict=True):
        head += struct.pack(
            "<HHIHHH8x", 67, 22 + 6 * count, round(time * 60_000), 4200, 4200 + step * (count - 1), step
        )
        head += b"".join(struct.pack("<hi", -0x8000, round(100 * value)) for value in row)
    return bytes(head)


def waters_raw(types=(0, 12), step_nm=0.5):
    """The same numbers in each function, so that only its recorded type tells UV (12) from mass spectra (0)."""
    members = {"run.raw/_FUNCTNS.INF": b"".join(bytes([kind]).ljust(416, b"\0") for kind in types)}
    members["run.raw/_HEADER.TXT"] = b"$$ Acquired Name: mix 1\r\n$$ Instrument: PDA 7\r\n"
    count = WAVELENGTH.size
    keys = [round((210 + step_nm * n) * 2**14) << 9 | 9 << 4 | 3 for n in range(count)]  # values are times 4³ µAU
    data = b"".join(struct.pack("<hI", round(a), key) for row in ABSORBANCE for a, key in zip(row, keys, strict=True))
    index = b"".join(struct.pack("<II4xf6x", 6 * count * scan, count, time) for scan, time in enumerate(TIME))
    for number in range(1, len(types) + 1):
        members |= {f"run.raw/_FUNC{number:03}.DAT": data, f"run.raw/_FUNC{number:03}.IDX": index}
    return members


def mzml(kinds=("MS:1000579", "MS:1000804"), packed=True):
    def term(accession, **more):
        return f'<cvParam accession="{accession}" {" ".join(f"{k}={json.dumps(v)}" for k, v in more.items())}/>'

    def array(kind, values):
        raw = values.astype("<f8").tobytes()
        terms = term("MS:1000523") + term("MS:1000574" if packed else "MS:1000576") + term(kind)
        binary = base64.b64encode(zlib.compress(raw) if packed else raw).decode()
        return f"<binaryDataArray>{terms}<binary>{binary}</binary></binaryDataArray>"

    spectra = "\n".join(
        f'<spectrum id="scan={scan}">{term(kind)}<scanList><scan>'
        f"{term('MS:1000016', value=f'{60 * time:.2f}', unitAccession='UO:0000010')}</scan></scanList>"
        f"{array('MS:1000514' if kind == 'MS:1000579' else 'MS:1000617', WAVELENGTH)}"
        f"{array('MS:1000515', row * (9 if kind == 'MS:1000579' else 1))}</spectrum>"
        for scan, (time, row) in enumerate(zip(TIME, ABSORBANCE, strict=True))
        for kind in kinds
    )
    return f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml"><run id="r">{spectra}</run></mzML>'


def andi(unit="Seconds", **variables):
    from scipy.io import netcdf_file

    content = io.BytesIO()
    with netcdf_file(content, "w") as file:
        file.sample_name, file.retention_unit, file.injection_date_time_stamp = "oil", unit, "20240131101500+0100"
        file.createDimension("peak_number", 2)
        for name, values in variables.items():
            file.createVariable(name, "f", ("peak_number",))[:] = values
        file.flush()
        return content.getvalue()


def labsolutions():
    rows = [[f"{t:.5f}", *(round(1000 * a) for a in row)] for t, row in zip(TIME, ABSORBANCE, strict=True)]
    top = "[Header]\nApplication Name,LabSolutions\n\n[Sample Information]\nSample Name,mix 1\n\n[PDA 3D]\n"
    top += f"Interval(msec),750\n# of Wavelength Axis Points,8\n# of Time Axis Points,{TIME.size}\nR.Time (min)\n"
    return top + as_csv([["  ", *(round(100 * w) for w in WAVELENGTH)], *rows]) + "\n[Fraction Collection]\nNone,0\n"


def empower():
    rows = [["Wavelength", *WAVELENGTH.tolist()], ["Time"], *np.column_stack([TIME, ABSORBANCE / 1000]).tolist()]
    top = '"SampleName"\t"System Name"\t"Date Acquired"\n"mix 1"\t"H-Class"\t"1/31/2024 4:23:42 PM PST"\n'
    return (top + as_csv(rows, "\t")).replace("\n", "\r")


CHEMSTATION_REPORT = """Data File C:\\DATA\\OIL.D
Sample Name: lemon oil
=====================================================================
Acq. Operator   : A                              Seq. Line :   1
Acq. Instrument : GC 2                            Location : Vial 1
Injection Date  : 31.01.2024 09:37:10                  Inj :   1
=====================================================================
ISTD  ISTD Amount   Name
  #      [g]
----|-------------|-------------------------
  1    490.00000   tridecane

Signal 1: FID1 A, Front Signal

RetTime  Type     Area     Amt/Area    Amount   Grp   Name
 [min]          [pA*s]                [ng/ul]
-------|------|----------|----------|----------|--|------------------
  8.576 MM      425.32822    1.00000  24.043180    limonene
  9.100              -          -          -       linalool

GC 2 1/31/2024 9:49:13 AM A                                 Page 1 of 2
\fData File C:\\DATA\\OIL.D
Sample Name: lemon oil

RetTime  Type     Area     Amt/Area    Amount   Grp   Name
 [min]          [pA*s]                [ng/ul]
-------|------|----------|----------|----------|--|------------------
 10.404 BB     3.36404e4     1.00000   1.901642    ?
Totals :                              25.944822
=====================================================================
                          *** End of Report ***
"""
CHEMSTATION_RESULTS = """[contents]
count=2
Name=,D:\\data\\oil.D
1=,INT TIC: oil.D\\data.ms
2=,PBM Apex
[INT TIC: oil.D\\data.ms]
Header=,"Peak","R.T.","First","Max","Last","PK  TY","Height","Area","Pct Max","Pct Total"
1=,  1,  6.056,  856, 860, 880,"  M ",130, 750,100.00, 75.000
2=,  2,  6.302,  899, 903, 909,"BB  ",100, 250, 33.33, 25.000
[PBM Apex]
Header=,"PK","RT","Area Pct","Library/ID","Ref","CAS","Qual"
1=,1,6.0571,75.0,"Butane, 2-methyl-",701,"000078-78-4",91
2=,2,6.3003,25.0,"D-Limonene",15165,"005989-27-5",96
"""
MSD_INTEGRATION = """  Data File : oil.D
  Acq On    : 31 Jan 2024  10:15
  Sample    : lemon oil

  Signal     : TIC: oil.D\\data.ms

 peak  R.T. first  max last  PK   peak      corr.   corr.    % of
   #   min   scan scan scan  TY  height     area    % max.   total
 ---  ----- ----- ---- ---- ---  -------   -------  ------  -------
  1   6.056   856  860  880 BB 2     130       750 100.00%  75.000%
  2   6.302   899  903  909 M        100       250  33.33%  25.000%

                        Sum of corrected areas:        1000
"""
MSD_SEARCH = """Pk#     RT  Area%          Library/ID                 Ref#     CAS#   Qual
_____________________________________________________________________________
  1   6.056 75.00 C:\\Database\\NIST.L
                 D-Limonene                          15165 005989-27-5 96
                 Cyclohexene, 1-methyl-4-(1-methyle  15365 000138-86-3 91
                 thenyl)-

  2   6.302 25.00 C:\\Database\\NIST.L
                 No matches found
"""
SHIMADZU = """[Header]
Data File Name\tC:\\data\\oil.qgd

[MC Peak Table]
# of Peaks\t2
Mass\tTIC
Peak#\tRet.Time\tProc.From\tProc.To\tMass\tArea\tHeight\tName\tSI\tCAS #
1\t6.025\t6.013\t6.040\tTIC\t23386\t24797\t\t0\t0-0-0
2\t7.163\t7.107\t7.233\tTIC\t44389\t15019\tOleamide\t94\t301-2-0

[MS Similarity Search Results for Spectrum Process Table]
# of Spectra\t2
Spectrum#\tHit #\tSI\tCAS #\tName\tMol.Weight\tMol.Form\tRetention Index
2\t1\t94\t301 - 02 - 0\tOleamide $$ Oleic amide $$\t281\tC18H35NO\t2228
2\t2\t90\t112 - 84 - 5\tErucamide\t337\tC22H43NO\t2625
"""
AMDIS = "4.498 900.0 100 999 Nonane\n6.795 1000.0 100 999 C10 (Decane)\n"
CHEMSTATION_XML = """<?xml version = "1.0" encoding="utf-16"?>
<ChemStationResult>
<Acquisition><InstrumentName>GC 2</InstrumentName></Acquisition>
<SampleInformation><SampleName>mix</SampleName><InjectionDateTime>31-Jan-24, 10:15:00</InjectionDateTime>
</SampleInformation>
<Chromatograms><Signal><Description>FID1 A, </Description>
<IntegrationResults><RetTime>5.4203</RetTime><Area>15.25</Area><Height>7</Height><Width>0.04</Width>
</IntegrationResults>
<IntegrationResults><RetTime>7.281</RetTime><Area>91.5</Area><Height>40</Height></IntegrationResults>
</Signal></Chromatograms>
<Results><ResultsGroup>
<Peak><SignalDesc>FID1 A, </SignalDesc><MeasRetTime Unit="min">5.4203</MeasRetTime><Area>15.25</Area>
<Name>Pinene</Name><Amount>2.5</Amount></Peak>
<Peak><SignalDesc>FID1 A, </SignalDesc><MeasRetTime Unit="min">6.3</MeasRetTime><Area>0</Area>
<Name>Camphene</Name></Peak>
</ResultsGroup></Results>
</ChemStationResult>
"""
OPENLAB_BOXES = """┌────────────┬─────┐
│Sample Name │mix  │
└────────────┴─────┘
┌───────┬───┬────────┬────────────┐
│    RT │Typ│   Area │Name        │
│ [min] │e  │        │            │
├───────┼───┼────────┼────────────┤
│ 5.620 │BB │  2187. │Methyl      │
│       │   │   6632 │salicylate  │
├───────┼───┼────────┼────────────┤
│   12. │BB │   55.5 │            │
│   015 │   │        │            │
└───────┴───┴────────┴────────────┘
┌─────────────────────┬───────────┐
│Printed: 2024-01-31  │Page 1 of 2│
═══════════════════════════════════
┌───────┬───┬────────┬────────────┐
│  13.5 │BB │      7 │            │
├───────┼───┼────────┼────────────┤
│       │Sum│  2250. │            │
│       │   │   1632 │            │
└───────┴───┴────────┴────────────┘
"""
MSP = """Name: Limonene
Formula: C10H16
CAS#: 138-86-3; NIST#: 1
Retention_index: SemiStdNP=1030/2/900 StdPolar=1200/7/500
Num Peaks: 2
68 999; 93 700

NAME: Linalool
RETENTIONINDEX: -1
Num Peaks: 1
71\t999

Name: Myrcene
Comments: "SMILES=CC(C)=CCCC(=C)C=C" "retention index=991.5"
Num Peaks: 0
"""
JCAMP = """##TITLE=phenol
##JCAMP-DX=4.24
##DATA TYPE=UV/VIS SPECTRUM $$ a comment
##CAS REGISTRY NO=108-95-2
##XUNITS=NANOMETERS
##YUNITS=ABSORBANCE
##YFACTOR=0.01
##FIRSTX=200
##LASTX=207
##NPOINTS=8
##XYDATA=(X++(Y..Y))
{}
##END=
"""
JCAMP_DIFFERENCES = "200A0J0U%\n204D0j0Tk5\n207e"


def runs():
    """A file of each kind that `read_run` reads, but HDF5."""
    arrays = {"time": TIME, "wavelength": WAVELENGTH, "absorbance": ABSORBANCE}
    texts = {
        "wide": as_csv(WIDE),
        "tall": as_csv(TALL, ";").replace(".", ","),
        "long": as_csv(LONG, "\t"),
        "peaks": as_csv([["Sample: oil"], *PEAKS, ["Total", 24788.5]]),
        "ladder": "Carbon number\tRT\n9\t3.475\n10\t5.1\n",
        "json matrix": json.dumps({name: values.tolist() for name, values in arrays.items()}),
        "json peaks": '{"peaks": [{"rt": 4.2, "area": 5, "hits": [{"name": "octane", "score": 90}]}], "sample": "s"}',
        "labsolutions": labsolutions(),
        "empower": empower(),
        "mzml": mzml(),
        "report": CHEMSTATION_REPORT,
        "results": CHEMSTATION_RESULTS,
        "integration": MSD_INTEGRATION,
        "search": MSD_SEARCH,
        "shimadzu": SHIMADZU,
        "amdis": AMDIS,
        "result xml": CHEMSTATION_XML,
        "boxes": OPENLAB_BOXES,
        "mgf": "BEGIN IONS\nTITLE=a\nRTINSECONDS=436.8\n68.05 999\n93 6E2\nEND IONS\n" * 2,
    }
    written = ("*.ELU", "*.TX0", "*.CSV", "ladder_as*", "msdial*", "side*", "shimadzu_[rs]*", "calibrated*")
    return {name: text.encode() for name, text in texts.items()} | {
        **{path.name: path.read_bytes() for pattern in written for path in sorted(INPUTS.glob(pattern))},
        "utf-16": as_csv(WIDE).encode("utf-16"),
        "npz": as_npz(**arrays),
        "xlsx": as_xlsx(peaks=PEAKS),
        "uv": agilent_uv(),
        "folder": as_zip({"a.D/DAD1.UV": agilent_uv(), "a.D/RUN.LOG": b"log"}),
        "waters": as_zip(waters_raw()),
        "andi": andi(peak_retention_time=[30, 90], peak_area=[1, 2]),
    }


def libraries():
    """A file of each kind that `read_library` reads."""
    texts = {
        "indices": 'Name,CAS,RI\nlimonene,138-86-3,1030\n"1,8-cineole",,1031.5\nlinalool,,\n',
        "msp": MSP,
        **{path.name: path.read_text() for path in sorted(INPUTS.glob("msp_*"))},
        "jcamp": JCAMP.format(JCAMP_DIFFERENCES),
        "spectra down": "nm,a1,b1\nRT,1.2,3.4\n210,1,2\n211,2,1\n212,1,1\n",
        "spectra across": "name,rt,210,211,212\nphenol,1.5,1,2,3\n",
        "spectra long": "name,wavelength,absorbance\nphenol,210,1\nphenol,211,2\nphenol,212,1\n",
        "json": '{"name": "lab", "entries": [{"name": "limonene", "retention_index": 1030}]}',
    }
    return {name: text.encode() for name, text in texts.items()}


_SPLICES = (
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"\0",
    b" ",
    b"-",
    b".",
    b"[",
    b"#",
    b":",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 400,
)
_SPLICES += (
    b"\xff\xff\xff\x7f",
    b"\xc2\xb2",
    b"\xd9\xa3",
    b"\\ud800",
    b"null",
    b"[]",
    b"{}",
    b"1e300",
    b"1e-320",
    b"\n\n",
)


def damage(content, random):
    """Cut, overwrite, splice, or drop and repeat lines, a few times. An archive is mostly damaged inside."""
    if content.startswith(b"PK") and random.random() < 0.7:
        members = unzipped(content)
        name = random.choice(sorted(members))
        members[name] = damage(members[name], random)
        return as_zip({k: v for k, v in members.items() if random.random() < 0.97})
    data = bytearray(content)
    for _ in range(random.choice((1, 1, 2, 5))):
        # Headers decide the most, so half the damage goes near the start.
        at = random.randrange(min(len(data), random.choice((600, len(data)))) + 1)
        lines = bytes(data).split(b"\n")
        line = random.randrange(min(len(lines), 40))
        match random.randrange(7):
            case 0:
                del data[at:]
            case 1:
                data[at : at + 1] = random.randbytes(1)
            case 2:
                del data[at : at + random.choice((1, 3, 30))]
            case 3:
                data[at:at] = random.choice(_SPLICES)
            case 4:
                splice = random.choice(_SPLICES)
                data[at : at + len(splice)] = splice
            case 5:
                data = bytearray(b"\n".join(lines[:line] + lines[line + 1 :]))
            case _:
                data = bytearray(b"\n".join([*lines[:line], random.choice(lines), *lines[line:]]))
    return bytes(data)


def check_sound(result):
    """What every reader promises of whatever it returns."""
    if hasattr(result, "absorbance_mau"):
        assert result.absorbance_mau.shape == (result.time_min.size, result.wavelength_nm.size)
        assert (np.diff(result.time_min) > 0).all() and (np.diff(result.wavelength_nm) > 0).all()
        assert np.isfinite(result.absorbance_mau).all()
    elif hasattr(result, "channels"):
        assert all(np.isfinite(c.values).all() and (np.diff(c.time_min) > 0).all() for c in result.channels)
    elif hasattr(result, "peaks"):
        assert result.peaks
        assert all(0 < peak.retention_time_min < 1e4 and np.isfinite(peak.area or 0) for peak in result.peaks)
        repr(result.header.warnings + result.header.assumptions).encode()
    elif hasattr(result, "entries"):
        assert type(result).model_validate_json(result.model_dump_json()) == result
        assert all(entry.retention_index != 0 for entry in result.entries)
    else:
        assert result and all(hit.name for hit in result)
