"""The prior covariance of retention indices about the volatility baseline.

It is a sum of terms `kernel(a, b) × scale² × amplitudes(a)·amplitudes(b)`. A kernel is 1 for a point and itself.
Each term's scale is fitted, starting from the value given here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elute.retention.default.fragments import GROUPS, Chemistry, Level
from elute.retention.default.points import LAB, Points, family_code
from elute.retention.files import Floats, Integers
from elute.retention.phases import LOW_POLARITY, SEMI_NONPOLAR, SQUALANE, WAX

SOURCES = {
    "lab": 3.0,
    "n-alkanes": 0.3,
    "duvenbeck_calibration": 2.0,
    "duvenbeck_cyclic": 2.0,
    "duvenbeck_monoterpenes": 5.0,
    "du_alkenes": 2.0,
    "pompe": 2.0,
    "cargla": 20.0,
    "ch3ms": 10.0,
    "concawe": 5.0,
    "massbank_nilu": 20.0,
    "massbank_nilu_pcbs": 10.0,
    "oils_attested": 4.0,
    "oils_rare": 15.0,
    "wax_attested": 8.0,
    "wax_rare": 30.0,
}
"""Each source of indices, with the starting value of its noise. A point's `source` is a position in this.

The last four are the consensus of the papers on essential oils, apart by phase and by how many papers agree.
"""
_FIRST_CONSENSUS = list(SOURCES).index("oils_attested")

_POLARITY = {SQUALANE: -1.0, SEMI_NONPOLAR: 0.5}
"""On a line with dimethyl silicone at 0. Only the ratio of the two steps is assumed: their size is fitted."""
_BY_LEVEL = (10.0, 8.0, 4.0, 2.0, 1.5, 1.0, 1.0, 4.0)
_BY_CHEMISTRY = (0.6, 1.0, 1.0, 1.5)
_SHORTEST_EMBEDDING = 0.05
"""One shorter than this is an n-alkane's, and its direction is noise."""
_MOST_REPEATS = 40
"""Further repeats of a fragment make two structures no more alike."""
_ATOM_COLUMNS, _MOST_ATOM_REPEATS = 509, 6
"""A prime, and several times the number of kinds of atom and bond in volatiles, so that few share a column."""
_NO_SCALE = 1e-9
_BLOCK_ROWS = 128
_COMMON_SHARE = 0.03
"""Fragments that more points than this share are multiplied as a dense matrix, which is then quicker."""


@dataclass(frozen=True)
class Term:
    name: str
    kernel: str
    start: float
    amplitudes: Floats
    """[point] or [point, column]."""


