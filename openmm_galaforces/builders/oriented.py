"""What the builders of oriented pairs share."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..particles.bodies import Oriented
from ..particles.carriers import without_bodies
from ..potentials.forms import Interaction
from ..potentials.oriented import OrientedInteraction
from ..terms.base import Term
from ..terms.oriented import OrientedTerm
from ..units import Floats
from .attachment import Setting
from .pair_base import PairBuilder, TypePair

NO_AXES = np.zeros((0, 3))
Z_AXIS = np.array([[0.0, 0.0, 1.0]])


class OrientedBuilder(PairBuilder):
    """A subclass says which axes a type has, and its `_interaction` is an `OrientedInteraction`."""

    def _axes_of(self, name: str) -> Floats:
        """Up to three unit vectors, in the particle's own frame."""
        return Z_AXIS

    def _inertia_of(self, name: str) -> Floats | None:
        """For a mass of 1, if the model gives no inertia."""
        return None

    def _scalars(self) -> Floats:
        """Each particle's qi."""
        return np.zeros(len(self.all_info))

    def _is_plain(self) -> np.ndarray:
        """Whether each particle lacks the axes of its type."""
        return np.zeros(len(self.all_info), dtype=bool)

    def _with_plain(self, interaction: OrientedInteraction) -> OrientedInteraction:
        """For a pair with such a particle."""
        return interaction

    def _is_idle(self, name: str) -> bool:
        """Whether no parameters could make a type interact."""
        return False

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        for label, each in super()._described():
            if isinstance(each, OrientedInteraction) and any(each.oriented_form.num_axes):
                label += f", {each.pose}"
            yield label, each

    def _oriented(self) -> list[Oriented]:
        needs, ids, is_plain = [], self._structure.type_ids, self._is_plain()
        for number, name in enumerate(self._structure.type_names):
            if len(self._axes_of(name)):
                particles = np.flatnonzero((ids == number) & ~is_plain)
                masses, moments = self.all_info.masses[particles], self._inertia_of(name)
                inertia = None if moments is None else np.outer(masses, moments)
                needs.append(Oriented(particles, inertia))
        return needs

    def _acting_pairs(self) -> dict[TypePair, OrientedInteraction]:
        found = self._interactions()
        if missing := [key for key, each in found.items() if each is None]:
            raise self._missing(missing)
        acting = {k: x for k, x in found.items() if isinstance(x, OrientedInteraction) and x.acts}
        for key, each in acting.items():
            if not each.is_defined:
                raise InputError(f"{self._owner(key)} has no finite energy as {each}")
        return acting

    def _terms(self, setting: Setting) -> list[Term]:
        structure, acting = self._structure, self._acting_pairs()
        names, ids = structure.type_names, structure.type_ids
        centers = np.flatnonzero(~np.array(list(map(self._is_idle, names)))[ids])
        codes, kinds = np.unique((2 * ids + self._is_plain())[centers], return_inverse=True)
        of_kinds = [(names[code // 2], code % 2) for code in codes.tolist()]

        own = [NO_AXES if is_plain else self._axes_of(name) for name, is_plain in of_kinds]
        axes = np.zeros((len(own), max(map(len, own), default=0), 3))
        for row, given in zip(axes, own, strict=True):
            row[: len(given)] = given
        pairs = {}
        for m, n in itertools.combinations_with_replacement(range(len(own)), 2):
            key, plain = zip(of_kinds[m], of_kinds[n], strict=True)
            if (each := acting.get(key)) and each.reach > 0:
                pairs[m, n] = self._with_plain(each) if any(plain) else each

        term = OrientedTerm(
            self._name,
            self._exclusions(),
            structure.box is not None,
            max((each.reach for each in pairs.values()), default=self._idle_reach()),
            centers=centers,
            kinds=kinds,
            scalars=self._scalars()[centers],
            axes=axes[kinds],
            pairs=pairs,
            shortest_side=np.inf if setting.box is None else setting.box.diagonal().min(),
            carriers=without_bodies(structure.orientations, np.zeros((len(ids), 3))),
        )
        return [term]
