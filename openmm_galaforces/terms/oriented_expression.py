"""An oriented term as a `CustomHbondForce`, which is the second opinion.

That force sees three points of each particle: its centre, and two carriers at the arms s1 and s2.
An axis is a sum of s1, s2 and s1 x s2. The cosines come from distances, since `angle` is singular
at 0 and 180 degrees. Only s1 x s2 needs a dihedral, so the carriers are chosen to do without it.
"""

import itertools
import re

import numpy as np
import openmm

from ..errors import InputError
from ..particles.geometry import inverse
from ..particles.quaternions import NO_TURN
from ..units import Floats, Ints
from .base import set_table
from .oriented_model import OrientedModel

_CHOICES = np.array(list(itertools.combinations(range(4), 2)))
_WEIGHTS = [f"w{k}{n}" for k in range(3) for n in (1, 2, 3)]
_PARAMETERS = ["kind", "q", "arm1", "arm2", "area", *_WEIGHTS]
# Each has its points, its sign and its hinge. A GPU cannot compile two that start alike.
_DIHEDRALS = ("321", -1, 1), ("231", 1, 2), ("312", 1, 1)
_HEADER = 2  # a row of the table is the reach, the function, and its coefficients
_MOST_WORDS = 35_000  # for which OpenMM needs about a minute to make a Context


def _refuse(term: OrientedModel, cause: str) -> InputError:
    return InputError(f'{term.name} cannot take backend="custom", because {cause}')


def _points(term: OrientedModel) -> tuple[Ints, Floats, Floats]:
    """Each particle's two carriers, their arms' lengths and area, and the weights of each axis."""
    carriers, turns = term.carriers, term.bodies >= 0
    for i in term.centers[~turns & term.axes.any(axis=(1, 2))]:
        raise _refuse(term, f"particle {i} has no inertia, and so no carriers to show its axes")
    bodies, axes = term.bodies[turns], term.axes_in_bodies()[turns, None]
    still, upright = np.zeros_like(carriers.spreads), np.tile(NO_TURN, (len(carriers.sizes), 1))
    places = carriers.place(still, upright, still, still)[0][
        carriers.indices - len(carriers.bodies)
    ]
    arms = (places[bodies] - carriers.offsets[term.centers[turns], None])[:, _CHOICES]
    sizes, normals = np.linalg.norm(arms, axis=3), np.cross(arms[:, :, 0], arms[:, :, 1])
    areas = np.linalg.norm(normals, axis=2)
    heights = (axes * normals[:, :, None]).sum(axis=3) * inverse(areas)[:, :, None]
    heights[np.abs(heights) < 1e-12] = 0

    sines = areas * inverse(sizes.prod(axis=2))
    merits = sines + ((sines > 0.05) & ~heights.any(axis=2))
    best = np.where(_CHOICES[:, 1] < carriers.sizes[bodies, None], merits, -1).argmax(axis=1)
    chosen = np.arange(len(best)), best
    ends, lengths = np.repeat(term.centers[:, None], 2, axis=1), np.zeros((len(turns), 3))
    weights = np.zeros((len(turns), 3, 3))
    ends[turns] = carriers.indices[bodies[:, None], _CHOICES[best]]
    lengths[turns] = np.column_stack([sizes[chosen], areas[chosen]])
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
    rows, arms = ["R=distance(d1,a1)", "QI=dq", "QJ=aq"], (1, 2, 3) if has_normals else (1, 2)
    for k in range(3):
        rows.append(f"A{k}=({'+'.join(f'dw{k}{n}*ds{n}0' for n in arms)})/distance(d1,a1)")
        rows.append(f"B{k}=-({'+'.join(f'aw{k}{n}*as{n}0' for n in arms)})/distance(d1,a1)")
        for m in range(3):
            sums = ("+".join(f"aw{m}{other}*dot{n}{other}" for other in arms) for n in arms)
            rows.append(f"C{k}{m}=" + "+".join(f"dw{k}{n}*({x})" for n, x in enumerate(sums, 1)))
    rows.append("dot33=(dot11*dot22-dot12*dot21)/(darea*aarea)")
    rows += [f"dot{n}{m}=ds{n}{m}-ds{n}0" for n in (1, 2, 3) for m in (1, 2)]
    rows += [f"dot{n}3=as3{n}-as30" for n in (1, 2)]
    for (own, other), m in itertools.product([("d", "a"), ("a", "d")], range(3)):
        ways = (sorted([f"{own}{n}", f"{other}{m + 1}"]) for n in (1, 2, 3))
        squares = [f"distance({d},{a})^2" for a, d in ways]
        order, sign, hinge = _DIHEDRALS[m]
        turn = f"dihedral({','.join(own + point for point in order)},{other}{m + 1})"
        radius = f"sqrt({squares[0]}-({own}s{hinge}{m}/{own}arm{hinge})^2)"
        rows.append(f"{own}s3{m}={sign}*sin({turn})*{radius}")
        rows += [f"{own}s{n}{m}=({squares[0]}+{own}arm{n}^2-{squares[n]})/2" for n in (1, 2)]
    return rows


