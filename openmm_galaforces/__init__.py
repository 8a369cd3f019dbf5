"""The coarse-grained potentials of GALAMOST, PYGAMD and HOOMD, and Martini, for OpenMM."""

from . import force, force_field_gala, nlist, pair, plugin
from .analysis.reporter import ThermoReporter
from .builders.bonded import AngleForceHarmonic, AngleForceHarmonicCos, BondForceHarmonic
from .builders.center import CenterForce
from .builders.ewald import LJEwaldForce, PPPMForce
from .builders.hoomd import ForceShiftedLJ
from .builders.lennard_jones import LJCoulombShiftForce, LJForce, SLJForce
from .builders.soft import GEMForce, PairForce, PairFunc
from .errors import GalaWarning, InputError, PluginError
from .particles import AllInfo, NeighborList, ParticleSet, read
from .readers.galamost_xml import XMLReader
from .running.application import Application
from .running.top_file import MartiniTopFile
from .units import reducedTemperature

__version__ = "0.1.0"

LjForce = LJForce
SljForce = SLJForce

# Stored Systems need the plugin's libraries, wherever they were installed.
plugin.isAvailable()

__all__ = [
    "AllInfo",
    "AngleForceHarmonic",
    "AngleForceHarmonicCos",
    "Application",
    "BondForceHarmonic",
    "CenterForce",
    "ForceShiftedLJ",
    "GEMForce",
    "GalaWarning",
    "InputError",
    "LJCoulombShiftForce",
    "LJEwaldForce",
    "LJForce",
    "LjForce",
    "MartiniTopFile",
    "NeighborList",
    "PPPMForce",
    "PairForce",
    "PairFunc",
    "ParticleSet",
    "PluginError",
    "SLJForce",
    "SljForce",
    "ThermoReporter",
    "XMLReader",
    "force",
    "force_field_gala",
    "nlist",
    "pair",
    "plugin",
    "read",
    "reducedTemperature",
]
