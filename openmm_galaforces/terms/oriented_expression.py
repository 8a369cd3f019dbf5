"""An oriented term as a `CustomHbondForce`, which is the second opinion.

That force sees three points of each particle: its centre, and two carriers at the arms s1 and s2.
An axis is a sum of s1, s2 and s1 x s2. The cosines come from distances, since `angle` is singular
at 0 and 180 degrees. Only s1 x s2 needs a dihedral, so the carriers are chosen to do without it.
"""

import itertools

import numpy as np
import openmm

from ..errors import InputError
from ..particles.geometry import inverse
from ..units import Floats, Ints
from .base import set_table
from .oriented_model import OrientedModel

_CHOICES = np.array(list(itertools.combinations(range(4), 2)))
_PARAMETERS = ["kind", "q", "arm1", "arm2", *(f"w{k}{n}" for k in range(3) for n in (1, 2, 3))]
_HEADER = 2  # a row of the table is the reach, the function, and its coefficients


def _refuse(term: OrientedModel, cause: str) -> InputError:
    return InputError(f'{term.name} cannot take backend="custom", because {cause}')


def _points(term: OrientedModel) -> tuple[Ints, Floats, Floats]:
    """Each particle's two carriers, their arms' lengths, and the three weights of each axis."""
    carriers, turns = term.carriers, term.bodies >= 0
    for i in term.centers[~turns & term.axes.any(axis=(1, 2))]:
        raise _refuse(term, f"particle {i} has no inertia, and so no carriers to show its axes")
    bodies, axes = term.bodies[turns], term.axes_in_bodies()[turns, None]
    scales = carriers.spreads**2 * carriers.sizes[:, None]
    places = (carriers.axis_weights * scales[:, :, None]).transpose(0, 2, 1)
    arms = (places[bodies] - carriers.offsets[term.centers[turns], None])[:, _CHOICES]
    sizes, normals = np.linalg.norm(arms, axis=3), np.cross(arms[:, :, 0], arms[:, :, 1])
    areas = np.linalg.norm(normals, axis=2)
    heights = (axes * normals[:, :, None]).sum(axis=3) * inverse(areas)[:, :, None]
    heights[np.abs(heights) < 1e-12] = 0

    sines = areas * inverse(sizes.prod(axis=2))
    merits = sines + ((sines > 0.05) & ~heights.any(axis=2))
    best = np.where(_CHOICES[:, 1] < carriers.sizes[bodies, None], merits, -1).argmax(axis=1)
    chosen = np.arange(len(best)), best
    ends, lengths = np.repeat(term.centers[:, None], 2, axis=1), np.zeros((len(turns), 2))
    weights = np.zeros((len(turns), 3, 3))
    ends[turns], lengths[turns] = carriers.indices[bodies[:, None], _CHOICES[best]], sizes[chosen]
    weights[turns, : axes.shape[2], :2] = axes[:, 0] @ np.linalg.pinv(arms[chosen], 1e-10)
    weights[turns, : axes.shape[2], 2] = heights[chosen]
    if weights[:, :, 2].any():
        for i in term.centers[np.append(carriers.sizes, 0)[term.bodies] < 3]:
            raise _refuse(term, f"particle {i} is a point or a line, and others need three points")
    return ends, lengths, weights


def _geometry(has_normals: bool) -> list[str]:
    """The definitions of the cosines, each before those that it needs.

    For the donor d, `dsNM` is its arm N times the way from its centre to the acceptor's point M.
    Arm 3 is the unit normal, and point 0 the centre. The acceptor's names start with a.
    """
    rows, arms = ["r=distance(d1,a1)", "qi=dq", "qj=aq"], (1, 2, 3) if has_normals else (1, 2)
    for k in range(3):
        rows.append(f"a{k}_=({'+'.join(f'dw{k}{n}*ds{n}0' for n in arms)})/r")
        rows.append(f"b{k}=-({'+'.join(f'aw{k}{n}*as{n}0' for n in arms)})/r")
        for m in range(3):
            sums = (f"dw{k}{n}*({'+'.join(f'aw{m}{o}*dot{n}{o}' for o in arms)})" for n in arms)
            rows.append(f"c{k}{m}={'+'.join(sums)}")
    areas = "darea*aarea"
    rows.append(f"dot33=(dot11*dot22-dot12*dot21)/({areas})")
    rows += [f"dot{n}{m}=ds{n}{m}-ds{n}0" for n in (1, 2, 3) for m in (1, 2)]
    rows += [f"dot{n}3=as3{n}-as30" for n in (1, 2)]
    for own, other in ("da", "ad"):
        for m in range(3):
            squares = [f"distance({own}{n + 1},{other}{m + 1})^2" for n in range(3)]
            if own == "a":  # under one name, each distance is computed once
                squares = [f"distance(d{m + 1},a{n + 1})^2" for n in range(3)]
            turn = f"dihedral({own}3,{own}2,{own}1,{other}{m + 1})"
            rows.append(f"{own}s3{m}=-sin({turn})*sqrt({squares[0]}-{own}s1{m}^2/{own}arm1^2)")
            rows += [f"{own}s{n}{m}=({squares[0]}+{own}arm{n}^2-{squares[n]})/2" for n in (1, 2)]
    return rows
