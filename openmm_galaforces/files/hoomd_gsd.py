"""HOOMD's GSD format, through the optional `gsd` package.

What a model has beyond HOOMD's schema is in the frame's log, which HOOMD passes over.
"""

import os
import sys
from typing import Any

import numpy as np

from ..errors import InputError
from .snapshot import (
    REDUCED_CHARGE,
    Reader,
    box_numbers,
    pick_frame,
    require_three_dimensions,
    tilted_box,
)

# HOOMD's name: the field, and its value where a Frame has none.
_COLUMNS: dict[str, tuple[str, Any]] = {
    "position": ("positions", [0, 0, 0]),
    "velocity": ("velocities", [0, 0, 0]),
    "image": ("images", [0, 0, 0]),
    "mass": ("masses", 1),
    "charge": ("charges", 0),
    "diameter": ("diameters", 1),
    "body": ("bodies", -1),
    "orientation": ("orientations", [1, 0, 0, 0]),
    "moment_inertia": ("inertia", [0, 0, 0]),
    "angmom": ("conjugate_momenta", [0, 0, 0, 0]),
}
_GROUPS = "bonds", "angles", "dihedrals", "pairs", "impropers"
_LOGGED = {"molecules": "particles/galaforces/molecule", "directors": "particles/galaforces/axis"}
_NO_CENTRES = "galaforces/bodies_without_centres"
_UNIT_DIAMETERS = "galaforces/unit_diameters_are_given"
_CONSTRAINT_NAMES = "galaforces/constraint_types"


def gsd_module() -> Any:
    try:
        import gsd.hoomd
    except ImportError:
        raise ImportError("GSD files need the gsd package: pip install gsd") from None
    return gsd.hoomd


def is_frame(value: object) -> bool:
    return "gsd.hoomd" in sys.modules and isinstance(value, gsd_module().Frame)


def _rows(data: Any, what: str, names: list[str] | None = None) -> list[tuple[Any, ...]]:
    groups = [] if data.group is None else np.asarray(data.group).tolist()
    if len(groups) != data.N:
        raise ValueError(f"{what}.N is {data.N}, but there are {len(groups)} groups")
    return [(name, *row) for name, row in zip(names or _names(data, what), groups, strict=True)]


def _names(data: Any, what: str) -> list[str]:
    types = data.types or ["A"] * (what == "particles")
    numbers = np.zeros(data.N, dtype=int) if data.typeid is None else np.asarray(data.typeid)
    if numbers.shape != (data.N,):
        raise ValueError(f"{what}.N is {data.N}, but typeid has the shape {numbers.shape}")
    for number in numbers[(numbers < 0) | (numbers >= len(types))]:
        raise ValueError(f"{what}.typeid has {number}, but there are {len(types)} types")
    return [types[number] for number in numbers.astype(int).tolist()]


class GSDReader(Reader):
    """Reads one frame. HOOMD's Coulomb law is q1 q2 / r, so charges are scaled as in XML."""

    def __init__(self, source: Any, frame: int = -1, charge_unit: float | None = None) -> None:
        self.path = "the Frame" if is_frame(source) else os.fspath(source)
        try:
            if is_frame(source):
                pick_frame(self.path, frame, 1)
                self._take(source)
            else:
                with gsd_module().open(self.path, "r") as trajectory:
                    self._take(trajectory[pick_frame(self.path, frame, len(trajectory))])
        except InputError:
            raise
        except (RuntimeError, OSError, ValueError, IndexError, TypeError) as error:
            kind = "valid" if is_frame(source) else "a readable GSD file"
            raise InputError(f"{self.path} is not {kind}: {error}") from None
        self._convert_charges(charge_unit, REDUCED_CHARGE)

    def _take(self, frame: Any) -> None:
        """A Frame that a script has made holds None for the defaults, and is left as it is."""
        particles, log, box = frame.particles, frame.log, frame.configuration.box
        require_three_dimensions(int(frame.configuration.dimensions or 3), self.path)
        if box is None or not particles.N:
            raise ValueError("it needs configuration.box and particles.N")
        self.fields = {"types": _names(particles, "particles")}
        fields = self.fields
        for name, (field, default) in _COLUMNS.items():
            given, shape = getattr(particles, name), (particles.N, *np.shape(default))
            values = np.broadcast_to(default, shape) if given is None else given
            fields[field] = np.array(values, dtype=float).reshape(shape)
        fields |= {field: log[name] for field, name in _LOGGED.items() if name in log}
        if not fields["inertia"].any():  # which is how a file says that it has none
            del fields["inertia"]
        if (fields["diameters"] == 1).all() and _UNIT_DIAMETERS not in log:
            del fields["diameters"]
        fields["box"] = tilted_box(*map(float, box))
        fields["has_centres"] = _NO_CENTRES not in log
        fields["declared"] = {"particles": list(particles.types or [])}
        for kind in _GROUPS:
            fields[kind] = _rows(getattr(frame, kind), kind)
            fields["declared"][kind] = list(getattr(frame, kind).types or [])

        constraints = frame.constraints
        names = ["constraint"] * constraints.N
        if _CONSTRAINT_NAMES in log:
            names = np.asarray(log[_CONSTRAINT_NAMES]).tobytes().decode().split("\0")
        fields["constraints"] = _rows(constraints, "constraints", names) if constraints.N else []
        lengths = np.zeros(constraints.N) if constraints.value is None else constraints.value
        self.constraint_lengths = np.array(lengths, dtype=float).reshape(constraints.N)


