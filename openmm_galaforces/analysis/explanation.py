"""`explain`: whose kernel runs each part of a step, why, and at what cost."""

import openmm

from ..errors import InputError
from ..plugin import cpu, device
from ..plugin.barostat import CRescaleBarostat
from ..plugin.bulk import virtual_sites_of
from ..plugin.groups import GroupMotionRemover, VRescaleThermostat
from .step_costs import StepCosts, step_costs
from .virial import has_energy, is_plugin_force

_Verdict = tuple[str, str]
_COVERED: _Verdict = "ours", "our kernels cover it"
_OWN: _Verdict = "ours", "it is a force of our plugin"
_OWN_BATHS = VRescaleThermostat, GroupMotionRemover, CRescaleBarostat


class Explanation(str):
    """Text that shows as a table at a prompt too."""

    def __repr__(self) -> str:
        return str(self)


def _verdict(reason: str | None) -> _Verdict:
    return ("OpenMM", reason) if reason else _COVERED


def _judge_force(force: openmm.Force, reason: str | None, parts: dict[str, str]) -> _Verdict:
    if is_plugin_force(force) or any(kind.isinstance(force) for kind in _OWN_BATHS):
        return _OWN
    if reason or has_energy(force):
        return _verdict(reason)
    if isinstance(force, openmm.CMMotionRemover):
        return _verdict(parts.get("motion remover"))
    return "OpenMM", "it has no energy of its own"


def _left_on_device(context: openmm.Context) -> tuple[dict[int, str], dict[str, str]]:
    """As `cpu.coverage`."""
    why = f"on {context.getPlatform().getName()} we keep OpenMM's kernel"
    left = {}
    for index, force in enumerate(context.getSystem().getForces()):
        if isinstance(force, openmm.CustomNonbondedForce):
            if not device.has_our_list(context):
                left[index] = "it is on OpenMM's neighbour list"
        elif not isinstance(force, openmm.CMMotionRemover):
            left[index] = why
    parts = () if device.takes_step(context) else ("integrator", "constraints", "virtual sites")
    return left, dict.fromkeys(parts, why)


def _virial_note(force: openmm.Force, unmeasured: int | None) -> str:
    """For a GPU whose kernels we wrap."""
    if unmeasured is None or not has_energy(force):
        return ""
    if unmeasured >> (group := force.getForceGroup()) & 1:
        return f"; the card sums no virial for force group {group}, so the pressure is slow"
    return "; its virial needs no copy of the force"


def _label(index: int, force: openmm.Force) -> str:
    name, kind = " ".join(force.getName().split()), type(force).__name__
    return f"{index} {name}" + f" ({kind})" * (kind not in (name, "Force"))


def _time(context: openmm.Context) -> tuple[StepCosts | None, str]:
    try:
        costs = step_costs(context)
    except openmm.OpenMMException as error:
        return None, f"The step could not be timed on a copy of the Context: {error}"
    note = (
        f"A step takes {1000 * costs.step:.3g} ms. The integrator's share is what the timed forces "
        "leave: it includes constraints, barostats and OpenMM's own neighbour list."
    )
    if any(isinstance(force, openmm.PythonForce) for force in context.getSystem().getForces()):
        note += " Forces that call Python were left out of the step."
    return costs, note


def explain(context: openmm.Context) -> str:
    """A table of each force and the integrator: whose kernel runs it, why, and its share of a step.

    The shares come from a few steps of a copy of the Context, which is itself left as it is.

    Args:
        context: Any Context whose positions are set.
    """
    if not isinstance(context, openmm.Context):
        raise InputError(f"explain needs an openmm.Context, not {type(context).__name__}")
    system, reason = context.getSystem(), cpu.why_not_leading(context)
    left, parts = cpu.coverage(context) or ({}, {})
    unmeasured = None
    if device.leads(context):
        reason, left, parts = "", *_left_on_device(context)
        if system.usesPeriodicBoundaryConditions():
            unmeasured = device.unmeasured_groups(context)
    costs, note = _time(context)

    def share(seconds: float | None) -> str:
        return "" if costs is None or seconds is None else f"{seconds / costs.step:.0%}"

    rows = [("Part", "Kernel", "Share", "Why")]
    for index, force in enumerate(system.getForces()):
        kernel, why = _judge_force(force, reason or left.get(index), parts)
        why += _virial_note(force, unmeasured)
        rows.append((_label(index, force), kernel, share(costs and costs.forces.get(index)), why))
    kernel, why = _verdict(reason or parts.get("integrator"))
    rest = costs and max(costs.step - sum(costs.forces.values()), 0)
    kinds = (
        kind for kind in type(context.getIntegrator()).__mro__ if "Integrator" in kind.__name__
    )
    rows.append((next(kinds).__name__, kernel, share(rest), why))
    sites = len(virtual_sites_of(system))
    for part, is_there in ("constraints", system.getNumConstraints()), ("virtual sites", sites):
        if is_there:
            kernel, why = _verdict(reason or parts.get(part))
            rows.append((part.capitalize(), kernel, "", why))
    width = max(len(row[0]) for row in rows)
    lines = ["{:<{width}}  {:<6}  {:>5}  {}".format(*row, width=width) for row in rows]
    return Explanation("\n".join([*lines, "", note]))
