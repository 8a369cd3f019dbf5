"""Constraints and virtual sites, which become part of the System itself and not forces."""

import enum
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import openmm

from ... import units
from ...errors import InputError, listing, warn
from ...particles import AllInfo
from ...particles.particle_set import require_all_info
from ...plugin.bulk import masses_of
from ...potentials.forms import Interaction
from ...terms.base import Term
from ...terms.constraints import unlike_water
from ...terms.sites import construct
from ...units import Floats
from ..attachment import Setting
from ..base import Builder, type_name


class VST(enum.Enum):
    """GROMACS's constructions of a site from parents i, j and k."""

    v2 = 0
    """(1 - a) i + a j."""
    v3 = 1
    """(1 - a - b) i + a j + b k."""
    v3fd = 2
    """At the distance b from i, towards (1 - a) j + a k."""
    v3fad = 3
    """At the distance b from i, and at a degrees from j towards k."""
    v3out = 4
    """v3, plus c times the cross product of the vectors from i to j and to k."""


_SAME_LENGTH = 1e-6  # relative, since GSD files are in single precision
# The construction, and how many parents and parameters it takes.
_SITES = {
    VST.v2: ("linear", 2, 1),
    VST.v3: ("linear", 3, 2),
    VST.v3fd: ("3fd", 3, 2),
    VST.v3fad: ("3fad", 3, 2),
    VST.v3out: ("3out", 3, 3),
}


class PartOfSystem(Builder):
    def _terms(self, setting: Setting) -> list[Term]:
        return []

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        return iter(())

    def updateParametersInContext(self, context: openmm.Context) -> None:
        """Always raises an error, because these are a part of the System itself.

        Args:
            context: Not used.
        """
        raise InputError(f"{self._name} cannot be updated in a Context. Create a new System.")


class _RigidBuilder(PartOfSystem):
    def __init__(self, all_info: AllInfo | None) -> None:
        super().__init__(all_info if self._joins_late else require_all_info(all_info))
        self._types: dict[str, tuple[float, ...]] = {}

    def _require_parameters(self) -> None:
        names = self._structure.connections[self._covers].names
        if missing := sorted(set(names) - self._types.keys()):
            raise InputError(f"{self._name} is missing parameters for the types {listing(missing)}")

    def _terms(self, setting: Setting) -> list[Term]:
        self._require_parameters()
        return []

    def _notes(self) -> list[str]:
        return [f"{name}: {values}" for name, values in self._types.items()]

    def _warn(self) -> None:
        if not self._structure.connections[self._covers].names:
            warn(f"{self._name} does nothing: there are no {self._covers}s")


class ConstraintBuilder(_RigidBuilder):
    _covers = "constraint"

    @abstractmethod
    def _lengths(self) -> Floats:
        """One for each constraint. Raises if any is not known."""

    def _terms(self, setting: Setting) -> list[Term]:
        if any(isinstance(peer, ConstraintBuilder) and peer is not self for peer in setting.peers):
            raise InputError("a System takes only one BondConstraint or md.constrain.Distance")
        self._lengths()
        return []

    def _changes(self, system: openmm.System) -> list[Callable[[], object]]:
        members = self._structure.connections["constraint"].members
        lengths: dict[tuple[int, ...], float] = {}
        for length, ends in zip(self._lengths().tolist(), np.sort(members).tolist(), strict=True):
            if lengths.setdefault(tuple(ends), length) != length:
                raise InputError(
                    "particles {} and {} have two constraints of different lengths".format(*ends)
                )
        pairs = np.array(list(lengths), dtype=np.int64).reshape(-1, 2)
        held = unlike_water(pairs, np.array(list(lengths.values())), masses_of(system))
        return [
            partial(system.addConstraint, *ends, r0)
            for ends, r0 in zip(lengths, held.tolist(), strict=True)
        ]


def constraint_lengths(builders: Sequence[Builder]) -> Floats | None:
    return next((each._lengths() for each in builders if isinstance(each, ConstraintBuilder)), None)


class BondConstraint(ConstraintBuilder):
    """Fixes the lengths of the rows of `<constraint>`.

    Args:
        all_info: The particles.
    """

    def setParams(self, type: str, r0: float) -> None:
        """Set one type of constraint.

        Args:
            type: Its name.
            r0: Its length, in nm.
        """
        self._types[type_name(type)] = (
            units.positive(r0, units.LENGTH, f"r0 of constraint {type}"),
        )

    def setNumIters(self, count: int) -> None:
        """Does nothing: the integrator's constraint tolerance sets the accuracy.

        Args:
            count: Not used.
        """

    def setExpansionOrder(self, order: int) -> None:
        """Does nothing, like `setNumIters`.

        Args:
            order: Not used.
        """

    def _lengths(self) -> Floats:
        names = self._structure.connections["constraint"].names
        lengths = self._structure.constraint_lengths
        for name in sorted(set(names)) if lengths is not None else ():
            stored = np.asarray(lengths)[np.array(names) == name]
            if np.ptp(stored) > _SAME_LENGTH * stored.max():
                raise InputError(
                    f"{self._name} would give one length to the constraints of this GSD file, "
                    f"which are from {stored.min():g} to {stored.max():g} long. Add "
                    "md.constrain.Distance() in its place."
                )
        self._require_parameters()
        return np.array([self._types[name][0] for name in names])


class Vsite(_RigidBuilder):
    """Builds the first particle of each row of `<vsite>` on the others, and takes its mass away.

    Args:
        all_info: The particles.
    """

    _covers = "vsite"

    def setParams(self, type: str, a: float, b: float, c: float, vst: VST) -> None:
        """Set one type of virtual site.

        Args:
            type: Its name.
            a, b, c: The numbers of the construction. Weights are pure numbers, a distance is in nm,
                an angle is in degrees, and c is in 1/nm. Those that it lacks are ignored.
            vst: The construction.
        """
        if not isinstance(vst, VST):
            raise InputError(f"expected a construction such as VST.v3, not {vst!r}")
        numbers = (
            units.number(x, None, f"a parameter of the virtual site {type}") for x in (a, b, c)
        )
        self._types[type_name(type)] = (*numbers, vst.value)

    def _changes(self, system: openmm.System) -> list[Callable[[], object]]:
        self._terms(Setting(None))
        sites: dict[int, openmm.VirtualSite] = {}
        for name, site, *parents in self._structure.site_rows:
            kind, width, count = _SITES[VST(self._types[name][3])]
            if len(parents) < width or site in parents[:width] or site in sites:
                raise InputError(
                    f"the virtual site {site} needs one row, with {width} other particles"
                )
            sites[int(site)] = construct(
                kind, list(map(int, parents[:width])), self._types[name][:count]
            )
        masses = self.all_info.masses
        if masses[list(sites)].any() and (masses != 1).any():
            warn(f"{self._name}: virtual sites have masses, which are dropped")
        changes: list[Callable[[], object]] = [partial(system.setParticleMass, i, 0) for i in sites]
        return changes + [partial(system.setVirtualSite, *item) for item in sites.items()]
