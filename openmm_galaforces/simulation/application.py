"""Collects builders, and makes a System or a Simulation of them."""

from functools import partial
from typing import Any

import openmm
from openmm import app, unit

from .. import units
from ..builders.attachment import check_backend
from ..builders.base import Assembly, Builder
from ..builders.galamost.dpd import Dissipative, require_complete
from ..builders.galamost.rigid import constraint_lengths
from ..errors import InputError
from ..particles import AllInfo, structure_of
from ..particles.built import for_one_system
from ..particles.carriers import Built, Carriers
from ..particles.particle_set import require_all_info
from ..plugin.bulk import bare_system
from ..terms.carried import carriers_of, record_of, remember_carriers
from .counterparts import not_provided
from .creation import Beginning, create_simulation
from .sites import with_virtual_sites


class Application:
    """Collects the builders of one model, and makes a System or a Simulation of them.

    Args:
        all_info: The particles.
        dt: The step of the default integrator, in ps.
    """

    def __init__(self, all_info: AllInfo, dt: float | None = None) -> None:
        self.all_info = require_all_info(all_info)
        self._dt = None if dt is None else units.positive(dt, unit.picosecond, "dt")
        self._assembly = Assembly(all_info)

    def add(self, builder: Builder) -> None:
        """Add a builder. Its forces get the next force group, counted from 1.

        Args:
            builder: Such as an `LJForce`. Its parameters may be set later, until a System is made.
        """
        if not isinstance(builder, Builder):
            raise InputError(
                f"add takes one of this package's builders, not {type(builder).__name__}. "
                "Add OpenMM's own forces to the System."
            )
        self._assembly.add(builder)

    def remove(self, builder: Builder) -> None:
        """Leave a builder out of the Systems that are made from now on.

        Args:
            builder: One that was added.
        """
        self._assembly.remove(builder)

    def setDt(self, dt: float) -> None:
        """Set the step of the Simulations that are made from now on.

        Args:
            dt: In ps.
        """
        self._dt = units.positive(dt, unit.picosecond, "dt")

    def __getattr__(self, name: str) -> Any:
        raise not_provided("Application", name)

    def createSystem(self, backend: str | None = None, rigidBodies: bool = True) -> openmm.System:
        """An OpenMM System with the parameters as they are now.

        Args:
            backend: None, "custom" for OpenMM's kernels alone, or "plugin" for compiled forces.
            rigidBodies: With False, the bodies of the model serve only for exclusions.
        """
        return self._create_system(self._assembly.find_bodies(rigidBodies).carriers, backend)

    def _create_system(self, carriers: Carriers, backend: str | None) -> openmm.System:
        check_backend(backend)
        system = bare_system(self.all_info.masses, structure_of(self.all_info).box)
        carriers.add_to(system)
        remember_carriers(system, carriers)
        self._assembly.attach(system, backend)
        if len(carriers.members):
            system.addForce(record_of(carriers))
        structure_of(self.all_info).built[carriers.total] = self._built(carriers)
        self._assembly.warn_of_what_is_left_out()
        return system

    def _built(self, carriers: Carriers) -> Built:
        with self._assembly.in_use():
            return Built(carriers, constraint_lengths(self._assembly.builders))

    def setState(self, context: openmm.Context) -> None:
        """Give a Context the positions and velocities of the `AllInfo`, as `createSimulation` does.

        Rigid bodies need this, because their carriers are particles of the System too.

        Args:
            context: Of a System that this Application made.
        """
        if not isinstance(context, openmm.Context):
            raise InputError(f"expected a Context, not {type(context).__name__}")
        system = context.getSystem()
        held, start = carriers_of(system), self._assembly.find_bodies(rigid=False)
        if held is not None and held.total != start.carriers.total:
            start = self._assembly.find_bodies(rigid=True)
        fits = start.carriers.total == system.getNumParticles()
        if not fits or (held is not None and not held.has_shapes_of(start.carriers)):
            raise InputError(
                "the System of this Context has other particles or bodies than the model has now. "
                "Create a new System."
            )
        context.setPositions(with_virtual_sites(system, start.positions))
        context.setVelocities(start.velocities)

    def _choose_integrator(self, given: openmm.Integrator | None) -> openmm.Integrator:
        baths = [each for each in self._assembly.builders if isinstance(each, Dissipative)]
        if given is not None:
            for bath in baths:
                require_complete(bath)
            return given
        if self._dt is None:
            raise InputError("createSimulation needs an integrator, or dt in Application")
        if len(baths) > 1:
            raise InputError("an integrator takes the friction and noise of only one DPD builder")
        return baths[0].createIntegrator(self._dt) if baths else openmm.VerletIntegrator(self._dt)

    def createSimulation(
        self,
        integrator: openmm.Integrator | None = None,
        platform: openmm.Platform | str | None = None,
        platformProperties: dict[str, Any] | None = None,
        backend: str | None = None,
        rigidBodies: bool = True,
    ) -> app.Simulation:
        """An OpenMM Simulation with its positions, velocities and box set.

        Args:
            integrator: One of OpenMM's. The default is Verlet's, or the `DPDIntegrator` of a DPD
                builder. With such a builder Verlet's takes the same steps, and others are refused.
            platform: A Platform or its name. The default is the fastest.
            platformProperties: Such as {"Threads": 4}.
            backend: None takes the fastest for the platform, which on CPU is "plugin". "custom"
                runs on OpenMM's kernels alone.
            rigidBodies: With False, the bodies of the model serve only for exclusions.
        """
        info = self.all_info
        start = self._assembly.find_bodies(rigidBodies)
        with self._assembly.in_use():
            return create_simulation(
                Beginning(info.types, structure_of(info).box, start.positions, start.velocities),
                for_one_system(info.topology, self._built(start.carriers)),
                partial(self._create_system, start.carriers),
                self._choose_integrator(integrator),
                platform,
                platformProperties,
                backend,
            )
