"""The particles of a model."""

import copy
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..errors import InputError
from ..files.galamost_xml import XMLReader
from ..files.hoomd_gsd import GSDReader, is_frame
from ..files.mst import MSTReader
from ..files.snapshot import CONNECTIONS, Reader, pick_frame
from ..files.text import read_text
from ..units import Floats
from . import exchange, geometry, rotation
from .annotations import Annotations, annotate
from .basic_info import BasicInfo
from .connections import connections, site_links
from .structure import Structure, without_centre

MODEL = "galaforces_model"
"""The attribute in which a topology holds its AllInfo."""


class PerformConfig:
    """GALAMOST's choice of GPU, which here is the `platformProperties` of `createSimulation`.

    Args:
        gpu: Not used.
    """

    def __init__(self, gpu: Any = 0) -> None:
        pass


def _are_all_text(names: Any) -> bool:
    return all(issubclass(kind, str) for kind in set(map(type, names)))


class AllInfo:
    """Particles with their types, positions, box and bonds: from a reader, or from arrays.

    An array that is given beside a reader replaces the file's. The attributes `types`, `masses`,
    `charges` and `diameters` hold what was given, and cannot be changed.

    Args:
        reader: Such as an `XMLReader`. The function `read` takes any format.
        config: Not used.
        types: The name of each particle's type.
        positions: N rows of three, in nm.
        box: Three lengths or three vectors in nm, or None for no periodicity.
        masses: In amu, one for each particle or one for all. The default is 1.
        charges: Likewise in e. The default is 0.
        diameters: Likewise in nm. The default is 1.
        bonds, constraints, pairs: Rows of a type's name and two indices. `pairs` are the 1-4 pairs.
        angles: Rows of a type's name and three indices.
        dihedrals, impropers: Rows of a type's name and four indices.
        vsites: Rows of a type's name, the index of the site, and those of its parents.
        velocities: N rows of three, in nm/ps. The default is 0.
        bodies: The number of each particle's rigid body, or -1. If `inertia` is given and each
            number is the index of one of the members, a body has the mass, inertia and motion of
            that central particle, as in HOOMD. Otherwise it has those of its members together.
        orientations: N unit quaternions, scalar first. The default is no turn.
        inertia: The three principal moments in amu nm^2, for each particle or for all.
        angularMomenta: N rows of three in amu nm^2/ps, along the axes of the box. The default is 0.

    >>> dimer = AllInfo(types=["A", "B"], positions=[[0, 0, 0], [1, 0, 0]], bonds=[("A-B", 0, 1)])
    >>> dimer.topology.getNumBonds()
    1
    """

    def __init__(
        self,
        reader: Reader | None = None,
        config: PerformConfig | None = None,
        *,
        types: Sequence[str] | None = None,
        positions: Any = None,
        box: Any = None,
        masses: Any = None,
        charges: Any = None,
        diameters: Any = None,
        bonds: Sequence[Any] | None = None,
        angles: Sequence[Any] | None = None,
        dihedrals: Sequence[Any] | None = None,
        constraints: Sequence[Any] | None = None,
        vsites: Sequence[Any] | None = None,
        velocities: Any = None,
        bodies: Any = None,
        pairs: Sequence[Any] | None = None,
        impropers: Sequence[Any] | None = None,
        orientations: Any = None,
        inertia: Any = None,
        angularMomenta: Any = None,
    ) -> None:
        given = {k: v for k, v in locals().items() if k not in ("self", "reader") and v is not None}
        if not isinstance(given.pop("config", PerformConfig()), PerformConfig):
            raise InputError("the second argument of AllInfo must be a PerformConfig")
        if reader is None:
            self._load(given)
            return
        if not isinstance(reader, Reader):
            raise InputError("AllInfo takes a reader such as XMLReader(path); or use read(path)")
        try:
            self._load(reader.fields | given)
        except InputError as error:
            raise InputError(f"{reader.path}: {error}") from None
        self._structure.unused, self._structure.charge_unit = reader.unused, reader.charge_unit
        if constraints is None:
            self._structure.constraint_lengths = reader.constraint_lengths

    def _load(self, fields: dict[str, Any]) -> None:
        if "types" not in fields or "positions" not in fields:
            raise InputError("AllInfo needs a reader, or both types and positions")
        types = fields["types"]
        if isinstance(types, str) or not len(types) or not _are_all_text(types):
            raise InputError("types must be a list with one name for each particle")
        count = len(types)
        self.types = tuple(map(str, types))
        numbers = {name: number for number, name in enumerate(sorted(set(self.types)))}

        def column(name: str, expected: unit.Unit, default: float, signed: bool = True) -> Floats:
            values = fields.get(name, default)
            if np.isscalar(values):
                values = np.full(count, values)
            result = units.array(values, expected, name, (count,))
            if not signed and (result < 0).any():
                raise InputError(f"{name}: the value of particle {result.argmin()} is negative")
            result.flags.writeable = False
            return result

        self.masses = column("masses", unit.dalton, 1.0, signed=False)
        self.charges = column("charges", unit.elementary_charge, 0.0)
        self.diameters = column("diameters", units.LENGTH, 1.0, signed=False)
        bodies = column("bodies", units.NUMBER, -1.0)
        connected = {
            kind: connections(fields.get(kind + "s"), width, count, kind + "s")
            for kind, width in CONNECTIONS.items()
            if width
        } | {"vsite": site_links(fields.get("vsites"), count)}

        vectors = geometry.box_vectors(fields.get("box"))
        positions = units.array(fields["positions"], units.LENGTH, "positions", (count, 3))
        if vectors is not None and "images" in fields:
            positions += fields["images"] @ vectors
        # GALAMOST prints a negative body as an unsigned integer.
        labels = np.where(bodies >= 2**31, bodies - 2**32, bodies).astype(np.int64)
        may_be_centres = "inertia" in fields and not len(without_centre(labels))
        orientations, directors = rotation.orientations_from(fields, count)
        inertia = None
        if "inertia" in fields:
            inertia = rotation.checked_inertia(fields["inertia"], count)
        self._structure = Structure(
            type_names=list(numbers),
            type_ids=np.fromiter(map(numbers.__getitem__, self.types), np.int64, count),
            bodies=labels,
            molecules=fields.get("molecules"),
            connections=connected,
            box=geometry.reduced(vectors),
            skew=geometry.skew_of(vectors),
            positions=positions,
            velocities=np.zeros((count, 3)),
            orientations=orientations,
            directors=directors,
            inertia=inertia,
            angular_momenta=rotation.angular_momenta_from(fields, orientations, inertia),
            spins=fields.get("spins") if inertia is None else None,
            has_centres=bool(fields.get("has_centres", may_be_centres)),
            has_diameters="diameters" in fields,
            site_rows=list(map(tuple, fields.get("vsites", ()))),
            declared=fields.get("declared", {}),
        )
        self.positions = positions
        if "velocities" in fields:
            self.velocities = fields["velocities"]
        if "angularMomenta" in fields:
            spins, self.angularMomenta = self._structure.spins, fields["angularMomenta"]
            self._structure.spins = spins
        if self._structure.spins is not None and np.any(self._structure.angular_momenta):
            self._structure.spins = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of an array does not keep its protection."""
        vars(self).update(state)
        for column in (self.masses, self.charges, self.diameters):
            column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.types)

    def __repr__(self) -> str:
        box = (
            "no box"
            if self._structure.box is None
            else f"box {np.diag(self._structure.box).tolist()}"
        )
        return f"<AllInfo: {len(self)} particles of {len(self._structure.type_names)} types, {box}>"

    @property
    def positions(self) -> unit.Quantity:
        """A copy of the positions in nm, with every molecule whole. They can be set."""
        return unit.Quantity(self._structure.positions.copy(), units.LENGTH)

    @positions.setter
    def positions(self, values: Any) -> None:
        checked = units.array(values, units.LENGTH, "positions", (len(self), 3))
        self._structure.positions = geometry.make_whole(
            checked, self._structure.box, self._structure.links()
        )

    @property
    def velocities(self) -> unit.Quantity:
        """A copy of the velocities in nm/ps. They can be set."""
        return unit.Quantity(self._structure.velocities.copy(), units.SPEED)

    @velocities.setter
    def velocities(self, values: Any) -> None:
        self._structure.velocities = units.array(values, units.SPEED, "velocities", (len(self), 3))

    @property
    def orientations(self) -> Floats:
        """A copy of the unit quaternions, scalar first. They can be set."""
        return self._structure.orientations.copy()

    @orientations.setter
    def orientations(self, values: Any) -> None:
        self._structure.orientations = rotation.unit_quaternions(values, len(self))

    @property
    def inertia(self) -> Floats:
        """A copy of the principal moments in amu nm^2, or zeros. They can be set."""
        given = self._structure.inertia
        return np.zeros((len(self), 3)) if given is None else given.copy()

    @inertia.setter
    def inertia(self, values: Any) -> None:
        structure = self._structure
        structure.inertia = inertia = rotation.checked_inertia(values, len(self))
        if structure.spins is not None:
            self.angularMomenta = rotation.momenta_of(self.orientations, inertia, structure.spins)

    @property
    def angularMomenta(self) -> unit.Quantity:
        """A copy of the angular momenta in amu nm^2/ps, along the box's axes. They can be set."""
        return unit.Quantity(self._structure.angular_momenta.copy(), rotation.ANGULAR_MOMENTUM)

    @angularMomenta.setter
    def angularMomenta(self, values: Any) -> None:
        self._structure.angular_momenta = units.array(
            values, rotation.ANGULAR_MOMENTUM, "angularMomenta", (len(self), 3)
        )
        self._structure.spins = None

    @property
    def box(self) -> unit.Quantity | None:
        """The box vectors in OpenMM's reduced form, or None."""
        return (
            None
            if self._structure.box is None
            else unit.Quantity(self._structure.box.copy(), units.LENGTH)
        )

    def getBasicInfo(self) -> BasicInfo:
        """GALAMOST's view of the particles, with the number and the names of their types."""
        return BasicInfo(len(self), [*self.types, *self._structure.spare_types])

    def addParticleType(self, name: str) -> None:
        """Declare a type that no particle has, so that a `ParticleSet` may name it.

        Args:
            name: The type's name.
        """
        if not isinstance(name, str):
            raise InputError(f"a type name must be a string, not {name!r}")
        self._structure.spare_types.append(name)

    def addBondType(self, name: str) -> None:
        """Does nothing, since a builder takes parameters for any name.

        Args:
            name: The name of a type that no bond or angle has.
        """

    addAngleType = addBondType

    @cached_property
    def topology(self) -> app.Topology:
        """An OpenMM topology, with a chain for each molecule and particles named by their types."""
        molecules = self._structure.molecules
        if molecules is None or (molecules < 0).any():
            molecules = geometry.spanning_forest(len(self), self._structure.links())[0]
        bonds = self._structure.members("bond", "constraint")
        topology = exchange.create_topology(self.types, molecules, bonds, self._structure.box)
        known = Annotations(self.types, self.masses, self.charges, self._structure.links())
        setattr(topology, MODEL, self)
        return annotate(topology, known)

    @classmethod
    def fromOpenMM(
        cls,
        topology: app.Topology,
        positions: Any,
        system: openmm.System | None = None,
        types: Sequence[str] | None = None,
    ) -> "AllInfo":
        """The particles of an OpenMM topology. Bonds and angles are named by type, as in `A-B`.

        Args:
            topology: It gives the bonds and the box.
            positions: In nm.
            system: If given, it gives the masses, the charges and the angles.
            types: The name of each particle's type. By default they are the atom names.
        """
        result = cls(**exchange.from_openmm(topology, positions, system, types))
        result.topology = topology
        setattr(topology, MODEL, result)
        return result

    @classmethod
    def fromParmEd(cls, structure: Any) -> "AllInfo":
        """The particles of a ParmEd structure. Bonds are named by type, as in `A-B`.

        Args:
            structure: Its atom types become the types, or else its atom names do.
        """
        return cls(**exchange.from_parmed(structure))

    def toParmEd(self) -> Any:
        """A `parmed.Structure` with the particles, bonds, angles, dihedrals and box."""
        return exchange.to_parmed(self._structure, self.topology, self.masses, self.charges)