def _terms(points: Points) -> Iterator[Term]:
    rings, heteroatoms, baseline = points["rings"], points["heteroatoms"], points.baseline
    other = 1 - points["is_alkane"]
    # Acyclic hydrocarbons are measured so well, and behave so regularly, that they get coefficients of their own.
    plain = ((rings == 0) & (heteroatoms == 0)).astype(np.float64)
    volume = np.maximum(points["volume"], 1)
    cohesion = baseline - 100 * volume
    enthalpy = points["at_elution"] + points["enthalpy_excess"] - 100 * volume
    complexity = np.sqrt(np.abs(rings + heteroatoms)) * points["atoms"] / 15
    groups = _polar_groups(points)
    bulk = np.column_stack([rings, points["aromatic"] / 6]) * baseline[:, None] / 1500

    yield Term("constant", "all", 20, np.ones(len(points)))
    yield Term("atoms", "all", 3, points["atoms"])
    yield Term("rise", "all", 0.5, points["rise"])
    yield Term("enthalpy", "all", 0.2, points["enthalpy_excess"])
    yield Term("plain.cohesion", "all", 0.5, plain * (baseline - 100 * points["atoms"]))
    yield Term("plain.embedding", "all", 20, plain[:, None] * points.embedding)
    yield Term("embedding", "all", 30, (1 - plain[:, None]) * points.embedding)
    is_oxygenate = (heteroatoms > 0) & (heteroatoms <= 2) & (heteroatoms == points["polar"]) & (points["aromatic"] == 0)
    kinds = {
        "cyclic": (heteroatoms == 0) & (rings > 0),
        "simple": is_oxygenate,
        "other": (heteroatoms > 0) & ~is_oxygenate,
    }
    for kind, members in kinds.items():
        yield Term(f"{kind}.embedding", "all", 30, members[:, None] * points.embedding)
    lengths = np.maximum(np.linalg.norm(points.embedding, axis=1), _SHORTEST_EMBEDDING)
    yield Term("embedding.disagreement", "all", 1, points.embedding * (points["disagreement"] / lengths)[:, None])
    yield Term("refraction", "all", 20, (1 - plain) * (points["refraction"] - volume))
    yield Term("physical", "physical", 25, (1 - plain) * np.sqrt(volume / 8))
    for kernel, start in (("fragments", 5.0), ("skeleton", 2.0)):
        yield Term(kernel, kernel, start, other)
        yield Term(f"{kernel}.complexity", kernel, 3 * start, complexity)
        yield Term(f"{kernel}.disagreement", kernel, 0.5, points["disagreement"])
    yield Term("foreign", "skeleton", 150, points["foreign"])

    polarity = sum(place * (points.family == family_code(family)) for family, place in _POLARITY.items())
    yield Term("polarity", "all", 12, polarity * groups.sum(axis=1))
    yield Term("polarity.groups", "all", 4, groups * np.asarray(polarity)[:, None])
    yield Term("family", "family", 3, groups)
    is_wax = points.family == family_code(WAX)
    is_far = ~np.isin(points.family, [family_code(family) for family in LOW_POLARITY]) & ~is_wax
    physical = np.column_stack([cohesion, enthalpy, points["rise"]])

    def polar_phase(prefix: str, on: Floats) -> Iterator[Term]:
        yield Term(f"{prefix}.constant", "family", 40, on)
        yield Term(f"{prefix}.groups", "family", 80, on[:, None] * groups)
        yield Term(f"{prefix}.cohesion", "family", 0.5, on[:, None] * physical)
        yield Term(f"{prefix}.embedding", "family", 150, on[:, None] * points.embedding)
        yield Term(f"{prefix}.fragments", "family fragments", 25, on * np.sqrt(np.abs(1 + heteroatoms)))

    yield from polar_phase("far", other * is_far)

    # A consensus of many laboratories has no bias of its own: it is the scale that the others are biased against.
    biased = points.source < _FIRST_CONSENSUS
    # Rigid molecules' indices rise with the temperature at which they elute, and so depend on the programme.
    yield Term("source.constant", "source", 2, other * biased)
    yield Term("source.rigidity", "source", 10, bulk * (biased & (points.source != LAB))[:, None])
    yield Term("source.groups", "source", 3, groups * biased[:, None])
    yield Term("source.fragments", "source fragments", 5, complexity * biased)
    # Two sources are known to run low for aromatics. They teach differences, and little of the level.
    is_concawe, is_pcb = (points.source == list(SOURCES).index(name) for name in ("concawe", "massbank_nilu_pcbs"))
    yield Term(
        "suspect.concawe", "source", 50, is_concawe[:, None] * np.column_stack([bulk[:, 1], points["aromatic"] / 6])
    )
    yield Term("suspect.pcbs", "source", 25, 1.0 * is_pcb)
    lab = other * (points.source == LAB)
    yield Term("lab.line", "all", 3, lab[:, None] * np.column_stack([np.ones(len(points)), baseline / 1000]))
    yield Term("lab.groups", "all", 3, lab[:, None] * np.hstack([groups, bulk]))
    # Makes of 5 % phenyl column differ in polarity. Only the lab's own indices can say where its column lies.
    phenyl = lab * np.maximum(polarity, 0)
    yield Term("lab.polarity", "all", 4, phenyl * groups.sum(axis=1))
    yield Term("lab.polarity.groups", "all", 4, phenyl[:, None] * groups)
    yield Term("lab.embedding", "all", 10, lab[:, None] * points.embedding)
    yield Term("lab.fragments", "fragments", 4, lab * np.sqrt(1 + np.abs(complexity)))
    for source, (name, start) in enumerate(SOURCES.items()):
        yield Term(f"{name}.noise", "row", start, (points.source == source) * np.maximum(1, baseline / 1500))

    # New terms go last, where `widen_scales` can supply them for a model file that was written without them.
    wax = other * is_wax
    yield from polar_phase("wax", wax)
    yield Term("wax.atoms", "family", 20, wax[:, None] * _atom_counts(points))
    yield Term("wax.physical", "physical", 40, wax * np.sqrt(volume / 8))
    yield Term("wax.skeleton", "skeleton", 10, wax * np.sqrt(np.abs(1 + heteroatoms)))
    # The tables' own rigidity is large because some are isothermal. Between ramps, only aromatic rings move as much.
    yield Term("lab.rigidity.rings", "all", 2, lab * bulk[:, 0])
    yield Term("lab.rigidity.aromatic", "all", 12, lab * bulk[:, 1])
    # Wax columns differ with their make and age, and more so for polar compounds.
    yield Term(
        "lab.wax", "all", 8, (lab * is_wax)[:, None] * np.column_stack([np.ones(len(points)), groups.sum(axis=1)])
    )


