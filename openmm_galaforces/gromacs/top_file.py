"""The entry point for Martini users."""

import copy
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
from ..builders.galamost.meshes import checked_tolerance
from ..errors import InputError
from ..files.text import Path
from ..particles import geometry, structure_of
from ..particles.all_info import without_state
from ..plugin import defined, library
from ..simulation.creation import Beginning, create_simulation
from ..simulation.platforms import choose_platform, runs_our_kernels
from ..units import Floats
from .inputs import Inputs
from .mdp import motion_removal
from .mdp.barostat import C_RESCALE, MONTE_CARLO, check_method
from .mdp.base import Build
from .mdp.groups import Groups
from .mdp.preprocessing import macros_in
from .mdp.restraints import read_anchors
from .mdp.settings import Settings
from .topology.bonded import Anchors
from .topology.build import build_system
from .topology.decoupling import NO_SOLUTE, Solute
from .topology.groups import usual_groups
from .topology.naming import topology_of
from .topology.nonbonded import SCHEMES, Nonbonded, polarizable_solvent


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


def _include_dirs(
    file: str, given: Path | Iterable[Path] | None, settings: Settings | None
) -> list[str]:
    """grompp takes a relative -I from the topology's folder. Beside the .mdp is tried next."""
    folders = [given] if isinstance(given, str | os.PathLike) else list(given or ())
    bases = map(os.path.dirname, (file, settings.mdp.path) if settings else ())
    flags = settings.preprocessing.include_dirs if settings else []
    from_mdp = [os.path.join(base, each) for base in bases for each in flags]
    from_gromacs = filter(None, os.environ.get("GMXLIB", "").split(os.pathsep))
    return [*map(str, folders), os.path.dirname(file), *from_mdp, *from_gromacs]


