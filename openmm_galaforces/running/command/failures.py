"""Turns what goes wrong in one folder into a message."""

import contextlib
import sys
import warnings
from collections.abc import Iterator

import openmm

from ...errors import GalaWarning, InputError, PluginError
from ..blow_up import BlowUp
from .console import Console


@contextlib.contextmanager
def warnings_as_notes(console: Console) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", GalaWarning)
        warnings.showwarning = lambda message, *_, **__: console.say(f"Note: {message}")
        yield


def say_error(error: Exception, console: Console) -> None:
    problem = f"{type(error).__name__}: {error}"
    if isinstance(error, OSError):
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    elif isinstance(error, InputError | PluginError | BlowUp | openmm.OpenMMException):
        problem = str(error)
    console.say(f"galaforces: error: {problem}", sys.stderr)
