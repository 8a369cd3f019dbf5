"""What a Context's pulling and decoupling are doing now."""

from typing import NamedTuple

import numpy as np
import openmm

from ..errors import InputError
from ..particles.geometry import box_in
from ..plugin import defined
from ..units import Floats

ANGLES = ("angle", "angle-axis", "dihedral")
"""The pull geometries whose values are in degrees."""
_PERTURBED = (defined.DECOUPLING, defined.WALLS, defined.PULLING)


def require_context(context: object) -> None:
    if not isinstance(context, openmm.Context):
        raise InputError(f"expected a Context, not {type(context).__name__}")


class PullState(NamedTuple):
    """Each has a row for each coordinate."""

    values: Floats
    references: Floats
    forces: Floats
    arms: Floats
    """Three vectors, each from one of two groups to the other."""
    centres: Floats
    """Of six groups."""


def pull_state(force: openmm.Force, context: openmm.Context) -> PullState:
    found = defined.inspect(force, context).coordinates
    names = "value", "reference", "force", "arms", "centres"
    return PullState(*(np.array([getattr(each, name) for each in found]) for name in names))


def pullValues(context: openmm.Context) -> Floats:
    """The value of each pull coordinate, in nm or degrees, as GROMACS's pullx.xvg has them.

    Args:
        context: A Context whose `.mdp` file has `pull = yes`.
    """
    require_context(context)
    forces = defined.find(context.getSystem(), defined.PULLING)
    if not forces:
        raise InputError("this Context has no pull coordinates: its .mdp file needs pull = yes")
    return np.concatenate([pull_state(force, context).values for force in forces])


class LambdaEnergies(NamedTuple):
    """In kJ/mol."""

    derivatives: dict[str, float]
    """dH/dλ, by the name of the Context's parameter."""
    differences: Floats
    """The energy at each state of the lambda vectors, less the present energy."""


class Perturbation:
    """The forces of a Context that may depend on the lambdas."""

    def __init__(self, context: openmm.Context) -> None:
        self._context, self._forces = context, defined.find(context.getSystem(), *_PERTURBED)

    def __call__(self) -> tuple[list[float], list[float], float]:
        """The slopes by `defined.LAMBDAS` and the differences, if any, and the volume."""
        found = [defined.inspect(force, self._context) for force in self._forces]
        slopes = zip(*(each.slopes for each in found), strict=True)
        differences = zip(*(each.differences for each in found if each.differences), strict=True)
        volume = found[0].volume if found else box_in(self._context.getState()).diagonal().prod()
        return list(map(sum, slopes)), list(map(sum, differences)), volume


def lambdaEnergies(context: openmm.Context) -> LambdaEnergies:
    """The slopes of the energy by each lambda, and the energies at all lambda states.

    It returns `derivatives`, a dict of dH/dλ by the name of the Context's parameter, and
    `differences`, an array of each state's energy less the present one. Both are in kJ/mol.

    Args:
        context: A Context whose `.mdp` file has `free-energy = yes`.
    """
    require_context(context)
    if "vdw_lambda" not in context.getParameters():
        raise InputError(
            "nothing in this Context depends on lambda: its .mdp file needs free-energy = yes, "
            "with couple-moltype or pulling"
        )
    slopes, differences, _ = Perturbation(context)()
    names = (f"{kind}_lambda" for kind in defined.LAMBDAS)
    return LambdaEnergies(dict(zip(names, slopes, strict=True)), np.array(differences))
