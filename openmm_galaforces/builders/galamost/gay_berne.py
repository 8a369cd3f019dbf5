"""GALAMOST's ellipsoids."""

import numpy as np

from ... import units
from ...errors import InputError, listing
from ...files.shapes import Asphere, read_aspheres, read_patches
from ...files.text import Path
from ...particles import AllInfo, NeighborList
from ...potentials import ellipsoids, formulas
from ...potentials.forms import Interaction
from ...potentials.oriented import OrientedInteraction
from ...units import Floats
from ..oriented import OrientedBuilder
from ..pair_base import TypePair, pair_key


def _solid_inertia(diameters: tuple[float, ...]) -> Floats:
    squares = (np.array(diameters) / 2) ** 2
    return (squares.sum() - squares) / 5


class GBForce(OrientedBuilder):
    """The Gay-Berne potential of ellipsoids with one axis, cut off at r_cut and not shifted.

    R falls with the gap between the surfaces, and E is the relative depth of the well, as
    :doc:`/oriented` says. This formula was read from GALAMOST, which was never run beside it.

    If the model has no inertia, a particle turns as a line with the moment of a solid ellipsoid,
    whose diameters are the sigma_s and sigma_e of its type with itself.

    Args:
        all_info: The particles. The axis of each is its z, or its `<orientation>` in an XML file.
        nlist: The exclusions.
        r_cut: The cutoff, in nm.
    """

    def __init__(self, all_info: AllInfo, nlist: NeighborList, r_cut: float) -> None:
        super().__init__(all_info, nlist)
        self._r_cut = units.positive(r_cut, units.LENGTH, "the cutoff r_cut of GBForce")

    def setParams(
        self,
        type1: str,
        type2: str,
        epsilon0: float,
        sigma0: float,
        nu: float,
        mu: float,
        sigma_e: float,
        sigma_s: float,
        epsilon_e: float,
        epsilon_s: float,
        Ps: float,
    ) -> None:
        """Set one pair of types.

        Args:
            type1, type2: The names of the two types.
            epsilon0: In kJ/mol.
            sigma0: The width of the well, in nm.
            nu, mu: The two exponents.
            sigma_e, sigma_s: The contact distances end to end and side by side, in nm.
            epsilon_e, epsilon_s: The relative depths of those two wells, as pure numbers.
            Ps: The strength of the attraction, which is 1 in the usual potential.
        """
        key, potential = pair_key(type1, type2), ellipsoids.GALAMOST_GAY_BERNE
        given = epsilon0, sigma0, nu, mu, sigma_e, sigma_s, epsilon_e, epsilon_s, Ps
        values = potential.checked(given, self._owner(key))
        for name, length in (("sigma_e", sigma_e), ("sigma_s", sigma_s)):
            units.positive(length, units.LENGTH, f"{name} of {self._owner(key)}")
        self._pairs[key] = OrientedInteraction(potential, values, self._r_cut)

    def _is_plain(self) -> np.ndarray:
        return np.count_nonzero(self._structure.directors, axis=1) == 0

    def _inertia_of(self, name: str) -> Floats | None:
        if (name, name) not in self._pairs:
            return None
        length, width = self._pairs[name, name].parameters[4:6]
        moments = np.ones(3) if length == width else _solid_inertia((width, width, length))
        return moments * [1, 1, 0]


def _special_axes(shape: Asphere) -> tuple[int, list[int]]:
    """One of x, y and z, and those that differ from it. So a spheroid needs one axis."""
    rows = list(zip(shape.diameters, shape.wells, strict=True))
    base = max(range(3), key=lambda k: rows.count(rows[k]))
    return base, [k for k in range(3) if rows[k] != rows[base]]


def _shape_parameters(shape: Asphere) -> tuple[float, ...]:
    base, special = _special_axes(shape)
    radii, wells = np.array(shape.diameters) / 2, np.array(shape.wells)
    order = [base, *special]
    return ellipsoids.roundness(*radii), *radii[order].tolist(), *wells[order].tolist()


class PBGBForce(OrientedBuilder):
    """The Gay-Berne potential of ellipsoids of any shape, which is LAMMPS's `gayberne`.

    rho is sigma / (h + gamma sigma), where h is the gap between the surfaces. eta depends on the
    shapes and nu, and chi on the well depths and mu, as :doc:`/oriented` says. Two spheres have
    plain Lennard-Jones. A sphere is a type with equal diameters and equal well depths.

    If the model has no inertia, an ellipsoid has that of a solid one.

    Args:
        all_info: The particles.
        nlist: The exclusions.
    """

    _covers = "shapes"

    def __init__(self, all_info: AllInfo, nlist: NeighborList) -> None:
        super().__init__(all_info, nlist)
        self._exponents: tuple[float, ...] | None = None
        self._shapes: dict[str, Asphere] = {}

    def setGUM(self, gamma: float, nu: float, mu: float) -> None:
        """Set what all pairs share.

        Args:
            gamma: The shift of the well, as a multiple of sigma. It is usually 1.
            nu, mu: The exponents of eta and chi.
        """
        given = {"gamma": gamma, "nu": nu, "mu": mu}
        self._exponents = tuple(
            units.number(value, units.NUMBER, f"{name} of PBGBForce")
            for name, value in given.items()
        )

    def setParams(self, type1: str, type2: str, epsilon: float, sigma: float, r_cut: float) -> None:
        """Set one pair of types.

        Args:
            type1, type2: The names of the two types.
            epsilon: In kJ/mol.
            sigma: The width of the well, in nm.
            r_cut: The cutoff of the distance between the centres, in nm.
        """
        self._set(type1, type2, formulas.LJ, (epsilon, sigma, 1.0), r_cut)

    def setAspheres(self, filename: Path) -> None:
        """Read each type's three diameters, in nm, and its three relative well depths.

        Args:
            filename: A file with `<Aspheres>`, which may be the XML or MST file of the model.
        """
        self._shapes = read_aspheres(filename)

    def setPatches(self, filename: Path) -> None:
        """Check that no type has a patch, since patches on ellipsoids are not provided.

        Args:
            filename: A file with `<Patches>`.
        """
        if patchy := [name for name, own in read_patches(filename).by_type.items() if own]:
            raise InputError(
                f"{filename} gives patches to {listing(patchy)}. The patches of PBGBForce are not "
                "provided, because their formula is not known."
            )

    def _shape_of(self, name: str) -> Asphere:
        if name not in self._shapes:
            raise InputError(
                f"PBGBForce has no shape for the type {name}. Call setAspheres with a file that "
                "has a row for each type."
            )
        return self._shapes[name]

    def _axes_of(self, name: str) -> Floats:
        return np.eye(3)[_special_axes(self._shape_of(name))[1]]

    def _inertia_of(self, name: str) -> Floats:
        diameters = self._shape_of(name).diameters
        return np.ones(3) if len(set(diameters)) == 1 else _solid_inertia(diameters)

    def _interaction(self, key: TypePair) -> Interaction | None:
        found = self._pairs.get(key)
        if found is None or self._exponents is None or not self._shapes.keys() >= set(key):
            return found
        shapes = [self._shapes[name] for name in key]
        potential = ellipsoids.biaxial_gay_berne(*(len(self._axes_of(name)) for name in key))
        first, second = map(_shape_parameters, shapes)
        values = (*found.parameters[:2], *self._exponents, *first, *second)
        return OrientedInteraction(potential, values, found.r_cut)

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        if self._exponents is None:
            raise InputError("PBGBForce needs gamma, nu and mu: call setGUM")
        return super()._acting_pairs()
