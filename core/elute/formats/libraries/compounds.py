"""Compounds' names, CAS numbers, formulas and scores, as reports and libraries write them."""

import re
from collections.abc import Sequence

from elute.chemistry.cas import cas_number
from elute.formats.reading import listed
from elute.formats.tables.table import Table
from elute.runs import Hit

PLAUSIBLE_INDICES = (50.0, 20_000.0)
"""Methane's index is 100. Fiehn's FAME indices, which are milliseconds, are another scale."""
_NO_COMPOUND = re.compile(
    r"(?:unknown|unk|unidentified|not identified|n\.? ?i\.?|no (?:match|hit)(?:e?s)?(?: found)?|peak|feature|nan"
    r"|analyte|compound|cpd|pk|p|ft|rt)?[\d\s#_.:-]*|m\d+t\d+(?:_\d+)?",
    re.IGNORECASE,
)
# AMDIS puts up to three question marks before a poor match, and MS-DIAL a remark.
_MARK_OF_DOUBT = re.compile(r"\A(?:[?>]+|(?:w/o|no) MS2:|low score:)\s*", re.IGNORECASE)
_COPY_NUMBER = re.compile(r"(?<=[a-z)-]):\d{1,3}\Z")  # ChromaTOF's second "Benzene:2", but not the fatty acid C18:1


def compound_name(text: str | None) -> str | None:
    """The bare name, or None for a stand-in such as "Unknown 12". Shimadzu appends synonyms after "$$"."""
    name = _COPY_NUMBER.sub("", _MARK_OF_DOUBT.sub("", (text or "").partition("$$")[0].strip()))
    return None if _NO_COMPOUND.fullmatch(name) and not cas_number(name, need_hyphens=True) else name


def hit_columns(table: Table) -> list[int | None]:
    """The columns of a compound's name, CAS number, formula, SMILES, InChI and match score."""
    score = next(filter(table.is_numeric, table.having("score")), None)
    return [*(table.first(role) for role in ("name", "cas", "formula", "smiles", "inchi")), score]


def hits_from_table(table: Table) -> list[Hit | None]:
    """The compound that each row names, if any. An InChI stands in for a missing SMILES."""
    *describing, score_column = hit_columns(table)
    names, cas, formulas, smiles, inchis = map(table.texts, describing)
    scores = _as_percentages(table.numbers(score_column, strict=False))
    if marked := [line for line, name in zip(table.lines, names, strict=True) if name and _MARK_OF_DOUBT.match(name)]:
        table.reading.assume(
            f"The names on line(s) {listed(marked)} were read without their marks of a doubtful match."
        )
    hits = (
        Hit(compound_name(name), cas_number(number), formula and formula.replace(" ", ""), structure or inchi, score)
        for name, number, formula, structure, inchi, score in zip(
            names, cas, formulas, smiles, inchis, scores, strict=True
        )
    )
    return [hit if hit.name or hit.cas or hit.formula or hit.smiles else None for hit in hits]


def _as_percentages(scores: Sequence[float | None]) -> list[float | None]:
    """Programs score out of 1, 100 or 1000, and write 0 for no match."""
    kept = [score if score and 0 < score <= 1000 else None for score in scores]
    best = max(filter(None, kept), default=100)
    full = 1000 if best > 100 else 100 if best > 1 else 1
    return [score if score is None or full == 100 else round(score * 100 / full, 6) for score in kept]
