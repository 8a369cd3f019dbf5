"""Dihedrals. phi is 180 degrees when trans, and users give angles in degrees."""

import enum
from collections.abc import Iterator

from .. import units
from ..errors import InputError
from ..potentials import torsions
from ..potentials.forms import Interaction
from .bonded import BondedBuilder, radians


class HarmonicProp(enum.Enum):
    proper = 0
    improper = 1


class AmberProp(enum.Enum):
    proper = 0
    improper = 1


class CosineOrImproper(BondedBuilder):
    _covers, _potential = "dihedral", torsions.COSINE
    _factor = -1.0

    def _set_harmonic(self, name: str, k: float, delta: float, improper: bool) -> None:
        angle = radians(delta, f"delta of {self._owner(name)}")
        if improper:
            self._set(name, (angle, k), torsions.IMPROPER)
        else:
            self._set(name, (k, angle, 0), torsions.COSINE)

    def setCosFactor(self, factor: float) -> None:
        """The f of every proper dihedral, which is -1 until then."""
        self._factor = units.number(factor, units.NUMBER, "the factor of the cosine")

    def _described(self) -> Iterator[tuple[str, Interaction]]:
        for name, each in super()._described():
            proper = each.potential is torsions.COSINE
            yield (
                name,
                each._replace(parameters=(*each.parameters[:2], self._factor)) if proper else each,
            )


class DihedralForceHarmonic(CosineOrImproper):
    """V = k (1 + f cos(phi - delta)), or for an improper one k (phi - delta)^2 / 2."""

    def setParams(
        self, type: str, k: float, delta: float, prop: HarmonicProp = HarmonicProp.proper
    ) -> None:
        if not isinstance(prop, HarmonicProp):
            raise InputError(f"expected HarmonicProp.proper or HarmonicProp.improper, not {prop!r}")
        self._set_harmonic(type, k, delta, prop is HarmonicProp.improper)


class DihedralForceOPLSCosine(BondedBuilder):
    """V = k1 + k2 (1 + cos x) + k3 (1 - cos 2x) + k4 (1 + cos 3x) + k5 (1 - cos 4x).

    x is phi - delta.
    """

    _covers, _potential = "dihedral", torsions.OPLS

    def setParams(
        self,
        type: str,
        k1: float,
        k2: float,
        k3: float,
        k4: float,
        k5: float | None = None,
        delta: float | None = None,
    ) -> None:
        """Of five numbers, the last is delta."""
        if delta is None:
            k5, delta = 0.0, k5
        angle = radians(delta, f"delta of {self._owner(type)}")
        self._set(type, (k1, k2, k3, k4, 0.0 if k5 is None else k5, angle))


class DihedralForceRyckaertBellemans(BondedBuilder):
    """V = sum of c_n cos^n(phi - 180 degrees)."""

    _covers, _potential = "dihedral", torsions.RYCKAERT_BELLEMANS

    def setParams(
        self, type: str, c0: float, c1: float, c2: float, c3: float, c4: float, c5: float
    ) -> None:
        self._set(type, (c0, c1, c2, c3, c4, c5))


class DihedralForceAmberCosine(BondedBuilder):
    """V = sum of k_n (1 + cos(n phi - delta_n)), for proper and improper dihedrals alike."""

    _covers, _potential = "dihedral", torsions.AMBER

    def setParams(
        self,
        type: str,
        k1: float,
        k2: float,
        k3: float,
        k4: float,
        delta1: float,
        delta2: float,
        delta3: float,
        delta4: float,
        prop: AmberProp = AmberProp.proper,
    ) -> None:
        if not isinstance(prop, AmberProp):
            raise InputError(f"expected AmberProp.proper or AmberProp.improper, not {prop!r}")
        name = f"a delta of {self._owner(type)}"
        self._set(
            type, (k1, k2, k3, k4, *(radians(d, name) for d in (delta1, delta2, delta3, delta4)))
        )
