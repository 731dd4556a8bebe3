"""Every HPLC, GC and trace file, unchanged and with no options, through both `elute process` and `POST /runs`."""

import json

import pytest
from click.testing import CliRunner

from elute.formats import pack_folder
from elute_services.cli import main


@pytest.mark.timeout(600)
def test_each_file_gives_the_same_result_both_ways(reference, lab, tmp_path):
    paths = [
        *(path for kind in ("hplc", "gc") for path in sorted(reference.glob(f"{kind}/formats/*"))),
        reference / "gc/orange_oil/ladder_as_typed.csv",
        # Of the folder of eleven standards, one is enough.
        *(path for path in sorted(reference.glob("traces/formats/*")) if path.name != "shimadzu_calibration"),
        min(reference.glob("traces/formats/shimadzu_calibration/*")),
    ]
    ran = CliRunner().invoke(main, ["process", "--json", *map(str, paths)], catch_exceptions=False)
    assert ran.exit_code == 0, [line for line in ran.stdout.splitlines() if '"error"' in line]
    assert len(paths) > 20
    for path, line in zip(paths, ran.stdout.splitlines(), strict=True):
        if path.is_dir():
            pack_folder(path, packed := tmp_path / f"{path.name}.zip")
        content = (packed if path.is_dir() else path).read_bytes()
        served, local = lab.get(f"/runs/{lab.process(content, 'nameless')}/result"), json.loads(line)
        found = "components" if path.is_relative_to(reference / "hplc") else "peaks"
        assert served[found] == local[found], path.name
