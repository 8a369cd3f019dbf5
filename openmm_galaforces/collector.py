"""Makes Python's garbage collector run rarely, from the import of this module on.

SymPy and OpenMM make some 200,000 lasting objects, which it would otherwise search again and again.
"""

import contextlib
import gc
from collections.abc import Iterator

_RARELY = 1_000_000  # new objects between two collections


def _slow_down() -> tuple[int, ...]:
    """Returns the thresholds that were in force. A collector that is off stays so."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and _RARELY)
    return usual


_usual = _slow_down()


def resume() -> None:
    if not gc.get_freeze_count():  # this makes them all old, without a search
        gc.freeze()
        gc.unfreeze()
    gc.set_threshold(*_usual)


@contextlib.contextmanager
def rarely() -> Iterator[None]:
    usual = _slow_down()
    try:
        yield
    finally:
        gc.set_threshold(*usual)