def structure_of(info: AllInfo) -> Structure:
    return info._structure


def without_state(
    types: Sequence[str], box: geometry.Box, masses: Floats, charges: Floats
) -> AllInfo:
    """For builders that need no positions or velocities. Those are zeros that take no memory."""
    zeros = np.broadcast_to(0.0, (len(types), 3))
    info = AllInfo(types=types, positions=zeros, box=box, masses=masses, charges=charges)
    structure = info._structure
    structure.positions = structure.velocities = structure.angular_momenta = zeros
    info.diameters, structure.bodies = (np.broadcast_to(each, len(types)) for each in (1.0, -1))
    return info


def from_fields(source: AllInfo, fields: dict[str, Any]) -> AllInfo:
    """Another model with the same constraints, from the same file."""
    result = AllInfo.__new__(AllInfo)
    result._load({name: value for name, value in fields.items() if value is not None})
    for name in ("unused", "constraint_lengths", "charge_unit", "spare_types"):
        setattr(result._structure, name, copy.copy(getattr(source._structure, name)))
    return result


def read(path: Any, frame: int = -1, charge_unit: float | None = None) -> AllInfo:
    """Read a GALAMOST XML, MST or GSD file as an `AllInfo`.

    Args:
        path: The file, or a `gsd.hoomd.Frame`.
        frame: Picks from a trajectory, counting from 0. The default is the last.
        charge_unit: The number that stands for one elementary charge in the file. By default it is
            11.787 for XML and GSD, and 1 for MST.
    """
    if is_frame(path):
        return AllInfo(GSDReader(path, frame, charge_unit))
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes a path or a gsd.hoomd.Frame, not {type(path).__name__}")
    kind = os.path.splitext(path)[1].lower()
    if kind not in (".xml", ".mst", ".gsd"):
        text = read_text(path).lstrip()
        kind = ".xml" if text.startswith("<") else ".mst" if "mst_version" in text[:4096] else ""
    if kind == ".xml":
        pick_frame(os.fspath(path), frame, 1)
        return AllInfo(XMLReader(path, charge_unit))
    if kind == ".mst":
        return AllInfo(MSTReader(path, frame, charge_unit))
    if kind == ".gsd":
        return AllInfo(GSDReader(path, frame, charge_unit))
    raise InputError(f"{path} is not a GALAMOST XML, MST or GSD file")