def widen_scales(scales: Floats, names: list[str]) -> Floats:
    """The scales of a model file from release 0.1, for today's terms, such that it predicts what it did.

    It has none from the first consensus source on, described wax by the terms of any other polar phase, and gave the
    lab the rigidity of any other source.
    """
    if len(scales) != names.index("oils_attested.noise"):
        return scales
    known = dict(zip(names, scales, strict=False))
    known |= {name.replace("far.", "wax."): scale for name, scale in known.items() if name.startswith("far.")}
    known |= dict.fromkeys(("lab.rigidity.rings", "lab.rigidity.aromatic"), known["source.rigidity"])
    return np.array([known.get(name, _NO_SCALE) for name in names])


def _atom_counts(points: Points) -> Floats:
    """[point, _ATOM_COLUMNS]: each kind of atom and bond, hashed. They add up to a group-contribution scheme."""
    counts = points.fragments
    level = counts.indices % GROUPS // len(Chemistry)
    rows = np.repeat(np.arange(len(points)), np.diff(counts.indptr))
    # A long chain's methylene groups change no polarity, and would outweigh all else.
    wanted = np.isin(level, (Level.ATOM, Level.BOND)) * np.minimum(counts.data, _MOST_ATOM_REPEATS)
    cells = rows * _ATOM_COLUMNS + counts.indices // GROUPS % _ATOM_COLUMNS
    return np.bincount(cells, wanted, len(points) * _ATOM_COLUMNS).astype(np.float64).reshape(-1, _ATOM_COLUMNS)


def _polar_groups(points: Points) -> Floats:
    """What interacts with a phase, each in units of roughly one hydroxyl group's effect."""
    weights = {
        "polar": 1 / 2,
        "donors": 1,
        "carbonyls": 1 / 2,
        "aromatic": 1 / 6,
        "unsaturated": 1 / 8,
        "rings": 1 / 2,
        "heavy": 1 / 4,
    }
    return np.column_stack(
        [np.sqrt(np.abs(points["polar"])), *(points[name] * weight for name, weight in weights.items())]
    )


class Design:
    """Points, with the terms' amplitudes as one matrix for each kernel."""

    def __init__(self, points: Points) -> None:
        self.points = points
        terms = list(_terms(points))
        self.names = [f"{level.name}.{kind.name}".lower() for level in Level for kind in Chemistry]
        self.names += [term.name for term in terms]
        self.starts = np.array([*np.outer(_BY_LEVEL, _BY_CHEMISTRY).ravel(), *(term.start for term in terms)])
        self.blocks: dict[str, tuple[Floats, Integers]] = {}
        """For each kernel, the amplitudes, and the position among the scales of each column's term."""
        for kernel in dict.fromkeys(term.kernel for term in terms):
            own = {GROUPS + place: term.amplitudes for place, term in enumerate(terms) if term.kernel == kernel}
            widths = [1 if amplitudes.ndim == 1 else amplitudes.shape[1] for amplitudes in own.values()]
            self.blocks[kernel] = np.column_stack(list(own.values())), np.repeat(list(own), widths)

    def variances(self, scales: Floats) -> Floats:
        """The diagonal of the covariance, noise included."""
        counts = self.points.fragments
        rows = np.repeat(np.arange(len(self.points)), np.diff(counts.indptr))
        total = np.bincount(rows, (counts.data * scales[counts.indices % GROUPS]) ** 2, minlength=len(self.points))
        return np.asarray(
            total + sum(amplitudes**2 @ scales[owners] ** 2 for amplitudes, owners in self.blocks.values())
        )

    @cached_property
    def repeats(self) -> sparse.csr_array:
        """A column for each first, second... occurrence of a fragment: products of rows count what they share."""
        counts = self.points.fragments
        level = counts.indices % GROUPS // len(Chemistry)
        is_local = ((level >= Level.ATOM) & (level <= Level.TORSION)) | (level == Level.STEREO)
        times = np.minimum(np.abs(counts.data).astype(np.int64), _MOST_REPEATS) * is_local
        ends = np.concatenate([[0], np.cumsum(times)])
        signed = np.repeat(2 * counts.indices.astype(np.int64) + (counts.data < 0), times)
        columns = signed * _MOST_REPEATS + np.arange(ends[-1]) - np.repeat(ends[:-1], times)
        shape = (counts.shape[0], 2 * _MOST_REPEATS * counts.shape[1])
        return sparse.csr_array((np.ones(len(columns), dtype=np.float32), columns, ends[counts.indptr]), shape=shape)

    @cached_property
    def physical(self) -> Floats:
        """Coordinates in which a distance of 1 is a different class of compound."""
        points, volume = self.points, np.maximum(self.points["volume"], 1)
        return np.column_stack(
            [
                (points.baseline - 100 * volume) / np.sqrt(volume) / 120,
                points["rise"] / 60,
                points["enthalpy_excess"] / 250,
                np.log(volume) / 0.7,
                (points["refraction"] - volume) / 3,
                np.tanh(points["donors"]),
            ]
        )


