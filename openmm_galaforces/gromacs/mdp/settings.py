"""The features that an `.mdp` file asks for."""

import copy
import warnings

import openmm

from ...errors import GalaWarning, warn
from ...files.text import Path
from .barostat import C_RESCALE, Barostat
from .base import Feature, Options
from .decoupling import Decoupling
from .dispersion import Dispersion
from .electric_field import ElectricField
from .energy_groups import EnergyGroups
from .free_energy import FreeEnergy
from .freezing import Freezing
from .initial_state import InitialState
from .integration import Integration
from .interactions import Interactions
from .motion_removal import MotionRemoval
from .options import check_options
from .output_control import OutputControl
from .preprocessing import Preprocessing
from .pulling import Pulling
from .restraints import Restraints
from .thermostat import Thermostat
from .walls import Walls


class Settings:
    """A feature is given those that it depends on. They act in the order in which they are made."""

    def __init__(self, path: Path) -> None:
        mdp = Options(path)
        check_options(mdp)
        self._checked = mdp
        self._read(C_RESCALE)

    def with_barostat(self, method: str) -> "Settings":
        """Other features depend on the choice, so all are made again. They have warned already."""
        other = copy.copy(self)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GalaWarning)
            other._read(method)
        return other

    def _read(self, barostat: str) -> None:
        self.mdp = mdp = copy.deepcopy(self._checked)
        self.integration = integration = Integration(mdp)
        self.walls = walls = Walls(mdp)
        self.motion_removal = MotionRemoval(mdp, integration, walls)
        freezing = Freezing(mdp)
        self.thermostat = Thermostat(mdp, integration, freezing)
        self.barostat = Barostat(mdp, integration, self.thermostat, walls, freezing, barostat)
        self.interactions = Interactions(mdp, self.barostat, walls, freezing)
        self.dispersion = Dispersion(mdp, self.barostat, walls)
        self.free_energy = FreeEnergy(mdp, integration, self.thermostat, self.barostat)
        self.decoupling = Decoupling(self.free_energy, self.dispersion)
        self.pulling = Pulling(
            mdp, integration, self.thermostat, self.barostat, freezing, self.motion_removal
        )
        self.electric_field = ElectricField(mdp, integration)
        self.output_control = OutputControl(mdp, integration)
        self.energy_groups = EnergyGroups(mdp, walls)
        self.restraints = Restraints(mdp, self.barostat)
        self.preprocessing = Preprocessing(mdp)
        self.initial_state = InitialState(mdp, integration)
        self.freezing = freezing
        self.features = [each for each in vars(self).values() if isinstance(each, Feature)]

    def start(self, context: openmm.Context) -> None:
        """Prepares a new Context, and says what was replaced."""
        for feature in self.features:
            feature.start(context)
        if self.mdp.replaced:
            rows = "".join(f"\n  {text}" for text in self.mdp.replaced.values())
            warn(f"{self.mdp.path}: these settings are replaced:{rows}")
