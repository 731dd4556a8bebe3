"""What a column holds, going by its header. Case, spaces, punctuation, accents and units make no difference."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LONGEST_HEADER = 200  # characters: a longer cell is a remark, and no column's name

# A role's headers, as keys, with the preferred first.
VOCABULARY = {
    role: tuple(keys.split())
    for role, keys in {
        # Each vendor's own name for the peak's time, which settles the choice among several time columns.
        "vendor_time": "componentrt centerx rowretentiontime 1stdimensiontime averagert",
        "time": "retentiontime rt rettime retentime rtime time tr t retention ret apex retentionszeit zeit "
        "tempsderetention temps tiempoderetencion tiempo tempoderetencao tempodiritenzione tempo "
        "保留时间 保持時間 времяудерживания время",
        "area": "area peakarea componentarea corrarea correctedarea areas integratedarea totalarea absolutearea "
        "areacounts flache flaeche peakflache aire superficie areadopico areadelpico 峰面积 面积 面積 площадь",
        "area_share": "areapct pctarea peakareapct areapercent relativearea relativeareapct relarea relareapct "
        "pcttotal pctoftotal areasumpct normpct flachepct airepct percent percentage pct",
        "response": "response resp into abundance",
        "height": "height peakheight componentheight integratedheight intensity maxo hohe hauteur altura "
        "峰高 高さ высота",
        "label": "peak peakno peaknumber pk pkno peakid rowid featureid feature alignmentid label id no nr number",
        "name": "compoundname compound name libraryid hitname metabolitename chemicalname substancename componentname "
        "peakname rowidentity rowidentitymainid compounddbidentitycompoundname analyte analytename substance compounds "
        "component chemical metabolite molecule identity identification identifier candidate candidates names "
        "iupacname commonname nameofhydrocarbon alkane nalkane alkanes hydrocarbon marker fame verbindung substanz "
        "nom compose nombre compuesto nome composto 化合物名称 化合物名 名称 название вещество",
        "cas": "cas casno casnumber casrn casnr casid casregistrynumber casregistryno casnum",
        "formula": "formula molecularformula molform molformula chemicalformula sumformula summenformel form 分子式",
        "smiles": "smiles isomericsmiles canonicalsmiles smi structure structures",
        "inchi": "inchi stdinchi",
        "score": "matchfactor similarity si qual matchscore score match mf matchquality quality libraryscore libscore "
        "totalscore similarityindex net probability prob",
        "hit": "hit hitno hitnumber hitrank",
        "carbon": "carbonnumber carbonno carbons carbon numberofcarbonatoms numberofcarbons carbonatoms carboncount "
        "ncarbons ncarbon noofcarbons carbonnum cnumber cno cnum cn nc chainlength carbonindex",
        "index": "retentionindex ri retindex kovatsindex kovats ki lri linearretentionindex linearindex "
        "kovatsretentionindex retentionindices componentri averageri ai arithmeticindex retentionsindex 保留指数",
        "signal": "signal sig signalname signaldescription signaldesc detector channel channelname",
        "sample": "samplename sample sampleid injectionname",
        "file": "injectiondatafilename datafilename datafile filename file injection run",
        "phase": "phase stationaryphase column columnname gccolumn columnphase columntype phaseclass",
        "spectrum": "massspectrum massspectra eispectrum spectrum spectra msspectrum ms1spectrum deconvolutedspectrum",
        "wavelength": "wavelength wavelengths lambda λ wl wellenlange 波长 波長",
        "absorbance": "absorbance abs absorption od value",
    }.items()
}
LOCAL_WORDS = re.compile("保留时间|峰面积|化合物名|保留指数|保持時間|面積|[Вв]ремя|[Пп]лощадь|[Нн]азвание|[Вв]ещество")
_ROLES = {key: role for role, keys in VOCABULARY.items() for key in keys}
# These also name the lines of a title block, so they do not make a row a header.
_WEAK_ROLES = frozenset(("signal", "sample", "file", "phase", "label", "spectrum"))

_TIME_UNITS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos", "мин", "分"), "min"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos", "сек", "秒"), "s"),
    **dict.fromkeys(("msec", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("h", "hr", "hour", "hours"), "h"),
}
_UNIT_WORDS = frozenset((*_TIME_UNITS, "in", "nm", "au", "mau", "uau"))
_TIME_WORDS = re.compile(r"\b(?:rt|r t|tr|(?:ret|retention|elution|apex|peak) ?time|time \d|time [ab])\b")
# A time or index with one of these words is not the peak's own.
_NOT_ITS_OWN = re.compile(
    r"\b(?:start|end|begin|left|right|from|to|min \w+|max|range|window|width|tol|tolerance|expected|expec|exp|typical"
    r"|lib|library|ref|reference|lit|literature|delta|δ|diff|difference|dev|deviation|error|shift|rel|relative"
    r"|adjusted|dead|2 nd|second dimension|predicted|sd|pct|score|similarity|datafile|istd|type|unit|units|source"
    r"|target|tgt|hit)\b"
)
_INDEX_WORDS = re.compile(r"\b(?:ri|lri|ki|kovats|retention ?index)\b")
_NOT_AN_INDEX = re.compile(r"\b(?:delta|δ|diff|difference|dev|deviation|error|sd|tol|window|type|source|score|n|pct)\b")
_NOT_AN_AREA = re.compile(r"\b(?:pct|percent|ratio|rel|relative|base|istd|height|norm|unit|units|sum|total|max)\b")


def words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKD", header[:_LONGEST_HEADER]).replace("μ", "u")
    text = "".join(letter for letter in text if not unicodedata.combining(letter)).casefold()
    return re.findall(r"[^\W\d_]+|\d+", text.replace("%", " pct ").replace("#", " no "))


def key(header: str) -> str:
    """A header as it is compared: "Ret. Time" and "RET_TIME" are both "rettime"."""
    return "".join(words(header))


@lru_cache(maxsize=4096)
def _classify(header: str) -> tuple[str | None, int]:
    whole = key(header)
    if whole.isdigit():
        return None, 0
    bare = "".join(word for word in words(header) if word not in _UNIT_WORDS)
    for candidate in (whole, bare, re.sub("(?<=rt|me)(?:in)?(?:min(?:utes)?|s(?:ec(?:onds)?)?)$", "", whole)):
        if role := _ROLES.get(candidate):
            return role, VOCABULARY[role].index(candidate)
    last, spaced = len(_ROLES), " ".join(words(header))
    if (_TIME_WORDS.search(spaced) or (not bare and time_unit(header))) and not _INDEX_WORDS.search(spaced):
        return ("other_time" if _NOT_ITS_OWN.search(spaced.removeprefix("min")) else "time"), last
    if _INDEX_WORDS.search(spaced) and not _NOT_AN_INDEX.search(spaced):
        return ("other_index" if _NOT_ITS_OWN.search(spaced) else "index"), last
    unbracketed = key(re.sub(r"[(\[].*", "", header))
    if (role := _ROLES.get(unbracketed)) and "%" not in header and not _NOT_ITS_OWN.search(spaced):
        return role, VOCABULARY[role].index(unbracketed)
    if "area" in spaced.split() and not _NOT_AN_AREA.search(spaced):
        return "sample_area", last
    return ("wavelength", last) if whole == "nm" else (None, 0)


def role(header: str) -> str | None:
    """One of the vocabulary's roles, or "other_time", "other_index" or "sample_area" for a qualified header."""
    return _classify(header.lstrip("# ") or header)[0] if 0 < len(header) <= _LONGEST_HEADER else None


