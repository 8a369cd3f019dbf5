"""The Coulomb terms of an `.edr` file, which one force sums together with Lennard-Jones."""

from dataclasses import replace

import numpy as np
import openmm

from ... import units
from ...analysis.thermo import group_energy
from ...builders.attachment import live_terms
from ...particles import geometry
from ...plugin import GalaPairForce, cpu, library
from ...plugin.bulk import bare_system
from ...plugin.marks import mark_system
from ...terms.base import Term
from ...terms.bonded import BondedTerm
from ...terms.ewald import EwaldTerm
from ...terms.pair import PairTerm, charges_alone
from ...terms.volume import VolumeTerm
from ...units import Floats


class _ChargesAlone:
    """A Context of the charged particles."""

    def __init__(self, terms: list[Term], context: openmm.Context) -> None:
        charges = next(term.charges for term in terms if isinstance(term, PairTerm))
        self._charged = np.flatnonzero(charges)
        system = bare_system(np.ones(len(self._charged)), geometry.box_of(context.getSystem()))
        platform = context.getPlatform()
        if platform.getName() != "Reference":  # a GPU in exclusive mode takes no second Context
            platform = openmm.Platform.getPlatformByName("CPU")
        backend = "plugin" if library.runs_on(platform) else None
        self._constant, self._has_mesh = 0.0, False
        for term in terms:
            if isinstance(term, VolumeTerm):
                self._constant += term.constant
            elif isinstance(term, BondedTerm):
                members = geometry.pairs_among(term.members, self._charged)  # all are charged
                system.addForce(replace(term, members=members).create(backend))
            elif isinstance(term, EwaldTerm | PairTerm):
                excluded = geometry.pairs_among(term.exclusions, self._charged)
                if isinstance(term, EwaldTerm):
                    kept = term.charges[self._charged]
                    force = replace(term, exclusions=excluded, charges=kept).create(backend)
                    force.setReciprocalSpaceForceGroup(1)
                    system.addForce(force)
                    self._has_mesh = True
                elif term.coulomb is not None:
                    kept = charges[self._charged]
                    alone = charges_alone(term.name, excluded, True, kept, term.coulomb)
                    system.addForce(alone.create(backend))
        self._context = None
        if system.getNumForces():
            mark_system(system)
            self._context = openmm.Context(system, openmm.VerletIntegrator(1.0), platform)

    def __call__(self, positions: Floats, box: Floats) -> list[float]:
        """The energies of the mesh, and of the rest."""
        if self._context is None:
            return [0.0, 0.0]
        self._context.setPeriodicBoxVectors(*geometry.to_openmm(box))
        self._context.setPositions(positions[self._charged])
        mesh = group_energy(self._context, 1) if self._has_mesh else 0.0
        return [mesh, group_energy(self._context, 0) + self._constant]


class Coulomb:
    def __init__(self, context: openmm.Context, group: int) -> None:
        """Of the nonbonded force group."""
        self._context, self._group = context, group
        live = [
            each for each in live_terms(context.getSystem()) if each[1].getForceGroup() == group
        ]
        terms = [term for term, _ in live]
        self._self_energies = [
            -units.COULOMB * term.kappa * (term.charges**2).sum() / np.pi**0.5
            for term in terms
            if isinstance(term, EwaldTerm)
        ]
        is_compiled = any(isinstance(force, GalaPairForce) for _, force in live)
        are_apart = is_compiled and cpu.stock_forces(context) == []
        self._alone = None if are_apart else _ChargesAlone(terms, context)

    def __call__(self, positions: Floats, box: Floats) -> dict[str, float]:
        """The Context's last evaluation was that of all its energies at these positions."""
        if self._alone:
            mesh, direct = self._alone(positions, box)
        else:
            _, mesh, direct = cpu.parts_of_energy(self._context, self._group)
        # OpenMM counts the self energy with the mesh, and GROMACS with the pairs.
        for own in self._self_energies:
            return {"Coulomb (SR)": direct + own, "Coul. recip.": mesh - own}
        return {"Coulomb (SR)": direct}
