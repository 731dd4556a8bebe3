"""CAS Registry Numbers, as instruments and spreadsheets write them."""

import re
import unicodedata

_PREFIX = re.compile(r"^cas(?:no|rn)?[.:#]*")
_IGNORED = re.compile(r"""[\s='"]""")
"""Spreadsheets protect a number from becoming a date by writing ="80-56-8"."""
_DASHES = re.compile("[‐-―−]")
_HYPHENATED = re.compile(r"0*([1-9][0-9]{1,6})-([0-9]{1,2})-([0-9])")
_RUN_TOGETHER = re.compile(r"0*([1-9][0-9]{1,6})([0-9]{2})([0-9])")


def cas_number(text: str | None, *, need_hyphens: bool = False) -> str | None:
    """The number in its standard form, or None if the text is not one or its check digit is wrong.

    Shimadzu drops zeros (301-2-0), ChemStation adds them (000080-56-8), and NIST leaves out the hyphens (80568). One
    whole number in ten passes the check, so pass `need_hyphens` for text that might be something else, such as a name.
    """
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", text or "")).lower()
    text = _PREFIX.sub("", _IGNORED.sub("", text))
    found = _HYPHENATED.fullmatch(text) or (None if need_hyphens else _RUN_TOGETHER.fullmatch(text))
    if found is None:
        return None
    first, second, check = found[1], f"{found[2]:0>2}", int(found[3])
    total = sum(place * int(digit) for place, digit in enumerate(reversed(first + second), 1))
    return f"{first}-{second}-{check}" if total % 10 == check else None
