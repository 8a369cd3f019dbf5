"""What a feature of an `.mdp` file reads, and what it may add to a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple
from xml.etree.ElementTree import Element

import openmm

from ...analysis.thermo import Reading, Thermo
from ...builders.attachment import free_force_group
from ...errors import InputError
from ...files.text import Path
from ..formats.mdp import Mdp, Option, loosely
from ..inputs import Inputs
from ..topology.decoupling import Solute
from ..topology.nonbonded import Nonbonded
from .groups import Groups

_SWITCHES = {"pull": "pull", "wall": "nwall", "annealing": "annealing"}


class Options(Mdp):
    """An `.mdp` file, with a record of what was read, and of what runs as something else."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.replaced: dict[str, str] = {}
        """By the option's name: what runs in its place."""
        self.asked: dict[str, str] = {}
        """The name of each option that was looked up, by its key. No other can act on the run."""
        self.defaults: dict[str, float | str] = {}
        """By key, of those that are one number or one choice."""
        self.drawn: dict[str, int] = {}
        """By name, the seeds that stand in for -1."""

    def find(self, name: str) -> Option | None:
        self.asked.setdefault(loosely(name), name)
        return super().find(name)

    def shown(self, name: str) -> str:
        return str(super().find(name) or name)

    def number(self, name: str, default: float, least: float = -float("inf")) -> float:
        self.defaults[loosely(name)] = default
        return super().number(name, default, least)

    def choice(self, name: str, choices: Sequence[str], refused: Sequence[str] = ()) -> str:
        self.defaults[loosely(name)] = choices[0]
        return super().choice(name, choices, refused)

    def error(self, name: str, message: str) -> InputError:
        """For an option that is left out, at the line that switches its feature on."""
        switch = self.find(_SWITCHES.get(name.partition("-")[0], name))
        if switch and not self.find(name):
            return switch.place.error(f"with '{switch}', {name} {message}")
        return super().error(name, message)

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
        given = self.drawn.get(name, self.integer(name, -1))
        return 0 if given == -1 else given % (2**31 - 1) + 1


class Build(NamedTuple):
    """A System that is being built, and what it is built from."""

    system: openmm.System
    inputs: Inputs
    groups: Groups
    nonbonded: Nonbonded
    solute: Solute
    lambdas: Element | None
    """For the definition of each force that depends on them."""

    def with_own_group(self, force: openmm.Force) -> openmm.Force:
        force.setForceGroup(free_force_group(self.system))
        return force


class Output(NamedTuple):
    """What a feature adds to the record of one step."""

    terms: dict[str, float]
    """For the `.edr` file alone."""
    columns: dict[tuple[str, str], float]
    """For the end of both the `.edr` and the `.csv` file, by name and unit."""


Observer = Callable[[Thermo, Reading], Output]


class Series(ABC):
    """An `.xvg` file that the command writes as the run goes."""

    def __init__(self, name: str, interval: int, header: str) -> None:
        self.name, self.interval, self.header = name, interval, header
        self.sums: list[float] = []
        """What it has gathered for its next line. A checkpoint keeps them."""
        self.lasts = False
        """Whether they also carry over into a new file."""

    @abstractmethod
    def line(self, step: int, time: float) -> str:
        """Called once at each multiple of the interval. May be empty."""

    def for_rerun(self) -> "Series":
        return self


class Feature:
    """Reads its options when it is made, with GROMACS's defaults, and overrides what it needs."""

    OPTIONS: ClassVar[str]
    """The names that it reads, with spaces between them."""
    EDR_NAMES: ClassVar[dict[str, str]] = {}
    """By the name of each of its `forces` that has a term in an `.edr` file, that term's."""

    def forces(self, build: Build) -> list[openmm.Force]:
        """For every System."""
        return []

    def couplings(self, build: Build, integrator: openmm.Integrator) -> list[openmm.Force]:
        """For the System of a Simulation alone, since they depend on its integrator."""
        return []

    def start(self, context: openmm.Context) -> None:
        """Prepares a new Context, which has its positions."""

    def resume(self, context: openmm.Context, saved: Mapping[str, float]) -> None:
        """After a checkpoint was loaded, whose parameters are given."""

    def describe(self) -> list[str]:
        """Lines for the command to print before a run."""
        return []

    def observer(self, groups: Groups) -> Observer | None:
        """What the command calls for each record of a run of dynamics."""
        return None

    def series(self, thermo: Thermo) -> list[Series]:
        return []
