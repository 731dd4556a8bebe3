"""From bytes to text, whatever the encoding and line ends. Every text reader starts here."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from elute.formats.limits import MAX_LINE_CHARACTERS, MAX_UPLOAD_BYTES
from elute.formats.reading import Reading, quote
from elute.formats.tables.columns import LOCAL_WORDS

HEAD_BYTES = 1 << 16  # read to tell the format and encoding: more than any title block
NOT_UNICODE = "The text is not Unicode, and was read as Windows-1252."
_BLOCK_CHARACTERS = 1 << 20  # decoded at a time, so that a large file is not held twice
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("gbk", "cp932", "cp1251")
_BOX_CODE_PAGES = ("gbk", "cp932", "cp949", "cp437")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1a]")
# Python keeps each undecodable byte as a lone surrogate.
_STRAY = re.compile("[\udc80-\udcff]")
# Western languages seldom crowd their accented letters as the bytes of other scripts are crowded.
_OTHER_SCRIPT = re.compile(r"[^\0-\x7f]{3}|(?:[^\0-\x7f][@-~]?){4}")
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def read_head(path: Path, reading: Reading) -> bytes:
    """The first bytes of a file, which must exist, hold something and be within the size limit."""
    try:
        reading.limit(path.stat().st_size, MAX_UPLOAD_BYTES, "bytes")
        if not path.is_file():
            raise reading.refuse("not_a_file", "this is a folder or a device, where a file is needed.")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise reading.refuse("not_found", f"cannot be opened ({error.strerror}). Check the path.") from error
    if not head:
        raise reading.refuse("empty", "the file is empty. Export it again.")
    return head


def decode_head(head: bytes, reading: Reading) -> str | None:
    """The start of a text file, to tell its format by, or None if the bytes are not text."""
    text = head.decode(_encoding(head, reading), "replace")
    sample = text[:4096].rstrip("\0") or text[:4096]
    # Of random bytes, 8 % are control characters. Text has hardly any, but may be padded with NUL.
    binary = len(_CONTROL.findall(sample)) > max(2, len(sample) // 50) or 3 * sample.count("\0") > len(sample)
    return None if binary else text


def read_top(path: Path, reading: Reading) -> str:
    """The start of a file as text with plain line ends, or nothing if it is not text."""
    return (decode_head(read_head(path, reading), reading) or "").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, reading: Reading) -> str:
    """The whole of a text file, with every line end as a newline."""
    content = "".join(iterate_blocks(path, reading))
    if not content or content.isspace():
        raise reading.refuse("empty", "the file is empty. Export it again.")
    return content


def iterate_blocks(path: Path, reading: Reading) -> Iterator[str]:
    """The same text a megabyte at a time. A block may end in the middle of a line."""
    head = read_head(path, reading)
    if decode_head(head, reading) is None:
        raise reading.refuse("unsupported_format", "this is a binary file, where text is needed. Save it as CSV.")
    encoding = _encoding(head, reading)
    try:
        with path.open(encoding=encoding, errors="surrogateescape", newline=None) as file:
            while block := file.read(_BLOCK_CHARACTERS):
                yield _replace_stray_bytes(block, reading)
    except UnicodeError as error:
        text = f"its {encoding} text is damaged or cut short in the middle of a character. Export it again."
        raise reading.refuse("truncated", text) from error


def iterate_lines(text: str, reading: Reading) -> Iterator[str]:
    """Each line with its newline, one at a time, so that looking at the top of a large file costs nothing."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        reading.limit(end - start, MAX_LINE_CHARACTERS, "characters on one line")
        yield text[start:end]
        start = end


def _encoding(head: bytes, reading: Reading) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if chosen := reading.options.encoding:
        try:
            b"\xff0".decode(chosen, "replace")
        except (LookupError, ValueError) as error:
            text = f"{quote(chosen)} is not an encoding. Try cp1252, cp1250, cp1251, gbk, cp932 or utf-8."
            raise reading.refuse("bad_option", text) from error
        return chosen
    even, odd = head[0:2048:2], head[1:2048:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    if not head.isascii() and "\ufffd" in head.decode("utf-8", "replace")[:-1]:
        # A code page is known only by its spelling a column's name.
        for encoding in _CODE_PAGES:
            if LOCAL_WORDS.search(head.decode(encoding, "replace")):
                return encoding
        # Or by its drawing the boxes of a report.
        for encoding in _BOX_CODE_PAGES:
            if "┌───" in head.decode(encoding, "replace"):
                return encoding
    return "utf-8"


def _replace_stray_bytes(block: str, reading: Reading) -> str:
    if not block.isascii() and _STRAY.search(block):
        remedy = f"If names look wrong, pass the code page, as in {reading.option('encoding', 'cp1251')}."
        note = reading.warn if _OTHER_SCRIPT.search(block) else reading.assume
        note(f"{NOT_UNICODE} {remedy}")
        block = block.translate(_AS_WINDOWS_1252)
    # Fixed-width exports pad with NUL, and DOS ended a file with Ctrl-Z.
    return block.replace("\0", " ").replace("\x1a", " ")
