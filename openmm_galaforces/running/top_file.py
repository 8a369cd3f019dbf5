"""The entry point for Martini users."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import check_backend
from ..builders.meshes import checked_tolerance
from ..errors import InputError, warn
from ..martini.bonded import Anchors
from ..martini.build import build_system
from ..martini.groups import usual_groups
from ..martini.model import Model
from ..martini.nonbonded import SCHEMES, Nonbonded
from ..particles import AllInfo, geometry, structure_of
from ..plugin import cpu
from ..readers.gromacs.coordinates import Coordinates
from ..readers.gromacs.ndx import read_ndx
from ..readers.gromacs.preprocess import Preprocessor
from ..readers.gromacs.structure import read_structure
from ..readers.gromacs.top import parse
from ..readers.text import Path, Place
from ..units import Floats
from . import coupling
from .settings import Settings, macros_in
from .simulation import choose_platform, create_simulation

_CM_INTERVAL = 100  # GROMACS's nstcomm


class _Default:
    """A default value that can be told from the same one given, since only that beats the .mdp."""


def _default(value: Any) -> Any:
    kind = int if isinstance(value, bool) else type(value)
    return type("Default", (_Default, kind), {"__repr__": lambda _: repr(value)})(value)


_EPSILON_R, _CUTOFF, _SCHEME = map(_default, (15.0, 1.1, "reaction-field"))
_HINGE, _REMOVES = map(_default, (50000, True))


def _macros(defines: Mapping[str, Any] | Iterable[str] | None) -> dict[str, str | None]:
    """None takes back a macro of the .mdp."""
    if not isinstance(defines, Mapping):
        return {**macros_in(defines if isinstance(defines, str) else " ".join(defines or ()))}
    return {
        name.removeprefix("-D"): None
        if value is False
        else ""
        if value is None or value is True
        else str(value)
        for name, value in defines.items()
    }


def _warn_of_other_names(path: Path, given: Coordinates, model: Model) -> None:
    names = given.names
    differing = [
        i for i, name in enumerate(names) if model.atoms[i].name[: given.name_width] != name
    ]
    if differing:
        first = differing[0]
        warn(
            f"{Place(os.fspath(path), given.lines[first])}: this particle is named {names[first]}, "
            f"but the topology has {model.atoms[first].name} there. {len(differing)} names differ. "
            "The topology's order holds, so check that both files list the molecules alike."
        )


def _include_dirs(
    file: str, given: Path | Iterable[Path] | None, settings: Settings | None
) -> list[str]:
    """grompp takes a relative -I from the topology's folder. Beside the .mdp is tried next."""
    folders = [given] if isinstance(given, str | os.PathLike) else list(given or ())
    bases = map(os.path.dirname, (file, settings.mdp.path) if settings else ())
    flags = settings.include_dirs if settings else []
    from_mdp = [os.path.join(base, each) for base in bases for each in flags]
    from_gromacs = filter(None, os.environ.get("GMXLIB", "").split(os.pathsep))
    return [*map(str, folders), os.path.dirname(file), *from_mdp, *from_gromacs]


