"""The coarse-grained potentials of GALAMOST, PYGAMD and HOOMD, and Martini, for OpenMM."""

from typing import TYPE_CHECKING

from . import collector as _collector

# isort: split
from .files import plumed as _plumed  # noqa: F401  first, as it may load a C++ library

# isort: split
from . import application, force, plugin, snapshot
from .analysis.biases import lambdaEnergies, pullValues
from .analysis.explanation import explain
from .analysis.group_energies import groupEnergies
from .analysis.gsd_reporter import GSDReporter
from .analysis.profile import pressureProfile
from .analysis.reporter import ThermoReporter
from .analysis.turning import orientations
from .analysis.writers import write
from .builders.galamost.angles import (
    AngleForceCos,
    AngleForceHarmonic,
    AngleForceHarmonicCos,
    AngleForceLnExp,
    AngleForceUreyBradley,
)
from .builders.galamost.bonds import (
    BondForceFENE,
    BondForceHarmonic,
    BondForceMorse,
    BondForcePolynomial,
)
from .builders.galamost.center import CenterForce
from .builders.galamost.dihedrals import (
    AmberProp,
    DihedralForceAmberCosine,
    DihedralForceHarmonic,
    DihedralForceOPLSCosine,
    DihedralForceRyckaertBellemans,
    HarmonicProp,
)
from .builders.galamost.dpd import DPDForce, DPDThermoLJForce
from .builders.galamost.ewald import DPDEwaldForce, EwaldForce, LJEwaldForce
from .builders.galamost.gay_berne import GBForce, PBGBForce
from .builders.galamost.lennard_jones import LJCoulombShiftForce, LJForce, SLJForce
from .builders.galamost.meshes import ENUFForce, PPPMForce
from .builders.galamost.patches import AniForce, LZWForce
from .builders.galamost.rigid import VST, BondConstraint, Vsite
from .builders.galamost.soft import GEMForce, PairForce, PairFunc
from .builders.galamost.special_pairs import LJCoulombPair
from .builders.galamost.surroundings import ExternalForce, LJConstrainForce, VariantConst
from .builders.galamost.tables import (
    AngleForceTable,
    BondForceTable,
    DihedralForceTable,
    PairForceTable,
)
from .builders.plumed import PlumedForce
from .errors import GalaWarning, InputError, PluginError
from .files.galamost_xml import XMLReader
from .gromacs.top_file import MartiniTopFile
from .particles import AllInfo, NeighborList, ParticleSet, read
from .particles.all_info import PerformConfig
from .plugin import acceleration as _acceleration
from .plugin.acceleration import accelerate
from .plugin.barostat import CRescaleBarostat
from .plugin.groups import VRescaleThermostat
from .simulation import counterparts as _counterparts
from .simulation import openmm_hooks as _openmm_hooks
from .simulation.application import Application
from .simulation.minimize import minimize
from .units import reducedTemperature

__version__ = "0.2.0"

# GALAMOST's older spellings
BondForceFene = BondForceFENE
DihedralForceOplsCosine = DihedralForceOPLSCosine
DpdForce = DPDForce
DpdThermoLJForce = DpdThermoLjForce = DPDThermoLJForce
LjConstrainForce = LJConstrainForce
LjForce = LJForce
LzwForce = LZWForce
SljForce = SLJForce
XmlReader = XMLReader

# Stored Systems need the plugin's libraries, wherever they were installed.
plugin.isAvailable()
_acceleration.take_warnings()
_openmm_hooks.install()
_collector.resume()

# The formulas of these take a tenth of a second to build, which the command should not wait for.
if TYPE_CHECKING:
    from . import force_field_gala, force_field_itp, md, nlist, numerical, pair, wall
    from .builders.galamost.proteins import AHDHForce, WFDHForce
    from .md.pair import ForceShiftedLJ
_MODULES = "force_field_gala force_field_itp md nlist numerical pair wall".split()
_counterparts.explain_absences(
    __name__,
    {name: f".{name}" for name in _MODULES}
    | dict.fromkeys(("AHDHForce", "WFDHForce"), ".builders.galamost.proteins")
    | {"ForceShiftedLJ": ".md.pair"},
)

__all__ = [
    "AHDHForce",
    "AllInfo",
    "AmberProp",
    "AngleForceCos",
    "AngleForceHarmonic",
    "AngleForceHarmonicCos",
    "AngleForceLnExp",
    "AngleForceTable",
    "AngleForceUreyBradley",
    "Application",
    "BondConstraint",
    "BondForceFENE",
    "BondForceFene",
    "BondForceHarmonic",
    "BondForceMorse",
    "BondForcePolynomial",
    "BondForceTable",
    "CRescaleBarostat",
    "CenterForce",
    "AniForce",
    "GBForce",
    "LZWForce",
    "PBGBForce",
    "DPDEwaldForce",
    "DPDForce",
    "DPDThermoLJForce",
    "DihedralForceAmberCosine",
    "DihedralForceHarmonic",
    "DihedralForceOPLSCosine",
    "DihedralForceOplsCosine",
    "DihedralForceRyckaertBellemans",
    "DihedralForceTable",
    "DpdForce",
    "DpdThermoLJForce",
    "DpdThermoLjForce",
    "ENUFForce",
    "EwaldForce",
    "ExternalForce",
    "ForceShiftedLJ",
    "GEMForce",
    "GSDReporter",
    "GalaWarning",
    "HarmonicProp",
    "InputError",
    "LJConstrainForce",
    "LJCoulombPair",
    "LJCoulombShiftForce",
    "LJEwaldForce",
    "LJForce",
    "LjConstrainForce",
    "LjForce",
    "MartiniTopFile",
    "NeighborList",
    "PPPMForce",
    "PairForce",
    "PairForceTable",
    "PairFunc",
    "ParticleSet",
    "PerformConfig",
    "PluginError",
    "PlumedForce",
    "SLJForce",
    "LzwForce",
    "SljForce",
    "ThermoReporter",
    "VRescaleThermostat",
    "VST",
    "VariantConst",
    "Vsite",
    "WFDHForce",
    "XMLReader",
    "XmlReader",
    "accelerate",
    "application",
    "explain",
    "force",
    "force_field_gala",
    "force_field_itp",
    "groupEnergies",
    "lambdaEnergies",
    "md",
    "minimize",
    "nlist",
    "numerical",
    "orientations",
    "pair",
    "plugin",
    "pressureProfile",
    "pullValues",
    "read",
    "reducedTemperature",
    "snapshot",
    "wall",
    "write",
]
