"""Brings the files of a run of version 1, which has no ledger and no `.edr` file, up to date."""

import csv
import io
from pathlib import Path

from ...analysis import edr, xtc
from ...errors import InputError, warn
from ..settings import Settings
from . import energy_terms


def whole_rows(path: Path, last_step: int) -> bytes:
    """The start of the `.csv` file, up to the row of this step."""
    kept = []
    with open(path, "rb") as file:
        for line in file:
            step = line.partition(b",")[0]
            if not line.endswith(b"\n") or (step.isdigit() and int(step) > last_step):
                break
            kept.append(line)
    return b"".join(kept)


def size_of_frames(path: Path, last_step: int, particles: int, settings: Settings) -> int:
    """That of the `.xtc` file's whole frames, up to this step."""
    with open(path, "rb") as file:
        kept, size, newest = 0, path.stat().st_size, settings.integration.first_step - 1
        while len(start := file.read(xtc.HEAD_SIZE)) >= 56:
            if (head := xtc.read_head(start)) is None:
                raise InputError(f"{path} is damaged at byte {kept}")
            step, count, length = head
            if count != particles:
                raise InputError(f"{path} has frames of {count} particles, not {particles}")
            if kept + length > size or 0 < (step - last_step) % xtc.STEP_RANGE < xtc.STEP_RANGE / 2:
                break
            kept, newest = file.seek(kept + length), step
    if (last_step - newest) % xtc.STEP_RANGE > settings.output_control.frame_interval:
        warn(f"{path} lacks the last frames before step {last_step}, and will have a gap there")
    return kept


def read_rows(path: Path, content: bytes) -> tuple[list[str], list[dict[str, float]]]:
    try:
        headings, *lines = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
        rows = [dict(zip(headings, map(float, line), strict=True)) for line in lines]
        energy_terms.from_row(dict.fromkeys(headings, 0.0))
    except (ValueError, KeyError, csv.Error):
        raise InputError(f"{path} is not the table of a run") from None
    return headings, rows


def energy_file(
    headings: list[str], rows: list[dict[str, float]], dt: float
) -> tuple[list[str], bytes]:
    """The terms that the table holds, and an `.edr` file of them."""
    terms = list(energy_terms.from_row(dict.fromkeys(headings, 0.0)))
    records, before = [energy_terms.header(terms)], None
    for row in rows:
        step, values = int(row["Step"]), list(energy_terms.from_row(row).values())
        records.append(edr.frame(step, row["Time (ps)"], before, dt, values))
        before = step
    return terms, b"".join(records)
