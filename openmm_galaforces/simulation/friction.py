"""Refuses a Simulation that would not have the friction of its DPD force."""

import os

import openmm

from ..builders.attachment import live_terms
from ..errors import InputError
from ..plugin import cpu, library
from ..plugin.bulk import masses_of
from ..terms.pair import PairTerm


def require_friction(
    system: openmm.System,
    integrator: openmm.Integrator,
    platform: openmm.Platform,
    backend: str | None,
) -> None:
    pairs = (term for term, _ in live_terms(system) if isinstance(term, PairTerm))
    baths = [term for term in pairs if term.friction and term.friction.pairs]
    if not baths:
        return
    name, is_verlet = baths[0].name, isinstance(integrator, openmm.VerletIntegrator)
    if len(baths) > 1:
        raise InputError("an integrator takes the friction and noise of only one DPD builder")
    if not is_verlet and not isinstance(integrator, openmm.DPDIntegrator):
        raise InputError(
            f"{name}: a {type(integrator).__name__} cannot apply its friction and noise, which are "
            "a thermostat themselves. Give no integrator, a VerletIntegrator, or that of "
            "createIntegrator(dt)."
        )
    if not library.runs_on(platform):
        cause = library.why_no_kernels(platform)
        if is_verlet:
            raise InputError(
                f"{name}: a VerletIntegrator applies its friction only on our kernels, and "
                f"{cause}. Or give no integrator."
            )
    elif backend == "custom":
        cause = 'backend="custom" rules ours out'
    elif os.environ.get(cpu.KERNELS) == "stock":
        cause = f"{cpu.KERNELS} rules ours out"
    else:
        return
    if len(baths[0].exclusions) or not masses_of(system).all():
        what = "excluded pairs" if len(baths[0].exclusions) else "particles without mass"
        raise InputError(
            f"{name}: OpenMM's own kernel cannot apply the friction with {what}, and {cause}"
        )
