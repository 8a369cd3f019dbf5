"""HOOMD's definitions of rigid bodies."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import openmm
from openmm import unit

from ... import units
from ...errors import InputError
from ...files.snapshot import REDUCED_CHARGE
from ...particles import AllInfo, quaternions, structure_of
from ...particles.all_info import from_fields
from ...particles.bodies import Pose, has_central_particles
from ...particles.fields import fields_of
from ...particles.particle_set import require_all_info
from ...particles.rotation import unit_quaternions
from ...terms.carried import carriers_of
from ...units import Floats, Ints
from ..base import type_name
from ..galamost.rigid import PartOfSystem
from .type_parameter import TypeParameter

_KEYS = "constituent_types", "positions", "orientations"
# What HOOMD gives a new constituent. The other columns follow from its body.
_DEFAULTS = {"diameters": 1, "velocities": 0, "angularMomenta": 0, "inertia": 0}
_ByType = Mapping[str, Sequence[float]] | None


class _Shape(NamedTuple):
    types: list[str]
    positions: Floats
    orientations: Floats


def _shape(value: Any, owner: str) -> _Shape:
    if not isinstance(value, Mapping) or set(value) != set(_KEYS):
        wanted = ", ".join(f"{key}=[...]" for key in _KEYS)
        raise InputError(f"the body of {owner} must be None or dict({wanted})")
    names = value["constituent_types"]
    if isinstance(names, str) or not isinstance(names, Sequence | np.ndarray):
        raise InputError(f"constituent_types of {owner} must be a list of names")
    types = [str(type_name(name)) for name in names]
    if not types:
        return _Shape([], np.zeros((0, 3)), np.zeros((0, 4)))
    return _Shape(
        types,
        units.array(value["positions"], units.LENGTH, f"positions of {owner}", (len(types), 3)),
        unit_quaternions(
            value["orientations"], len(types), f"orientations of {owner}", "constituent"
        ),
    )


def _checked(value: Any, owner: str) -> dict[str, Any] | None:
    if value is None:
        return None
    types, positions, orientations = _shape(value, owner)
    rows = (list(map(tuple, each.tolist())) for each in (positions, orientations))
    return dict(zip(_KEYS, (types, *rows), strict=True))


class _Definitions(TypeParameter):
    def __getitem__(self, key: Any) -> Any:
        """None stands for a type that is no centre."""
        found = {each: self._value(each) for each in self._keys(key)}
        return found.popitem()[1] if self._is_single(key) else found


class Rigid(PartOfSystem):
    """Defines a rigid body for each type of central particle.

    Give it to `Application.add`. As in HOOMD, it puts each constituent where its definition says,
    and a body has the mass, inertia and motion of its central particle.

    `body[type]` takes a dict of `constituent_types`, their `positions` in nm and their
    `orientations` as unit quaternions, both in the frame of the central particle. Or it takes None.
    """

    _joins_late = True

    def __init__(self) -> None:
        super().__init__(None)
        self._body = _Definitions(_checked)

    @property
    def body(self) -> TypeParameter:
        """The definitions, by the type of the central particle."""
        return self._body

    @body.setter
    def body(self, values: Mapping[str, Any]) -> None:
        self._body.update(values)

    def _shapes(self, info: AllInfo) -> dict[str, _Shape]:
        given = {name: self._body[name] for name in structure_of(info).type_names}
        shapes = {name: _shape(each, f"the type {name}") for name, each in given.items() if each}
        for name, shape in shapes.items():
            for inner in (each for each in shape.types if self._body[each]):
                raise InputError(f"Rigid: {inner} is a central type, and so cannot be in {name}")
        return {name: shape for name, shape in shapes.items() if shape.types}

    def _bodies(self) -> Iterator[tuple[_Shape, Ints, Ints]]:
        """For each definition, its central particles and a row of constituents for each."""
        info, labels = self.all_info, self._structure.bodies
        types, shapes = np.array(info.types), self._shapes(info)
        order = np.argsort(labels, kind="stable")
        order = order[labels[order] >= 0]
        _, starts, sizes = np.unique(labels[order], return_index=True, return_counts=True)
        centres = order[starts]
        for i in np.setdiff1d(np.flatnonzero(np.isin(types, list(shapes))), centres):
            raise InputError(
                f"Rigid: particle {i} has the central type {types[i]}, but is not the first of a "
                "body. To add the constituents, use all_info = rigid.create_bodies(all_info)."
            )
        for i in centres[~np.isin(types[centres], list(shapes)) & (sizes > 1)]:
            raise InputError(f"Rigid has no body for the type {types[i]} of central particle {i}")
        for name, shape in shapes.items():
            chosen, count = types[centres] == name, len(shape.types)
            for k in np.flatnonzero(chosen & (sizes != count + 1)):
                raise InputError(
                    f"Rigid: the body of particle {centres[k]} has {sizes[k] - 1} constituents, "
                    f"but that of the type {name} has {count}"
                )
            rows = order[starts[chosen, None] + np.arange(1, count + 1)]
            for row, column in np.argwhere(types[rows] != shape.types):
                raise InputError(
                    f"Rigid: particle {rows[row, column]} has the type {types[rows[row, column]]}, "
                    f"but constituent {column} of a body {name} has {shape.types[column]}"
                )
            yield shape, centres[chosen], rows

    def _posed(self, pose: Pose) -> Pose:
        positions, orientations = pose.positions.copy(), pose.orientations.copy()
        for shape, centres, rows in self._bodies():
            heads, members = np.repeat(centres, rows.shape[1]), rows.ravel()
            turns, repeats = orientations[heads], (len(centres), 1)
            arms = quaternions.rotated(turns, np.tile(shape.positions, repeats))
            positions[members] = positions[heads] + arms
            orientations[members] = quaternions.products(
                turns, np.tile(shape.orientations, repeats)
            )
        if not has_central_particles(self.all_info):
            raise InputError(
                "Rigid needs central particles with their inertia, and the bodies of this model "
                "have the mass and inertia of their members. They are rigid without it."
            )
        return Pose(positions, orientations, is_whole=True)

    def _changes(self, system: openmm.System) -> list[Callable[[], object]]:
        carriers = carriers_of(system)
        for _, centres, _ in self._bodies():
            if carriers is None or (carriers.bodies[centres] < 0).any():
                raise InputError(
                    "Rigid needs a System that an Application makes, without rigidBodies=False"
                )
        return []

    def _by_constituent(
        self, shapes: dict[str, _Shape], given: _ByType, what: str, usual: float, kind: unit.Unit
    ) -> dict[str, Floats]:
        values = dict(given or {})
        for name in values:
            if not self._body[name]:
                raise InputError(f"create_bodies has {what} for {name}, which is no central type")
        counts = {name: len(shape.types) for name, shape in shapes.items()}
        return {
            name: units.array(values.get(name, [usual] * n), kind, f"the {what} of {name}", (n,))
            for name, n in counts.items()
        }

    def create_bodies(
        self, all_info: AllInfo, charges: _ByType = None, masses: _ByType = None
    ) -> AllInfo:
        """A new `AllInfo`, in which each particle of a central type has its constituents.

        As in HOOMD, they come after all the other particles, and replace any that were there.

        Args:
            all_info: The central and the free particles. It is left as it is.
            charges: For a central type, the charge of each constituent, which is 0 by default.
                Plain numbers are in HOOMD's units, as those of a GSD file are. For charges in e,
                multiply them by `unit.elementary_charge`.
            masses: Likewise in daltons, and 1 by default. They have no effect on the motion.
        """
        shapes = self._shapes(require_all_info(all_info))
        electron = structure_of(all_info).charge_unit or REDUCED_CHARGE
        reduced = unit.ScaledUnit(1 / electron, unit.elementary_charge, "reduced charge", "q")
        scaled = self._by_constituent(shapes, charges, "charges", 0, unit.Unit({reduced: 1.0}))
        given = {
            "charges": {name: values / electron for name, values in scaled.items()},
            "masses": self._by_constituent(shapes, masses, "masses", 1, unit.dalton),
        }
        types, labels = np.array(all_info.types), structure_of(all_info).bodies
        first = np.zeros(len(types), dtype=bool)
        first[np.unique(labels, return_index=True)[1]] = True
        fields = fields_of(all_info, np.flatnonzero((labels < 0) | first))
        kept = fields["types"]
        centres = np.flatnonzero(np.isin(kept, list(shapes)))
        chosen = [shapes[kept[i]] for i in centres]
        heads = np.repeat(centres, [len(shape.types) for shape in chosen]).astype(np.int64)

        def extend(name: str, values: Any) -> None:
            if fields.get(name) is not None:
                more = np.broadcast_to(values, (len(heads), *fields[name].shape[1:]))
                fields[name] = np.concatenate([fields[name], more])

        turns = fields["orientations"][heads]
        arms = np.concatenate([np.zeros((0, 3)), *(shape.positions for shape in chosen)])
        inner = np.concatenate([np.zeros((0, 4)), *(shape.orientations for shape in chosen)])
        fields["bodies"] = np.where(np.isin(kept, list(shapes)), np.arange(len(kept)), -1)
        extend("bodies", heads)
        extend("positions", fields["positions"][heads] + quaternions.rotated(turns, arms))
        extend("orientations", quaternions.products(turns, inner))
        for name, by_type in given.items():
            extend(name, np.concatenate([[], *(by_type[kept[i]] for i in centres)]))
        extend("directors", quaternions.Z_AXIS)
        extend("spins", 0)
        if fields["molecules"] is not None:
            extend("molecules", fields["molecules"][heads])
        for name, value in _DEFAULTS.items():
            extend(name, value)
        fields["types"] = [*kept, *(name for shape in chosen for name in shape.types)]
        return from_fields(all_info, fields | {"has_centres": True})

    def _notes(self) -> list[str]:
        return [
            f"{name}: {len(body['constituent_types'])} constituents"
            for name, body in self._body.items()
            if body
        ]
