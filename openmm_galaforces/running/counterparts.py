"""What OpenMM has in place of GALAMOST's integrators and output."""

import re

_BAROSTAT = "CRescaleBarostat or openmm.MonteCarloBarostat, added to the System, with a thermostat"
_COUNTERPARTS = {
    "run": "simulation = app.createSimulation(integrator), and then simulation.step(steps)",
    "integration": "one of OpenMM's integrators, such as openmm.LangevinMiddleIntegrator, "
    "given to app.createSimulation",
    ".*npt.*": _BAROSTAT,
    "dpdgwvv|gwvv": "openmm.DPDIntegrator, which app.createSimulation() makes for a DPD force",
    "(bd|langevin)(nvt)?": "openmm.LangevinMiddleIntegrator",
    "(nosehoover)?(chain)?nvt": "openmm.NoseHooverIntegrator",
    "andersennvt": "openmm.VerletIntegrator with openmm.AndersenThermostat",
    ".*nvt|variant(linear|const)": "openmm.VerletIntegrator with VRescaleThermostat",
    "nve": "openmm.VerletIntegrator",
    "sort": "nothing: OpenMM sorts particles by itself",
    "zeromomentum": "openmm.CMMotionRemover, added to the System",
    "dcddump": "openmm.app.DCDReporter",
    "computeinfo|dumpinfo": "ThermoReporter or openmm.app.StateDataReporter",
    "binarydump": "openmm.app.CheckpointReporter",
    ".*dump": "reporters such as openmm.app.DCDReporter and ThermoReporter, or write()",
}


def not_provided(owner: str, name: str) -> AttributeError:
    for pattern, counterpart in _COUNTERPARTS.items():
        if re.fullmatch(pattern, name.lower()):
            return AttributeError(f"{owner} has no {name}. In its place use {counterpart}.")
    return AttributeError(f"{owner} has no attribute {name!r}")
