"""Report each peak's candidates, best first, with what is doubtful about them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elute.assignment import Integers
from elute.identify.evidence import Evidence, weigh
from elute.identify.expectations import ALKANES
from elute.identify.references import Reference, References
from elute.identify.spectral import SpectralEvidence
from elute.runs import Floats
from elute.spectra.mass import nominal
from elute_schemas.candidates import Candidate
from elute_schemas.gc import GcMethod, Recalibration
from elute_schemas.mass_spectra import MassSpectrum

MIN_PROBABILITY = 0.001
"""A candidate less likely than this is not worth a line."""
SPECTRA_SHOWN = 5
"""Library spectra kept with a peak. Each is a kilobyte of the result."""
ASSIGNED = 0.5
"""A compound's probabilities sum to at most 1 over the peaks, so no two peaks can both pass this."""
CONFIDENT = 0.8
"""A peak is called confident from this probability, here and on the page."""
MISMATCH_SD = 3.5
"""About one right compound in forty is this many standard deviations out."""
MIN_MISMATCH, MIN_ALKANE_MISMATCH = 25.0, 10.0
"""However precise an index seems, a difference smaller than this rules nothing out."""
GOOD_SCORE, FAR_FROM_HITS = 85.0, 70.0
"""Good hits that are all this far out, to one side, point at the ladder: one carbon too many or too few is 100."""
LARGE_OFFSET = 15.0
"""A run this far from a library was not made on the same phase, or not with this ladder."""


@dataclass(frozen=True)
class Ranked:
    """One peak's candidates."""

    candidates: tuple[Candidate, ...]
    unknown_probability: float
    assignment: str | None
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Ranking:
    """The candidates of one signal's peaks."""

    peaks: tuple[Ranked, ...]
    recalibrations: tuple[Recalibration, ...]
    warnings: tuple[str, ...]


def rank_candidates(
    indices: Floats, index_sd: Floats, spectra: Sequence[SpectralEvidence], gathered: References, method: GcMethod
) -> Ranking:
    """Assign compounds jointly to peaks, which are in order of elution. An index is NaN where a peak has none."""
    evidence, references = weigh(indices, index_sd, spectra, gathered, method), gathered.compounds
    won = evidence.probabilities > ASSIGNED + 1e-4
    winners = dict(zip(evidence.compounds[won].tolist(), evidence.peaks[won].tolist(), strict=True))
    bounds = np.searchsorted(evidence.peaks, np.arange(len(indices) + 1))
    peaks = []
    for at, spectrum in enumerate(spectra):
        rows = _listed(np.arange(bounds[at], bounds[at + 1]), evidence, spectrum, references, method.max_candidates)
        candidates = [_candidate(row, evidence, indices[at], spectrum, references, winners) for row in rows]
        candidates = _with_spectra(candidates, [spectrum.matches.get(at) for at in evidence.compounds[rows].tolist()])
        peaks.append(_ranked(candidates, assigned=bool(rows and won[rows[0]])))
    recalibrations = _recalibrations(evidence, references)
    return Ranking(tuple(peaks), recalibrations, _warnings(recalibrations, references, peaks))


def _listed(
    rows: Integers, evidence: Evidence, spectrum: SpectralEvidence, references: Sequence[Reference], most: int
) -> list[int]:
    """The likeliest pairings, and every hit. The user's best compound is shown however unlikely it is."""
    listed: list[int] = []
    own_shown = False
    for place, row in enumerate(rows[np.argsort(-evidence.probabilities[rows], kind="stable")].tolist()):
        compound = int(evidence.compounds[row])
        own = references[compound].own
        likely = place < most and evidence.probabilities[row] >= MIN_PROBABILITY
        if likely or compound in spectrum.shown or (own and not own_shown and len(listed) < most):
            listed.append(row)
            own_shown |= own
    return listed


