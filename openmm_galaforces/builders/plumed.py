"""PLUMED's biases, through its own Python module."""

import contextlib
import ctypes
import gc
import os
import secrets
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import unit

from .. import units
from ..errors import InputError, PluginError
from ..files.plumed import (
    find_kernel,
    may_skip_steps,
    require_provided,
    runtime_beside,
    with_includes,
    without_comments,
)
from ..particles.as_given import given_charges, with_frozen_masses
from ..particles.geometry import box_in
from ..plugin import GalaPairForce, plumed_request
from ..plugin.bulk import masses_of
from ..plugin.groups import VRescaleThermostat
from ..plugin.marks import is_marked
from ..plugin.plumed_request import Stage
from ..plugin.refusals import refusing
from ..terms.carried import carriers_of
from ..terms.pair import PairTerm
from ..terms.result import TENSOR
from ..units import Floats, Ints
from .attachment import live_terms

NAME = "PLUMED"
_TOKEN = "PlumedToken"
_collectors: list[list[tuple[Floats, Ints]]] = []


def _new_plumed() -> Any:
    try:
        import plumed
    except ImportError:
        raise PluginError(
            "PLUMED needs its Python module: pip install 'openmm_galaforces[plumed]', or "
            "conda install -c conda-forge py-plumed"
        ) from None
    # The module cannot express the pointer to a pointer that `getFullList` takes.
    os.environ.setdefault("PLUMED_TYPESAFE_IGNORE", "yes")
    kernel = find_kernel()
    if kernel is None or kernel.is_file():
        with contextlib.suppress(RuntimeError):
            return plumed.Plumed(kernel=str(kernel)) if kernel else plumed.Plumed()
    if kernel and kernel.is_file() and (runtime := runtime_beside(kernel)):
        raise PluginError(
            f"PLUMED's kernel, {kernel}, does not load. It may need its own C++ library: start "
            f"Python with LD_PRELOAD={runtime}, or set PLUMED_KERNEL and import openmm_galaforces "
            "before anything else."
        )
    found = f"PLUMED's kernel, {kernel}, does not load" if kernel else "PLUMED's kernel is missing"
    raise PluginError(
        f"{found}. Install PLUMED, for instance with conda install -c conda-forge plumed, and set "
        "PLUMED_KERNEL to the path of its libplumedKernel.so."
    )


@contextlib.contextmanager
def working_in(folder: Path) -> Iterator[None]:
    before = os.getcwd()
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def _masses_of(system: openmm.System) -> Floats:
    """NaN for a frozen particle whose mass is not known. PLUMED then refuses to weigh it."""
    masses = with_frozen_masses(system, masses_of(system))
    frozen = [i for i in np.flatnonzero(masses == 0).tolist() if not system.isVirtualSite(i)]
    masses[frozen] = np.nan
    if carriers := carriers_of(system):
        masses[carriers.members] = carriers.member_masses[carriers.members]
    return masses


def _charges_of(system: openmm.System) -> Floats | None:
    """None if they cannot be told. Our PME holds them over the root of the dielectric constant."""
    if (given := given_charges(system)) is not None:
        return np.array(given)  # PLUMED takes none that is read-only
    for term, _ in live_terms(system):
        if isinstance(term, PairTerm):
            return np.array(term.charges)
    forces = system.getForces()
    may_be_ours = any(is_marked(force) or GalaPairForce.isinstance(force) for force in forces)
    for force in () if may_be_ours else forces:
        if isinstance(force, openmm.NonbondedForce):
            rows = map(force.getParticleParameters, range(force.getNumParticles()))
            return np.array([row[0] / unit.elementary_charge for row in rows])
    return None


def _temperature_of(context: openmm.Context) -> float:
    """0 unless the heat baths agree. PLUMED then asks for TEMP where it needs one."""
    forces = filter(VRescaleThermostat.isinstance, context.getSystem().getForces())
    baths = context.getIntegrator(), *map(VRescaleThermostat.cast, forces)
    found = {b.getTemperature() / unit.kelvin for b in baths if hasattr(b, "getTemperature")} - {0}
    return float(found.pop()) if len(found) == 1 else 0.0


def _context_of(state: openmm.State) -> openmm.Context:
    """OpenMM gives a PythonForce only a State, which has no masses and no time step."""
    token = state.getParameters()[_TOKEN]
    for each in gc.get_objects():
        is_context = issubclass(type(each), openmm.Context) and hasattr(each, "this")
        if is_context and dict(each.getParameters()).get(_TOKEN) == token:
            return each
    raise InputError("a PlumedForce works only in a Context that was made from Python")


