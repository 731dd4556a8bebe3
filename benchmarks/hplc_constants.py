"""Whether HPLC resolution hangs on its constants: the reference cases, with each scaled at random by 0.8 or 1.25.

    python benchmarks/hplc_constants.py [--seeds N ...]

Every number in a public constant of `elute.hplc` is scaled as its module is imported, so that derived values follow.
"""

import hplc_reference as reference  # isort: skip  (it pins the threads before NumPy loads)

import argparse
import ast
import random
from concurrent.futures import ProcessPoolExecutor
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context

FACTORS = (0.8, 1.25)
STRUCTURAL = {"ALGORITHM_VERSION", "PARAMETERS"}  # A label, and the length of a row of parameters.


def scale_constants(seed):
    """From now on, scale the constants of each module that is imported. Returns the list that their names go in."""
    draws, names, unchanged = random.Random(seed), [], SourceFileLoader.get_code

    def get_code(loader, module):
        if not module.startswith("elute.hplc."):
            return unchanged(loader, module)
        tree = ast.parse(loader.get_source(module))
        for statement in (node for node in tree.body if isinstance(node, ast.Assign)):
            name = ast.unparse(statement.targets[0]).strip("()")
            if name.isupper() and not name.startswith("_") and name not in STRUCTURAL:
                for node in ast.walk(statement.value):
                    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
                        scaled = node.value * draws.choice(FACTORS)
                        node.value = round(scaled) if isinstance(node.value, int) else scaled
                        names.append(name)
        return compile(tree, loader.path, "exec")

    SourceFileLoader.get_code = get_code
    return names


def solved(seed):
    names = scale_constants(seed)
    from elute.formats import read_run
    from elute.hplc import resolve_run

    truth = reference.load_truth()
    runs = {case["file"]: read_run(reference.FOLDER / "cases" / case["file"]) for case in truth}
    results = {name: resolve_run(run).result.model_dump() for name, run in runs.items()}
    return len(names), reference.load_scorer().score(truth, results)["all"]["solved %"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4])
    seeds = parser.parse_args().seeds
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        for seed, (count, share) in zip(seeds, pool.map(solved, seeds), strict=True):
            print(f"Seed {seed}: {count} numbers scaled, {share:.1f} % of the cases solved", flush=True)
