"""Writing a file so that it is either whole or as it was."""

import contextlib
import glob
import itertools
import os
import pathlib
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator

from .text import Path


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Gives the system's errors this file's name, where they have none or that of a draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _start_of_drafts(path: Path) -> str:
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name[-50:]}.")


def remove_drafts(path: Path) -> None:
    """Those that a killed writer has left."""
    for draft in glob.glob(f"{glob.escape(_start_of_drafts(path))}{'[0-9a-f]' * 32}.part"):
        os.remove(draft)


def back_up(path: pathlib.Path) -> pathlib.Path:
    """Moves a file to #name.1#, or to the next free number, as GROMACS does."""
    names = (path.with_name(f"#{path.name}.{number}#") for number in itertools.count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


@contextlib.contextmanager
def draft_of(path: Path, make_way: Callable[[], object] | None = None) -> Iterator[str]:
    """A new name to write to, whose file takes the place of `path` if nothing fails.

    `make_way` may move the old file aside, once the new one is safe on the disk.
    """
    target = os.path.realpath(path)
    if not os.path.isdir(os.path.dirname(target)):
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist")
    draft = f"{_start_of_drafts(path)}{uuid.uuid4().hex}.part"
    try:
        with naming(path):
            yield draft
            with open(draft, "r+b") as file:
                os.fsync(file.fileno())
            if os.path.isfile(target):
                shutil.copymode(target, draft)
            if make_way:
                make_way()
            os.replace(draft, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(draft)


def write_atomically(
    path: Path, content: bytes | Iterable[bytes], make_way: Callable[[], object] | None = None
) -> None:
    with draft_of(path, make_way) as draft, open(draft, "xb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
