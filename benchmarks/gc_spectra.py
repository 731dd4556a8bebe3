"""Identification by mass spectrum and index together, with whole papers left out of the library and the model.

    python benchmarks/gc_spectra.py [oils] [laboratories] [--every N]

oils           Constructed: each peak of a table whose compound has several Tokyo spectra is given one of them, and the
               library is all the other spectra, with no indices. The table's other peaks stay in the run without one.
               In the second row, a third of the compounds are taken out of the library, as unknowns are.
laboratories   Real: one laboratory's spectra and indices, against another's library.
"""

from collections import defaultdict
from functools import cache

from gc_left_out import REFERENCE, Sample, accuracy, calibration_table, identify, run_parts, samples, scored, table

# isort: split
import numpy as np

from elute.chemistry.compounds import skeleton
from elute.formats import read_ladder, read_library, read_run
from elute.gc import identify_run
from elute.identify import prepare_library, resolve_name
from elute.identify.search import search_libraries

SPECTRA = REFERENCE / "gc" / "spectra"


@cache
def library(name):
    return prepare_library(read_library(SPECTRA / f"{name}.msp"))


def cosine_alone(spectra, searched, truth):
    """As `scored`, for the best cosine of each compound."""
    rows = []
    for matches, right in zip(search_libraries(spectra, [searched]), truth, strict=True):
        if right is not None:
            order = list(dict.fromkeys(match.entry.skeleton for match in matches))
            rows.append((order.index(right) if right in order else np.inf, 0, 0))
    return np.array(rows).reshape(-1, 3)


def trial(sample, rng, absent):
    """A spectrum or None for each peak, the truth of those that have one, and the library without them."""
    tokyo, by_skeleton = library("volatiles_tokyo"), defaultdict(list)
    for entry in tokyo.entries:
        by_skeleton[entry.skeleton].append(entry)
    asked, taken = [], set()
    for right in sample.truth:
        left = [entry for entry in by_skeleton[right] if id(entry) not in taken] if right else []
        asked.append(left[rng.integers(len(left))] if len(left) > 1 else None)
        if asked[-1]:
            taken |= set(map(id, left)) if rng.random() < absent else {id(asked[-1])}
    rest = tokyo.model_copy(update={"entries": [entry for entry in tokyo.entries if id(entry) not in taken]})
    return [entry and entry.mass_spectrum for entry in asked], [entry and entry.skeleton for entry in asked], rest


def compare(trials):
    alone, together = [], []
    for sample, spectra, truth, searched in trials:
        if any(truth):
            alone.append(cosine_alone(spectra, searched, truth))
            together.append(scored(identify(sample, spectra=spectra, libraries=[searched]), truth))
    return np.vstack(alone), np.vstack(together)


def show(results):
    body = []
    for name, (alone, together) in results.items():
        fewer = 1 - np.mean(together[:, 0] > 0) / max(np.mean(alone[:, 0] > 0), 1e-9)
        body.append(
            [name, *accuracy(alone)[:2], *accuracy(together)[1:], f"{together[:, 1].mean():.1%}", f"{fewer:.0%}"]
        )
    table(["Sample", "Peaks", "Spectra alone", "Together", "Within three", "First, as claimed", "Fewer errors"], body)
    calibration_table({name: together for name, (_, together) in results.items()})


def oils(every):
    rng, results = np.random.default_rng(0), {}
    for name, absent, step in (("Oils", 0, every), ("Oils, a third not in the library", 1 / 3, 2 * every)):
        results[name] = compare((each, *trial(each, rng, absent)) for each in samples("DB-5")[::step])
    show(results)


def whole_run(name, searched):
    """Each compound once: a table's replicates are not one run's peaks."""
    found = {entry.skeleton: entry for entry in library(name).entries if entry.retention_index and entry.skeleton}
    entries = list(found.values())
    truth = tuple(entry.skeleton for entry in entries)
    sample = Sample(-1, "DB-5", tuple(entry.retention_index for entry in entries), truth)
    return sample, [entry.mass_spectrum for entry in entries], truth, library(searched)


def orange_oil():
    folder = REFERENCE / "gc" / "orange_oil"
    peaks = identify_run(
        read_run(folder / "spectra.mgf"), ladder=read_ladder(folder / "ladder_as_typed.csv")
    ).result.peaks
    rows = [line.split(",") for line in (folder / "expected.csv").read_text("utf-8").splitlines()[1:]]
    names = [min(rows, key=lambda row: abs(float(row[0]) - peak.retention_time_min))[2] for peak in peaks]
    truth = tuple(skeleton(resolve_name(name).smiles) for name in names)
    sample = Sample(-1, "DB-5", tuple(peak.retention_index for peak in peaks), truth)
    return sample, [peak.mass_spectrum for peak in peaks], truth, library("volatiles_tokyo")


def laboratories(every):
    runs = {
        "IKIAM's plant volatiles, against Tokyo": whole_run("volatiles_ikiam", "volatiles_tokyo"),
        "Orange oil, against Tokyo": orange_oil(),
        "GL Sciences' metabolites, against Osaka": whole_run("metabolites_gl_sciences", "metabolites_osaka"),
        "Osaka's metabolites, against GL Sciences": whole_run("metabolites_osaka", "metabolites_gl_sciences"),
    }
    show({name: compare([run]) for name, run in runs.items()})


if __name__ == "__main__":
    run_parts({"oils": oils, "laboratories": laboratories}, __doc__)
