"""GROMACS's correction for the Lennard-Jones that the cutoff and its modifier take away."""

import numpy as np

from ...potentials import formulas
from ...potentials.forms import Interaction
from ...units import Floats, Ints
from .model import Model
from .nonbonded import VDW_MODIFIERS, Nonbonded


def _mean_coefficients(model: Model, inert: Ints, whole: list[Ints]) -> Floats:
    """c6 and c12, over all pairs that are not excluded."""
    names, types = model.types
    table = model.force_field.lennard_jones_table(names, names)
    acts = np.ones(len(types), dtype=bool)
    acts[inert] = False

    def over_pairs(members: Ints) -> Floats:
        """The sums of c6, of c12 and of 1."""
        counts = np.bincount(types[members[acts[members]]], minlength=len(names))
        pairs = (np.outer(counts, counts) - np.diag(counts)) / 2
        return np.append((table * pairs).sum(axis=(1, 2)), len(members) * (len(members) - 1) / 2)

    excluded = model.exclusions()
    if whole:
        excluded = excluded[~np.isin(excluded[:, 0], np.concatenate(whole))]
    of_excluded = table[:, types[excluded[:, 0]], types[excluded[:, 1]]] * acts[excluded].all(1)
    sums = over_pairs(np.arange(len(types))) - np.append(of_excluded.sum(axis=1), len(excluded))
    sums -= sum(map(over_pairs, whole))
    return sums[:2] / max(sums[2], 1)


def dispersion_correction(
    model: Model, nonbonded: Nonbonded, with_repulsion: bool, inert: Ints, whole: list[Ints]
) -> Floats:
    """The constant energy, the energy times V, and the pressure times V^2.

    `inert` particles have no Lennard-Jones, and each molecule of `whole` excludes all its pairs.
    """
    c6, c12 = _mean_coefficients(model, inert, whole) * [1, with_repulsion]
    r_cut, count = nonbonded.rvdw, model.count
    start = nonbonded.rvdw_switch if "switch" in nonbonded.vdw_modifier else r_cut
    ending = r_cut, VDW_MODIFIERS[nonbonded.vdw_modifier], start % r_cut
    full = Interaction(formulas.LJ_C6_C12, (c6, c12), r_cut)
    kept = Interaction(formulas.LJ_C6_C12, (c6, c12), *ending)

    # What is lost is constant up to the start of the switch, and all from the cutoff on.
    nodes, weights = np.polynomial.legendre.leggauss(64)
    r = np.append(start + (r_cut - start) * (nodes + 1) / 2, max(start, r_cut / 4))
    shells = 2 * np.pi * r**2 * np.append(weights, 0) * (r_cut - start)
    lost, slope = np.subtract(full.evaluate(r), kept.evaluate(r))
    constant = lost[-1] if nonbonded.vdw_modifier != "potential-switch" else 0.0
    beyond = 4 * np.pi * np.array([c12 / (9 * r_cut**9), -c6 / (3 * r_cut**3)])
    energy = constant * 4 * np.pi * start**3 / 3 + shells @ lost + beyond.sum()
    virial = -shells @ (r * slope) + beyond @ [12, 6]
    # A particle has no constant with itself.
    return count / 2 * np.array([-constant, count * energy, count * virial / 3])
