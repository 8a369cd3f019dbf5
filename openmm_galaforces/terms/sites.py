"""GROMACS's constructions of virtual sites, as OpenMM's."""

import math
from collections.abc import Sequence

import openmm


def _in_frame(
    parents: list[int],
    origin: list[float],
    x: list[float],
    y: list[float],
    local: tuple[float, ...],
) -> openmm.VirtualSite:
    return openmm.LocalCoordinatesSite(parents, origin, x, y, openmm.Vec3(*local))


def _average(parents: list[int], weights: list[float]) -> openmm.VirtualSite:
    if len(parents) == 1:
        return openmm.TwoParticleAverageSite(parents[0], parents[0], 0.5, 0.5)
    if len(parents) == 2:
        return openmm.TwoParticleAverageSite(*parents, *weights)
    if len(parents) == 3:
        return openmm.ThreeParticleAverageSite(*parents, *weights)
    zeros = [0.0] * len(parents)
    return _in_frame(parents, weights, zeros, zeros, (0, 0, 0))


def construct(kind: str, parents: list[int], values: Sequence[float]) -> openmm.VirtualSite:
    """`values` are those of a topology's row. A "linear" site omits its first weight."""
    match kind, values:
        case "2fd", (distance,):
            return _in_frame(parents, [1, 0], [-1, 1], [0, 0], (distance, 0, 0))
        case "3fd", (a, distance):
            return _in_frame(parents, [1, 0, 0], [-1, 1 - a, a], [0, -1, 1], (distance, 0, 0))
        case "3fad", (degrees, distance):
            angle = math.radians(degrees)
            local = (distance * math.cos(angle), distance * math.sin(angle), 0)
            return _in_frame(parents, [1, 0, 0], [-1, 1, 0], [0, -1, 1], local)
        case "3out", weights:
            return openmm.OutOfPlaneSite(*parents, *weights)
        case "weighted", weights:
            return _average(parents, list(weights))
    return _average(parents, [1 - sum(values), *values])