def rank(header: str) -> int:
    """Among columns of one role, the lowest is preferred."""
    return _classify(header.lstrip("# ") or header)[1]


def header_score(cells: Iterable[str]) -> int:
    """How many different things a row names that only a table's header would."""
    return len({role(cell) for cell in cells if not cell[-1:].isdigit() or not cell[:1].isdigit()} - _NOT_SCORED)


_NOT_SCORED = _WEAK_ROLES | {None}


def time_unit(header: str) -> str | None:
    """The unit of time that a header states: "min", "s", "ms" or "h"."""
    # In capitals, MS is the detector.
    if re.search(r"(?:^|[(\[_/ ])ms[)\]]?$", header):
        return "ms"
    stated = [_TIME_UNITS[word] for word in words(header) if word in _TIME_UNITS]
    if not stated and (joined := re.search(r"(?:rt|time)(?:in)?(min(?:utes)?|sec(?:onds)?)$", key(header))):
        return _TIME_UNITS[joined[1]]
    return stated[0] if stated else None


def absorbance_unit(text: str) -> str | None:
    """The unit of absorbance that a header or title states: "AU", "mAU" or "uAU"."""
    found = {"au": "AU", "mau": "mAU", "uau": "uAU", "mabs": "mAU", "microau": "uAU", "milliau": "mAU"}
    stated = {found[word] for word in words(text) if word in found}
    return stated.pop() if len(stated) == 1 else None