def _set_types(data: Any, names: list[str], declared: list[str]) -> None:
    """In the order of the file that the model came from, with the types that it did not use."""
    numbers = {name: k for k, name in enumerate(dict.fromkeys([*declared, *sorted(set(names))]))}
    for name in (name for name in numbers if not name.isascii() or "\0" in name):
        raise InputError(f"a GSD file cannot hold the name {name!r}, which is not plain ASCII")
    data.N, data.types = len(names), list(numbers)
    data.typeid = np.array([numbers[name] for name in names], dtype=np.uint32)


def frame_of(fields: dict[str, Any], step: int) -> Any:
    if fields["box"] is None:
        raise InputError("a GSD file cannot hold a model without a box. Write .xml or .mst.")
    if fields["vsites"]:
        raise InputError("a GSD file cannot hold virtual sites. Write .xml or .mst.")
    frame, declared = gsd_module().Frame(), fields["declared"]
    frame.configuration.step, frame.configuration.box = step, box_numbers(fields["box"])
    _set_types(frame.particles, fields["types"], declared.get("particles", []))
    for name, (field, default) in _COLUMNS.items():
        values = fields.get(field)  # what a frame lacks would be read from the file's first
        shape = (frame.particles.N, *np.shape(default))
        values = np.full(shape, default) if values is None else values
        dtype = np.int32 if name in ("image", "body") else np.float32
        setattr(frame.particles, name, np.asarray(values, dtype=dtype))
    for kind in _GROUPS:
        rows, data = fields[kind], getattr(frame, kind)
        _set_types(data, [row[0] for row in rows], declared.get(kind, []))
        data.group = np.array([row[1:] for row in rows], dtype=np.int32).reshape(-1, data.M)
    frame.log = {name: fields[key] for key, name in _LOGGED.items() if fields.get(key) is not None}
    if not fields["has_centres"]:
        frame.log[_NO_CENTRES] = np.ones(1, dtype=np.uint8)
    if fields["diameters"] is not None and (fields["diameters"] == 1).all():
        frame.log[_UNIT_DIAMETERS] = np.ones(1, dtype=np.uint8)

    if rows := fields["constraints"]:
        if fields.get("constraint_lengths") is None:
            raise InputError(
                "a GSD file needs the length of each constraint. Add a BondConstraint, and write "
                "the State of its Simulation."
            )
        frame.constraints.N, frame.constraints.value = len(rows), fields["constraint_lengths"]
        frame.constraints.group = np.array([row[1:] for row in rows])
        if any(row[0] != "constraint" for row in rows):
            text = "\0".join(row[0] for row in rows).encode()
            frame.log[_CONSTRAINT_NAMES] = np.frombuffer(text, dtype=np.uint8)
    return frame


def write_frame(path: str, frame: Any, mode: str) -> None:
    try:
        with gsd_module().open(path, mode) as file:
            file.append(frame)
    except RuntimeError as error:
        raise OSError(f"cannot write a frame to {path}: {error}") from None


def count_frames(path: str) -> int:
    try:
        with gsd_module().open(path, "r") as file:
            return len(file)
    except RuntimeError as error:
        raise InputError(f"{path} is not a readable GSD file: {error}") from None
