"""Chooses a back end, and starts a Simulation."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import openmm
from openmm import app, unit

from .. import units
from ..analysis.overlaps import check_overlaps
from ..errors import InputError, PluginError
from ..particles import geometry
from ..plugin import defined, library
from ..plugin.forces import NeighborForce
from .friction import require_friction
from .integrators import Masked
from .minimizer import Minimizer
from .platforms import HOSTS, choose_platform, is_worth_using
from .reference_search import reference_misses_pairs
from .sites import with_virtual_sites
from .untangle import untangle


def _require_kernels(system: openmm.System, platform: openmm.Platform) -> None:
    if library.runs_on(platform) or not any(map(NeighborForce.isinstance, system.getForces())):
        return
    raise PluginError(
        f'{library.why_no_kernels(platform)}. Or choose another platform, or use backend="custom".'
    )


def _refuse_missed_pairs(
    system: openmm.System, platform: openmm.Platform, backend: str | None
) -> None:
    """Two of OpenMM's own searches try one periodic image where a tilt needs more."""
    box = geometry.box_of(system)
    if not geometry.is_tilted(box):
        return
    is_mended = backend != "custom" and library.runs_on(platform)
    if platform.getName() == "OpenCL" and not is_worth_using(platform) and not is_mended:
        raise InputError(
            "OpenMM's own OpenCL kernels miss some pairs in a tilted box when the device is a CPU. "
            "Use the CPU platform."
        )
    for force in system.getForces() if platform.getName() == "Reference" else ():
        stock = isinstance(force, openmm.CustomNonbondedForce | openmm.NonbondedForce)
        if not stock or not force.usesPeriodicBoundaryConditions():
            continue
        if reference_misses_pairs(box, force.getCutoffDistance().value_in_unit(units.LENGTH)):
            raise InputError(
                f"{force.getName()}: OpenMM's Reference platform misses some pairs in a tilted box "
                "that is as thin or as steep as this one. Use another platform."
            )


class _SimulationWithRules(app.Simulation):
    """For a System whose forces set rules for the step, of which OpenMM knows nothing."""

    def minimizeEnergy(
        self, tolerance: Any = 10.0, maxIterations: int = 0, reporter: Any = None
    ) -> None:
        """The command's minimizer, where OpenMM's would move a coordinate that is held."""
        if not defined.find(self.system, defined.FROZEN_AXES, defined.THROUGH_BOX):
            super().minimizeEnergy(tolerance, maxIterations, reporter)
            return
        if reporter is not None:
            raise InputError(
                "with freezedim in some directions, or with sites or constraints through the box, "
                "minimizeEnergy takes no reporter"
            )
        largest = units.positive(tolerance, units.ENERGY / units.LENGTH, "tolerance")
        minimizer = Minimizer(self.context)
        point = minimizer.start()
        for later in minimizer.path(point, largest, maxIterations or -1):
            point = later
        minimizer.place(point.positions)

    def loadCheckpoint(self, file: Any) -> None:
        super().loadCheckpoint(file)
        if isinstance(self.integrator, Masked):
            self.integrator.restore_settings()


class Beginning(NamedTuple):
    types: Sequence[str]
    box: geometry.Box
    positions: units.Floats
    velocities: units.Floats
    """Both of all the System's particles."""


def create_simulation(
    first: Beginning,
    topology: app.Topology,
    create_system: Callable[[str | None], openmm.System],
    integrator: openmm.Integrator,
    platform: openmm.Platform | str | None,
    properties: dict[str, Any] | None,
    backend: str | None,
    untangles: bool = False,
) -> app.Simulation:
    if not isinstance(integrator, openmm.Integrator):
        raise InputError(f"expected an OpenMM integrator, not {type(integrator).__name__}")
    chosen = choose_platform(platform)
    if backend is None and chosen.getName() in HOSTS and library.runs_on(chosen):
        backend = "plugin"
    system = create_system(backend)
    _require_kernels(system, chosen)
    _refuse_missed_pairs(system, chosen, backend)
    require_friction(system, integrator, chosen, backend)

    # The check comes first, because an integrator is bound for good to the Context that takes it.
    positions = with_virtual_sites(system, first.positions)
    step = integrator.getStepSize().value_in_unit(unit.picosecond)
    if not untangles:
        check_overlaps(system, positions, first.box, first.types, step)
    properties = {name: str(value) for name, value in (properties or {}).items()}
    has_rules = defined.find(system, defined.FROZEN_AXES, defined.THROUGH_BOX)
    kind = _SimulationWithRules if has_rules or isinstance(integrator, Masked) else app.Simulation
    simulation = kind(topology, system, integrator, chosen, properties)
    simulation.context.setPositions(positions)
    simulation.context.setVelocities(first.velocities)
    if untangles:
        untangle(simulation.context)
    return simulation
