"""HOOMD's GSD format, through the optional `gsd` package."""

import os

import numpy as np

from ..errors import InputError
from .snapshot import REDUCED_CHARGE, Reader, pick_frame, require_three_dimensions, tilted_box
from .text import Path


class GSDReader(Reader):
    """Reads one frame. HOOMD's Coulomb law is q1 q2 / r, so charges are scaled as in XML."""

    def __init__(self, path: Path, frame: int = -1, charge_unit: float | None = None) -> None:
        try:
            import gsd.hoomd
        except ImportError:
            raise ImportError("Reading GSD files needs the gsd package: pip install gsd") from None
        self.path = os.fspath(path)
        try:
            with gsd.hoomd.open(self.path, "r") as trajectory:
                chosen = trajectory[pick_frame(self.path, frame, len(trajectory))]
            particles = chosen.particles
            self.fields = {
                "types": [particles.types[i] for i in particles.typeid],
                "positions": particles.position,
                "velocities": particles.velocity,
                "images": particles.image,
                "masses": particles.mass,
                "charges": np.asarray(particles.charge, dtype=float),
                "diameters": particles.diameter,
                "bodies": particles.body,
                "has_centres": True,
                "orientations": particles.orientation,
                "inertia": particles.moment_inertia,
                "box": tilted_box(*chosen.configuration.box.tolist()),
                "constraints": [("constraint", *row) for row in chosen.constraints.group.tolist()],
            }
            self.constraint_lengths = np.asarray(chosen.constraints.value, dtype=float)
            for kind in ("bonds", "angles", "dihedrals", "pairs", "impropers"):
                data = getattr(chosen, kind)
                rows = zip(data.typeid, data.group.tolist(), strict=True)
                self.fields[kind] = [(data.types[i], *members) for i, members in rows]
        except InputError:
            raise
        except (RuntimeError, OSError, ValueError, IndexError) as error:
            raise InputError(f"{path} is not a readable GSD file: {error}") from None
        require_three_dimensions(int(chosen.configuration.dimensions), self.path)
        self._convert_charges(charge_unit, REDUCED_CHARGE)
