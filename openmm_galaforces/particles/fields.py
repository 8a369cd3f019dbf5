"""A model as the fields that a reader delivers, from which it can be made again or written."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..files.snapshot import CONNECTIONS
from ..units import Ints
from .all_info import AllInfo, structure_of


def fields_of(info: AllInfo, kept: Ints | None = None) -> dict[str, Any]:
    """Of the particles that are `kept`, in rising order, or of all. What it lacks is None."""
    structure = structure_of(info)
    kept = np.arange(len(info)) if kept is None else kept
    columns = {
        "positions": structure.positions,
        "velocities": structure.velocities,
        "masses": info.masses,
        "charges": info.charges,
        "diameters": info.diameters if structure.has_diameters else None,
        "bodies": structure.bodies,
        "molecules": structure.molecules,
        "orientations": structure.orientations,
        "directors": structure.directors,
        "inertia": structure.inertia,
        "angularMomenta": structure.angular_momenta,
        "spins": structure.spins,
    }
    fields: dict[str, Any] = {
        name: None if values is None else values[kept] for name, values in columns.items()
    }
    fields["types"] = [info.types[i] for i in kept.tolist()]
    fields["box"] = None if structure.box is None else structure.skew @ structure.box
    fields["has_centres"], fields["declared"] = structure.has_centres, structure.declared

    numbers = np.full(len(info), -1)
    numbers[kept] = np.arange(len(kept))
    for kind in CONNECTIONS:
        names, members = structure.connections[kind]
        for i in members[numbers[members] < 0]:
            raise InputError(f"particle {i} cannot be removed, because it is in a {kind}")
        rows = zip(names, numbers[members].tolist(), strict=True)
        fields[f"{kind}s"] = [(name, *row) for name, row in rows]
    fields["vsites"] = [(name, *numbers[row].tolist()) for name, *row in structure.site_rows]
    return fields
