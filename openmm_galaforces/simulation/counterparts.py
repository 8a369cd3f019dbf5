"""What to say when a script asks for a part of GALAMOST, PYGAMD or HOOMD that is not here."""

import importlib
import re
import sys
from collections.abc import Mapping

# Each pattern is for a whole name in lower case, and the first that fits counts.
_LEFT_OUT = {
    "alj": "Rounded polyhedra",
    "ylz": "The membrane particles of Yuan, Li and Zhang",
    "friction|magnetic|bondforceani|mgbforce|.*ellipsoid|external(center)?torque|dpk"
    "|nonbonded_p.*": "Anisotropic forces other than GBForce, PBGBForce, LZWForce, AniForce and "
    "those of md.pair.aniso",
    "many_body|threebody|mdpdforce": "Many-body forces",
    "(de)?polymerization.*|(de)?polyfunc|bondcrack|changetype": "Reactions",
    "mdscfforce|pfmeforce": "Density fields",
    "mesh|manifold": "Meshes and manifolds",
    "hpmc|mpcd": "Monte Carlo of hard particles and multiparticle collisions",
}
_BAROSTAT = "CRescaleBarostat or openmm.MonteCarloBarostat, added to the System, with a thermostat"
_RIGID = (
    ", given to app.createSimulation. It moves the rigid bodies and the free particles together"
)
_APPLICATION = (
    "app = Application(read(path), dt), app.add(force) and app.createSimulation(integrator)"
)
_COUNTERPARTS = {
    "run": "simulation = app.createSimulation(integrator), and then simulation.step(steps)",
    "simulation|device|integrator": _APPLICATION,
    "integration|methods": "one of OpenMM's integrators, such as openmm.LangevinMiddleIntegrator, "
    "given to app.createSimulation",
    ".*npt.*rigid": f"{_BAROSTAT} such as openmm.LangevinMiddleIntegrator{_RIGID}",
    ".*npt.*": _BAROSTAT,
    "(bd|langevin).*rigid": f"openmm.LangevinMiddleIntegrator{_RIGID}",
    "nverigid": f"openmm.VerletIntegrator{_RIGID}",
    ".*nvtrigid": f"openmm.NoseHooverIntegrator{_RIGID}",
    ".*rigid.*": f"one of OpenMM's integrators{_RIGID}",
    "dpdgwvv|gwvv": "openmm.DPDIntegrator, which app.createSimulation() makes for a DPD force",
    "(bd|langevin)(nvt)?": "openmm.LangevinMiddleIntegrator",
    "(nosehoover)?(chain|ani)?nvt": "openmm.NoseHooverIntegrator",
    "andersennvt": "openmm.VerletIntegrator with openmm.AndersenThermostat",
    ".*nvt": "openmm.VerletIntegrator with VRescaleThermostat",
    "nve": "openmm.VerletIntegrator",
    "variant.*": "a number that you change between calls of simulation.step: by the integrator's "
    "setTemperature, or by a force's own setter and its updateParametersInContext",
    "minimize": "gala.minimize(simulation)",
    "force": "ExternalForce for a constant force, or one of OpenMM's custom forces. Active forces "
    "are not provided",
    "filter": "ParticleSet",
    "snapshot": "AllInfo, which takes arrays, or read(), which takes a gsd.hoomd.Frame",
    "long_range": "EwaldForce with PPPMForce",
    "sort|tune": "nothing: OpenMM sorts particles and tunes its lists by itself",
    "zeromomentum": "openmm.CMMotionRemover, added to the System",
    "dcddump": "openmm.app.DCDReporter",
    "computeinfo|dumpinfo|compute|logging": "ThermoReporter or openmm.app.StateDataReporter",
    "binarydump": "openmm.app.CheckpointReporter",
    "(xml|mst)dump": "write(), or GSDReporter for a trajectory",
    ".*dump|trigger": "reporters such as openmm.app.DCDReporter and ThermoReporter, or write()",
}


def not_provided(owner: str, name: str) -> AttributeError:
    for pattern, subject in _LEFT_OUT.items():
        if re.fullmatch(pattern, name.lower()):
            return AttributeError(f"{owner} has no {name}. {subject} are not provided.")
    for pattern, counterpart in _COUNTERPARTS.items():
        if re.fullmatch(pattern, name.lower()):
            return AttributeError(f"{owner} has no {name}. In its place use {counterpart}.")
    return AttributeError(f"{owner} has no attribute {name!r}")


def explain_absences(module: str, deferred: Mapping[str, str] | None = None) -> None:
    """Give a module its `__getattr__`. From outside, or type checkers would take any name as valid.

    `deferred` has the names that are imported at their first use, each with its own module.
    """
    homes, names = deferred or {}, vars(sys.modules[module])

    def missing(name: str) -> object:
        if name not in homes:
            raise not_provided(module, name)
        home = importlib.import_module(homes[name], module)
        return home if homes[name] == f".{name}" else getattr(home, name)

    names.update(__getattr__=missing, __dir__=lambda: sorted({*names, *homes}))
