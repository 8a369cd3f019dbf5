"""GALAMOST's soft particles with patches."""

import itertools
import math
from collections import Counter

import numpy as np

from ... import units
from ...errors import InputError, listing, warn
from ...files.shapes import Patch, Patches, read_patches
from ...files.text import Path
from ...particles import AllInfo, NeighborList
from ...potentials import patches
from ...potentials.forms import Interaction
from ...potentials.oriented import OrientedInteraction
from ...units import Floats
from ..oriented import OrientedBuilder
from ..pair_base import TypePair, pair_key

_OTHER_METHODS = ("Disk", "ABAtriJanus", "BABtriJanus")


class LZWForce(OrientedBuilder):
    """Soft Janus particles, which repel everywhere and attract where their caps face each other.

    f is cos(pi theta_i / 2 beta) cos(pi theta_j / 2 beta), where each theta is the angle between an
    axis and the way to the other particle. Nothing attracts if an angle exceeds beta, or if f is
    at most 1e-4. This formula was read from GALAMOST, which was never run beside it.

    A particle whose `<orientation>` is zero only repels. If the model has no inertia, the others
    turn as lines whose moment is their mass times 1 nm^2.

    Args:
        all_info: The particles. The axis of each is its z, or its `<orientation>` in an XML file.
        nlist: The exclusions.
        r_cut: The cutoff, which must be 1 nm.
    """

    def __init__(self, all_info: AllInfo, nlist: NeighborList, r_cut: float) -> None:
        super().__init__(all_info, nlist)
        if units.positive(r_cut, units.LENGTH, "the cutoff r_cut of LZWForce") != 1:
            raise InputError(
                f"the cutoff r_cut of LZWForce must be 1, not {r_cut}: at any other, GALAMOST's "
                "forces are not those of its energy. AniForce takes any size."
            )
        self._has_method = False

    def setMethod(self, method: str) -> None:
        """Choose the particles' pattern, which must be done.

        Args:
            method: "Janus". GALAMOST's "Disk", "ABAtriJanus" and "BABtriJanus" are not provided.
        """
        if method != "Janus":
            cause = "is not provided" if method in _OTHER_METHODS else "does not exist"
            raise InputError(
                f"the method {method!r} of LZWForce {cause}; there is only 'Janus'. "
                "AniForce takes any number of patches."
            )
        self._has_method = True

    def setParams(
        self,
        type1: str,
        type2: str,
        alphaR: float,
        mu: float,
        nu: float,
        alphaA: float,
        beta: float,
    ) -> None:
        """Set one pair of types.

        Args:
            type1, type2: The names of the two types.
            alphaR, alphaA: The strengths of the repulsion and of the attraction, in kJ/mol.
            mu: A factor of the attraction.
            nu: The exponent of f.
            beta: The half angle of a cap, in radians.
        """
        key = pair_key(type1, type2)
        values = patches.JANUS.checked((alphaR, mu, nu, alphaA, beta), self._owner(key))
        if not 0 <= values[-1] <= math.pi + 1e-4:  # scripts round pi
            raise InputError(f"beta of {self._owner(key)} must be from 0 to pi radians, not {beta}")
        potential = patches.JANUS if values[-1] else patches.JANUS_SOLVENT
        self._pairs[key] = OrientedInteraction(potential, values, 1.0)

    def _is_plain(self) -> np.ndarray:
        return np.count_nonzero(self._structure.directors, axis=1) == 0

    def _with_plain(self, interaction: OrientedInteraction) -> OrientedInteraction:
        return OrientedInteraction(patches.JANUS_SOLVENT, *interaction[1:])

    def _inertia_of(self, name: str) -> Floats:
        return np.array([1.0, 1.0, 0.0])

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        if not self._has_method:
            raise InputError("LZWForce needs its method: call setMethod('Janus')")
        return super()._acting_pairs()


