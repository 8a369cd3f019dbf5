"""The terms of an `.edr` file, with GROMACS's names and units."""

from ...analysis.thermo import Reading
from ...builders import plumed
from ...builders.attachment import live_terms
from ...gromacs.formats import edr
from ...gromacs.mdp import dispersion
from ...gromacs.topology import bonded
from ...gromacs.topology.model import Model
from ...plugin import defined
from ...terms.base import Term
from ...terms.bonded import BondedTerm
from ...terms.result import TENSOR, empty_result
from ...units import Floats
from .coulomb import Coulomb
from .setup import Setup

# GROMACS's order. Any other term comes after these.
_ORDER = (
    "Bond, G96Bond, Morse, Cubic Bonds, FENE Bonds, Restraint Pot., Angle, G96Angle, "
    "Restr. Angles, U-B, Quartic Angles, Proper Dih., Ryckaert-Bell., Restr. Dih., CBT Dih., "
    "Fourier Dih., Improper Dih., LJ-14, Coulomb-14, LJ (SR), Position Rest., Flat-b. P-R., "
    "Dih. Rest."
).split(", ")
_AXES = [a + b for a in "XYZ" for b in "XYZ"]
_TILTED_BOX = ("XX", "YY", "ZZ", "YX", "ZX", "ZY")
_UNITS = {
    ("Temperature", "T-"): "K",
    ("Pres",): "bar",
    ("Box-",): "nm",
    ("Volume",): "nm^3",
    ("Density",): "kg/m^3",
    ("#Surf*SurfTen",): "bar nm",
}


def _place_of(term: str) -> int:
    return _ORDER.index(term) if term in _ORDER else len(_ORDER)


def unit_of(term: str) -> str:
    return next((unit for starts, unit in _UNITS.items() if term.startswith(starts)), "kJ/mol")


def header(terms: list[str]) -> bytes:
    return edr.header({term: unit_of(term) for term in terms})


def from_row(row: dict[str, float]) -> dict[str, float]:
    """The terms that a row of the `.csv` file holds too."""
    potential, kinetic = row["Potential (kJ/mol)"], row["Kinetic (kJ/mol)"]
    return {
        "Potential": potential,
        "Kinetic En.": kinetic,
        "Total Energy": potential + kinetic,
        "Temperature": row["Temperature (K)"],
        "Pressure": row["P (bar)"],
        **{f"Box-{axis}": row[f"L{axis.lower()} (nm)"] for axis in "XYZ"},
        "Volume": row["Volume (nm^3)"],
        "Density": 1000 * row["Density (g/mL)"],
        **{f"Pres-{ab}": row[f"P{''.join(sorted(ab.lower()))} (bar)"] for ab in _AXES},
        "#Surf*SurfTen": row["Surface tension (bar nm)"],
    }


def of_tilted_box(box: Floats) -> dict[str, float]:
    return {f"Box-{ab}": box["XYZ".index(ab[0]), "XYZ".index(ab[1])] for ab in _TILTED_BOX}


def from_reading(reading: Reading, tilted: bool) -> dict[str, float]:
    """The further terms of dynamics."""
    terms = of_tilted_box(reading.box) if tilted else {}
    for ab in _AXES:
        terms[f"Vir-{ab}"] = -reading.virial[TENSOR.index(tuple(sorted(map("XYZ".index, ab))))] / 2
    return terms


class PotentialTerms:
    """Splits the energies of the force groups as GROMACS does."""

    def __init__(self, setup: Setup) -> None:
        simulation, model, features = setup.simulation, setup.model, setup.settings.features
        self._by_groups = setup.settings.energy_groups.terms(simulation.context, setup.groups)
        by_group: dict[int, list[Term]] = {}
        for term, force in live_terms(simulation.system):
            by_group.setdefault(force.getForceGroup(), []).append(term)
        groups = {terms[0].name: group for group, terms in by_group.items()}
        added = {plumed.NAME: plumed.NAME}
        for feature in features:
            added |= feature.EDR_NAMES
        self._names = added | {t.name: t.edr_name or t.name for t, *_ in by_group.values()}
        ordered = sorted(groups, key=lambda name: _place_of(self._names[name]))
        self.groups = {name: groups[name] for name in ordered}
        self._coulomb = Coulomb(simulation.context, groups["Nonbonded"])
        self._context, forces = simulation.context, simulation.system.getForces()
        self._added = {force.getName(): force for force in forces if force.getName() in added}
        self.groups |= {name: force.getForceGroup() for name, force in self._added.items()}
        self._apart: dict[str, tuple[str, BondedTerm | None]] = {}
        for function in bonded.FUNCTIONS:
            if function.apart:
                self._set_apart(function, model, by_group.get(groups.get(function.name, -1), []))

    def _set_apart(self, function: bonded.Function, model: Model, whole: list[Term]) -> None:
        assert function.apart
        number, name = function.apart
        if rows := model.rows(lambda entry: entry.kind == (function.section, number)):
            columns = function.parameters(rows.values)
            part = bonded.bonded_term(name, function.potential, rows.members, *columns)
            is_all = isinstance(whole[0], BondedTerm) and len(whole[0].members) == len(rows.members)
            self._apart[function.name] = name, None if is_all else part

    def _parts_of_decoupling(self) -> dict[str, float]:
        found = defined.inspect(self._added["Decoupling"], self._context)
        parts = {"Coulomb (SR)": found.coulomb}
        if defined.numbers_of(self._added["Decoupling"], "ewaldAlpha")[0]:
            parts["Coul. recip."] = found.mesh
        if dispersion.NAME in self._added:
            parts[self._names[dispersion.NAME]] = found.tailEnergy
        return parts

    def __call__(
        self, energies: dict[int, float], positions: Floats, box: Floats
    ) -> dict[str, float]:
        terms: dict[str, float] = {}
        for ours, group in self.groups.items():
            name, parts = self._names[ours], {}
            if ours == "Nonbonded":
                parts = self._coulomb(positions, box)
            elif ours == "Decoupling":
                parts = self._parts_of_decoupling()
            elif ours in self._apart:
                other, term = self._apart[ours]
                if term is None:
                    name = other
                else:
                    result = empty_result(len(positions))
                    term.add_to(result, positions, box)
                    parts = {other: result.energy}
            terms[name] = terms.get(name, 0.0) + energies[group] - sum(parts.values())
            terms |= {other: terms.get(other, 0.0) + energy for other, energy in parts.items()}
        return terms | (self._by_groups(positions, box) if self._by_groups else {})
