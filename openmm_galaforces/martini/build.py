"""Makes an OpenMM System of a model."""

import numpy as np
import openmm

from .. import units
from ..builders.base import Builder
from ..errors import InputError, listing, warn
from ..particles import AllInfo, NeighborList, structure_of
from ..particles.neighbor_list import exclude_pairs
from ..particles.systems import bare_system
from ..potentials import formulas
from ..terms.base import Term
from ..units import Floats
from . import bonded, hinges, virtual_sites
from .model import Model
from .molecule import Entry
from .nonbonded import FixedTerms, MartiniPairs

_CM_INTERVAL = 100  # GROMACS's nstcomm


def _loosened_constraints(model: Model, stiffness: float) -> set[Entry]:
    loosened: set[Entry] = set()
    for molecule in model.offsets:
        if entries := hinges.constraints_to_loosen(molecule):
            ends = listing("-".join(str(i + 1) for i in entry.members) for entry in entries)
            warn(
                f"OpenMM's solver cannot hold all the constraints of the molecule "
                f"'{molecule.name}', so those between atoms {ends} become bonds with "
                f"k = {stiffness:g}. hingeStiffness=None keeps every constraint."
            )
            loosened.update(entries)
    return loosened


def build_system(
    model: Model,
    info: AllInfo,
    *,
    scheme: str,
    r_cut: float,
    epsilon_r: float,
    backend: str | None,
    anchors: Floats | None,
    hinge_stiffness: float | None,
    remove_cm_motion: bool,
) -> openmm.System:
    def select(section: str, *functions: int) -> bonded.Rows | None:
        return model.rows(lambda entry: entry.section == section and entry.function in functions)

    system = bare_system(info.masses, structure_of(info).box)
    for molecule, offsets in model.offsets.items():
        for site, entry in molecule.sites.items():
            for offset in offsets.tolist():
                system.setVirtualSite(offset + site, virtual_sites.create_site(entry, offset))

    nlist = NeighborList(info, r_cut)
    exclude_pairs(nlist, model.exclusions())
    builders: list[Builder] = [
        MartiniPairs(info, nlist, model.force_field, scheme, r_cut, epsilon_r)
    ]
    every = list(bonded.bonded_terms(select))
    terms: list[Term] = [term for term in every if term.members.shape[1] < 4]
    if pairs := select("pairs", 1):
        strength = units.COULOMB * model.force_field.fudge_qq / epsilon_r
        products = strength * info.charges[pairs.members].prod(axis=1)
        terms.append(
            bonded.bonded_term("LJ-14", formulas.LJ_C6_C12, pairs.members, *pairs.values.T)
        )
        terms.append(bonded.bonded_term("Coulomb-14", formulas.COULOMB, pairs.members, products))

    loosened = set() if hinge_stiffness is None else _loosened_constraints(model, hinge_stiffness)
    if held := model.rows(lambda entry: entry.section == "constraints" and entry not in loosened):
        for (i, j), (length,) in zip(held.members.tolist(), held.values.tolist(), strict=True):
            system.addConstraint(i, j, length)
    if springs := model.rows(lambda entry: entry in loosened):
        columns = np.full(len(springs.members), hinge_stiffness), springs.values[:, 0]
        terms.append(
            bonded.bonded_term("Hinge bonds", formulas.HARMONIC_BOND, springs.members, *columns)
        )

    terms += [
        term for term in every if term.members.shape[1] == 4
    ]  # group numbers stay as released
    if restraints := select("positionrestraints", 1):
        if anchors is None:
            raise InputError(
                "the topology has position restraints: give gro= or restraintPositions="
            )
        terms.append(bonded.position_restraints(restraints, anchors))
    for builder in builders + [FixedTerms(info, term) for term in terms]:
        builder.addTo(system, backend)
    if remove_cm_motion:
        system.addForce(openmm.CMMotionRemover(_CM_INTERVAL))
    return system
