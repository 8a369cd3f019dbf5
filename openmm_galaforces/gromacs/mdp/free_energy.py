"""The lambdas, and the molecules that they decouple."""

import contextlib
from xml.etree.ElementTree import Element

import numpy as np
import openmm

from ...analysis.biases import Perturbation
from ...analysis.thermo import Thermo
from ...errors import GromppWarning, InputError, listing, warn
from ...plugin import library
from ..topology.decoupling import NO_SOLUTE, SoftCore, Solute
from ..topology.model import Model
from .barostat import Barostat
from .base import Build, Feature, Observer, Options, Output, Series
from .dhdl import DhdlSeries
from .groups import Groups
from .integration import Integration
from .lambdas import KINDS, Lambdas
from .thermostat import Thermostat

_STATES = ("vdw-q", "vdw", "q", "none")
_TERMS = {"fep": "dVremain/dl", "mass": "dEkin/dl"}


def _starts_from_a_state(mdp: Options) -> bool:
    """Otherwise a minimization's soft core is taken to be there only to part overlapping beads."""
    is_off = mdp.words("couple-lambda0") == ["none"] and mdp.words("init-lambda")
    return mdp.integer("init-lambda-state", -1) >= 0 or bool(
        is_off and mdp.number("init-lambda", -1) == 0
    )


def _read_soft_core(mdp: Options, lambdas: Lambdas, integration: Integration) -> SoftCore:
    mdp.choice("sc-function", ["beutler"], refused=["gapsys"])
    alpha, power = mdp.number("sc-alpha", 0, least=0), mdp.integer("sc-power", 1)
    if alpha and power not in (1, 2):
        raise mdp.error("sc-power", "must be 1 or 2")
    if alpha and mdp.number("sc-r-power", 6) != 6:
        raise mdp.error("sc-r-power", "must be 6")
    last = lambdas.value + lambdas.per_step * (integration.first_step + max(integration.steps, 0))
    if alpha and not lambdas.count and max(lambdas.value, last) > 1 + 1e-9:
        name = "delta-lambda" if lambdas.value <= 1 else "init-lambda"
        raise mdp.error(name, "takes lambda beyond 1, where a soft core is not defined")
    softens_coulomb = mdp.is_on("sc-coul") or lambdas.moves_as_one
    for kind in ("coul", "vdw") if alpha else ():
        if max(lambdas.vectors[kind], default=0) > 1:
            raise mdp.error(lambdas.option(kind), "must lie between 0 and 1 with a soft core")
    both = zip(lambdas.vectors["coul"], lambdas.vectors["vdw"], strict=True)
    for state, (coul, vdw) in enumerate(both if alpha and not softens_coulomb else ()):
        if 0 < coul < 1 and 0 < vdw < 1:
            raise mdp.error(
                lambdas.option("vdw"),
                f"softens Lennard-Jones in state {state}, where the charges are partly on and "
                "could fall into each other. Change one after the other, or set sc-coul = yes.",
            )
    return SoftCore(alpha, power, mdp.number("sc-sigma", 0.3, least=0), softens_coulomb)


