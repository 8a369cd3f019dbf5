"""What a feature of an `.mdp` file reads, and what it may add to a run."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import openmm

from ...analysis.thermo import Reading, Thermo
from ...readers.gromacs.mdp import Mdp
from ...readers.text import Path
from ..groups import Groups
from ..inputs import Inputs


class Options(Mdp):
    """An `.mdp` file, with a record of the settings that run as something else."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.replaced: dict[str, str] = {}
        """By the option's name: what runs in its place."""

    def replace(self, name: str, by: str) -> None:
        self.replaced[name] = f"{self.shown(name)}: {by}"

    def is_on(self, name: str) -> bool:
        return self.choice(name, ["no", "yes"]) == "yes"

    def positive(self, name: str, default: float) -> float:
        if (value := self.number(name, default)) <= 0:
            raise self.error(name, "must be positive")
        return value

    def seed(self, name: str) -> int:
        """As OpenMM takes it, where 0 asks for a random one."""
        given = self.integer(name, -1)
        return 0 if given == -1 else given % (2**31 - 1) + 1


class Build(NamedTuple):
    """A System that is being built, and what it is built from."""

    system: openmm.System
    inputs: Inputs
    groups: Groups


class Output(NamedTuple):
    """What a feature adds to the record of one step."""

    terms: dict[str, float]
    """For the `.edr` file alone."""
    columns: dict[tuple[str, str], float]
    """For the end of both the `.edr` and the `.csv` file, by name and unit."""


Observer = Callable[[Thermo, Reading], Output]


class Feature:
    """Reads its options when it is made, with GROMACS's defaults, and overrides what it needs."""

    OPTIONS: ClassVar[str]
    """The names that it reads, with spaces between them."""

    def forces(self, build: Build) -> list[openmm.Force]:
        """For every System."""
        return []

    def couplings(self, build: Build, integrator: openmm.Integrator) -> list[openmm.Force]:
        """For the System of a Simulation alone, since they depend on its integrator."""
        return []

    def start(self, context: openmm.Context) -> None:
        """Prepares a new Context, which has its positions."""

    def describe(self) -> list[str]:
        """Lines for the command to print before a run."""
        return []

    def observer(self, groups: Groups) -> Observer | None:
        """What the command calls for each record of a run of dynamics."""
        return None