class _Instance:
    """PLUMED, once it has read its script.

    Reports and barostats evaluate a step again, and the integrator's evaluation comes last. So a
    step is committed, with its hills and its rows, only when the next one begins.
    """

    def __init__(self, context: openmm.Context, folder: Path, temperature: float) -> None:
        system = context.getSystem()
        self._plumed, self._folder = _new_plumed(), folder
        self._masses, self._charges = _masses_of(system), _charges_of(system)
        self.stop_flag = np.zeros(1, dtype=np.intc)
        self._periodic = system.usesPeriodicBoundaryConditions()
        self._step: int | None = None
        self._is_committed = True
        # PLUMED keeps pointers to these.
        self._positions, self._forces = np.zeros((2, len(self._masses), 3))
        self._box, self._virial = np.zeros((2, 3, 3))
        self._chosen: Ints | slice = slice(None)
        self._command("setMDEngine", "OpenMM")
        self._command("setNatoms", system.getNumParticles())
        self._command("setTimestep", context.getIntegrator().getStepSize() / unit.picosecond)
        if temperature := temperature or _temperature_of(context):
            thermal = temperature * unit.kelvin * unit.MOLAR_GAS_CONSTANT_R
            self._command("setKbT", float(thermal / units.ENERGY))

    def _command(self, *arguments: Any) -> None:
        try:
            self._plumed.cmd(*arguments)
        except Exception as error:  # its classes of error have no common base
            self._is_committed = True
            text = f"{error}\n{error.__cause__ or ''}"  # the outer one may only name the action
            lines = (line.strip() for line in text.splitlines() if "+++" not in line)
            raise InputError(f"PLUMED: {' '.join(filter(None, lines))}") from None

    def read(self, script: str, log: Path | None, restarts: bool) -> None:
        if restarts:
            self._command("setRestart", 1)
        if log:
            self._command("setLogFile", str(log.absolute()))
        with working_in(self._folder):
            self._command("init")
            self._command("readInputLines", f"{without_comments(script)}\nFLUSH STRIDE=1\n")

    def commit(self, is_checkpoint: bool = False) -> None:
        if not self._is_committed:
            self._is_committed = True
            with working_in(self._folder):
                self._command("doCheckPoint", int(is_checkpoint))
                self._command("update")

    def commit_before(self, step: int) -> None:
        if self._step is not None and self._step < step:
            self.commit()

    def finish(self) -> None:
        with contextlib.suppress(OSError):  # the folder may be gone
            self.commit()
            with working_in(self._folder):
                self._plumed.finalize()

    def prepare(self, state: openmm.State) -> None:
        """Begins an evaluation, for which the State need have no positions yet."""
        if (step := state.getStepCount()) != self._step:
            self.commit()
            self._step, self._is_committed = step, False
        self._box[:], self._chosen = np.array(box_in(state)) * self._periodic, slice(None)
        arrays = self._box, self._positions, self._masses, self._forces, self._virial
        self._command("setStepLong", np.array([step], dtype=np.int64))
        for name, array in zip(
            ("Box", "Positions", "Masses", "Forces", "Virial"), arrays, strict=True
        ):
            self._command(f"set{name}", array)
        if self._charges is not None:
            self._command("setCharges", self._charges)
        self._command("setStopFlag", self.stop_flag)
        self._command("prepareDependencies")
        needs_energy = np.zeros(1, dtype=np.intc)
        self._command("isEnergyNeeded", needs_energy)
        if needs_energy[0]:
            self._is_committed = True
            raise InputError("PLUMED's ENERGY is not provided")

    def choose_particles(self) -> Ints:
        """After `prepare`: those that this step needs, to which `compute` is then confined."""
        count, address = np.zeros(1, dtype=np.intc), np.zeros(1, dtype=np.int64)
        self._command("createFullList", count)
        try:
            self._plumed.cmd("getFullList", address)
            listed = ctypes.string_at(int(address[0]), int(count[0]) * count.itemsize)
            self._chosen = np.frombuffer(listed, dtype=np.intc).astype(np.int64)
        except TypeError:  # another PLUMED of this process has fixed the checks of types as on
            self._chosen = np.arange(len(self._masses))
        self._command("clearFullList")
        return self._chosen

    def compute(self, positions: Floats) -> tuple[float, Floats, Floats]:
        """The energy, the forces and the virial."""
        energy = np.zeros(1)
        self._positions[self._chosen], self._forces[self._chosen], self._virial[:] = positions, 0, 0
        self._command("shareData")
        self._command("performCalcNoUpdate")
        self._command("getBias", energy)
        virial = -np.array([self._virial[a, b] for a, b in TENSOR])
        return float(energy[0]), self._forces[self._chosen].copy(), virial

    def pushed_particles(self) -> Ints:
        return np.flatnonzero(self._forces.any(axis=1))