def _candidate(
    row: int,
    evidence: Evidence,
    index: float,
    spectrum: SpectralEvidence,
    references: Sequence[Reference],
    winners: dict[int, int],
) -> Candidate:
    compound, peak = int(evidence.compounds[row]), int(evidence.peaks[row])
    reference, is_hit = references[compound], compound in spectrum.scores
    entry, expected = reference.entry, reference.alternative if evidence.alternative[row] else reference.expectation
    expected = expected if math.isfinite(index) else None
    flags = [*(expected.flags if expected else ()), *["ms_hit"] * is_hit, *["structure_doubted"] * entry.doubted]
    if winners.get(compound, peak) != peak:
        flags.append("assigned_elsewhere")
    numbers = {}
    if expected is not None:
        difference, correction, sd = index - expected.retention_index, evidence.corrections[row], evidence.sd[row]
        numbers = {
            "retention_index": expected.retention_index,
            "index_difference": difference,
            "index_correction": correction,
            "index_sd": sd,
        }
        least = MIN_ALKANE_MISMATCH if expected.scale == ALKANES else MIN_MISMATCH
        if abs(difference - correction) > max(MISMATCH_SD * sd, least):
            flags.append("index_mismatch")
    elif math.isfinite(index):
        flags.append("index_unchecked")
    return Candidate(
        name=entry.name,
        smiles=entry.smiles,
        cas=entry.cas,
        formula=entry.formula,
        # Rounded down, so that no sum over a peak or over a compound passes 1.
        probability=math.floor(evidence.probabilities[row] * 1e4) / 1e4,
        basis=expected.basis if expected else "spectrum",
        library=(expected and expected.library) or reference.listed_by,
        papers=reference.papers or None,
        match_score=spectrum.scores.get(compound),
        flags=flags,
        **{field: round(float(value), 2) + 0.0 for field, value in numbers.items()},
    )


def _with_spectra(
    candidates: Sequence[Candidate], matches: Sequence[tuple[str, MassSpectrum | None] | None]
) -> list[Candidate]:
    """Each hit of the search names its library, and the first few carry its spectrum."""
    shown, found = 0, list(candidates)
    for at, match in enumerate(matches):
        if match is not None:
            library, spectrum = match
            shown += 1
            drawn = nominal(spectrum) if spectrum is not None and shown <= SPECTRA_SHOWN else None
            found[at] = found[at].model_copy(update={"spectral_library": library, "mass_spectrum": drawn})
    return found


def _ranked(candidates: Sequence[Candidate], *, assigned: bool) -> Ranked:
    hits = [candidate for candidate in candidates if "ms_hit" in candidate.flags]
    best_hit = max(hits, key=lambda hit: hit.match_score or 0.0, default=None)
    flags = ["unassigned"] * (not assigned)
    if best_hit is not None and "index_mismatch" in best_hit.flags:
        flags.append("hit_index_mismatch")
    unknown = round(1 - sum(candidate.probability for candidate in candidates), 4)
    return Ranked(tuple(candidates), unknown, candidates[0].name if assigned else None, tuple(flags))


def _recalibrations(evidence: Evidence, references: Sequence[Reference]) -> tuple[Recalibration, ...]:
    """The lines that are worth reporting: those with a confident peak behind them, or clearly not zero."""
    sure = [references[compound] for compound in evidence.compounds[evidence.probabilities >= CONFIDENT]]
    counts = Counter(expected.scale for each in sure for expected in (each.expectation, each.alternative) if expected)
    return tuple(
        Recalibration(
            reference=name,
            offset=round(line.offset, 2),
            offset_sd=round(line.offset_sd, 2),
            slope=round(line.slope, 5),
            slope_sd=round(line.slope_sd, 5),
            pivot=round(line.pivot, 1),
            confident_peaks=counts[name],
        )
        for name, line in evidence.lines.items()
        if counts[name] or abs(line.offset) > 2 * line.offset_sd
    )


def _warnings(
    recalibrations: Sequence[Recalibration], references: Sequence[Reference], peaks: Sequence[Ranked]
) -> tuple[str, ...]:
    measured = {r.expectation.scale for r in references if r.expectation and r.expectation.basis == "measured"}
    warnings = [
        f"The run's indices are {abs(line.offset):.0f} units {'above' if line.offset > 0 else 'below'} those of "
        f"{line.reference}, and candidates were ranked with that removed. Check the phase and the ladder's age."
        for line in recalibrations
        if line.reference in measured and abs(line.offset) > max(LARGE_OFFSET, 2 * line.offset_sd)
    ]
    if doubted := sum("hit_index_mismatch" in peak.flags for peak in peaks):
        warnings.append(f"The best mass-spectral hit of {doubted} peak(s) has an index that cannot be the peak's.")
    good = (c for peak in peaks for c in peak.candidates if (c.match_score or 0) >= GOOD_SCORE)
    differences = np.array([hit.index_difference for hit in good if hit.index_difference is not None])
    if len(differences) >= 3 and max(np.mean(side * differences > FAR_FROM_HITS) for side in (1, -1)) > 0.7:
        warnings.append(
            f"Most good mass-spectral hits are far from their peaks' indices, by {np.median(differences):+.0f} at the "
            "median. Check the ladder's carbon numbers, that it was run under the same conditions, and the phase."
        )
    return tuple(warnings)
