"""Chooses a platform and a back end, and starts a Simulation."""

import os
import re
from collections.abc import Callable
from typing import Any

import openmm
from openmm import app, unit

from .. import units
from ..analysis.overlaps import check_overlaps
from ..errors import InputError, PluginError, warn
from ..particles import AllInfo, geometry, structure_of
from ..particles.systems import (
    bare_system,
    copy_site,
    masses_of,
    positions_of,
    scratch_context,
    virtual_sites_of,
)
from ..plugin import GalaCenterForce, GalaPairForce, defined, library
from .frozen_axes import FrozenAxesSimulation
from .untangle import untangle

_OPENCL_ON_CPU = re.compile(r"Portable Computing Language|\bCPU\b|pthread|llvmpipe", re.IGNORECASE)


def platforms() -> list[openmm.Platform]:
    """All of OpenMM's platforms, the fastest first."""
    found = map(openmm.Platform.getPlatform, range(openmm.Platform.getNumPlatforms()))
    return sorted(found, key=lambda platform: -platform.getSpeed())


def _is_worth_using(platform: openmm.Platform) -> bool:
    """OpenMM ranks OpenCL above CPU even where its only device is that same CPU."""
    try:
        devices = [" ".join(dict(device).values()) for device in platform.getDevices()]
    except openmm.OpenMMException:
        return False
    return any(platform.getName() != "OpenCL" or not _OPENCL_ON_CPU.search(d) for d in devices)


def choose_platform(platform: openmm.Platform | str | None) -> openmm.Platform:
    platform = platform or os.environ.get("OPENMM_DEFAULT_PLATFORM")
    if not platform:
        return next(filter(_is_worth_using, platforms()))
    if isinstance(platform, str):
        return openmm.Platform.getPlatformByName(platform)
    return platform


def _require_kernels(system: openmm.System, platform: openmm.Platform) -> None:
    kinds, name = (GalaPairForce, GalaCenterForce), platform.getName()
    if library.runs_on(platform) or not any(
        k.isinstance(f) for f in system.getForces() for k in kinds
    ):
        return
    causes = [cause for file, cause in library.status().failures.items() if name in file]
    raise PluginError(
        f"The plugin has no kernels for {name}: "
        f"{causes[0] if causes else 'that library was not built'}. Reinstall openmm_galaforces "
        'now that the platform is there, choose another platform, or use backend="custom".'
    )


def _warn_of_missed_pairs(system: openmm.System, platform: openmm.Platform) -> None:
    """Two of OpenMM's own searches try one periodic image where a tilt needs more."""
    box = geometry.box_of(system)
    thinnest = min((box[k, k] for k in (1, 2) if box[k, :k].any()), default=None)
    if thinnest is None:
        return
    if platform.getName() == "OpenCL" and not _is_worth_using(platform):
        warn("OpenMM's OpenCL platform misses some pairs in a tilted box when its device is a CPU")
    for force in system.getForces() if platform.getName() == "Reference" else ():
        stock = isinstance(force, openmm.CustomNonbondedForce | openmm.NonbondedForce)
        if stock and thinnest < 3 * force.getCutoffDistance().value_in_unit(units.LENGTH):
            warn(
                f"{force.getName()}: OpenMM's Reference platform misses some pairs in a tilted box "
                "that is less than three cutoffs wide. Use another platform, or the plugin."
            )


def create_simulation(
    info: AllInfo,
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
    if backend is None and chosen.getName() in ("CPU", "Reference") and library.runs_on(chosen):
        backend = "plugin"
    system = create_system(backend)
    _require_kernels(system, chosen)
    _warn_of_missed_pairs(system, chosen)

    # The check comes first, because an integrator is bound for good to the Context that takes it.
    structure = structure_of(info)
    positions = _with_virtual_sites(system, structure.positions)
    step = integrator.getStepSize().value_in_unit(unit.picosecond)
    if not untangles:
        check_overlaps(system, positions, structure.box, info.types, step)
    properties = {name: str(value) for name, value in (properties or {}).items()}
    kind = FrozenAxesSimulation if defined.find(system, defined.FROZEN_AXES) else app.Simulation
    simulation = kind(topology, system, integrator, chosen, properties)
    simulation.context.setPositions(positions)
    simulation.context.setVelocities(structure.velocities)
    if untangles:
        untangle(simulation.context)
    return simulation


def _with_virtual_sites(system: openmm.System, positions: units.Floats) -> units.Floats:
    """Files often hold stale or zero positions for virtual sites."""
    if not (sites := virtual_sites_of(system)):
        return positions
    bare = bare_system(masses_of(system), None)
    bare.setDefaultPeriodicBoxVectors(*system.getDefaultPeriodicBoxVectors())
    for site in sites:
        bare.setVirtualSite(site, copy_site(system.getVirtualSite(site)))
    context = scratch_context(bare)
    context.setPositions(positions)
    context.computeVirtualSites()
    return positions_of(context)
