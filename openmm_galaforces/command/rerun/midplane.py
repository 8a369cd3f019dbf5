"""Where a membrane lies along z, however the box cuts it."""

import numpy as np

from ...gromacs.mdp.groups import Groups
from ...gromacs.topology.model import Model
from ...units import Floats


class Midplane:
    """A group's centre of mass.

    Two sheets of head groups have a middle in the water too. Their whole molecules tell which.
    """

    def __init__(self, model: Model, groups: Groups, name: str) -> None:
        self._members = groups.for_flag("-center", name)
        masses = model.masses[self._members]
        self._weights = masses if masses.any() else None
        sizes = np.concatenate([np.full(count, len(each.atoms)) for each, count in model.blocks])
        molecules = np.repeat(np.arange(len(sizes)), sizes)
        self._whole = np.flatnonzero(np.isin(molecules, molecules[self._members]))

    def __call__(self, positions: Floats, height: float) -> float:
        z = positions[:, 2]
        phase = np.exp(2j * np.pi / height * z[self._whole]).mean()
        guess = np.angle(phase) * height / (2 * np.pi)
        offsets = (z[self._members] - guess + height / 2) % height - height / 2
        return float(guess + np.average(offsets, weights=self._weights))
