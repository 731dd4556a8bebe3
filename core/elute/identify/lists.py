"""The lists that make a compound likely: the user's own, the oils' literature, and other common volatiles."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from elute.identify.pool import Member, Origin
from elute.identify.presence import CompoundList
from elute.literature.library import NAME, KnownCompound
from elute.literature.occurrence import Occurrence, fit_occurrence
from elute_schemas.gc import SampleKind

SHARES: dict[SampleKind, float] = {"essential_oil": 0.6, "aroma": 0.1, "fuel": 0.04, "environmental": 0.05}
"""The share of a run's peaks that each kind's list is expected to explain. Each is a start, which the run revises."""
STATED_SHARE, OTHER_KINDS = 0.8, 0.1
"""Where the method states the kind: that kind's share, and a factor on the others'."""
CALIBRATION = 1.6
"""On the odds from the oils' literature. Without it, left-out papers' names are right more often than is claimed."""
ANY_SHARE = 0.03
"""For all well-known volatiles alike, since a test mixture or a perfume draws on them otherwise than a plant."""
ALKANE_SHARE = 0.03
COMMON = "common volatiles"
"""The list of compounds that are usual outside essential oils. It is model-labelled, and so are the figures below."""
_OTHER_KINDS: tuple[SampleKind, ...] = ("aroma", "fuel", "environmental")
# How often a compound of each group is found in each of those kinds, relative to that kind's usual group.
_GROUPS = {
    "monoterpene": (0.2, 0.005, 0.05),
    "sesquiterpene": (0.08, 0.005, 0.01),
    "isoprenoid": (0.4, 0.2, 0.2),
    "benzenoid": (0.6, 0.05, 0.2),
    "aliphatic": (1.0, 0.02, 0.2),
    "ester": (1.0, 0.1, 0.1),
    "heteroatom": (0.5, 0.05, 0.1),
    "hydrocarbon": (0.1, 1.0, 1.0),
    "industrial": (0.1, 0.02, 1.0),
}
FREQUENT = 6.0
"""The compounds marked as frequent are met this many times as often as the rest of their group."""
MAX_SAMPLES = 300
"""A lab's latest runs with confirmations, from which its habits are learnt. More add only time."""


def own_lists(members: Sequence[Member]) -> list[CompoundList]:
    """One for each origin. Entries that say which samples they were found in are weighed by that; others alike."""
    places: dict[Origin, list[int]] = defaultdict(list)
    for at, member in enumerate(members):
        for origin in member.origins:
            places[origin].append(at)
    lists = []
    for origin, compounds in places.items():
        found: dict[tuple[int, str], list[int]] = defaultdict(list)
        for row, at in enumerate(compounds):
            for sample in members[at].origins[origin]:
                found[sample].append(row)
        samples = tuple(tuple(found[sample]) for sample in sorted(found)[-MAX_SAMPLES:])
        fitted = _occurrence(samples, len(compounds)) if len(samples) > 1 else None
        log_odds, loadings = (fitted.log_odds, fitted.loadings) if fitted else (np.zeros(len(compounds)), None)
        lists.append(CompoundList(origin.name, origin.share, origin.own, np.array(compounds), log_odds, loadings))
    return lists


@lru_cache(maxsize=4)
def _occurrence(samples: tuple[tuple[int, ...], ...], compounds: int) -> Occurrence:
    return fit_occurrence(samples, compounds)


def shipped_lists(known: dict[int, KnownCompound], kind: SampleKind | None) -> list[CompoundList]:
    """`known` holds the shipped compounds by their position among the run's references."""
    shares = {
        name: STATED_SHARE if name == kind else share * (OTHER_KINDS if kind else 1) for name, share in SHARES.items()
    }
    reported = {at: each for at, each in known.items() if each.log_odds is not None}
    log_odds = np.array([each.log_odds for each in reported.values()])
    loadings = np.array([each.loadings for each in reported.values()])
    lists = [
        CompoundList(
            NAME,
            shares["essential_oil"],
            False,
            np.fromiter(reported, np.intp),
            log_odds,
            loadings,
            CALIBRATION,
            kind is None,
        )
    ]

    common = {
        at: (_GROUPS[each.group], each.frequent) for at, each in known.items() if each.group in _GROUPS and each.group
    }
    for column, name in enumerate(_OTHER_KINDS):
        rates = np.array([rates[column] * (FREQUENT if frequent else 1) for rates, frequent in common.values()])
        lists.append(CompoundList(name, shares[name], False, np.fromiter(common, np.intp), np.log(rates)))
    attested = np.array(
        [at for at, each in known.items() if each.group != "alkane" and (each.group or each.papers > 1)], np.intp
    )
    lists.append(
        CompoundList(COMMON, ANY_SHARE * (OTHER_KINDS if kind else 1), False, attested, np.zeros(len(attested)))
    )
    alkanes = np.array([at for at, each in known.items() if each.group == "alkane"], np.intp)
    return [*lists, CompoundList("n-alkanes", ALKANE_SHARE, False, alkanes, np.zeros(len(alkanes)))]
