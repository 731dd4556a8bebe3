"""The stationary phase that a library's header or field names, as it is written there."""

import re
from functools import lru_cache

NIST_CLASSES = {
    **dict.fromkeys(("semistdnp", "s"), "semi-standard non-polar"),
    **dict.fromkeys(("stdnp", "n"), "standard non-polar"),
    **dict.fromkeys(("stdpolar", "p"), "standard polar"),
}
"""NIST's three classes of phase, by the abbreviations in its MSP files."""

_NIST_CLASS = re.compile(r"\b(?:SemiStdNP|StdNP|StdPolar)\b", re.IGNORECASE)
_PHASE = re.compile(
    r"\b(?:(?:db|hp|rtx|rxi|zb|vf|bpx?|ov|se|tg|tr|spb|slb|cp[ -]?sil)[ -]?(?:\d+[a-z]*|(?:inno)?wax|ffap)"
    r"|(?:inno|carbo|supelco|stabil)?wax(?: ?20 ?m)?|ffap|squalane|(?:semi[ -]?)?(?:standard )?(?:non[ -]?)?polar)\b",
    re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def phase_named_in(text: str) -> str | None:
    """ "DB-Wax" from "RI (DB-Wax)"."""
    spaced = text.replace("_", " ")
    if found := _NIST_CLASS.search(spaced):
        return NIST_CLASSES[found[0].lower()]
    return found[0] if (found := _PHASE.search(spaced)) else None