class MartiniTopFile:
    """A Martini 2 or 3 topology in GROMACS's format.

    `gro`, a `.gro`, `.pdb` or `.g96` file, gives positions, velocities and the box;
    `periodicBoxVectors` or `unitCellDimensions` overrides that box. `includeDir` is a folder, or a
    list of them, to search after the including file's own. `defines` maps macro names to values,
    with True for a bare `#define`, or is text such as "-DPOSRES -DFC=200". `mdp` gives run
    settings, and `ndx` the groups that they name. An argument that is passed, here or to a method,
    wins over the `.mdp`.
    """

    def __init__(
        self,
        file: Path,
        gro: Path | None = None,
        periodicBoxVectors: Any = None,
        includeDir: Path | Iterable[Path] | None = None,
        defines: Mapping[str, Any] | Iterable[str] | None = None,
        epsilon_r: float = _EPSILON_R,
        *,
        unitCellDimensions: Any = None,
        mdp: Path | None = None,
        ndx: Path | None = None,
    ) -> None:
        boxes = [box for box in (periodicBoxVectors, unitCellDimensions) if box is not None]
        if gro is not None and not isinstance(gro, str | os.PathLike):
            boxes, gro = [*boxes, gro], None  # martini_openmm has the box in second place
        if len(boxes) > 1:
            raise InputError("give periodicBoxVectors or unitCellDimensions, not both")
        self._settings = settings = None if mdp is None else Settings(mdp)
        self._epsilon_r = units.positive(epsilon_r, units.NUMBER, "epsilon_r")
        if settings and isinstance(epsilon_r, _Default):
            self._epsilon_r = settings.nonbonded.epsilon_r
        self._file = file = os.fspath(file)
        coordinates = None if gro is None else read_structure(gro)
        self._box = geometry.reduced(geometry.box_vectors(boxes[0])) if boxes else None
        if coordinates and not boxes:
            if coordinates.box is None:
                raise InputError(f"{gro} has no box; gmx editconf -box adds one")
            try:
                self._box = geometry.reduced(geometry.box_vectors(coordinates.box))
            except InputError as error:
                raise InputError(f"{gro}: {error}") from None

        def require_count(count: int) -> None:
            if coordinates and len(coordinates.positions) != count:
                raise InputError(
                    f"{gro} has {len(coordinates.positions)} particles, but {file} has {count}"
                )

        folders = _include_dirs(file, includeDir, settings)
        macros = {**(settings.macros if settings else {}), **_macros(defines)}
        preprocessor = Preprocessor(folders, {k: v for k, v in macros.items() if v is not None})
        text = parse(file, preprocessor.passages(file))
        self._model = Model(text, require_count, settings.constraints if settings else "none")
        self._index = [] if ndx is None else read_ndx(ndx, len(self._model.atoms))
        self._positions = self._velocities = None
        if coordinates and gro:
            _warn_of_other_names(gro, coordinates, self._model)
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
        """Those of the structure file, with every molecule whole."""
        return (
            None if self._positions is None else unit.Quantity(self._positions.copy(), units.LENGTH)
        )

    @cached_property
    def _groups(self) -> coupling.Groups:
        assert self._settings is not None
        known = self._index + usual_groups(self._model.atoms)
        return coupling.Groups(self._settings, known, len(self._model.atoms))

    def _all_info(self) -> AllInfo:
        box = self.topology.getPeriodicBoxVectors() if "topology" in vars(self) else self._box
        if box is None:
            raise InputError("Martini needs a periodic box: give gro= or periodicBoxVectors=")
        atoms = self._model.atoms
        masses = np.array([atom.mass for atom in atoms])
        if self._settings:
            masses[self._groups.union("freezegrps", self._settings.frozen)] = 0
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

    def _read_anchors(self, path: Path) -> Coordinates:
        """As in GROMACS, the file may end after the last particle that is restrained."""
        reference, count = read_structure(path), len(self._model.atoms)
        held = self._model.replicate(
            lambda m: (e.members for e in m.entries if e.section == "positionrestraints"), 1
        )
        found = len(reference.positions)
        sizes = f"{path} has {found} particles, but {self._file} has {count}"
        if held.max(initial=0) >= found:
            raise InputError(f"{sizes}, and restrains particle {held.max() + 1}")
        if found > count:
            warn(f"{sizes}. The first {count} are the anchors.")
        missing = np.zeros((max(count - found, 0), 3))
        return reference._replace(positions=np.vstack([reference.positions[:count], missing]))

    def _anchors(self, given: Any, box: Floats) -> Anchors | None:
        count, positions, sides = len(self._model.atoms), self._positions, box.diagonal()
        if isinstance(given, str | os.PathLike):
            reference = self._read_anchors(given)
            positions = reference.positions
            if reference.box is not None and (reference.box.diagonal() > 0).all():
                sides = reference.box.diagonal()
        elif given is not None:
            positions = units.array(given, units.LENGTH, "restraintPositions", (count, 3))
        scaling = self._settings.anchor_scaling if self._settings else "no"
        return None if positions is None else Anchors(positions, sides, scaling)

    def _nonbonded(self, scheme: str, cutoff: Any, tolerance: float | None) -> Nonbonded:
        if scheme not in SCHEMES:
            raise InputError(f"nonbonded must be one of {', '.join(SCHEMES)}, not {scheme!r}")
        chosen = SCHEMES[scheme]
        if self._settings:
            own = self._settings.nonbonded
            if isinstance(scheme, _Default) or scheme == own.coulombtype:
                chosen = own
            else:
                chosen = replace(chosen, rvdw=own.rvdw, rcoulomb=own.rcoulomb)
        if cutoff is not None:
            r_cut = units.positive(cutoff, units.LENGTH, "nonbondedCutoff")
            chosen = replace(chosen, rvdw=r_cut, rcoulomb=r_cut)
        if tolerance is not None:
            chosen = replace(chosen, ewald_tolerance=checked_tolerance(tolerance))
        return replace(chosen, epsilon_r=self._epsilon_r)

    def createSystem(
        self,
        nonbondedCutoff: Any = None,
        nonbonded: str = _SCHEME,
        backend: str | None = None,
        restraintPositions: Any = None,
        hingeStiffness: Any = _HINGE,
        removeCMMotion: bool = _REMOVES,
        ewaldErrorTolerance: float | None = None,
    ) -> openmm.System:
        """A System in which each kind of term has a force group of its own.

        `nonbonded` is "reaction-field" (1.1 nm), "shift" (1.2 nm) or "pme" (1.1 nm). PME is as
        accurate as GROMACS's, unless `ewaldErrorTolerance` is given.
        `restraintPositions` is an array or a structure file, and defaults to our positions.
        Where OpenMM's solver cannot hold a cluster of constraints, one of them becomes a bond with
        the force constant `hingeStiffness`; None keeps every constraint.
        The thermostat and barostat of an `.mdp` come with `createSimulation` alone.
        """
        check_backend(backend)
        if hingeStiffness is not None:
            hingeStiffness = units.positive(
                hingeStiffness, units.ENERGY / units.LENGTH**2, "hingeStiffness"
            )
        info, settings = self._all_info(), self._settings
        system = build_system(
            self._model,
            info,
            nonbonded=self._nonbonded(nonbonded, nonbondedCutoff, ewaldErrorTolerance),
            backend=backend,
            has_positions=self._positions is not None,
            anchors=self._anchors(restraintPositions, np.asarray(structure_of(info).box)),
            hinge_stiffness=hingeStiffness,
        )
        if removeCMMotion and settings and settings.motion_interval:
            for force in coupling.motion_removers(settings, self._groups, settings.motion_interval):
                system.addForce(force)
        elif removeCMMotion and not (settings and isinstance(removeCMMotion, _Default)):
            system.addForce(openmm.CMMotionRemover(_CM_INTERVAL))
        return system

    def create_system(
        self, nonbonded_cutoff: Any = _CUTOFF, remove_com_motion: bool = _REMOVES
    ) -> openmm.System:
        """`createSystem`, as martini_openmm spells it."""
        cutoff = None if isinstance(nonbonded_cutoff, _Default) else nonbonded_cutoff
        return self.createSystem(cutoff, removeCMMotion=remove_com_motion)

    def _couple(self, settings: Settings, system: openmm.System, integrator: Any) -> None:
        """An integrator that has a temperature of its own wins over the thermostats."""
        dt = integrator.getStepSize().value_in_unit(unit.picosecond)
        temperature = settings.baths[0].temperature if settings.baths else 0.0
        if hasattr(integrator, "getTemperature"):
            temperature = integrator.getTemperature().value_in_unit(unit.kelvin)
        else:
            for force in coupling.thermostats(settings, self._groups, dt):
                system.addForce(force)
        if settings.pressure is None:
            return
        if settings.is_on("periodic-molecules") and self._positions is not None:
            arms = np.subtract(*self._positions[self._model.links().T])
            if not np.array_equal(geometry.nearest_image(arms, self._box), arms):
                raise settings.mdp.error("periodic-molecules", "is not provided with a barostat")
        system.addForce(coupling.barostat(settings, system, temperature))

    def createSimulation(
        self,
        integrator: openmm.Integrator | None = None,
        platform: openmm.Platform | str | None = None,
        platformProperties: dict[str, Any] | None = None,
        backend: str | None = None,
        **options: Any,
    ) -> app.Simulation:
        """A Simulation with positions, velocities and box set. Takes the options of `createSystem`.

        With no `backend` it takes the fastest for the platform, which on CPU is the plugin, and
        that holds every constraint. An `.mdp` gives the integrator, thermostat and barostat.
        """
        settings, chosen = self._settings, choose_platform(platform)
        if self._positions is None:
            raise InputError("createSimulation needs positions: give gro= to MartiniTopFile")
        if integrator is None:
            if settings is None:
                raise InputError("createSimulation needs an integrator, or mdp= in MartiniTopFile")
            integrator = coupling.create_integrator(settings, self._groups)
        if chosen.getName() == "CPU" and backend != "custom" and cpu.takes_over():
            options.setdefault("hingeStiffness", None)

        def create(backend: str | None) -> openmm.System:
            system = self.createSystem(backend=backend, **options)
            if settings:
                self._couple(settings, system, integrator)
            return system

        simulation = create_simulation(
            self._all_info(),
            self.topology,
            create,
            integrator,
            chosen,
            platformProperties,
            backend,
            untangles=settings is not None and settings.minimizes,
        )
        if settings:
            coupling.start(settings, simulation.context)
        return simulation


def parts_of(top: MartiniTopFile) -> tuple[Settings, coupling.Groups, Model]:
    assert top._settings is not None
    return top._settings, top._groups, top._model


def start_from(top: MartiniTopFile, coordinates: Coordinates) -> None:
    """Replaces the positions, velocities and box. Call it before the topology is asked for."""
    top._box, top._velocities = coordinates.box, coordinates.velocities
    top._positions = geometry.make_whole(coordinates.positions, top._box, top._model.links())
