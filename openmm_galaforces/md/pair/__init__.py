"""Stands in for `hoomd.md.pair`. `Pair` describes the cutoffs and modes that its classes share.

HOOMD's Coulomb law is q_i q_j / r. Our charges are in e, so each product of two charges has the
factor f = 138.935 kJ nm/mol. `read` converts the charges of a GSD file to match.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from openmm import unit
from sympy import Expr, Symbol, cos, erfc, exp, log, pi, sin

from ... import units
from ...builders.attachment import Setting
from ...builders.galamost.lennard_jones import tail_term
from ...builders.hoomd import tables
from ...builders.hoomd.base import Key, integer_key, number_key, triple_key
from ...builders.hoomd.nlist import Cell
from ...builders.hoomd.pair import DissipativePair, Pair, modes
from ...builders.pair_base import TypePair
from ...errors import InputError
from ...particles import NeighborList
from ...potentials import cutoffs, formulas, wells
from ...potentials.algebra import Select, qi, qj, r, r_cut
from ...potentials.columns import Columns, joined
from ...potentials.forms import Interaction
from ...potentials.formulas import Potential, alpha, epsilon, k, kappa, n, r0, sigma
from ...simulation.counterparts import explain_absences
from ...terms.base import Term
from ...units import ENERGY, FORCE, LENGTH, NUMBER
from . import aniso

A, B, C, C1, C2, Z, aF, a1, a2 = sympy.symbols("A B C C1 C2 Z aF a1 a2")
delta, rho, eps_rf, eta1, eta2, phase, kf = sympy.symbols("delta rho eps_rf eta1 eta2 phi0 kf")
# This sigma does not switch the pair off when it is zero.
width = Symbol("sigma", nonnegative=True)

_SCALES = {epsilon: ENERGY, sigma: LENGTH}
_CHARGES = units.COULOMB * qi * qj


def _screened_nuclei(name: str, *terms: tuple[float, float]) -> Potential:
    screening = sum(weight * exp(-decay * r / aF) for weight, decay in terms)
    return Potential(name, qi * qj / r * screening, {qi: None, qj: None, aF: LENGTH})


class LJ(Pair):
    """The Lennard-Jones potential.

    Args:
        tail_correction: Adds the energy and the pressure that the cutoff takes away from a uniform
            fluid. It needs the mode "none".

    >>> from openmm_galaforces import AllInfo, Application
    >>> lj = LJ(nlist=Cell(buffer=0.4), default_r_cut=2.5)
    >>> lj.params[("A", "A")] = dict(epsilon=1.0, sigma=1.0)
    >>> dimer = AllInfo(types=["A", "A"], positions=[[0, 0, 0], [2 ** (1 / 6), 0, 0]])
    >>> Application(dimer).add(lj)
    >>> round(lj.compute().energy, 9)
    -1.0
    """

    _potential, _fixed = formulas.LJ, {"alpha": 1.0}

    def __init__(
        self,
        nlist: NeighborList | Cell,
        default_r_cut: float | None = None,
        default_r_on: float = 0.0,
        mode: str = "none",
        tail_correction: bool = False,
    ) -> None:
        super().__init__(nlist, default_r_cut, default_r_on, mode)
        self.tail_correction = tail_correction

    def _terms(self, setting: Setting) -> list[Term]:
        pairs = self._pair_term()
        if not self.tail_correction:
            return [pairs]
        if self.mode != "none":
            raise InputError(f"LJ: tail_correction needs the mode 'none', not {self.mode!r}")
        return [pairs, tail_term(self._name, self._structure, pairs.table, shifted=False)]

    def _notes(self) -> list[str]:
        return ["with the tail correction"] if self.tail_correction else []


class ForceShiftedLJ(Pair):
    """Lennard-Jones, tilted so that its force reaches zero at the cutoff.

    Here `mode` comes before `default_r_on`.

    >>> fslj = ForceShiftedLJ(nlist=Cell(), default_r_cut=1.5)
    >>> fslj.params[("A", ["A", "B"])] = dict(epsilon=1.0, sigma=1.0)
    >>> fslj.params[("B", "A")]
    {'epsilon': 1.0, 'sigma': 1.0}
    """

    _potential, _fixed = formulas.LJ, {"alpha": 1.0}
    _modes = {
        "none": cutoffs.force_shift,
        "shift": cutoffs.force_and_energy_shift,
        "xplor": cutoffs.force_shift_xplor,
    }

    def __init__(
        self,
        nlist: NeighborList | Cell,
        default_r_cut: float | None = None,
        mode: str = "none",
        default_r_on: float = 0.0,
    ) -> None:
        super().__init__(nlist, default_r_cut, default_r_on, mode)


class LJ1208(Pair):
    """Lennard-Jones with the powers 12 and 8, and the usual factor of 4 epsilon."""

    _potential = Potential("lj12_8", 4 * epsilon * ((sigma / r) ** 12 - (sigma / r) ** 8), _SCALES)


class LJ0804(Pair):
    """Lennard-Jones with the powers 8 and 4, and the usual factor of 4 epsilon."""

    _potential = Potential("lj8_4", 4 * epsilon * ((sigma / r) ** 8 - (sigma / r) ** 4), _SCALES)


class ExpandedLJ(Pair):
    """Lennard-Jones, moved outward by delta. The cutoff still applies to r."""

    _potential = wells.EXPANDED_LJ


class Mie(Pair):
    """Lennard-Jones with any powers n and m, and a well that is epsilon deep."""

    _potential = wells.MIE


class ExpandedMie(Pair):
    """The potential of `Mie`, moved outward by delta."""

    _potential = wells.EXPANDED_MIE


class Gaussian(Pair):
    """A Gaussian of height epsilon and standard deviation sigma."""

    _potential = formulas.GAUSS


class ExpandedGaussian(Pair):
    """The potential of `Gaussian`, centred on r = delta."""

    _potential = wells.EXPANDED_GAUSS


class LJGauss(Pair):
    """Lennard-Jones with a minimum of -1 kJ/mol at 1 nm, plus a Gaussian well at r0."""

    _potential = Potential(
        "LJ-Gauss",
        r**-12 - 2 * r**-6 - epsilon * exp(-(((r - r0) / width) ** 2) / 2),
        {epsilon: ENERGY, width: LENGTH, r0: LENGTH},
    )


class Yukawa(Pair):
    """A Coulomb law of strength epsilon, screened over the length 1/kappa."""

    _potential = wells.YUKAWA


class Ewald(Pair):
    """The real-space part of an Ewald sum, split by kappa, for charges screened by alpha.

    Its only mode is "none".
    """

    _covers, _modes = "charge", modes("none")
    _potential = Potential(
        "Ewald",
        _CHARGES
        * sum(erfc(kappa * r + a / (2 * kappa)) * exp(a * r) for a in (alpha, -alpha))
        / 2
        / r,
        {kappa: LENGTH**-1, alpha: LENGTH**-1},
    )
    _unscreened = Potential("Ewald", _CHARGES * erfc(kappa * r) / r, _potential.parameters)
    _own_keys = {"alpha": number_key(alpha, LENGTH**-1, 0.0)}

    def _potential_for(self, params: Mapping[str, Any]) -> Potential:
        return self._potential if params["alpha"] else self._unscreened


class Morse(Pair):
    """Morse's well, which is D0 deep at r0 and goes to zero far away."""

    _potential = wells.MORSE_WELL


