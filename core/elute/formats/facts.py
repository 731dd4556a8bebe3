"""Sample name, instrument and acquisition time, from the labelled lines of a file's header."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice, pairwise

from elute.formats.reading import Facts, Reading, quote
from elute.formats.tables.columns import key
from elute.formats.tables.sheets import Row

# Keys, with the preferred first.
_SAMPLE = ("samplename", "sample", "injectionname", "injection", "sampleid")
_INSTRUMENT = ("acqinstrument", "instrumentname", "instrument", "systemname")
_ACQUIRED = (
    *("injectiondate", "dateacquired", "acquired", "acquiredat", "acquiredtime", "acqon", "acqtime", "rundatetime"),
    *("acquisitiondate", "acquisitiontime", "injecttime", "injectiondatetime"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)? ?([ap]m)?", re.IGNORECASE)
_NAMED_DATE = re.compile(r"(?:(\d{1,2})[- ]+([a-z]{3})[a-z]*|([a-z]{3})[a-z]* +(\d{1,2}))[-, ]+(\d{4}|\d\d)\b")
_NUMBERED_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_TITLE_CELLS = 20  # a longer row is a row of some table
_CENTURY_PIVOT = 70  # as POSIX reads two-digit years


def facts_from_pairs(pairs: Iterable[tuple[str, str]], reading: Reading) -> Facts:
    """The facts among (label, value) pairs. A label's first value counts."""
    values: dict[str, str] = {}
    for label, value in pairs:
        if value.strip():
            values.setdefault(key(label), value.strip())
    sample, instrument, acquired = (
        next((values[label] for label in labels if label in values), None)
        for labels in (_SAMPLE, _INSTRUMENT, _ACQUIRED)
    )
    return Facts(sample, instrument, parse_moment(acquired, reading) if acquired else None)


def pairs_from_rows(rows: Iterable[Row]) -> Iterator[tuple[str, str]]:
    """Labelled values in title rows, whether in two cells or as "label: value" in one."""
    for row in rows:
        cells = [cell.lstrip("# ") for cell in islice(filter(None, row.cells), _TITLE_CELLS)]
        for cell, following in pairwise([*cells, ""]):
            label, _, value = cell.partition(":")
            yield label, value or following.removeprefix(":")


def parse_moment(text: str, reading: Reading) -> datetime | None:
    """A date and time as instruments write them, in any locale. One that could be two days is left out."""
    text = text[:80]
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    clock = _CLOCK.search(text)
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3]) if clock else (0, 0, 0)
    half = (clock[4] or "").lower() if clock else ""
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    if date := _parse_date(_CLOCK.sub(" ", text).lower(), american=bool(half), reading=reading):
        year, month, day = date
        year += 0 if year >= 100 else 1900 if year >= _CENTURY_PIVOT else 2000
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 - the file states no zone
    reading.assume(f"The acquisition time {quote(text)} was left out, since its day and month are not certain.")
    return None


def _parse_date(text: str, american: bool, reading: Reading) -> tuple[int, int, int] | None:
    if (named := _NAMED_DATE.search(text)) and (month := named[2] or named[3]) in _MONTHS:
        return int(named[5]), _MONTHS.index(month) + 1, int(named[1] or named[4])
    if not (numbered := _NUMBERED_DATE.search(text)):
        return None
    first, second, third = int(numbered[1]), int(numbered[3]), int(numbered[4])
    if len(numbered[1]) == 4:
        return first, second, third
    if first > 12 or first == second or numbered[2] == ".":
        return third, second, first
    if second <= 12 and american:
        reading.assume(f"The date {numbered[0]} was read with the month first, since the time has AM or PM.")
    return (third, first, second) if second > 12 or american else None
