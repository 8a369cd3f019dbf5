"""Keeps two runs from writing the same files. The system drops the lock when its process ends."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...analysis.atomic_file import naming
from ...errors import InputError, warn

if sys.platform != "win32":
    import fcntl


def is_at(file: BinaryIO, path: Path) -> bool:
    """Whether the open file still goes by this name."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    except FileNotFoundError:
        return False


def _take(file: BinaryIO, stem: Path) -> None:
    try:
        if sys.platform == "win32":
            raise OSError
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"another run is still writing the files of {stem}. Stop it, or choose another -deffnm."
        ) from None
    except OSError:
        warn(f"this file system has no locks, so see that no second run writes the files of {stem}")


@contextlib.contextmanager
def locked(stem: Path) -> Iterator[None]:
    path = stem.with_name(f".{stem.name}.lock")
    with contextlib.ExitStack() as stack:
        while True:
            with naming(stem):
                file = stack.enter_context(open(path, "ab"))
            _take(file, stem)
            if is_at(file, path):  # a run that was just ending may have removed it
                break
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
