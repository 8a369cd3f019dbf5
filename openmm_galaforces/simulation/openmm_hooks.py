"""Where OpenMM's Python layer would give a wrong result for our Systems, or take minutes.

They are mended in OpenMM's own classes, since a System may come from XML, and a Simulation may be
the user's own. Without our forces nothing changes.
"""

import functools
from collections.abc import Callable
from typing import Any

import openmm
from openmm import app

from ..analysis.member_state import MemberState
from ..analysis.slab_state import SlabState
from ..plugin import cpu, defined
from ..plugin.barostat import CRescaleBarostat
from ..plugin.groups import VRescaleThermostat
from ..terms.carried import carriers_of


class _Showing:
    def __init__(self, reporter: Any, view: Callable[[openmm.State], openmm.State]) -> None:
        self._reporter, self._view = reporter, view

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        self._reporter.report(simulation, self._view(state))


def _view_for(simulation: app.Simulation) -> Callable[[openmm.State], openmm.State] | None:
    context, system = simulation.context, simulation.system
    if defined.SLAB_PADDING in context.getParameters():
        return functools.partial(SlabState, padding=defined.slab_padding(system))
    count = simulation.topology.getNumAtoms() if simulation.topology else 0
    carriers = carriers_of(system) if count < system.getNumParticles() else None
    if carriers is None or count != len(carriers.bodies):
        return None
    return functools.partial(MemberState, carriers=carriers, context=context)


def _shorten_the_start() -> None:
    create, reinitialize = openmm.Context.__init__, openmm.Context.reinitialize

    @functools.wraps(create)
    def create_sooner(context: openmm.Context, *arguments: Any) -> None:
        if not (arguments and isinstance(arguments[0], openmm.System)):
            create(context, *arguments)  # which refuses them
            return
        with cpu.making_context(arguments[0], arguments[2] if len(arguments) > 2 else None):
            create(context, *arguments)

    @functools.wraps(reinitialize)
    def reinitialize_sooner(context: openmm.Context, preserveState: bool = False) -> None:
        with cpu.making_context(context.getSystem(), context.getPlatform()):
            reinitialize(context, preserveState)

    openmm.Context.__init__, openmm.Context.reinitialize = create_sooner, reinitialize_sooner


def install() -> None:
    _shorten_the_start()
    get_force = openmm.System.getForce
    generate_reports = vars(app.Simulation)["_generate_reports"]

    @functools.wraps(get_force)
    def get_typed_force(system: openmm.System, *arguments: Any) -> openmm.Force:
        """OpenMM's samplers find a thermostat or a barostat by the `Temperature` of its class."""
        force = get_force(system, *arguments)
        for kind in (VRescaleThermostat, CRescaleBarostat) if type(force) is openmm.Force else ():
            if kind.isinstance(force):
                return kind.cast(force)
        return force

    @functools.wraps(generate_reports)
    def report_view(simulation: app.Simulation, reports: list[Any], periodic: bool) -> None:
        if view := _view_for(simulation):
            reports = [(_Showing(reporter, view), due) for reporter, due in reports]
        generate_reports(simulation, reports, periodic)

    openmm.System.getForce = get_typed_force
    setattr(app.Simulation, generate_reports.__name__, report_view)