class FreeEnergy(Feature):
    OPTIONS = f"""
        free-energy couple-moltype couple-lambda0 couple-lambda1 couple-intramol init-lambda
        init-lambda-state delta-lambda calc-lambda-neighbors sc-function sc-alpha sc-power
        sc-r-power sc-sigma sc-coul nstdhdl dhdl-derivatives dhdl-print-energy separate-dhdl-file
        {" ".join(f"{kind}-lambdas" for kind in KINDS)}
    """

    def __init__(
        self, mdp: Options, integration: Integration, thermostat: Thermostat, barostat: Barostat
    ) -> None:
        self._mdp, self._thermostat, self._barostat = mdp, thermostat, barostat
        self._minimizes = integration.minimizes
        self.lambdas: Lambdas | None = None
        choices = ["no", "yes", "static", "slow-growth", "expanded"]
        if (method := mdp.choice("free-energy", choices)) == "no":
            return
        if not self._minimizes:
            if method == "expanded":
                raise mdp.error("free-energy", "is not provided; use -multidir with -replex")
            self._read(integration)
            return
        with contextlib.suppress(InputError):  # the full forces give a good start too
            if _starts_from_a_state(mdp) and library.isAvailable():
                self._read(integration)
        if self.lambdas is None:
            mdp.replace("free-energy", "the full forces, after overlapping beads are moved apart")

    def _read(self, integration: Integration) -> None:
        mdp = self._mdp
        lambdas = Lambdas(mdp)
        self.soft_core = _read_soft_core(mdp, lambdas, integration)
        self._ends = [mdp.choice(f"couple-lambda{end}", _STATES) for end in (0, 1)]
        if mdp.choice("separate-dhdl-file", ["yes", "no"]) == "no":
            mdp.replace("separate-dhdl-file", "an .xvg file all the same")
        self.lambdas = lambdas

    def path(self) -> Element | None:
        """For the definition of each force that depends on lambda."""
        return self.lambdas.definition() if self.lambdas else None

    def solute(self, model: Model) -> Solute:
        name = " ".join(self._mdp.words("couple-moltype"))
        if not (self.lambdas and name):
            return NO_SOLUTE
        present = list(dict.fromkeys(molecule for molecule, _ in model.blocks))
        chosen = [each for each in present if each.name == name or name == "system"] or [
            each for each in present if name.lower() in (each.name.lower(), "system")
        ]
        if not chosen and not self._minimizes:
            names = listing(each.name for each in present)
            raise self._mdp.error("couple-moltype", f"is no molecule of the system: {names}")
        molecules = [
            offset + np.arange(len(each.atoms)) for each in chosen for offset in model.offsets[each]
        ]
        return Solute(
            sorted(molecules, key=lambda members: members[0]),
            tuple("vdw" in end for end in self._ends),
            tuple("q" in end for end in self._ends),
            not self._mdp.is_on("couple-intramol"),
        )

    def forces(self, build: Build) -> list[openmm.Force]:
        """It only checks the topology. `Decoupling` and others make the forces."""
        if (lambdas := self.lambdas) is None:
            return []
        self._temperature = self._thermostat.reference(build.groups)
        # Many of Martini's constraints end in a bond's force constant, which GROMACS takes for a
        # second length. That does no harm while the bonded lambda stays at zero.
        rests = lambdas.state >= 0 and not any(lambdas.vectors["bonded"])
        for section, place in build.inputs.model.b_states.items():
            if not (self._minimizes or (section == "constraints" and rests)):
                raise place.error(
                    "the B state differs from the A state, and perturbed topologies are not "
                    "provided. Only couple-moltype and pull-coord-kB can change with lambda."
                )
            self._mdp.replace("free-energy", f"the A state of the topology, as at {place}")
        if self._mdp.words("couple-moltype") and self._ends[0] == self._ends[1]:
            ends = f"couple-lambda0 and couple-lambda1 are both {self._ends[0]}"
            warn(f"{self._mdp.path}: {ends}, so lambda changes nothing", GromppWarning)
        return []

    def describe(self) -> list[str]:
        if not (lambdas := self.lambdas):
            return []
        values = ", ".join(f"{kind} {lambdas.initial(kind):g}" for kind in lambdas.printed)
        state = f" state {lambdas.state} of {lambdas.count}:" * (lambdas.state >= 0)
        lines = [
            f"lambda{state} {values}" + f", {lambdas.per_step:+g} a step" * bool(lambdas.per_step)
        ]
        if name := " ".join(self._mdp.words("couple-moltype")):
            lines.append(f"{name} goes from {self._ends[0]} to {self._ends[1]}")
        return lines

    def slope_terms(self, context: openmm.Context) -> dict[str, float]:
        """For the `.edr` file."""
        columns = self.lambdas.by_column(Perturbation(context)()[0]) if self.lambdas else {}
        return {_TERMS.get(kind, f"dV{kind}/dl"): slope for kind, slope in columns.items()}

    def observer(self, groups: Groups) -> Observer | None:
        return lambda thermo, _: Output(self.slope_terms(thermo.context), {})

    def series(self, thermo: Thermo) -> list[Series]:
        if not self.lambdas or not self._mdp.integer("nstdhdl", 50, least=0):
            return []
        pressure = self._barostat.pressure.mean() if self._barostat.pressure else None
        return [DhdlSeries(self._mdp, self.lambdas, thermo, self._temperature, pressure)]
