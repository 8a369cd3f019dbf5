"""The one place where text files are opened and decoded."""

import math
import os
import re
import stat
from collections.abc import Iterator
from typing import NamedTuple

import webencodings

from ..errors import InputError

Path = str | os.PathLike[str]

MAX_FILE_BYTES = 4 << 30
UNKNOWN_CHARACTER = "\ufffd"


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


def _size_of(path: Path) -> int:
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is not a regular file")
    return status.st_size


def _plain(path: Path, text: str) -> str:
    if "\0" in text:
        raise InputError(f"{path} is not a text file in UTF-8: it holds zero bytes")
    if UNKNOWN_CHARACTER in text:  # GBK may end a character in a backslash, which continues no line
        text = re.sub(r"[^\0-\x7f]+\\?", UNKNOWN_CHARACTER, text)
    if "\r" in text:  # one character is found many times faster than several
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def read_text(path: Path, encoding: str = "utf-8") -> str:
    """The file's text with plain newlines. A byte-order mark overrides the encoding."""
    if _size_of(path) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 30} GiB")
    with open(path, "rb", buffering=0) as file:
        data = file.read(4096)
        if b"\0" * 8 not in data:  # spares reading the whole of a binary file
            file.seek(0)
            data = file.read()
    return _plain(path, webencodings.decode(data, encoding)[0])


def stream_lines(path: Path) -> Iterator[str]:
    """The lines of `read_text`, from a file of any size."""
    _size_of(path)
    rest = ""
    with open(path, "rb") as file:
        for text in webencodings.iter_decode(iter(lambda: file.read(1 << 20), b""), "utf-8")[0]:
            whole = (rest + text).rstrip("\r")  # which a newline may follow
            *lines, last = _plain(path, whole).split("\n")
            rest = last + (rest + text)[len(whole) :]
            yield from lines
    yield from _plain(path, rest).split("\n")
