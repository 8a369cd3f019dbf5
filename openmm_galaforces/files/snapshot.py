"""What the XML, MST and GSD readers deliver, and the row formats that XML and MST share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..errors import InputError
from ..units import Floats
from .text import Place

REDUCED_CHARGE = math.sqrt(units.COULOMB)
"""One electron in files whose Coulomb law is q1 q2 / r."""

# Node name: keyword of AllInfo, and numbers in a row.
PER_PARTICLE = {
    "position": ("positions", 3),
    "velocity": ("velocities", 3),
    "image": ("images", 3),
    "mass": ("masses", 1),
    "charge": ("charges", 1),
    "diameter": ("diameters", 1),
    "body": ("bodies", 1),
    "molecule": ("molecules", 1),
    "orientation": ("axes", 3),
    "quaternion": ("quaternions", 4),
    "rotation": ("spins", 3),
    "inert": ("inertia", 3),
}
# Node name: indices in a row. A virtual site has any number of parents.
CONNECTIONS = {
    "bond": 2,
    "angle": 3,
    "dihedral": 4,
    "constraint": 2,
    "pair": 2,
    "improper": 4,
    "vsite": None,
}
# Nodes that describe physics for which there is no force here.
UNUSED_NODES = {"patch", "patches", "asphere", "aspheres", "wall"}
NODES = {*PER_PARTICLE, *CONNECTIONS, "type"}


class Reader:
    """A file that has been read: `fields` holds the keyword arguments of `AllInfo`."""

    path: str
    fields: dict[str, Any]
    unused: tuple[str, ...] = ()
    """Those of UNUSED_NODES that the file has."""
    constraint_lengths: Floats | None = None
    """Of the formats, only GSD has them."""
    charge_unit: float | None = None
    """If the script gave one."""

    def _convert_charges(self, charge_unit: float | None, default: float) -> None:
        electron = default if charge_unit is None else charge_unit
        electron = units.positive(electron, units.NUMBER, "charge_unit")
        self.charge_unit = None if charge_unit is None else electron
        if "charges" in self.fields:
            self.fields["charges"] = self.fields["charges"] / electron


@dataclass
class Block:
    """The text of one node, which starts at `place`."""

    name: str
    place: Place
    text: str
    declared_rows: int | None = None

    def rows(self) -> Iterator[tuple[Place, list[str]]]:
        for line, text in enumerate(self.text.split("\n"), self.place.line):
            if words := text.split():
                yield Place(self.place.path, line), words

    def numbers(self, width: int) -> Floats:
        try:
            values = np.array(self.text.split(), dtype=float)
            regular = all(len(line.split()) % width == 0 for line in self.text.split("\n"))
            if regular and np.isfinite(values).all() and "_" not in self.text:
                return values.reshape(-1, width)
        except ValueError:
            pass
        for place, words in self.rows():  # slow, but finds the line to blame
            for word in words:
                place.number(word, f"a value of '{self.name}'")
            if len(words) % width:
                raise place.error(f"a row of '{self.name}' needs {width} numbers, not {len(words)}")
        raise self.place.error(f"'{self.name}' must hold numbers")

    def require_rows(self, found: int, expected: int | None, source: str) -> None:
        if expected is not None and found != expected:
            raise self.place.error(f"'{self.name}' has {found} rows, but {source} {expected}")


def _connections(block: Block, count: int) -> list[tuple[Any, ...]]:
    width = CONNECTIONS[block.name]
    rows = []
    for place, words in block.rows():
        size = width + 1 if width else max(len(words), 3)
        if len(words) % size:
            raise place.error(f"a row of '{block.name}' needs a type name and {size - 1} indices")
        for start in range(0, len(words), size):
            members = [
                place.integer(w, "a particle index") for w in words[start + 1 : start + size]
            ]
            for index in members:
                if not 0 <= index < count:
                    raise place.error(
                        f"particle index {index} in '{block.name}' is out of range; "
                        f"there are {count} particles"
                    )
            rows.append((place.name(words[start]), *members))
    return rows


def fields_of(path: str, blocks: dict[str, Block], count: int | None) -> dict[str, Any]:
    """Parse the nodes. An empty node counts as absent, unless it declares rows."""
    blocks = {name: b for name, b in blocks.items() if b.text.strip() or b.declared_rows}
    if "position" not in blocks:
        raise InputError(f"{path} has no 'position' rows")
    fields: dict[str, Any] = {"has_centres": False}
    for name in sorted(blocks, key=lambda name: name != "position"):
        block = blocks[name]
        values: Any
        if name in PER_PARTICLE:
            keyword, width = PER_PARTICLE[name]
            values = block.numbers(width) if width > 1 else block.numbers(1)[:, 0]
        elif name == "type":
            keyword = "types"
            values = [place.name(word) for place, words in block.rows() for word in words]
        else:
            keyword, values = name + "s", _connections(block, len(fields["positions"]))
        if name not in CONNECTIONS:
            block.require_rows(len(values), count, "the number of particles is")
            count = len(values)
        block.require_rows(len(values), block.declared_rows, "declares")
        fields[keyword] = values
    fields.setdefault("types", ["A"] * len(fields["positions"]))
    return fields


def tilted_box(lx: float, ly: float, lz: float, xy: float, xz: float, yz: float) -> Floats:
    """Box vectors from HOOMD's lengths and tilt factors."""
    return np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz]], dtype=float)


def box_numbers(box: Floats) -> list[float]:
    """The reverse of `tilted_box`."""
    (lx, _, _), (bx, ly, _), (cx, cy, lz) = box.tolist()
    return [lx, ly, lz, bx / ly, cx / lz, cy / lz]


def require_three_dimensions(dimensions: int, where: object) -> None:
    if dimensions != 3:
        raise InputError(
            f"{where}: the system has {dimensions} dimensions, and OpenMM would run it in 3. "
            "Two-dimensional (2D) systems are not supported."
        )


def pick_frame(path: str, frame: int, count: int) -> int:
    frame = units.integer(frame, "frame")
    if not -count <= frame < count:
        raise InputError(f"{path} has {count} frames, so there is no frame {frame}")
    return frame % count
