"""An oriented term as the plugin's `GalaOrientedForce`."""

import numpy as np

from ..plugin import GalaOrientedForce
from ..plugin.defined import element
from ..plugin.forces import add_exclusions, redefine
from ..units import Floats
from .oriented_model import OrientedModel


def create(term: OrientedModel) -> GalaOrientedForce:
    force = GalaOrientedForce()
    force.setUsesPeriodicBoundaryConditions(term.periodic)
    add_exclusions(force, term.exclusions)
    return force


def _principal_weights(term: OrientedModel) -> Floats:
    """For each body, its principal axes as sums of the arms. A last row is for those with none."""
    weights = term.carriers.axis_weights[:, :, 1:].copy()
    is_flat = term.carriers.sizes == 3  # whose third arm is the cross product of the others
    weights[is_flat, 2, 2] = np.linalg.det(weights[is_flat, :2, :2])
    return np.concatenate([weights, [np.eye(3)]])


def rewrite(term: OrientedModel, force: GalaOrientedForce) -> bool:
    functions = [element("Function", energy=form.expression("p{}".format)) for form in term.forms]
    pairs = [
        element(
            "TypePair",
            type1=first,
            type2=second,
            function=term.forms.index(each.oriented_form),
            cutoff=each.reach,
            parameters=each.coefficients,
        )
        for (first, second), each in term.pairs.items()
    ]
    particles = element(
        "Particles",
        centers=term.centers,
        types=term.kinds,
        scalars=term.scalars,
        numCarriers=np.append(term.carriers.sizes, 0)[term.bodies],
        carriers=np.vstack([term.carriers.indices, [0] * 4])[term.bodies],
        weights=term.axes_in_bodies() @ _principal_weights(term)[term.bodies],
    )
    sizes = {"numTypes": term.num_kinds, "numAxes": term.axes.shape[1]}
    return redefine(force, element("Oriented", *functions, *pairs, particles, **sizes))