class Pairing:
    """The kernels between two designs, whatever the scales. Only a design paired with itself has noise."""

    def __init__(self, first: Design, second: Design) -> None:
        self.first, self.second = first, second
        self.keys, *self.counts = _shared_columns(first.points.fragments, second.points.fragments)
        self.tanimoto = _product(*_shared_columns(first.repeats, second.repeats)[1:])
        """[first, second], in single precision: the share of their fragments that two structures have in common."""
        sizes = np.diff(first.repeats.indptr), np.diff(second.repeats.indptr)
        for rows in self.row_blocks():
            self.tanimoto[rows] /= np.maximum(sizes[0][rows, None] + sizes[1] - self.tanimoto[rows], 1)

    def row_blocks(self) -> list[slice]:
        """Whole matrices would be slow to allocate, and would not stay in the processor's cache."""
        count = len(self.first.points)
        return [slice(start, min(start + _BLOCK_ROWS, count)) for start in range(0, count, _BLOCK_ROWS)]

    def kernel(self, name: str, rows: slice, columns: slice) -> NDArray[Any] | float:
        """[rows, columns] of the named kernel."""
        a, b = self.first.points, self.second.points
        if name == "all":
            return 1.0
        if name == "row":
            return np.asarray((np.arange(len(a))[rows, None] == np.arange(len(b))[columns]) & (a is b))
        if name == "physical":
            x, y = self.first.physical[rows], self.second.physical[columns]
            distance = np.sqrt(3 * np.maximum((x**2).sum(axis=1)[:, None] + (y**2).sum(axis=1) - 2 * x @ y.T, 0))
            return np.asarray((1 + distance) * np.exp(-distance))  # Matérn 3/2
        if name == "fragments":
            return self.tanimoto[rows, columns]
        label, _, other = name.partition(" ")
        same = getattr(a, label)[rows, None] == getattr(b, label)[columns]
        return np.asarray(same * self.tanimoto[rows, columns] if other else same)

    def covariance(self, scales: Floats) -> Floats:
        """[first, second], in squared index units."""
        total = _product(self.counts[0].multiply(scales[self.keys % GROUPS] ** 2).tocsr(), self.counts[1])
        is_symmetric = self.first is self.second
        for name, (left, owners) in self.first.blocks.items():
            right = self.second.blocks[name][0]
            shared = right.any(axis=0) & (scales[owners] > 0)
            for rows in self.row_blocks():
                if (used := shared & left[rows].any(axis=0)).any():
                    columns = slice(0, rows.stop if is_symmetric else len(right))
                    term = (left[rows, used] * scales[owners[used]] ** 2) @ right[columns, used].T
                    total[rows, columns] += term * self.kernel(name, rows, columns)
        for rows in self.row_blocks() if is_symmetric else ():
            total[: rows.start, rows] = total[rows, : rows.start].T
        return total


def _shared_columns(a: sparse.csr_array, b: sparse.csr_array) -> tuple[Integers, sparse.csr_array, sparse.csr_array]:
    """The columns in use, and both matrices cut down to them."""
    keys, columns = np.unique(np.concatenate([a.indices, b.indices]), return_inverse=True)
    first = sparse.csr_array((a.data, columns[: a.nnz], a.indptr), shape=(a.shape[0], len(keys)))
    second = sparse.csr_array((b.data, columns[a.nnz :], b.indptr), shape=(b.shape[0], len(keys)))
    return keys, first, second


def split_by_use(matrix: sparse.csr_array) -> tuple[Integers, Integers]:
    """The columns that so many rows use that they are best multiplied as a dense matrix, and the others."""
    is_common = np.bincount(matrix.indices, minlength=matrix.shape[1]) > max(_COMMON_SHARE * matrix.shape[0], 20)
    return np.flatnonzero(is_common), np.flatnonzero(~is_common)


def _product(a: sparse.csr_array, b: sparse.csr_array) -> Floats:
    """a bᵀ, dense."""
    common, rare = split_by_use(b)
    product = (a[:, rare] @ b[:, rare].T).toarray()
    left, right = a[:, common].toarray(), b[:, common].toarray().T
    for start in range(0, len(left), 4 * _BLOCK_ROWS):
        product[start : start + 4 * _BLOCK_ROWS] += left[start : start + 4 * _BLOCK_ROWS] @ right
    return np.asarray(product)
