"""A model at one moment of a run, as the fields that the writers of GSD, XML and MST take."""

from typing import Any

import numpy as np
from openmm import app

from ..errors import InputError
from ..files.snapshot import REDUCED_CHARGE, box_numbers, tilted_box
from ..particles import AllInfo, exchange, geometry, quaternions, rotation, structure_of
from ..particles.annotations import annotations_of
from ..particles.bodies import has_central_particles
from ..particles.built import built_for, model_of
from ..particles.carriers import Built
from ..particles.fields import fields_of
from ..particles.structure import first_members
from ..units import Floats
from .moment import Moment, moment_of

Fields = dict[str, Any]


def _model_of(topology: app.Topology, moment: Moment) -> AllInfo:
    """Of a topology that no AllInfo gave, such as Martini's, only the bonds are known."""
    if (info := model_of(topology)) is not None:
        return info
    known = annotations_of(topology)
    fields = exchange.from_openmm(topology, moment.positions, None, known and known.types)
    if known is not None:
        fields |= {"masses": known.masses, "charges": known.charges}
    return AllInfo(**fields)


def _moved(info: AllInfo, built: Built | None, moment: Moment) -> Fields:
    fields, structure = fields_of(info), structure_of(info)
    fields["positions"], fields["velocities"] = moment.positions, moment.velocities
    fields["box"] = None if moment.box is None else structure.skew @ moment.box
    if built is None or not len(built.carriers.members):
        turns = any(len(each.carriers.members) for each in structure.built.values())
        if turns and built is None and not np.array_equal(moment.positions, structure.positions):
            raise InputError(
                "these positions do not say how the particles have turned: give a State"
            )
    else:
        carriers, members = built.carriers, built.carriers.members
        at_rest = np.zeros_like(moment.positions)
        motion = carriers.motion(
            moment.positions, at_rest if moment.velocities is None else moment.velocities
        )
        fields |= {"positions": motion.positions, "orientations": motion.orientations}
        fields["velocities"] = None if moment.velocities is None else motion.velocities
        if fields["inertia"] is None and carriers.inertia.any():
            fields["inertia"] = carriers.inertia
        if fields["spins"] is not None and fields["inertia"] is not None:
            turning = fields["orientations"], fields["inertia"], fields.pop("spins")
            fields["angularMomenta"] = rotation.momenta_of(*turning)
        fields["angularMomenta"][members] = motion.angular_momenta[members]
    if moment.velocities is None:
        fields["angularMomenta"], fields["spins"] = np.zeros((len(info), 3)), None
    return fields


def _wrap(fields: Fields, box: Floats | None) -> None:
    """Into the box, whose centre is at the origin."""
    if box is not None:
        fields["images"] = np.floor(fields["positions"] @ np.linalg.inv(box) + 0.5)
        fields["positions"] = fields["positions"] - fields["images"] @ box


def _drop_defaults(fields: Fields, **defaults: Any) -> None:
    for name, default in defaults.items():
        if fields.get(name) is not None and (fields[name] == default).all():
            fields[name] = None


def _as_hoomd(info: AllInfo, built: Built | None, fields: Fields) -> None:
    structure, labels = structure_of(info), fields["bodies"]
    fields["has_centres"] = has_central_particles(info)
    if fields["has_centres"] and not structure.has_centres:
        fields["bodies"] = np.where(labels < 0, labels, first_members(labels))
    held = built and built.constraint_lengths
    fields["constraint_lengths"] = structure.constraint_lengths if held is None else held
    if fields.get("spins") is not None and fields["spins"].any():
        raise InputError(
            "a GSD file cannot hold the angular velocities of particles that have no inertia"
        )
    fields["conjugate_momenta"] = rotation.conjugate_momenta(
        fields["orientations"], fields["angularMomenta"]
    )
    _drop_defaults(fields, directors=quaternions.Z_AXIS)
    if fields["box"] is not None:  # the images must undo the wrapping in the box as it is stored
        _wrap(fields, tilted_box(*np.array(box_numbers(fields["box"]), np.float32).tolist()))


def _as_galamost(info: AllInfo, built: Built | None, fields: Fields) -> None:
    structure, labels = structure_of(info), fields["bodies"]
    is_rigid = labels >= 0
    if structure.has_centres:
        # A body has the mass and inertia of its members here, and the numbers have no gaps.
        idle = is_rigid & (labels != np.arange(len(labels)))
        idle &= built is None or built.carriers.bodies >= 0
        fields["masses"] = np.where(idle, 0, fields["masses"])
        if fields["inertia"] is not None:
            fields["inertia"] = np.where(idle[:, None], 0, fields["inertia"])
        labels[is_rigid] = np.unique(labels[is_rigid], return_inverse=True)[1]
    fields["constraint_lengths"] = structure.constraint_lengths
    turns = fields["quaternions"] = fields["orientations"]
    fields["axes"] = quaternions.rotated(turns, fields["directors"])
    if fields["inertia"] is not None:
        fields["spins"] = rotation.spins_of(turns, fields["inertia"], fields["angularMomenta"])
    elif fields["angularMomenta"].any():
        raise InputError("XML and MST cannot hold angular momenta without the inertia")
    _drop_defaults(fields, quaternions=quaternions.NO_TURN, axes=quaternions.Z_AXIS, spins=0)
    _drop_defaults(fields, charges=0, bodies=-1)
    _wrap(fields, fields["box"])


def snapshot(topology: app.Topology, source: Any, suffix: str) -> tuple[Fields, int]:
    """The fields for a format, and the step."""
    moment = moment_of(topology, source)
    info = _model_of(topology, moment)
    is_of_system = moment.is_state or len(moment.positions) > len(info)
    built = built_for(topology, len(moment.positions)) if is_of_system else None
    if moment.box is not None:
        slab = geometry.without_padding(moment.positions, moment.box, moment.slab_padding)
        moment = moment._replace(positions=slab[0], box=slab[1])
    fields = _moved(info, built, moment)
    electron = structure_of(info).charge_unit or (1.0 if suffix == ".mst" else REDUCED_CHARGE)
    fields["charges"] = fields["charges"] * electron
    (_as_hoomd if suffix == ".gsd" else _as_galamost)(info, built, fields)
    return fields, moment.step