class DPDConservative(Pair):
    """The soft repulsion of DPD, whose greatest force is A, without friction or noise.

    Its only mode is "none".
    """

    _potential, _spelling, _modes = formulas.DPD, {"alpha": "A"}, modes("none")


class DPD(DissipativePair):
    """The repulsion of `DPDConservative`, with the friction gamma (1 - r/r_cut)^2 and its noise.

    The friction and the noise are the work of the integrator, so give
    `Application.createSimulation` none, or a `VerletIntegrator`.

    Args:
        kT: The thermal energy, in kJ/mol.
    """

    _potential, _spelling, _modes = formulas.DPD, {"alpha": "A"}, modes("none")

    def __init__(
        self, nlist: NeighborList | Cell, kT: float, default_r_cut: float | None = None
    ) -> None:
        super().__init__(nlist, default_r_cut)
        self.kT = kT


class DPDLJ(DissipativePair):
    """Lennard-Jones, with the friction and the noise of `DPD`.

    Its modes are "none" and "shift". As in HOOMD, a pair whose epsilon or sigma is zero has no
    friction either.

    Args:
        kT: The thermal energy, in kJ/mol.
    """

    _potential, _fixed, _modes = formulas.LJ, {"alpha": 1.0}, modes("none", "shift")
    _off_if_zero = ("epsilon", "sigma")

    def __init__(
        self,
        nlist: NeighborList | Cell,
        kT: float,
        default_r_cut: float | None = None,
        mode: str = "none",
    ) -> None:
        super().__init__(nlist, default_r_cut, mode=mode)
        self.kT = kT


