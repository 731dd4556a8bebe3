"""The reading of one input: its name and options, what was assumed on the way, and how to word a refusal."""

import errno
import re
import traceback
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby, islice
from pathlib import PurePath

from elute.runs import Header
from elute_schemas.errors import EluteError, InputError, LimitError
from elute_schemas.reading import ReadOptions

_LISTED = 8  # items named in a message
_LISTED_AS_UNUSED = 60  # more columns than the widest vendor's table has
_QUOTED = 60  # characters of a file's own text in a message
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_FAULTS_OF_THE_MACHINE = (errno.ENOSPC, errno.EMFILE, errno.ENFILE, errno.EIO, errno.EROFS)


@dataclass(frozen=True)
class Facts:
    """What a file's header says of its run."""

    sample: str | None = None
    instrument: str | None = None
    acquired_at: datetime | None = None

    def or_else(self, other: "Facts") -> "Facts":
        return Facts(
            self.sample or other.sample, self.instrument or other.instrument, self.acquired_at or other.acquired_at
        )


NO_FACTS = Facts()


@dataclass(frozen=True)
class Reading:
    """One input's name, options and notes. It is made anew for each call, so readers share nothing between threads."""

    name: str
    options: ReadOptions
    is_ladder: bool = False
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def within(self, part: str) -> "Reading":
        """The same reading, with messages that name a member or sheet of the file."""
        return replace(self, name=f"{self.name}, {clean(part)}")

    def assume(self, text: str) -> None:
        """Note a convention that was applied, or something that was rightly left out."""
        self.assumptions.append(text)

    def warn(self, text: str) -> None:
        """Note something that the user should check, since the result may be wrong or incomplete."""
        self.warnings.append(text)

    def note_unused(self, what: str, names: Sequence[str]) -> None:
        """Name the columns, fields or sections whose numbers elute has no use for. None may go unmentioned."""
        shown = listed(list(dict.fromkeys(names)), _LISTED_AS_UNUSED)
        self.assume(f"The {what} {shown} hold numbers that elute does not use, and were left out.")

    def header(self, format: str, facts: Facts = NO_FACTS) -> Header:
        sample, instrument = (clean(text or "") or None for text in (facts.sample, facts.instrument))
        assumptions, warnings = (tuple(dict.fromkeys(notes)) for notes in (self.assumptions, self.warnings))
        return Header(format, sample, instrument, facts.acquired_at, assumptions, warnings)

    def refuse(self, code: str, text: str, line: int | None = None) -> InputError:
        return InputError(code, f"{self.name}{f', line {line}' if line else ''}: {text}")

    def option(self, name: str, value: str) -> str:
        """How to give an option, both on the command line and over HTTP."""
        flag = f"--{'ladder-' if self.is_ladder else ''}{name.replace('_', '-')}"
        return f"{flag} {value} ({name}={value} in the API)"

    def limit(self, count: int, limit: int, what: str) -> None:
        """Raise `LimitError` if there are more than `limit` of `what`."""
        if count > limit:
            text = f"{count:,} {what} is more than the limit of {limit:,}. Split the file, or export less."
            raise LimitError("too_large", f"{self.name}: {text}")

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """Around another library's parser, which may raise anything at all on damaged bytes."""
        try:
            yield
        except EluteError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _FAULTS_OF_THE_MACHINE:
                raise
            cause = clean(str(error))[: 2 * _QUOTED] or type(error).__name__
            text = f"this {what} is damaged or cut short ({cause}). Copy or export it again."
            raise self.refuse("damaged", text) from error

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Around a whole reader, so that a bug in it is reported as a bug.

        The error is no `InputError`, which would tell the service and the watcher that the file is not worth sending
        again.
        """
        try:
            yield
        except (EluteError, OSError, MemoryError):
            raise
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__} in {PurePath(frame.filename).name}, line {frame.lineno}"
            raise EluteError(
                "internal_error",
                f"{self.name}: reading it met a bug in elute, and the file may well be sound ({cause}: "
                f"{clean(str(error))[: 2 * _QUOTED]}). Keep the file, and report this message with it.",
            ) from error

    def matching(self, labels: Sequence[str]) -> list[str]:
        """The labels that the `signal` option names: in full, or else in part."""
        wanted = _letters_and_digits(self.options.signal or "")
        if not wanted:
            return []
        return [label for label in labels if _letters_and_digits(label) == wanted] or [
            label for label in labels if wanted in _letters_and_digits(label)
        ]

    def choose(self, labels: Sequence[str], what: str) -> str:
        """The one of several things that cannot be read together, such as two detectors' spectra."""
        chosen = labels if len(labels) == 1 else self.matching(labels)
        if len(chosen) != 1:
            remedy = self.option("signal", quote(labels[0]))
            text = f"it holds {len(labels)} {what}: {listed(labels)}. Name one, as in {remedy}."
            raise self.refuse("several_signals", text)
        if len(labels) > 1:
            self.assume(f"Of {len(labels)} {what}, only {quote(chosen[0])} was read.")
        return chosen[0]


def clean(text: str) -> str:
    """Text on one line, with each letter in its usual form, and no control characters or spaces at its ends."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)
    if not text.isprintable():
        text = re.sub(r"[\u00ad\u200b\u200e\u200f\ufeff]|\x1b\[[\d;]*m", "", text)
        text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
    return " ".join(text.split())


def quote(text: str) -> str:
    """A file's own text as a message shows it: in quotes, on one line, and shortened if it is long."""
    text = clean(text[: 2 * _QUOTED])
    return f'"{text[:_QUOTED]}…"' if len(text) > _QUOTED else f'"{text}"'


def listed(items: Sequence[str] | Sequence[int], most: int = _LISTED) -> str:
    """Texts in quotes, or line numbers with those in succession as a range: "2, 5-9"."""
    lines = [item for item in items if isinstance(item, int)]
    runs = ([line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0]))
    shown = [(quote(item), 1) for item in items[:most] if isinstance(item, str)] or [
        (f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)), len(run)) for run in islice(runs, most)
    ]
    rest = len(items) - sum(count for _, count in shown)
    return ", ".join(text for text, _ in shown) + (f" and {rest} more" if rest else "")


def _letters_and_digits(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
