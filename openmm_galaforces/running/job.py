"""One folder's run, for the command."""

import argparse
import math
import time
from datetime import timedelta
from pathlib import Path
from typing import Protocol

import numpy as np
import openmm
from openmm import app

from .. import units
from ..analysis.reporter import ThermoReporter
from ..analysis.writers import write
from ..errors import InputError
from ..particles.geometry import lengths
from ..particles.systems import masses_of
from . import summary
from .blow_up import BlowUp, Watch
from .outputs import Outputs, back_up
from .simulation import choose_platform
from .top_file import MartiniTopFile, settings_of

_BATCH_SECONDS = 0.25  # how soon a signal is heeded


class Console(Protocol):
    def say(self, text: str) -> None: ...

    def show_progress(self, text: str) -> None: ...

    def reason_to_stop(self) -> str: ...


class _Interrupter(openmm.MinimizationReporter):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._iterations = console, 0

    def report(
        self, iteration: int, x: object, gradient: object, details: dict[str, float]
    ) -> bool:
        self._iterations += 1
        energy = details["system energy"]
        self._console.show_progress(f"iteration {self._iterations}, {energy:.6g} kJ/mol")
        return bool(self._console.reason_to_stop())


class Job:
    def __init__(self, folder: Path, options: argparse.Namespace, console: Console) -> None:
        def given(name: str | None, suffix: str) -> Path | None:
            if name is None:
                return None
            path = folder / name
            return path if path.exists() or path.suffix else path.with_name(path.name + suffix)

        self._options, self._console, self._folder = options, console, folder
        mdp, top = given(options.f, ".mdp"), given(options.p, ".top")
        assert mdp and top
        self._outputs = Outputs(folder / (options.deffnm or mdp.stem))
        files = MartiniTopFile(top, given(options.c, ".gro"), mdp=mdp, ndx=given(options.n, ".ndx"))
        self._settings, groups = settings_of(files)
        self._steps = self._settings.steps if options.nsteps is None else options.nsteps
        chosen = self._settings.mdp.words("compressed-x-grps")
        self._framed = groups.union("compressed-x-grps", chosen) if chosen else slice(None)
        platform = choose_platform(options.platform)
        threads = {"Threads": options.nt} if options.nt and platform.getName() == "CPU" else {}
        self._announce(mdp, files.topology, platform.getName(), threads)
        self._simulation: app.Simulation = files.createSimulation(
            None, platform, threads, restraintPositions=given(options.r, ".gro")
        )

    def _announce(
        self, mdp: Path, topology: app.Topology, platform: str, threads: dict[str, int]
    ) -> None:
        settings, steps = self._settings, "unlimited" if self._steps < 0 else self._steps
        work = f"{steps} steps of {settings.dt * 1000:g} fs"
        if settings.minimizes:
            work = f"minimizing, in up to {steps} iterations"
        where = platform + "".join(f" with {count} threads" for count in threads.values())
        self._console.say(f"{mdp}: {topology.getNumAtoms()} particles on {where}, {work}")
        nonbonded = settings.nonbonded
        self._console.say(
            f"  Coulomb {nonbonded.coulombtype} to {nonbonded.rcoulomb:g} nm, epsilon-r "
            f"{nonbonded.epsilon_r:g}; Lennard-Jones {nonbonded.vdw_modifier} to "
            f"{nonbonded.rvdw:g} nm"
        )
        kind = "Langevin" if settings.integrator == "sd" else "v-rescale"
        for group, tau, temperature in settings.baths:
            self._console.say(f"  {group}: {kind} at {temperature:g} K, tau {tau:g} ps")
        if settings.pressure:
            references = " ".join(f"{value:g}" for value in settings.pressure.references)
            self._console.say(f"  {settings.pressure.shape} pressure coupling to {references}")

    def _resume(self) -> bool:
        given = self._options.cpi
        if given is None:
            return False
        path = self._folder / given if given else self._outputs.chk
        if path.suffix in ("", ".cpt") and not path.exists():
            path = path.with_suffix(".chk")
        if not path.exists():
            self._console.say(f"There is no {path}, so the run starts from the beginning")
            return False
        try:
            # OpenMM would read past the end. A particle takes 24 bytes or more.
            if path.stat().st_size < 24 * self._simulation.system.getNumParticles():
                raise openmm.OpenMMException("it is too short")
            self._simulation.context.loadCheckpoint(path.read_bytes())
        except (openmm.OpenMMException, MemoryError) as error:
            raise InputError(
                f"{path} is no checkpoint of this system and platform: {error}"
            ) from None
        self._console.say(f"Going on from step {self._simulation.currentStep} of {path}")
        # Outputs belong to the checkpoint only if it is their own.
        if path.resolve() == self._outputs.chk.resolve():
            self._outputs.cut_back_to(self._simulation.currentStep)
            return True
        return False

    def _start_afresh(self) -> None:
        for backup in self._outputs.start_afresh():
            self._console.say(f"Backed up an earlier file as {backup}")

    def _write_structure(self) -> None:
        context, moving = self._simulation.context, not self._settings.minimizes
        state = context.getState(positions=True, velocities=moving, enforcePeriodicBox=True)
        if backup := back_up(self._outputs.gro):
            self._console.say(f"Backed up an earlier file as {backup}")
        write(self._outputs.gro, self._simulation.topology, state)
        self._console.say(f"Wrote {self._outputs.gro}")

    def run(self) -> None:
        if self._settings.minimizes:
            self._minimize()
        else:
            self._integrate()

    def _minimize(self) -> None:
        simulation = self._simulation
        if self._steps != 0:
            limit, reporter = min(max(self._steps, 0), 10**9), _Interrupter(self._console)
            simulation.minimizeEnergy(max(self._settings.tolerance, 1e-6), limit, reporter)
        simulation.context.computeVirtualSites()
        state = simulation.context.getState(energy=True, forces=True)
        energy = state.getPotentialEnergy().value_in_unit(units.ENERGY)
        forces = lengths(state.getForces(asNumpy=True).value_in_unit(units.ENERGY / units.LENGTH))
        forces = np.where(masses_of(simulation.system) > 0, forces, 0)
        if not math.isfinite(energy):
            raise BlowUp(f"the energy is not finite; look at particle {forces.argmax() + 1}")
        if reason := self._console.reason_to_stop():
            self._console.say(f"Stopped early by {reason}")
        self._console.say(f"Potential energy {energy:.7g} kJ/mol")
        self._start_afresh()
        simulation.context.setVelocities(np.zeros((len(forces), 3)))
        ThermoReporter(self._outputs.csv, 1).report(simulation, state)
        self._write_structure()

    def _report(self, reporter: ThermoReporter | None) -> None:
        simulation, frames = self._simulation, self._settings.frame_interval
        step = simulation.currentStep
        if reporter and step % self._settings.row_interval == 0:
            reporter.report(simulation, simulation.context.getState())
        if frames and step % frames == 0:
            self._outputs.add_frame(simulation, self._framed)

    def _integrate(self) -> None:
        simulation, settings, outputs = self._simulation, self._settings, self._outputs
        resumed = self._resume()
        if not resumed:
            self._start_afresh()
        rows = settings.row_interval
        reporter = ThermoReporter(outputs.csv, rows, append=True) if rows else None
        if not resumed:
            self._report(reporter)

        step = first = simulation.currentStep
        last = math.inf if self._steps < 0 else settings.first_step + self._steps
        started = saved = time.monotonic()
        watch, batch, speed = Watch(simulation), 1, 0.0
        while step < last and not self._console.reason_to_stop():
            due = (each - step % each for each in (rows, settings.frame_interval) if each)
            watch.step(int(min(batch, last - step, *due)))
            self._report(reporter)
            step, now = simulation.currentStep, time.monotonic()
            rate = (step - first) / max(now - started, 1e-9)
            batch, speed = max(1, int(rate * _BATCH_SECONDS)), rate * settings.dt * 86.4
            left = (
                "" if last == math.inf else f", {timedelta(seconds=int((last - step) / rate))} left"
            )
            total = "" if last == math.inf else f" of {last}"
            self._console.show_progress(f"step {step}{total}, {speed:.0f} ns/day{left}")
            if 0 <= 60 * self._options.cpt <= now - saved:
                outputs.save_checkpoint(simulation.context)
                saved = time.monotonic()

        outputs.save_checkpoint(simulation.context)
        self._console.say(f"{step - first} steps at {speed:.1f} ns/day")
        if step < last:
            reason = self._console.reason_to_stop()
            self._console.say(
                f"Stopped at step {step} by {reason}. Add -cpi to go on from {outputs.chk}"
            )
            return
        if step > first or not (resumed and outputs.gro.exists()):
            self._write_structure()
        if rows and outputs.csv.stat().st_size:
            columns = summary.read_columns(outputs.csv)
            self._console.say("\n".join(summary.averages(columns)))
            if summary.plot(columns, outputs.png):
                self._console.say(f"Wrote {outputs.png}")