class Buckingham(Pair):
    """A repulsion A that decays exponentially over rho, and a dispersion of strength C.

    As in HOOMD, a rho of zero turns the pair off.
    """

    _potential = Potential(
        "Buckingham",
        A * exp(-r / rho) - C / r**6,
        {A: ENERGY, rho: LENGTH, C: ENERGY * LENGTH**6},
    )
    _off_if_zero = ("rho",)


class Moliere(Pair):
    """Moliere's repulsion of two nuclei, with the screening length aF.

    qi and qj are parameters of the pair, and not the charges of its particles.
    """

    _potential = _screened_nuclei("Moliere", (0.35, 0.3), (0.55, 1.2), (0.1, 6.0))
    _off_if_zero = ("aF",)


class ZBL(Pair):
    """Ziegler, Biersack and Littmark's repulsion of two nuclei, with the screening length aF.

    qi and qj are parameters of the pair, and not the charges of its particles. Its only mode is
    "none".
    """

    _potential = _screened_nuclei(
        "ZBL", (0.1818, 3.2), (0.5099, 0.9423), (0.2802, 0.4029), (0.02817, 0.2016)
    )
    _modes, _off_if_zero = modes("none"), ("aF",)


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


class ReactionField(Pair):
    """A Coulomb law of strength epsilon, in a medium of permittivity eps_rf beyond the cutoff.

    An eps_rf of zero stands for infinity. With `use_charge`, V has the factor f q_i q_j.
    """

    _potential = Potential(
        "reaction field",
        epsilon * (1 / r + Select(eps_rf, (eps_rf - 1) / (2 * eps_rf + 1), 0.5) * r**2 / r_cut**3),
        {epsilon: None, eps_rf: NUMBER},
    )
    _charged = Potential("reaction field", _CHARGES * _potential.energy, _potential.parameters)
    _own_keys = {"use_charge": Key(_flag, "True or False", False)}

    def _potential_for(self, params: Mapping[str, Any]) -> Potential:
        return self._charged if params["use_charge"] else self._potential

    @property
    def _covers(self) -> str:  # type: ignore[override]
        return "charge" * any(each.potential is self._charged for _, each in self._described())


def _van_der_waals(outer: Expr, inner: Expr) -> Expr:
    return -A / 6 * (2 * a1 * a2 / outer + 2 * a1 * a2 / inner + log(outer / inner))


class DLVO(Pair):
    """Two colloids of radii a1 and a2, with a screened repulsion Z and the Hamaker constant A.

    Its modes are "none" and "shift". As in HOOMD, a kappa of zero turns the whole pair off.
    """

    _potential = Potential(
        "DLVO",
        a1 * a2 / (a1 + a2) * Z * exp(-kappa * (r - a1 - a2))
        + _van_der_waals(r**2 - (a1 + a2) ** 2, r**2 - (a1 - a2) ** 2),
        {kappa: LENGTH**-1, Z: FORCE, A: ENERGY, a1: LENGTH, a2: LENGTH},
    )
    _modes, _off_if_zero = modes("none", "shift"), ("kappa",)


class OPP(Pair):
    """The oscillating pair potential: a power law, plus another times a cosine. r is in nm."""

    _potential = Potential(
        "OPP",
        C1 * r**-eta1 + C2 * r**-eta2 * cos(k * r - phase),
        {C1: ENERGY, C2: ENERGY, eta1: NUMBER, eta2: NUMBER, k: LENGTH**-1, phase: unit.radian},
    )
    _spelling = {"phi0": "phi"}


class TWF(Pair):
    """Ten Wolde and Frenkel's globular proteins, with a hard core of diameter sigma."""

    _potential = Potential(
        "TWF",
        4
        * epsilon
        / alpha**2
        * (((r / sigma) ** 2 - 1) ** -6 - alpha * ((r / sigma) ** 2 - 1) ** -3),
        _SCALES | {alpha: NUMBER},
    )


_COSINES, _SINES = sympy.symbols("a1:5"), sympy.symbols("b1:5")


