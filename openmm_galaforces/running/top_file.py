"""The entry point for Martini users."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import check_backend
from ..errors import InputError
from ..martini.build import build_system
from ..martini.model import Model
from ..martini.nonbonded import DEFAULT_CUTOFFS
from ..particles import AllInfo, geometry
from ..readers.gromacs.gro import read_gro
from ..readers.gromacs.preprocess import Preprocessor
from ..readers.gromacs.top import parse
from ..readers.text import Path
from ..units import Floats
from .simulation import create_simulation


def _macros(defines: Mapping[str, Any] | Iterable[str] | None) -> dict[str, str]:
    if not isinstance(defines, Mapping):
        defines = dict.fromkeys([defines] if isinstance(defines, str) else defines or ())
    return {
        name: "" if value is None or value is True else str(value)
        for name, value in defines.items()
        if value is not False
    }


def _include_dirs(file: str, given: Path | Iterable[Path] | None) -> list[str]:
    folders = [given] if isinstance(given, str | os.PathLike) else list(given or ())
    from_gromacs = filter(None, os.environ.get("GMXLIB", "").split(os.pathsep))
    return [*map(str, folders), os.path.dirname(file), *from_gromacs]


class MartiniTopFile:
    """A Martini 2 or 3 topology in GROMACS's format.

    `gro` gives positions, velocities and the box; `periodicBoxVectors` or `unitCellDimensions`
    overrides that box. `includeDir` is a folder, or a list of them, to search after the including
    file's own. `defines` maps macro names to values, with True for a bare `#define`.
    """

    def __init__(
        self,
        file: Path,
        gro: Path | None = None,
        periodicBoxVectors: Any = None,
        includeDir: Path | Iterable[Path] | None = None,
        defines: Mapping[str, Any] | Iterable[str] | None = None,
        epsilon_r: float = 15.0,
        *,
        unitCellDimensions: Any = None,
    ) -> None:
        boxes = [box for box in (periodicBoxVectors, unitCellDimensions) if box is not None]
        if gro is not None and not isinstance(gro, str | os.PathLike):
            boxes, gro = [*boxes, gro], None  # martini_openmm has the box in second place
        if len(boxes) > 1:
            raise InputError("give periodicBoxVectors or unitCellDimensions, not both")
        self._epsilon_r = units.positive(epsilon_r, units.NUMBER, "epsilon_r")
        self._file = file = os.fspath(file)
        coordinates = None if gro is None else read_gro(gro)
        self._box = geometry.reduced(geometry.box_vectors(boxes[0])) if boxes else None
        if coordinates and not boxes:
            try:
                self._box = geometry.reduced(geometry.box_vectors(coordinates.box))
            except InputError as error:
                raise InputError(f"{gro}: {error}") from None

        def require_count(count: int) -> None:
            if coordinates and len(coordinates.positions) != count:
                raise InputError(
                    f"{gro} has {len(coordinates.positions)} particles, but {file} has {count}"
                )

        passages = Preprocessor(_include_dirs(file, includeDir), _macros(defines)).passages(file)
        self._model = Model(parse(file, passages), require_count)
        self._positions = self._velocities = None
        if coordinates:
            self._positions = geometry.make_whole(
                coordinates.positions, self._box, self._model.links()
            )
            self._velocities = coordinates.velocities

    @cached_property
    def topology(self) -> app.Topology:
        topology = self._model.create_topology()
        if self._box is not None:
            topology.setPeriodicBoxVectors(geometry.to_openmm(self._box))
        return topology

    @property
    def positions(self) -> unit.Quantity | None:
        """Those of the `.gro` file, with every molecule whole."""
        return (
            None if self._positions is None else unit.Quantity(self._positions.copy(), units.LENGTH)
        )

    def _all_info(self) -> AllInfo:
        box = self.topology.getPeriodicBoxVectors() if "topology" in vars(self) else self._box
        if box is None:
            raise InputError("Martini needs a periodic box: give gro= or periodicBoxVectors=")
        atoms = self._model.atoms
        masses = np.array([atom.mass for atom in atoms])
        return AllInfo(
            types=[atom.type for atom in atoms],
            positions=np.zeros((len(atoms), 3)) if self._positions is None else self._positions,
            velocities=None
            if self._velocities is None
            else self._velocities * (masses > 0)[:, None],
            box=box,
            masses=masses,
            charges=np.array([atom.charge for atom in atoms]),
        )

    def _anchors(self, given: Any) -> Floats | None:
        if given is None:
            return self._positions
        count = len(self._model.atoms)
        if isinstance(given, str | os.PathLike):
            positions = read_gro(given).positions
            if len(positions) != count:
                raise InputError(
                    f"{given} has {len(positions)} particles, but {self._file} has {count}"
                )
            return positions
        return units.array(given, units.LENGTH, "restraintPositions", (count, 3))

    def createSystem(
        self,
        nonbondedCutoff: Any = None,
        nonbonded: str = "reaction-field",
        backend: str | None = None,
        restraintPositions: Any = None,
        hingeStiffness: Any = 50000,
        removeCMMotion: bool = True,
    ) -> openmm.System:
        """A System in which each kind of term has a force group of its own.

        `nonbonded` is "reaction-field" (1.1 nm), "shift" (1.2 nm) or "pme" (1.1 nm).
        `restraintPositions` is an array or a `.gro` file, and defaults to our positions.
        Where OpenMM's solver cannot hold a cluster of constraints, one of them becomes a bond with
        the force constant `hingeStiffness`; None keeps every constraint.
        """
        check_backend(backend)
        if nonbonded not in DEFAULT_CUTOFFS:
            raise InputError(
                f"nonbonded must be one of {', '.join(DEFAULT_CUTOFFS)}, not {nonbonded!r}"
            )
        r_cut = DEFAULT_CUTOFFS[nonbonded] if nonbondedCutoff is None else nonbondedCutoff
        if hingeStiffness is not None:
            hingeStiffness = units.positive(
                hingeStiffness, units.ENERGY / units.LENGTH**2, "hingeStiffness"
            )
        return build_system(
            self._model,
            self._all_info(),
            scheme=nonbonded,
            r_cut=units.positive(r_cut, units.LENGTH, "nonbondedCutoff"),
            epsilon_r=self._epsilon_r,
            backend=backend,
            anchors=self._anchors(restraintPositions),
            hinge_stiffness=hingeStiffness,
            remove_cm_motion=removeCMMotion,
        )

    def create_system(
        self, nonbonded_cutoff: Any = 1.1, remove_com_motion: bool = True
    ) -> openmm.System:
        """`createSystem`, as martini_openmm spells it."""
        return self.createSystem(nonbonded_cutoff, removeCMMotion=remove_com_motion)

    def createSimulation(
        self,
        integrator: openmm.Integrator,
        platform: openmm.Platform | str | None = None,
        platformProperties: dict[str, Any] | None = None,
        backend: str | None = None,
        **options: Any,
    ) -> app.Simulation:
        """A Simulation with positions, velocities and box set. Takes the options of `createSystem`.

        With no `backend` it takes the fastest for the platform, which on CPU is the plugin.
        """
        if self._positions is None:
            raise InputError("createSimulation needs positions: give gro= to MartiniTopFile")

        def create(chosen: str | None) -> openmm.System:
            return self.createSystem(backend=chosen, **options)

        return create_simulation(
            self._all_info(),
            self.topology,
            create,
            integrator,
            platform,
            platformProperties,
            backend,
        )
