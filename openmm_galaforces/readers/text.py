"""The one place where text files are opened and decoded."""

import codecs
import math
import os
import re
import stat
from typing import NamedTuple

from ..errors import InputError

Path = str | os.PathLike[str]

MAX_FILE_BYTES = 4 << 30
UNKNOWN_CHARACTER = "\ufffd"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]{1,40})")
# The second byte of a GBK character can be a backslash, which must not continue a line.
_LEGACY_BYTES = re.compile(rb"[\x80-\xff]+\\?")


class Place(NamedTuple):
    """A line of a file, for messages."""

    path: str
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def number(self, word: str, what: str) -> float:
        try:
            value = math.nan if "_" in word else float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{what} must be a finite number, not {word[:40]!r}")
        return value

    def integer(self, word: str, what: str) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", word):
            raise self.error(f"{what} must be an integer, not {word[:40]!r}")
        return int(word)

    def name(self, word: str) -> str:
        if UNKNOWN_CHARACTER in word:
            raise self.error(f"the name {word!r} is in an unknown encoding; save the file as UTF-8")
        return word


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _DECLARED_ENCODING.match(data)
    for encoding in ["utf-8"] + ([declared[1].decode()] if declared else []):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    # GBK and Latin-1 cannot be told apart, which matters only outside comments: see Place.name.
    return _LEGACY_BYTES.sub(UNKNOWN_CHARACTER.encode(), data).decode()


def read_text(path: Path) -> str:
    """The file's text with plain newlines, however it was saved."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is not a regular file")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 30} GiB")
    with open(path, "rb") as file:
        data = file.read(4096)
        if b"\0" * 8 not in data:  # spares reading the whole of a binary file
            data += file.read()
    try:
        text = _decode(data)
    except UnicodeError as error:
        raise InputError(f"{path} is cut short or is not a text file: {error}") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file: it holds zero bytes")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")