class Fourier(Pair):
    """A repulsive core, plus a Fourier series of four orders over r^2, with r in nm.

    `a` and `b` hold the coefficients from n = 2 on. The first are a_1 = a_2 - a_3 + a_4 and
    b_1 = 2 b_2 - 3 b_3 + 4 b_4. Its modes are "none" and "xplor", which never shifts.
    """

    _potential = Potential(
        "Fourier",
        r**-12
        + sum(
            a * cos(order * pi * r / r_cut) + b * sin(order * pi * r / r_cut)
            for order, a, b in zip(range(1, 5), _COSINES, _SINES, strict=True)
        )
        / r**2,
        dict.fromkeys([*_COSINES, *_SINES], ENERGY),
    )
    _modes, _keys_follow_formula = modes("none", "xplor"), False
    _own_keys = {"a": triple_key(ENERGY), "b": triple_key(ENERGY)}

    def _parameters(self, params: Mapping[str, Any]) -> tuple[float, ...]:
        a, b = params["a"], params["b"]
        return a[0] - a[1] + a[2], *a, 2 * b[0] - 3 * b[1] + 4 * b[2], *b


class WangFrenkel(Pair):
    """Wang and Frenkel's well, which is epsilon deep, and is zero at sigma and at R.

    The energy ends smoothly if r_cut is R.
    """

    _potential, _own_keys = wells.WANG_FRENKEL, {"mu": integer_key(1), "nu": integer_key(1)}


class Zetterling(Pair):
    """Zetterling's model of a metal: a repulsive core, and Friedel's oscillations."""

    _potential = Potential(
        "Zetterling",
        A * exp(alpha * r) * cos(2 * kf * r) / r**3 + B * (width / r) ** n,
        {A: ENERGY * LENGTH**3, alpha: LENGTH**-1, kf: LENGTH**-1}
        | {B: ENERGY, width: LENGTH, n: NUMBER},
    )


class Table(Pair, tables.Tabulated):
    """Straight lines join the energies U and the forces F, and lead both to zero at the cutoff.

    The points lie at `numpy.linspace(r_min, r_cut, len(U), endpoint=False)`. Below r_min a pair
    has no energy or force. Its only mode is "none".
    """

    _outside, _modes, _keys_follow_formula = "zero", modes("none"), False
    _potential = joined(r, "zero", [])[0]
    _own_keys = {
        "r_min": number_key(r0, LENGTH),
        "U": tables.column_key(ENERGY),
        "F": tables.column_key(FORCE),
    }

    def _checked(self, value: Any, owner: str) -> dict[str, Any]:
        params = super()._checked(value, owner)
        tables.require_lengths(owner, params, ["F"], len(params["U"]))
        return params

    def _columns(self) -> dict[TypePair, Columns]:
        found = {}
        for key in self._present_pairs():
            cutoff, params = self.r_cut.get(key), self._params_of(key, self._owner(key))
            if cutoff and params:
                start = params["r_min"]
                if start >= cutoff:
                    raise InputError(f"r_min of {self._owner(key)} must be less than its r_cut")
                energies, forces = (np.append(params[name], 0) for name in "UF")
                found[key] = Columns(start, (cutoff - start) / len(params["U"]), energies, forces)
        return found

    def _consistent(self, table: Columns) -> Columns:
        """After the last row the energy drops whatever the force, as at any cutoff."""
        given = table._replace(energies=table.energies[:-1], forces=table.forces[:-1])
        energies = given.with_energies_of_forces(len(given.forces) - 1).energies
        return table._replace(energies=np.append(energies, 0))

    def _interaction(self, key: TypePair) -> Interaction | None:
        """`_interactions` has those that act, since one potential holds all their tables."""
        return self._off() if self.r_cut.get(key) == 0 else None

    def _interactions(self) -> dict[TypePair, Interaction | None]:
        return super()._interactions() | {
            key: each._replace(r_cut=self.r_cut[key])
            for key, each in self._joined(self._columns()).items()
        }


__all__ = [
    "DLVO",
    "DPD",
    "DPDLJ",
    "LJ",
    "LJ0804",
    "LJ1208",
    "OPP",
    "TWF",
    "ZBL",
    "Buckingham",
    "DPDConservative",
    "Ewald",
    "ExpandedGaussian",
    "ExpandedLJ",
    "ExpandedMie",
    "ForceShiftedLJ",
    "Fourier",
    "Gaussian",
    "LJGauss",
    "Mie",
    "Moliere",
    "Morse",
    "Pair",
    "ReactionField",
    "Table",
    "WangFrenkel",
    "Yukawa",
    "Zetterling",
    "aniso",
]

explain_absences(__name__)