class Bias:
    """The function of the PythonForce. A copy has only the script, and starts its own PLUMED."""

    def __init__(self, script: str) -> None:
        self.script = script
        self.is_held = False
        """While this is set there is no bias, and PLUMED touches no file."""
        self._instance: _Instance | None = None
        self._stops_by_error = False

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Bias, (self.script,)

    def start(
        self,
        context: openmm.Context,
        folder: Path,
        log: Path | None = None,
        restarts: bool = False,
        temperature: float = 0.0,
    ) -> None:
        instance = _Instance(context, folder.absolute(), temperature)
        instance.read(self.script, log, restarts)
        self._instance, self.is_held = instance, False
        self.finish = weakref.finalize(self, instance.finish)

    def commit(self) -> None:
        """The step that was evaluated last, for a checkpoint."""
        if self._instance:
            self._instance.commit(is_checkpoint=True)

    def commit_before(self, step: int) -> None:
        """Once the integrator has left a step, nothing evaluates it again."""
        if self._instance:
            self._instance.commit_before(step)

    @property
    def wants_to_stop(self) -> bool:
        return bool(self._instance and self._instance.stop_flag[0])

    @refusing()
    def __call__(self, state: openmm.State) -> tuple[float, Floats]:
        stage = plumed_request.stage()
        positions = state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)
        if self.is_held:
            return 0.0, np.zeros_like(positions)
        if self._instance is None:
            self.start(_context_of(state), Path())
            self._stops_by_error = True
        assert self._instance is not None
        if stage != Stage.COMPUTING:
            self._instance.prepare(state)
        if stage == Stage.NAMING:
            plumed_request.name_particles(self._instance.choose_particles())
            return 0.0, np.zeros_like(positions)
        energy, forces, virial = self._instance.compute(positions)
        if self._stops_by_error and self.wants_to_stop:  # a force has no other way
            self._instance.stop_flag[0] = 0
            raise InputError(f"PLUMED has asked to end the run before step {state.getStepCount()}")
        if stage == Stage.COMPUTING:
            plumed_request.give_virial(virial)
        for virials in _collectors:
            virials.append((virial, self._instance.pushed_particles()))
        return energy, forces if len(forces) else np.zeros_like(positions)


class PlumedForce(openmm.PythonForce):
    """The biases and outputs of a PLUMED script. It serves one Context.

    PLUMED reads the script at the first evaluation, and takes its files from the working folder of
    that moment. It lays each hill and prints each row once, when the step after it begins.

    Args:
        script: The text of the script, and not the name of its file.
    """

    def __init__(self, script: str) -> None:
        if not isinstance(script, str):
            raise InputError(f"PlumedForce takes a script's text, not a {type(script).__name__}")
        require_provided(script)
        _new_plumed().finalize()
        self._bias = Bias(script)
        # A negative token tells a GPU's barostat to strain the energy, as the CPU's does. The
        # virial of a bias with a stride is a multiple of that slope.
        sign = -1.0 if may_skip_steps(with_includes(script, Path())) else 1.0
        super().__init__(self._bias, {_TOKEN: sign * (1 + secrets.randbits(50))})
        self.setUsesPeriodicBoundaryConditions(True)
        self.setName(NAME)


def bias_of(force: PlumedForce) -> Bias:
    return force._bias


def is_plumed(force: openmm.Force) -> bool:
    return isinstance(force, openmm.PythonForce) and _TOKEN in force.getGlobalParameters()


@contextlib.contextmanager
def collected_virials() -> Iterator[list[tuple[Floats, Ints]]]:
    """Those of the biases that are evaluated meanwhile, each with the particles that it pushes."""
    virials: list[tuple[Floats, Ints]] = []
    _collectors.append(virials)
    try:
        yield virials
    finally:
        _collectors.pop()