class AniForce(OrientedBuilder):
    """Soft particles with any number of patches.

    x is r / d, and the energy ends at x = 1. d is the mean of the two diameters if the model has
    diameters, and r_cut if not. The attraction is summed over the patches of both particles. f is
    that of `LZWForce`, with each patch's own half angle, and alphaA and nu belong to the two
    patches. This formula was read from GALAMOST, which was never run beside it.

    If the model has no inertia, a particle with patches has its mass times 1 nm^2 about each axis.

    Args:
        all_info: The particles.
        nlist: The exclusions.
        r_cut: The cutoff, in nm. No diameter may exceed it.
    """

    _covers = "shapes"

    def __init__(self, all_info: AllInfo, nlist: NeighborList, r_cut: float) -> None:
        super().__init__(all_info, nlist)
        self._r_cut = units.positive(r_cut, units.LENGTH, "the cutoff r_cut of AniForce")
        self._patches: Patches | None = None

    def setParams(self, type1: str, type2: str, alphaR: float, mu: float) -> None:
        """Set one pair of types.

        Args:
            type1, type2: The names of the two types.
            alphaR: The greatest force of the repulsion, in kJ/mol/nm.
            mu: The exponent, which is at least 1.
        """
        key, potential = pair_key(type1, type2), patches.SOFT_SPHERES
        values = potential.checked((alphaR, mu), self._owner(key))
        if values[1] < 1:
            raise InputError(f"mu of {self._owner(key)} must be at least 1, not {mu}")
        self._pairs[key] = Interaction(potential, values, self._r_cut)

    def setPatches(self, filename: Path) -> None:
        """Read the patches, which must be done. A type that the file lacks has none.

        Args:
            filename: A file with `<Patches>` and `<PatchParams>`, which may be the XML or MST file
                of the model.
        """
        self._patches = read_patches(filename)

    def _patches_of(self, name: str) -> list[Patch]:
        own = self._patches.by_type.get(name, []) if self._patches else []
        return sorted(own, key=lambda patch: patch.kind)

    def _directions_of(self, name: str) -> Floats:
        return np.array([patch.direction for patch in self._patches_of(name)]).reshape(-1, 3)

    def _axes_of(self, name: str) -> Floats:
        return patches.spanning_axes(self._directions_of(name))

    def _inertia_of(self, name: str) -> Floats:
        return np.ones(3)

    def _scalars(self) -> Floats:
        given = self.all_info.diameters
        return given if self._structure.has_diameters else np.full(len(given), self._r_cut)

    def _interaction(self, key: TypePair) -> Interaction | None:
        if key not in self._pairs:
            return None
        structure = self._structure
        sizes = [self._scalars()[structure.type_ids == structure.type_names.index(x)] for x in key]
        own = [self._patches_of(name) for name in key]
        kinds = [Counter(patch.kind for patch in each) for each in own]
        known = self._patches.attractions if self._patches else {}
        attractions = [known.get(pair_key(*pair), (0.0, 1.0)) for pair in itertools.product(*kinds)]
        layouts = [patches.Layout(0, ())] * 2
        values = list(self._pairs[key].parameters)
        if attractions:
            for end, name in enumerate(key):
                layouts[end] = patches.Layout(len(self._axes_of(name)), tuple(kinds[end].values()))
                values += patches.components(self._directions_of(name))
            values += [patch.half_angle for patch in itertools.chain(*own)]
            values += itertools.chain(*attractions)
        potential = patches.soft_patches(any(map(np.ptp, sizes)), *layouts)
        return OrientedInteraction(potential, tuple(values), float(sum(map(np.max, sizes))) / 2)

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        if self._patches is None:
            raise InputError("AniForce needs its patches: call setPatches")
        kinds = {
            each.kind for name in self._structure.type_names for each in self._patches_of(name)
        }
        pairs = itertools.combinations_with_replacement(sorted(kinds), 2)
        if missing := [f"({a}, {b})" for a, b in pairs if (a, b) not in self._patches.attractions]:
            raise InputError(f"AniForce has no <PatchParams> for the patches {listing(missing)}")
        sizes = self._scalars()
        for i in np.flatnonzero((sizes <= 0) | (sizes > self._r_cut * (1 + 1e-6))):
            raise InputError(
                f"AniForce: the diameter of particle {i} is {sizes[i]:g} nm, but must be above 0 "
                f"and at most r_cut ({self._r_cut:g} nm)"
            )
        return super()._acting_pairs()

    def _warn(self) -> None:
        patchy = (
            [name for name, own in self._patches.by_type.items() if own] if self._patches else []
        )
        if absent := [name for name in patchy if name not in self._structure.type_names]:
            warn(f"AniForce has patches for {listing(absent)}, which is the type of no particle")
