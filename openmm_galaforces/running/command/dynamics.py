"""A run that takes time steps."""

import argparse
import math
import time
from datetime import timedelta
from pathlib import Path

from openmm import unit

from ... import units
from ...analysis.writers import gro_file, psf_file
from ...errors import InputError
from ...particles.geometry import box_in
from ..blow_up import BlowUp, Watch, require_finite_energy
from . import summary
from .checkpoint import Checkpoint, Ledger
from .console import Console
from .outputs import Contents, Outputs
from .records import Record, Recorder
from .setup import Setup

_BATCH_SECONDS = 0.25  # how soon a signal is heeded


class Dynamics:
    def __init__(
        self,
        setup: Setup,
        outputs: Outputs,
        options: argparse.Namespace,
        console: Console,
        to_continue: Path | None,
    ) -> None:
        self._simulation, self._settings = setup.simulation, setup.settings
        self._outputs, self._options, self._console = outputs, options, console
        integration, control = setup.settings.integration, setup.settings.output_control
        self._last = math.inf if setup.steps < 0 else integration.first_step + setup.steps
        self._dt, self._framed = integration.dt, control.framed(setup.groups)
        self._row_interval, self._frame_interval = control.row_interval, control.frame_interval
        self._checkpoint, self._is_own = None, False
        if to_continue and to_continue.exists():
            self._checkpoint = Checkpoint(to_continue, setup.groups.count)
            self._is_own = self._owns(self._checkpoint)
            self._restore(self._checkpoint)
        elif to_continue:
            console.say(f"There is no {to_continue}, so the run starts from the beginning")
        require_finite_energy(self._simulation)
        self._record = Recorder(setup)
        self._first_record = self._record()

    def _owns(self, checkpoint: Checkpoint) -> bool:
        """Whether the outputs go on. A checkpoint that was kept aside starts new ones."""
        own, ledger = self._outputs.path("chk"), checkpoint.ledger
        if checkpoint.path.resolve() == own.resolve():
            return True
        renamed = self._options.cpo or not own.exists()
        return bool(renamed and ledger and self._outputs.are_those_of(ledger))

    def _restore(self, checkpoint: Checkpoint) -> None:
        checkpoint.restore(self._simulation.context)
        step = self._simulation.currentStep
        if step > self._last or (step == self._last and not self._is_own):
            raise InputError(
                f"{checkpoint.path} is at step {step}, and this run ends at step {self._last}. To "
                f"start a new run from it, pass -t {checkpoint.path} in place of -cpi. To make "
                "that run longer, raise nsteps."
            )
        self._console.say(f"Going on from step {step} of {checkpoint.path}")

    def _open_files(self) -> None:
        outputs, first = self._outputs, self._first_record
        contents = Contents(list(first.row), list(first.terms), self._framed)
        ledger = self._checkpoint.ledger if self._checkpoint else None
        appends = self._is_own and self._options.append and not (ledger and ledger.numbered)
        if not appends:
            earlier = ledger or (Ledger() if self._checkpoint else None)
            outputs.start(contents, earlier, keeps_checkpoint=self._is_own)
        elif ledger:
            outputs.resume(contents, ledger)
        else:
            outputs.resume(contents, outputs.migrate(contents, first.step, self._settings))
            outputs.save_checkpoint(self._simulation.context)
        if self._framed is not None:
            outputs.write("psf", psf_file(self._simulation.topology, self._framed))
        if not appends:
            self._report(first)
        elif first.step == self._last and outputs.last_row != first.step:
            self._add_record(first)

    def _add_record(self, record: Record) -> None:
        self._outputs.add_row(record.row)
        self._outputs.add_energies(record.step, record.time, self._dt, record.terms)

    def _report(self, record: Record | None = None) -> None:
        step, rows = self._simulation.currentStep, self._row_interval
        if step == self._last or (rows and step % rows == 0):
            self._add_record(record or self._record())
        if self._framed is not None and step % self._frame_interval == 0:
            state = self._simulation.context.getState(positions=True, enforcePeriodicBox=True)
            self._outputs.add_frame(
                step,
                state.getTime().value_in_unit(unit.picosecond),
                state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)[self._framed],
                box_in(state),
            )

    def _save(self) -> None:
        require_finite_energy(self._simulation)
        self._outputs.save_checkpoint(self._simulation.context)

    def _integrate(self) -> None:
        simulation, last = self._simulation, self._last
        step = first = simulation.currentStep
        started = saved = time.monotonic()
        watch, batch, speed = Watch(simulation), 1, 0.0
        intervals = list(filter(None, (self._row_interval, self._frame_interval)))
        while step < last and not self._console.reason_to_stop():
            watch.step(int(min(batch, last - step, *(each - step % each for each in intervals))))
            self._report()
            step, now = simulation.currentStep, time.monotonic()
            rate = (step - first) / max(now - started, 1e-9)
            batch, speed = max(1, int(rate * _BATCH_SECONDS)), rate * self._dt * 86.4
            left = (
                "" if last == math.inf else f", {timedelta(seconds=int((last - step) / rate))} left"
            )
            total = "" if last == math.inf else f" of {last}"
            self._console.show_progress(f"step {step}{total}, {speed:.0f} ns/day{left}")
            if 0 <= 60 * self._options.cpt <= now - saved:
                self._save()
                saved = time.monotonic()
        self._save()
        self._console.say(f"{step - first} steps at {speed:.1f} ns/day")

    def _finish(self) -> None:
        simulation, outputs, say = self._simulation, self._outputs, self._console.say
        if self._options.confout:
            state = simulation.context.getState(
                positions=True, velocities=True, enforcePeriodicBox=True
            )
            say(f"Wrote {outputs.write('gro', gro_file(simulation.topology, state))}")
        columns = summary.read_columns(outputs.path("csv"))
        say("\n".join(summary.averages(columns)))
        if picture := summary.plot(columns):
            say(f"Wrote {outputs.write('png', picture, backs_up=False)}")

    def run(self) -> None:
        self._open_files()
        checkpoint = self._outputs.path("chk")
        try:
            self._integrate()
        except BlowUp as error:
            kept = f"and {checkpoint} are" if checkpoint.exists() else "is"
            raise BlowUp(f"{error}\nThe output so far {kept} kept.") from None
        if (step := self._simulation.currentStep) < self._last:
            reason = self._console.reason_to_stop()
            self._console.say(
                f"Stopped at step {step} by {reason}. Add -cpi to go on from {checkpoint}"
            )
        else:
            self._finish()
