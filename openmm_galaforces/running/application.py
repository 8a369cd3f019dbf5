"""Collects builders, and makes a System or a Simulation of them."""

from typing import Any

import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import check_backend
from ..builders.base import Assembly, Builder
from ..errors import InputError, warn
from ..particles import AllInfo, structure_of
from ..particles.particle_set import require_all_info
from ..particles.systems import bare_system
from .simulation import create_simulation


class Application:
    """The builders of one model. `dt`, in ps, is the step of the default Verlet integrator."""

    def __init__(self, all_info: AllInfo, dt: float | None = None) -> None:
        self.all_info = require_all_info(all_info)
        self._dt = None if dt is None else units.positive(dt, unit.picosecond, "dt")
        self._assembly = Assembly(all_info)

    def add(self, builder: Builder) -> None:
        if not isinstance(builder, Builder):
            raise InputError(
                f"add takes one of this package's builders, not {type(builder).__name__}. "
                "Add OpenMM's own forces to the System."
            )
        self._assembly.add(builder)

    def createSystem(self, backend: str | None = None) -> openmm.System:
        """A System with the parameters as they are now. `backend` is None, "custom" or "plugin"."""
        check_backend(backend)
        structure = structure_of(self.all_info)
        system = bare_system(self.all_info.masses, structure.box)
        self._assembly.attach(system, backend)

        words = {"dihedral": "dihedrals", "constraint": "constraints", "vsite": "virtual sites"}
        left_out = [word for kind, word in words.items() if structure.connections[kind].names]
        if (structure.bodies >= 0).any():
            left_out.append("rigid bodies")
        if left_out:
            warn(
                f"the {' and '.join(left_out)} of this model are left out of the System: "
                "no builder covers them, and they serve only for exclusions"
            )
        return system

    def createSimulation(
        self,
        integrator: openmm.Integrator | None = None,
        platform: openmm.Platform | str | None = None,
        platformProperties: dict[str, Any] | None = None,
        backend: str | None = None,
    ) -> app.Simulation:
        """A Simulation with positions, velocities and box set.

        With no `backend` it takes the fastest for the platform, which on CPU is the plugin.
        """
        if integrator is None:
            if self._dt is None:
                raise InputError("createSimulation needs an integrator, or dt in Application")
            integrator = openmm.VerletIntegrator(self._dt)
        info = self.all_info
        return create_simulation(
            info,
            info.topology,
            self.createSystem,
            integrator,
            platform,
            platformProperties,
            backend,
        )
