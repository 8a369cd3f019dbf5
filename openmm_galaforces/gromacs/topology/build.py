"""Makes an OpenMM System of a model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import openmm

from ... import units
from ...builders.base import Builder
from ...errors import InputError, listing, warn
from ...particles import AllInfo, NeighborList, structure_of
from ...particles.all_info import without_state
from ...particles.neighbor_list import exclude_pairs
from ...particles.numbering import numbered
from ...plugin import defined, library
from ...plugin.bulk import add_constraints, bare_system, repeat_sites
from ...potentials import formulas
from ...terms.base import COULOMB_14, LJ_14, Term
from ...terms.constraints import unlike_water
from ...terms.coordinates import has_straight_dihedral
from ...units import Floats, Ints
from . import bonded, hinges, virtual_sites
from .model import Model
from .molecule import Entry
from .nonbonded import INERT, FixedTerms, MartiniPairs, Nonbonded
from .through_box import ThroughBox


def _hinges(model: Model, in_loop: np.ndarray) -> dict[str, list[Entry]]:
    """By molecule, the constraints without which OpenMM's solver holds the rest."""
    found = {}
    for molecule, offsets in model.offsets.items():
        if in_loop[offsets[:, None] + np.arange(len(molecule.atoms))].any():
            continue  # it has no resting shape to try
        if entries := hinges.constraints_to_loosen(molecule):
            found[molecule.name] = entries
    return found


def _loosened(found: dict[str, list[Entry]], stiffness: float) -> set[Entry]:
    for name, entries in found.items():
        ends = listing("-".join(str(i + 1) for i in entry.members) for entry in entries)
        warn(
            f"OpenMM's solver cannot hold all the constraints of the molecule '{name}', so those "
            f"between atoms {ends} become bonds with k = {stiffness:g}. hingeStiffness=None keeps "
            "every constraint."
        )
    return {entry for entries in found.values() for entry in entries}


def _demand_for_our_solver(molecules: Iterable[str]) -> openmm.Force:
    """It refuses a step on OpenMM's."""
    name = f"Hinges of {listing(molecules)}"
    if not library.isAvailable():
        raise InputError(
            f"{name}: OpenMM's solver cannot hold these constraints, and ours needs the plugin. "
            "Give hingeStiffness to createSystem, which makes a bond of one of them."
        )
    return defined.create(name, defined.element(defined.HINGES))


def _add_constraints(
    system: openmm.System, held: bonded.Rows, masses: Floats, in_loop: np.ndarray
) -> bonded.Rows | None:
    """Returns those that OpenMM cannot hold, since they close through the box."""
    moves = masses[held.members] > 0
    for pair in held.members[moves[:, 0] != moves[:, 1]].tolist():
        raise InputError(
            f"a constraint joins particles {numbered(*pair)}, of which only one is frozen. "
            "OpenMM cannot hold that: freeze both or neither."
        )
    lengths, loops = held.values[:, 0], in_loop[held.members[:, 0]]
    nudged, plain = unlike_water(held.members, lengths, masses), moves[:, 0] & ~loops
    add_constraints(system, held.members[plain], nudged[plain])
    loops &= moves[:, 0]
    return bonded.Rows(held.members[loops], lengths[loops]) if loops.any() else None


def _with_inert(info: AllInfo, particles: Ints) -> AllInfo:
    if not len(particles):
        return info
    types, charges = np.array(info.types, dtype=object), info.charges.copy()
    types[particles], charges[particles] = INERT, 0
    return without_state(types.tolist(), structure_of(info).box, info.masses, charges)


def build_system(
    model: Model,
    info: AllInfo,
    *,
    nonbonded: Nonbonded,
    backend: str | None,
    positions: Floats | None,
    anchors: bonded.Anchors | None,
    hinge_stiffness: float | None,
    decoupled: Ints,
) -> openmm.System:
    """`info` gives a frozen particle no mass. `decoupled` particles get no nonbonded force."""

    def select(section: str, *functions: int) -> bonded.Rows | None:
        return model.rows(lambda entry: entry.section == section and entry.function in functions)

    structure = structure_of(info)
    system = bare_system(info.masses, structure.box)
    for molecule, offsets in model.offsets.items():
        first, sites = int(offsets[0]), np.fromiter(molecule.sites, np.int64)
        for site, entry in molecule.sites.items():
            system.setVirtualSite(first + site, virtual_sites.create_site(entry, first))
        repeat_sites(system, system, first + sites, offsets[1:] - first)

    coupled = _with_inert(info, decoupled)
    nlist = NeighborList(coupled, nonbonded.rvdw)
    exclude_pairs(nlist, model.exclusions())
    builders: list[Builder] = [
        MartiniPairs(coupled, nlist, model.force_field, nonbonded, info.charges)
    ]
    terms: list[Term] = []
    for term in bonded.bonded_terms(select):
        if positions is not None and has_straight_dihedral(term.members, positions, structure.box):
            term = replace(term, guarded=True)
        terms.append(term)
    if pairs := select("pairs", 1):
        strength = units.COULOMB * model.force_field.fudge_qq / nonbonded.epsilon_r
        products = strength * info.charges[pairs.members].prod(axis=1)
        of_types = bonded.bonded_term("LJ-14", formulas.LJ_C6_C12, pairs.members, *pairs.values.T)
        of_charges = bonded.bonded_term("Coulomb-14", formulas.COULOMB, pairs.members, products)
        terms += replace(of_types, pair_kind=LJ_14), replace(of_charges, pair_kind=COULOMB_14)

    periodic = ThroughBox.find(model, positions, structure.box)
    hinged = _hinges(model, periodic.in_loop)
    loosened = set() if hinge_stiffness is None else _loosened(hinged, hinge_stiffness)
    held = model.rows(lambda entry: entry.section == "constraints" and entry not in loosened)
    loops = held and _add_constraints(system, held, info.masses, periodic.in_loop)
    if springs := model.rows(lambda entry: entry in loosened):
        columns = np.full(len(springs.members), hinge_stiffness), springs.values[:, 0]
        terms.append(
            bonded.bonded_term(
                "Hinge bonds", formulas.HARMONIC_BOND, springs.members, *columns, edr_name="Bond"
            )
        )

    if select("positionrestraints", 1) or select("positionrestraints", 2):
        if anchors is None:
            raise InputError(
                "the topology has position restraints: give gro= or restraintPositions="
            )
        terms += bonded.restraint_terms(select, anchors)
    for builder in builders + [FixedTerms(info, term) for term in terms]:
        builder.addTo(system, backend)
    if mender := periodic.force(model, loops):
        system.addForce(mender)
    if hinged and not loosened:
        system.addForce(_demand_for_our_solver(hinged))
    return system