def _table(term: OrientedModel) -> Floats:
    """A row of zeros where the donor's kind is the higher, so that such a pair counts once."""
    width = _HEADER + max((len(each.coefficients) for each in term.pairs.values()), default=0)
    table = np.zeros((term.num_kinds, term.num_kinds, width))
    for kinds, each in term.pairs.items():
        row = [each.reach, term.forms.index(each.oriented_form), *each.coefficients]
        table[kinds][: len(row)] = row
    return table


def _energy(term: OrientedModel, width: int, has_normals: bool) -> str:
    def coefficient(number: int) -> str:
        return f"table(row+{_HEADER + number})"

    total, rows = "0", []
    for number, form in enumerate(term.forms):
        total = f"select(table(row+1)-{number},{total},energy{number})"
        rows.append(f"energy{number}={form.expression(coefficient, f't{number}_', str.upper)}")
    total = f"select(step(R-table(row)),0,{total})*select(dkind-akind,1,0.5)"
    row = f"row={width}*({term.num_kinds}*dkind+akind)"
    return "; ".join([total, *rows, row, *_geometry(has_normals)])


def _count_words(energy: str) -> int:
    """As OpenMM sees the expression, which copies a definition to each place that uses it."""
    counts: dict[str, int] = {}
    for row in reversed(energy.split("; ")):
        name, _, text = row.rpartition("=")
        counts[name] = sum(counts.get(word, 1) for word in re.findall(r"[\w.]+", text))
    return counts[""]


def _excluded(term: OrientedModel) -> Ints:
    """By the numbers of the donors."""
    pairs = term.exclusions[np.isin(term.exclusions, term.centers).all(axis=1)]
    pairs = term.centers.searchsorted(pairs)
    inside = term.bodies[pairs[:, 0]][term.bodies[pairs[:, 0]] == term.bodies[pairs[:, 1]]]
    sizes = np.bincount(term.bodies[term.bodies >= 0])
    if np.count_nonzero(inside >= 0) < (sizes * (sizes - 1) // 2).sum():
        raise _refuse(term, "two members of one rigid body are not excluded from each other")
    return pairs


def create(term: OrientedModel) -> openmm.CustomHbondForce:
    force = openmm.CustomHbondForce("0")
    force.setNonbondedMethod(force.CutoffPeriodic if term.periodic else force.CutoffNonPeriodic)
    for name in _PARAMETERS:
        force.addPerDonorParameter("d" + name)
        force.addPerAcceptorParameter("a" + name)
    for number, center in enumerate(term.centers.tolist()):
        force.addDonor(center, center, center, [])
        force.addAcceptor(center, center, center, [])
        force.addExclusion(number, number)
    for i, j in _excluded(term).tolist():
        force.addExclusion(i, j)
        force.addExclusion(j, i)
    return force


def rewrite(term: OrientedModel, force: openmm.CustomHbondForce) -> bool:
    (ends, lengths, weights), table = _points(term), _table(term)
    span = term.reach + 2 * lengths[:, :2].max(initial=0)
    if 2 * span > term.shortest_side:  # each distance would choose its own image
        raise _refuse(term, f"the carriers of a pair can be {span:g} nm apart, over half the box")
    energy = _energy(term, table.shape[2], bool(weights[:, :, 2].any()))
    if _count_words(energy) > _MOST_WORDS:
        raise _refuse(term, "OpenMM would take minutes to differentiate so long an expression")
    force.setEnergyFunction(energy)
    force.setCutoffDistance(term.reach)
    set_table(force, "table", table.ravel())
    points = np.column_stack([term.centers, ends]).tolist()
    values = np.column_stack([term.kinds, term.scalars, lengths, weights.reshape(-1, 9)]).tolist()
    for number, (three, row) in enumerate(zip(points, values, strict=True)):
        force.setDonorParameters(number, *three, row)
        force.setAcceptorParameters(number, *three, row)
    return False
