"""The many spellings of one chemical name."""

import re
import unicodedata
from functools import lru_cache

PUNCTUATION = "- ()[]{}.'\""
"""Ignored when names are compared. Commas stay, since they separate locants."""

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "τ": "tau", "ω": "omega", "ß": "beta"}
_SYMBOLS = str.maketrans(
    {**_GREEK, **dict.fromkeys("‐‑‒–—−", "-"), "′": "'", "’": "'", "±": "+/-", "ρ": "p", "∆": "delta"}
)
_NO_PUNCTUATION = str.maketrans("", "", PUNCTUATION)
_INITIALS = {"a": "alpha", "b": "beta", "g": "gamma", "y": "gamma", "c": "cis", "t": "trans"}
_OPTICAL = re.compile(r"(?<![a-z])(?:\(\.?(?:\+/?-|\+|-)\.?\)|\((?:\d*[rs]|rs)\)|\[[rs]\]|dl|rac|[dl])-")
_LETTERS = r"\d{0,2}[ez](?:,\s?\d{0,2}[ez])*"
_TRAILING = re.compile(rf"\s(\({_LETTERS}\))-?(?=,\s|$)")
_GEOMETRY = re.compile(rf"(?<![a-z\d,])(?:\(({_LETTERS})\)-?|({_LETTERS})-|((?:cis|trans)(?:,\s?(?:cis|trans))*)[- ])")


@lru_cache(maxsize=20_000)
def plain(text: str) -> str:
    """In lower case, with Greek letters spelt out and typographic dashes made plain."""
    text = unicodedata.normalize("NFKC", text).lower().translate(_SYMBOLS)
    return " ".join(re.sub(r"\.(alpha|beta|gamma|delta|epsilon|tau|omega)\.", r"\1", text).split())


@lru_cache(maxsize=20_000)
def name_key(text: str) -> str:
    """What is left of a name when case and punctuation are ignored."""
    return plain(text).translate(_NO_PUNCTUATION)


def spellings(text: str) -> list[str]:
    """Other ways to write the same compound, the most literal first. Enantiomers count as the same."""
    name = plain(text)
    found = [name, _uninverted(name)]
    found.append(_OPTICAL.sub("", found[-1]))
    found.append(re.sub(r"(?<![^-\s])([abgyct])-(?!butyl|amyl)", lambda m: f"{_INITIALS[m[1]]}-", found[-1]))
    found.append(re.sub(r"(?<![a-z])(ortho|meta|para)-", lambda m: f"{m[1][0]}-", found[-1]))
    # Where there is nitrogen, N marks a substituent on it: N-methylaniline is not methylaniline.
    if not re.search("am[io]|anil|az[io]|idin|indol|pyrrol|urea|imi|nitroso|morph|oxide|yl[a-z]+ine", name):
        found.append(re.sub(r"(?<![^\s-])n-(?=[a-z])", "", found[-1]))
    return [spelling for spelling in dict.fromkeys(found) if spelling]


def split_geometry(name: str) -> tuple[str, list[tuple[str, str]]]:
    """A plain name without its e, z, cis and trans, and those descriptors in order, each after its locant or ""."""
    found = [pair for match in _GEOMETRY.finditer(name) for pair in re.findall(r"(\d*)(cis|trans|[ez])", match[0])]
    return _GEOMETRY.sub("", name).strip("- ,"), found


def _uninverted(name: str) -> str:
    """Read an index name forwards: "2-hexenoic acid, 3-methyl-, ethyl ester, (e)-", or Adams' "pinene<alpha->"."""
    if (tagged := re.fullmatch(r"([^<]+?)\s*<([^>]+)>", name)) is not None:
        name = f"{tagged[1]}, {tagged[2].rstrip('-')}-"
    parent, *parts = _TRAILING.sub(r", \1-", name).replace(",, ", ", ").split(", ")
    stereo, prefixes, ester, suffix = "", "", "", ""
    for part in parts:
        if part.endswith(" ester"):
            ester = part.removesuffix("ester")
        elif re.fullmatch(r"\([^a-z]*(?:[ezrs][^a-z]*)*\)-?|cis-?|trans-?", part):
            stereo += part.rstrip("-") + "-"
        elif part.endswith("-"):
            prefixes = part + prefixes
        elif re.fullmatch(r"(?:\d+-)?[a-z]+ate", part) and parent.endswith("ol") and not suffix:
            suffix = " " + part.lstrip("0123456789-")
        else:
            return name
    if ester:
        if not parent.endswith("ic acid"):
            return name
        parent = parent.removesuffix("ic acid") + "ate"
    if suffix:
        if re.search(r"(?:di|tri)ol$", parent):
            return name
        parent = re.sub(r"^1-([a-z]+)anol$|phenol$", lambda m: f"{m[1] or 'phen'}ol", parent).removesuffix("ol") + "yl"
    if parent[:1].isalpha() and not re.search(r"(?:^|[-,])(?:\w|alpha|beta|gamma|delta)-$", prefixes):
        prefixes = prefixes.removesuffix("-")
    return f"{ester}{stereo}{prefixes}{parent}{suffix}"


def stated_geometry(name: str) -> str:
    """The geometry that a name states, as "cis", "trans", "trans,cis" or "". Authors write Z for cis, even of rings."""
    return geometry_words(split_geometry(spellings(name)[-1])[1] if name.strip() else [])


def geometry_words(descriptors: list[tuple[str, str]]) -> str:
    """The same, from the descriptors that `split_geometry` gives."""
    return ",".join({"e": "trans", "z": "cis"}.get(word, word) for _, word in descriptors)
