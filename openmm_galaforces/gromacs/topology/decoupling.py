"""The molecules that a free-energy calculation switches off, and their nonbonded force."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from ...plugin import defined
from ...potentials.cutoffs import shift_coefficients
from ...units import Floats, Ints
from .model import Model
from .nonbonded import Nonbonded


@dataclass(frozen=True)
class Solute:
    molecules: list[Ints]
    lennard_jones: tuple[bool, ...]
    coulomb: tuple[bool, ...]
    """Whether each is on, at lambda 0 and at lambda 1."""
    keeps_internal: bool
    """Whether a molecule's own pairs stay as they are in vacuum."""

    @property
    def particles(self) -> Ints:
        return np.concatenate([np.empty(0, dtype=np.int64), *self.molecules])


NO_SOLUTE = Solute([], (True, True), (True, True), False)


@dataclass(frozen=True)
class SoftCore:
    alpha: float
    power: int
    sigma: float
    softens_coulomb: bool


def _ending(power: int, modifier: str, start: float, r_cut: float) -> list[float]:
    """What the modifier adds to r^-power, as `SoftCore::Ending` takes it."""
    at_cutoff = r_cut**-power
    if modifier != "force-switch":
        return [0, 0, 0, at_cutoff * (modifier == "potential-shift")]
    width, slope = r_cut - start, -power * at_cutoff / r_cut
    a, b = shift_coefficients(slope, -(power + 1) * slope / r_cut, width)
    return [start, a, b, at_cutoff + a * width**3 + b * width**4]


def _electrostatics(nonbonded: Nonbonded, box: Floats) -> dict[str, object]:
    k_rf, kappa, mesh, r_cut = 0.0, 0.0, (0, 0, 0), nonbonded.rcoulomb
    if nonbonded.coulombtype == "shift":
        ending = _ending(1, "force-switch", nonbonded.rcoulomb_switch, r_cut)
    elif nonbonded.coulombtype == "pme":
        kappa, mesh = nonbonded.mesh(box)  # type: ignore[assignment]
        ending = [0, 0, 0, nonbonded.shifts_coulomb * math.erfc(kappa * r_cut) / r_cut]
    else:
        k_rf, c_rf = nonbonded.medium()
        ending = [0, 0, 0, c_rf]
    return {"reactionField": k_rf, "ewaldAlpha": kappa, "mesh": mesh, "ending1": ending}


def decoupling(
    model: Model,
    solute: Solute,
    core: SoftCore,
    nonbonded: Nonbonded,
    box: Floats,
    tail: Floats,
    lambdas: Element | None,
) -> Element:
    """`tail` is the solute's part of the dispersion correction."""
    names, types = model.types
    rows, exclusions = np.unique(types[solute.particles]), model.exclusions()
    c6, c12 = model.force_field.lennard_jones_table([names[row] for row in rows], names)
    ending = nonbonded.vdw_modifier, nonbonded.rvdw_switch, nonbonded.rvdw
    return defined.element(
        defined.DECOUPLING,
        lambdas,
        solute=solute.particles,
        moleculeSizes=list(map(len, solute.molecules)),
        lennardJones=solute.lennard_jones,
        coulomb=solute.coulomb,
        keepsInternal=solute.keeps_internal,
        types=types,
        charges=model.charges / math.sqrt(nonbonded.epsilon_r),
        exclusions=exclusions[np.isin(exclusions[:, 0], solute.particles)],
        rows=rows,
        c6=c6,
        c12=c12,
        rvdw=nonbonded.rvdw,
        rcoulomb=nonbonded.rcoulomb,
        potentialSwitch=ending[1] if ending[0] == "potential-switch" else nonbonded.rvdw,
        ending6=_ending(6, *ending),
        ending12=_ending(12, *ending),
        alpha=core.alpha,
        power=core.power,
        sigma=core.sigma,
        softensCoulomb=core.softens_coulomb,
        tail=tail,
        **_electrostatics(nonbonded, box),
    )
