"""Stationary phases by their common names."""

import re
import unicodedata
from dataclasses import dataclass

from elute_schemas.errors import InputError

SQUALANE = "squalane"
NONPOLAR = "nonpolar"
"""Dimethyl polysiloxane: NIST's "standard non-polar"."""
SEMI_NONPOLAR = "semi_nonpolar"
"""5 % phenyl polysiloxane and its arylene equivalents."""
WAX = "polar"
"""Polyethylene glycol: NIST's "standard polar"."""
LOW_POLARITY = (SQUALANE, NONPOLAR, SEMI_NONPOLAR)
DEFAULT_PHASE, WAX_PHASE = "DB-5", "DB-WAX"

_MAX_NAME = 200
_MAKERS = (
    "(?:db|hp|rtx|rxi|mxt|zb|bpx?|vf|tg|tr|at|spb|slb|mdn|pte|equity|elite|optima|inertcap|fs|ec|trb|sh(?:rtx|rxi|i)?)"
)
_GRADES = "(?:sil|ms|ht|ui|plus|hp|hb|np|i|inferno|accent|lowbleed|ultrainert)*"
# Each pattern must match a whole name, in lower case with nothing but letters and digits.
_FAMILIES = {
    SQUALANE: "squalane?",
    NONPOLAR: rf"{_MAKERS}1{_GRADES}|ov(?:1|101)|se30|sp2100|dc200|sf96|(?:hp)?ultra1|cpsil5(?:cb)?{_GRADES}"
    r"|(?:hp)?pona|petrocol(?:dh)?|dbpetro|pdms|(?:100)?(?:poly)?(?:di)?methyl(?:poly)?(?:siloxane|silicone)"
    r"|(?:standard)?nonpolar|stdnp",
    SEMI_NONPOLAR: rf"{_MAKERS}5{_GRADES}|se5[24]|(?:hp)?ultra2|cpsil8(?:cb)?{_GRADES}|5ms|zbsemivolatiles"
    r"|5(?:di)?phenyl(?:95)?(?:(?:poly)?(?:di)?methyl(?:poly)?siloxane)?|semi(?:standard)?nonpolar|semistdnp",
    WAX: rf"{_MAKERS}?(?:heavy|inno|stabil|supelco|carbo|omega|solgel|cp|pure)?wax(?:etr|10|20m|5[27]cb)?{_GRADES}"
    r"|peg(?:20m)?|polyethyleneglycol|bp20|hp20m|cw20m|(?:standard)?polar|stdpolar",
    "ffap": rf"{_MAKERS}?ffap|nukol|stabilwaxda|bp21",
    "phenyl_35": rf"{_MAKERS}35{_GRADES}|ov11",
    "phenyl_50": rf"{_MAKERS}(?:17|50){_GRADES}|ov17|cpsil24(?:cb)?",
    "cyanopropyl_6": rf"{_MAKERS}(?:624|1301){_GRADES}",
    "cyanopropyl_14": rf"{_MAKERS}1701{_GRADES}|ov1701|cpsil19(?:cb)?",
    "cyanopropyl_50": rf"{_MAKERS}225{_GRADES}|ov225",
    "biscyanopropyl": r"hp88|cpsil88|sp2560|rt2560",
}
# "30 m x 0.25 mm" and whatever follows it, or anything in brackets, describes the column and not the phase.
_DIMENSIONS = re.compile(r"\(.*|[\s,;]\d+(?:\.\d+)?\s*(?:mm|m\b|m\s*[x×]).*|\s(?:gc\s+)?(?:capillary\s+)?column$")
_VENDOR = re.compile(r"^(?:agilent|j&w|restek|supelco|phenomenex|zebron|thermo|shimadzu|sge|\s)+")


@dataclass(frozen=True)
class Phase:
    """A stationary phase. Phases of one family give the same indices to within a few units."""

    name: str
    family: str


def resolve_phase(name: str, *, allow_unknown: bool = False) -> Phase:
    """Look a phase up by name, in any case and punctuation.

    With `allow_unknown`, a name that is not listed becomes a family of its own, which only a model trained on that
    phase can answer for.
    """
    name = name.strip()
    plain = unicodedata.normalize("NFKC", re.sub("[™®]", "", name[:_MAX_NAME])).lower()
    key = re.sub(r"[\W_]", "", _DIMENSIONS.sub("", _VENDOR.sub("", plain)))
    for family, pattern in _FAMILIES.items():
        if re.fullmatch(pattern, key):
            return Phase(name, family)
    if allow_unknown and key and len(name) <= _MAX_NAME:
        return Phase(name, f"other:{key}")
    raise InputError(
        "unknown_phase",
        f"The phase {name[:_MAX_NAME]!r} is not known. Name an equivalent (squalane, DB-1, DB-5, DB-17, DB-1701, "
        "DB-624, wax), or fit a model to your own indices on it with `elute model train`.",
    )