class MartiniTopFile:
    """A Martini 2 or 3 topology in GROMACS's format.

    An argument that is passed, here or to a method, wins over the `.mdp` file.

    Args:
        file: The `.top` file.
        gro: A `.gro`, `.pdb` or `.g96` file, which gives the positions, the velocities and the box.
        periodicBoxVectors: Three vectors in nm, in place of that box.
        includeDir: A folder, or a list of them, to search after the including file's own.
        defines: A dict of macros, with True for a bare `#define`, or text such as "-DPOSRES
            -DFC=200".
        epsilon_r: The dielectric constant, a pure number. By default it is the `.mdp` file's, or
            else 15. Without such a file it must be given for polarizable water, which needs 2.5.
        unitCellDimensions: Three lengths in nm, in place of that box.
        mdp: A file of run settings.
        ndx: A file of the groups that those settings name.
    """

    def __init__(
        self,
        file: Path,
        gro: Path | None = None,
        periodicBoxVectors: Any = None,
        includeDir: Path | Iterable[Path] | None = None,
        defines: Mapping[str, Any] | Iterable[str] | None = None,
        epsilon_r: float | None = None,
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
        self._knows_epsilon_r = bool(settings) or epsilon_r is not None
        self._epsilon_r = (settings.interactions.nonbonded if settings else Nonbonded()).epsilon_r
        if epsilon_r is not None:
            self._epsilon_r = units.positive(epsilon_r, units.NUMBER, "epsilon_r")
        file, given = os.fspath(file), settings.preprocessing if settings else None
        macros = {**(given.macros if given else {}), **_macros(defines)}
        self._inputs = Inputs(
            file,
            gro,
            geometry.reduced(geometry.box_vectors(boxes[0])) if boxes else None,
            ndx,
            _include_dirs(file, includeDir, settings),
            {name: value for name, value in macros.items() if value is not None},
            given.constraints if given else "none",
            settings.walls.types if settings else {},
        )
        if given:
            given.warn_of_unused(self._inputs.mentioned_macros)

    @cached_property
    def topology(self) -> app.Topology:
        """An OpenMM topology, with a chain for each molecule."""
        topology = topology_of(
            self._inputs.model, self._settings.walls.padding if self._settings else 1.0
        )
        if self._inputs.box is not None:
            topology.setPeriodicBoxVectors(geometry.to_openmm(self._inputs.box))
        return topology

    @property
    def positions(self) -> unit.Quantity | None:
        """Those of the structure file, with every molecule whole."""
        positions = self._inputs.positions
        return None if positions is None else unit.Quantity(positions.copy(), units.LENGTH)

    @cached_property
    def _groups(self) -> Groups:
        assert self._settings is not None
        model = self._inputs.model
        known = self._inputs.index + usual_groups(model.kinds, model.kind_of)
        return Groups(self._settings.mdp, known, model.count)

    def _box(self) -> Floats:
        """That of the Context."""
        is_made = "topology" in vars(self)
        box = self.topology.getPeriodicBoxVectors() if is_made else self._inputs.box
        if box is None:
            raise InputError("Martini needs a periodic box: give gro= or periodicBoxVectors=")
        vectors = np.asarray(geometry.box_vectors(box))
        return self._settings.walls.padded(vectors) if self._settings else vectors

    def _masses(self) -> Floats:
        """Those of the System."""
        masses = self._inputs.model.masses.copy()
        if self._settings:
            masses[self._settings.freezing.particles(self._groups)] = 0
        return masses

    def _beginning(self) -> Beginning:
        inputs, box = self._inputs, geometry.reduced(self._box())
        positions = units.array(inputs.positions, units.LENGTH, "positions", None)
        given = np.zeros_like(positions) if inputs.velocities is None else inputs.velocities
        velocities = units.array(given, units.SPEED, "velocities", None)
        velocities *= (self._masses() > 0)[:, None]
        return Beginning(inputs.model.type_names(), box, positions, velocities)

    def _nonbonded(self, scheme: str | None, cutoff: Any, tolerance: float | None) -> Nonbonded:
        if scheme is not None and scheme not in SCHEMES:
            raise InputError(f"nonbonded must be one of {', '.join(SCHEMES)}, not {scheme!r}")
        if not self._knows_epsilon_r and (water := polarizable_solvent(self._inputs.model)):
            raise InputError(
                f"the molecule '{water}' is a polarizable solvent, for which the usual dielectric "
                "constant of 15 is wrong. Give MartiniTopFile an mdp file, or epsilon_r: 2.5 for "
                "Martini's polarizable water, and 1.3 for BMW."
            )
        chosen = SCHEMES[scheme or "reaction-field"]
        if self._settings:
            own = self._settings.interactions.nonbonded
            if scheme in (None, own.coulombtype):
                chosen = own
            else:
                chosen = replace(chosen, rvdw=own.rvdw, rcoulomb=own.rcoulomb)
        if cutoff is not None:
            r_cut = units.positive(cutoff, units.LENGTH, "nonbondedCutoff")
            chosen = replace(chosen, rvdw=r_cut, rcoulomb=r_cut)
        if tolerance is not None:
            chosen = replace(chosen, ewald_tolerance=checked_tolerance(tolerance))
        return replace(chosen, epsilon_r=self._epsilon_r)

    def _anchors(self, given: Any, box: Floats) -> Anchors | None:
        (positions, given_box), settings = read_anchors(self._inputs, given), self._settings
        if positions is None or settings is None:
            return None if positions is None else Anchors(positions)
        return settings.restraints.anchors(
            self._inputs, self._groups, positions, given_box, box, settings.walls.is_slab
        )

    def _build(self, system: openmm.System, nonbonded: Nonbonded, solute: Solute) -> Build:
        assert self._settings is not None
        lambdas = self._settings.free_energy.path()
        return Build(system, self._inputs, self._groups, nonbonded, solute, lambdas)

    def createSystem(
        self,
        nonbondedCutoff: Any = None,
        nonbonded: str | None = None,
        backend: str | None = None,
        restraintPositions: Any = None,
        hingeStiffness: Any = None,
        removeCMMotion: bool | None = None,
        ewaldErrorTolerance: float | None = None,
    ) -> openmm.System:
        """A System in which each kind of term has a force group of its own.

        The thermostat and the barostat of an `.mdp` file come only with `createSimulation`.

        Args:
            nonbondedCutoff: In nm. The default is 1.1, or 1.2 for "shift".
            nonbonded: "reaction-field", "shift" or "pme". By default it is the `.mdp` file's, or
                else the first.
            backend: None, "custom" for OpenMM's kernels alone, or "plugin" for compiled forces.
            restraintPositions: The anchors, as an array in nm or a structure file. By default they
                are the starting positions.
            hingeStiffness: In kJ/mol/nm^2. Where OpenMM's solver cannot hold a cluster of
                constraints, one of them becomes a bond this stiff. None keeps every constraint,
                and such a System then takes steps only where our solver runs.
            removeCMMotion: Whether to stop the centre of mass every 100 steps. By default the
                `.mdp` file decides, and without one it is stopped.
            ewaldErrorTolerance: OpenMM's tolerance for PME. By default PME is as accurate as
                GROMACS's.
        """
        check_backend(backend)
        if hingeStiffness is not None:
            hingeStiffness = units.positive(
                hingeStiffness, units.ENERGY / units.LENGTH**2, "hingeStiffness"
            )
        model, settings = self._inputs.model, self._settings
        info = without_state(model.type_names(), self._box(), self._masses(), model.charges)
        chosen = self._nonbonded(nonbonded, nonbondedCutoff, ewaldErrorTolerance)
        solute = settings.free_energy.solute(model) if settings else NO_SOLUTE
        system = build_system(
            model,
            info,
            nonbonded=chosen,
            backend=backend,
            positions=self._inputs.positions,
            anchors=self._anchors(restraintPositions, np.asarray(structure_of(info).box)),
            hinge_stiffness=hingeStiffness,
            decoupled=solute.particles,
        )
        removes = removeCMMotion is None or removeCMMotion
        for feature in settings.features if settings else ():
            if removes or not isinstance(feature, motion_removal.MotionRemoval):
                for force in feature.forces(self._build(system, chosen, solute)):
                    system.addForce(force)
        mdp_decides = settings and (settings.motion_removal.interval or removeCMMotion is None)
        if removes and not mdp_decides:
            system.addForce(openmm.CMMotionRemover(motion_removal.DEFAULT_INTERVAL))
        return system

    def create_system(
        self, nonbonded_cutoff: Any = None, remove_com_motion: bool | None = None
    ) -> openmm.System:
        """`createSystem`, as martini_openmm spells it.

        Args:
            nonbonded_cutoff: In nm.
            remove_com_motion: Whether to stop the centre of mass every 100 steps.
        """
        return self.createSystem(nonbonded_cutoff, removeCMMotion=remove_com_motion)

    def createSimulation(
        self,
        integrator: openmm.Integrator | None = None,
        platform: openmm.Platform | str | None = None,
        platformProperties: dict[str, Any] | None = None,
        backend: str | None = None,
        *,
        barostat: str | None = None,
        **options: Any,
    ) -> app.Simulation:
        """An OpenMM Simulation with its positions, velocities and box set.

        An `.mdp` file gives the integrator, the thermostat and the barostat.

        Args:
            integrator: One of OpenMM's. It is required without an `.mdp` file.
            platform: A Platform or its name. The default is the fastest.
            platformProperties: Such as {"Threads": 4}.
            backend: None takes the fastest for the platform. "custom" runs on OpenMM's kernels
                alone.
            barostat: For any `pcoupl`: "c-rescale" or "monte-carlo". The default is "c-rescale",
                unless the package was installed without its plugin.
            **options: Those of `createSystem`.
        """
        _ = self.topology  # made first, so that the Simulation's is this one
        return with_barostat(self, barostat)._start(
            integrator, platform, platformProperties, backend, options
        )

    def _start(
        self,
        integrator: openmm.Integrator | None,
        platform: openmm.Platform | str | None,
        properties: dict[str, Any] | None,
        backend: str | None,
        options: dict[str, Any],
    ) -> app.Simulation:
        settings, chosen = self._settings, choose_platform(platform)
        if self._inputs.positions is None:
            raise InputError("createSimulation needs positions: give gro= to MartiniTopFile")
        on_our_kernels = backend != "custom" and runs_our_kernels(chosen, properties)
        if integrator is None:
            if settings is None:
                raise InputError("createSimulation needs an integrator, or mdp= in MartiniTopFile")
            integrator = settings.thermostat.create_integrator(self._groups, on_our_kernels)

        def create(backend: str | None) -> openmm.System:
            system = self.createSystem(backend=backend, **options)
            for hinges in () if on_our_kernels else defined.find(system, defined.HINGES):
                raise InputError(
                    f"{hinges.getName()}: OpenMM's solver cannot hold these constraints, and ours "
                    'runs only on CPU or on one GPU, and not under backend="custom". A script may '
                    "give hingeStiffness, which makes a bond of one of them."
                )
            for feature in settings.features if settings else ():
                build = self._build(system, Nonbonded(), NO_SOLUTE)  # no coupling needs those
                for force in feature.couplings(build, integrator):
                    system.addForce(force)
            return system

        simulation = create_simulation(
            self._beginning(),
            self.topology,
            create,
            integrator,
            chosen,
            properties,
            backend,
            untangles=settings is not None and settings.integration.minimizes,
        )
        if settings:
            settings.start(simulation.context)
        return simulation


def with_barostat(top: MartiniTopFile, method: str | None) -> MartiniTopFile:
    """The same files, with the settings that go with this barostat, or with the default one."""
    if method is not None:
        check_method(method)
    settings = top._settings
    if settings is None or settings.barostat.pressure is None:
        return top
    if method is None and not library.isAvailable() and settings.freezing.is_on:
        raise settings.mdp.error(
            "freezegrps",
            f"needs {C_RESCALE}, and so the plugin: a Monte Carlo barostat would move them. Pass "
            f'barostat="{MONTE_CARLO}" or -barostat {MONTE_CARLO} if it may.',
        )
    method = method or (C_RESCALE if library.isAvailable() else MONTE_CARLO)
    if method == settings.barostat.method:
        return top
    other = copy.copy(top)
    other._settings = settings.with_barostat(method)
    return other


def parts_of(top: MartiniTopFile) -> tuple[Settings, Groups, Inputs]:
    """The inputs may be changed until the topology is asked for."""
    assert top._settings is not None
    return top._settings, top._groups, top._inputs
