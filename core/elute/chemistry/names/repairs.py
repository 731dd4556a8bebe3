"""Undo what typesetting, translation and reordering do to a name. Nothing here changes which compound is meant.

There is no search for the nearest spelling: one letter separates aromadendrene from aromadendrane.
"""

import re
from functools import lru_cache

from elute.chemistry.names.spelling import geometry_words, name_key, plain, spellings, split_geometry

# Letters of other alphabets that look alike, accents, and the Greek letters of NIST's DOS code page.
_LOOK_ALIKES = str.maketrans({"ɑ": "α", "ɣ": "γ", "С": "C", "с": "c", "é": "e", "ó": "o", "ç": "γ", "€": "(E)"})
_DESCRIPTOR = r"(?:alpha|beta|gamma|delta|cis|trans|allo|ortho|meta|para)"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\s*-[\s-]*(?=[^\s,-])", "-"),
        (r"[.,]$| \(\d{3,4}\)$| \((?:isomer(?: \d)?)\)$|,? isomer (?:\d|i+)$| l$", ""),
        (r"(?<=\d)\.(?=\d)(?![^\[]*\])|(?<=[\dez]), (?=\d+[a-z]?[,-]|[ez]\))", ","),
        (r"(?<=\b[ez])\.(?=[ez]\b)|(?<=\d[ez])-(?=\d+[ez]\))|(?<=\d\))-(?=\d+(?:\(\d+\))?-(?:di|tri)en)", ","),
        (r"(?<=\d)[ -](?=\(\d+\))", ""),
        (r"\( ?([ez])(?:(,) ?([ez]))? ?\)", r"(\1\2\3)"),
        (r"^(\d)-(\d-)", r"\1,\2"),
        (r"-(di-?epi)-", "-di-epi-"),
        (rf"^(.+?)(?:, |[ -])\(?({_DESCRIPTOR})-?\)?>?$", r"\2-\1"),
        (r"^([a-d])[ -](germacrene)$", r"\2 \1"),
        (r"^(alpha|beta)-(\([ez]\)|[ez]|cis|trans|(?:\d+-)?epi)-", r"\2-\1-"),
        (r"^\((\d+)([ez])\)-([a-z]+?)(en(?:al|ol|-1-ol|-1-al|yl .*))$", r"(\2)-\1-\3\4"),
        (r"^\((\d+)([ez]),(\d+)([ez])\)-([a-z]+dien(?:al|ol))$", r"(\2,\4)-\1,\3-\5"),
        (r"-1-al$", "al"),
        (r"\b(iso|neo|allo|dehydro|dihydro)[ -](?=[a-z])", r"\1"),
        (r"(methyl|ethyl|methylene) (?=[a-z]+(?:ane|ene|anol|anone)$)", r"\1"),
        (r"^(.+ol), (methyl ether|acetate)$", r"\1 \2"),
        (r"yl(?=(?:acet|form|isobutyr|butyr)ate$)", "yl "),
        (r"ato$", "ate"),
        (r"(?<=[a-z]{3})(en|on)o?$", r"\1e"),
    )
]
_CAPITALS = re.compile(r"(?<![a-z])(?:[ezrs](?=[,)-])|n(?=[,-])|(?<=\d)h(?=[-)])|(?<= )(?:[a-d]|i+)(?=$|-))")
_SOUNDS = (("ph", "f"), ("th", "t"), ("y", "i"), (r"([a-z])\1", r"\1"), (r"(?<=n)[eo]$", ""))


def repair(text: str) -> str:
    """The name as `plain` gives it, with stray spaces, points for commas and trailing descriptors put right."""
    name = plain(text.translate(_LOOK_ALIKES))
    if (tagged := re.fullmatch(r"([^<]+?)\s*<([^>]+?)[-\s]*>", name)) is not None:
        name = f"{tagged[2].replace(' ', '-')}-{tagged[1]}"
    for pattern, replacement in _REWRITES:
        name = pattern.sub(replacement, name)
    return name


def tidy(text: str) -> str:
    """The name read forwards in the style of the shipped lists: "(E)-beta-ocimene" for "Ocimene <(e)-β->"."""
    name = (spellings(repair(text)) or [""])[-1]
    return _CAPITALS.sub(lambda match: match[0].upper(), name)


@lru_cache(maxsize=20_000)
def isomer_key(text: str) -> str:
    """A key for telling apart by name the stereoisomers of one structure: "(Z)-Sabinene hydrate" is "cis-" too."""
    if not (names := spellings(repair(text))):
        return ""
    bare, descriptors = split_geometry(names[-1])
    return f"{sound_key(bare)} {geometry_words(descriptors)}".strip()


def sound_key(text: str) -> str:
    """A key that is the same in English, Spanish, Portuguese and German: caryophyllene, cariofileno, Caryophyllen."""
    key = name_key(text)
    for pattern, replacement in _SOUNDS:
        key = re.sub(pattern, replacement, key)
    return key
