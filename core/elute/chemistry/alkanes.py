"""The names of the n-alkanes."""

import re

_FIRST = ("meth", "eth", "prop", "but", "pent", "hex", "hept", "oct", "non", "dec", "undec")
_UNITS = ("", "hen", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona")
_TENS = ("dec", "cos", *(f"{tens}cont" for tens in ("tria", *_UNITS[4:])))


def _stem(carbons: int) -> str:
    if carbons <= len(_FIRST):
        return _FIRST[carbons - 1]
    return {20: "eicos", 21: "heneicos"}.get(carbons) or _UNITS[carbons % 10] + _TENS[carbons // 10 - 1]


STEMS = {_stem(carbons): carbons for carbons in range(1, 100)} | {"icos": 20, "henicos": 21, "hect": 100}
"""Each chain's stem, with its length."""


def alkane_name(carbons: int) -> str:
    """Such as "decane"."""
    return f"{_stem(carbons)}ane" if carbons < 100 else f"n-C{carbons}"


def alkane_carbons(name: str) -> int | None:
    """The carbon number in "decane", "n-Decane", "C10", "n-C10", "C10H22" or "C10 (Decane)"; otherwise None."""
    text = name.strip().lower()
    if (named := re.fullmatch(r"(?:n[- ]?)?([a-z]+)ane(?:\W+(?:n-?)?c\d+\)?)?", text)) is not None:
        return STEMS.get(named[1]) or STEMS.get(f"n{named[1]}")
    if counted := re.fullmatch(r"(?:(?:n-)?alkane\W*)?(?:n-?)?c[- ]?(\d{1,3})(?:h(\d+))?(?:\W+[-a-z]+ane\)?)?", text):
        carbons = int(counted[1])
        return carbons if carbons and counted[2] in (None, str(2 * carbons + 2)) else None
    return None
