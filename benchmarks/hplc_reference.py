"""The reference cases and their scorer, for the HPLC benchmarks."""

import importlib.util
import json
import os
import sys
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

FOLDER = Path(os.environ.get("ELUTE_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "hplc"


def load_scorer(name="score"):
    if not (FOLDER / f"{name}.py").is_file():
        sys.exit(f"No reference data in {FOLDER}: set ELUTE_REFERENCE_DATA.")
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location(name, FOLDER / f"{name}.py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_truth():
    return json.loads((FOLDER / "cases" / "truth.json").read_text())
