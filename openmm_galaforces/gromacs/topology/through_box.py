"""Virtual sites and constraints that reach through the box, as in a periodic sheet or tube.

OpenMM's know no periodic images, so a molecule is cut at its bonds if it can be. A force of the
plugin looks after what is left.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import openmm

from ...particles import geometry
from ...plugin import defined
from ...units import Floats, Ints
from .bonded import Rows
from .model import Model
from .molecule import Molecule
from .virtual_sites import mean_weights


def _real_parents(molecule: Molecule, index: int) -> list[int]:
    if index not in molecule.sites:
        return [index]
    parents = molecule.sites[index].members[1:]
    return list(dict.fromkeys(i for each in parents for i in _real_parents(molecule, each)))


def _site_arms(model: Model) -> Ints:
    """Each site, with its first real parent and each other one. Files hold stale sites."""

    def arms(molecule: Molecule) -> list[tuple[int, int, int]]:
        families = ((site, _real_parents(molecule, site)) for site in molecule.sites)
        return [(site, first, other) for site, (first, *others) in families for other in others]

    return model.replicate(arms, 3)


def _constraints(model: Model) -> Ints:
    return model.replicate(
        lambda m: (e.members for e in m.entries if e.section == "constraints"), 2
    )


def rigid_links(model: Model, with_constraints: bool) -> Ints:
    """What must be whole for OpenMM: each site with its parents, and maybe the constraints."""
    sites = model.replicate(
        lambda m: ((s, p) for s, e in m.sites.items() for p in e.members[1:]), 2
    )
    links = [_constraints(model)] * with_constraints + [_site_arms(model)[:, 1:], sites]
    return np.concatenate(links)


def whole_molecules(model: Model, positions: Floats, box: geometry.Box) -> Floats:
    links = model.links()
    whole = geometry.make_whole(positions, box, links)
    rigid = np.concatenate([_constraints(model), _site_arms(model)[:, 1:]])
    if not geometry.crosses(rigid, whole, box).any():
        return whole
    return geometry.make_whole(positions, box, np.concatenate([rigid, links]))


def _weights(molecule: Molecule, index: int) -> Counter[int]:
    """By real parent."""
    if index not in molecule.sites:
        return Counter({index: 1})
    entry, total = molecule.sites[index], Counter[int]()
    if (weights := mean_weights(entry)) is None:
        raise entry.place.error(
            "this virtual site has parents on opposite faces of the box, which is provided only "
            "for a site that is a weighted mean of its parents"
        )
    for parent, weight in zip(entry.members[1:], weights, strict=True):
        total.update({i: weight * share for i, share in _weights(molecule, parent).items()})
    return total


class ThroughBox(NamedTuple):
    sites: Ints
    in_loop: np.ndarray
    """By particle: whether its cluster of constraints closes through the box."""

    @classmethod
    def find(cls, model: Model, positions: Floats | None, box: geometry.Box) -> "ThroughBox":
        """The molecules are whole already."""
        in_loop = np.zeros(model.count, dtype=bool)
        if positions is None:
            return cls(np.empty(0, dtype=np.int64), in_loop)
        arms, held = _site_arms(model), _constraints(model)
        if (closing := held[geometry.crosses(held, positions, box), 0]).size:
            clusters = geometry.spanning_forest(len(positions), held)[0]
            in_loop = np.isin(clusters, clusters[closing])
        return cls(np.unique(arms[geometry.crosses(arms[:, 1:], positions, box), 0]), in_loop)

    def force(self, model: Model, loops: Rows | None) -> openmm.Force | None:
        """`loops` are the constraints that the System does not get."""
        if not (loops or len(self.sites)):
            return None
        crossing, sites = set(self.sites.tolist()), []
        for molecule, offsets in model.offsets.items():
            places = ((offset, site) for site in molecule.sites for offset in offsets.tolist())
            for offset, site in (each for each in places if sum(each) in crossing):
                weights = _weights(molecule, site)
                parents, shares = np.add(list(weights), offset), list(weights.values())
                sites.append(
                    defined.element("Site", particle=offset + site, parents=parents, weights=shares)
                )
        ends, lengths = loops or ([], [])
        definition = defined.element(defined.THROUGH_BOX, *sites, ends=ends, lengths=lengths)
        return defined.create("Sites and constraints through the box", definition)
