"""A run that takes time steps."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from openmm import unit

from ... import units
from ...analysis.writers import gro_file, psf_file
from ...errors import InputError
from ...particles.geometry import box_in, without_padding
from ..blow_up import BlowUp, Watch, require_finite_energy
from ..features.base import Series
from . import summary
from .checkpoint import Checkpoint, Ledger
from .console import Console
from .outputs import Contents, Outputs
from .pace import Pace
from .records import Record, Recorder
from .setup import Setup


class Dynamics:
    """`run` does it all. Replica exchange calls the parts itself."""

    def __init__(
        self,
        setup: Setup,
        outputs: Outputs,
        options: argparse.Namespace,
        console: Console,
        to_continue: Path | None,
        more_series: Sequence[Series] = (),
    ) -> None:
        self._simulation, self._settings = setup.simulation, setup.settings
        self._outputs, self._options, self._console = outputs, options, console
        integration, control = setup.settings.integration, setup.settings.output_control
        self.last = math.inf if setup.steps < 0 else integration.first_step + setup.steps
        self._dt, self._framed = integration.dt, control.framed(setup.groups)
        self._row_interval, self._frame_interval = control.row_interval, control.frame_interval
        self._checkpoint, self._is_own, self._plumed = None, False, setup.plumed
        if to_continue and to_continue.exists():
            self._checkpoint = Checkpoint(to_continue, setup.groups.count)
            self._is_own = self._owns(self._checkpoint)
            self._restore(self._checkpoint)
        elif to_continue:
            console.say(f"There is no {to_continue}, so the run starts from the beginning")
        require_finite_energy(self._simulation)
        self._record = Recorder(setup)
        self._first_record = self._record()
        series = (each for f in setup.settings.features for each in f.series(self._record.thermo))
        wanted = (each for each in series if each.name != "field" or options.field is not None)
        self._series = [*wanted, *more_series]
        outputs.names.require_writable(each.name for each in self._series)
        self._lines: dict[str, list[str]] = {each.name: [] for each in self._series}
        self.watch = Watch(self._simulation)

    @property
    def step(self) -> int:
        return int(self._simulation.currentStep)

    def _owns(self, checkpoint: Checkpoint) -> bool:
        """Whether the outputs go on. A checkpoint that was kept aside starts new ones."""
        own, ledger = self._outputs.path("chk"), checkpoint.ledger
        if checkpoint.path.resolve() == own.resolve():
            return True
        renamed = self._options.cpo or not own.exists()
        return bool(renamed and ledger and self._outputs.are_those_of(ledger))

    def _restore(self, checkpoint: Checkpoint) -> None:
        checkpoint.restore(self._simulation.context)
        for feature in self._settings.features:
            feature.resume(self._simulation.context, checkpoint.parameters)
        if self.step > self.last or (self.step == self.last and not self._is_own):
            raise InputError(
                f"{checkpoint.path} is at step {self.step}, and this run ends at step {self.last}. "
                f"To start a new run from it, pass -t {checkpoint.path} in place of -cpi. To make "
                "that run longer, raise nsteps."
            )
        if checkpoint.ledger and checkpoint.ledger.plumed is not None and self._is_own:
            if self._plumed is None:
                raise InputError(
                    f"{checkpoint.path} is from a run with -plumed. Pass that again, or start a "
                    "new run with -t."
                )
            self._plumed.require(checkpoint.ledger.plumed)
        self._console.say(f"Going on from step {self.step} of {checkpoint.path}")

    def open_files(self) -> None:
        outputs, first = self._outputs, self._first_record
        headers = {each.name: each.header for each in self._series}
        contents = Contents(list(first.row), list(first.terms), self._framed, headers)
        ledger = self._checkpoint.ledger if self._checkpoint else None
        appends = self._is_own and self._options.append and not (ledger and ledger.numbered)
        if appends and ledger:
            outputs.require_own(contents, ledger)
        if self._plumed:  # first, so that an error in its script leaves our files as they were
            outputs.callback(self._plumed.close)
            self._plumed.start(ledger.plumed if ledger and self._is_own else None)
            for feature in () if self._checkpoint else self._settings.features:
                feature.start(self._simulation.context)  # drawn velocities hold half a step's force
            first = self._record()
        if not appends:
            earlier = ledger or (Ledger() if self._checkpoint else None)
            outputs.start(contents, earlier, keeps_checkpoint=self._is_own)
        elif ledger:
            outputs.resume(contents, ledger)
        else:
            outputs.resume(contents, outputs.migrate(contents, first.step, self._settings))
            self.save()
        if self._framed is not None:
            outputs.write("psf", psf_file(self._simulation.topology, self._framed))
        for each in self._series:
            if ledger and each.name in ledger.sums and (appends or each.lasts):
                each.sums = ledger.sums[each.name]
        if not appends:
            self._sample(first.step, first.time)
            self._report(first)
        elif first.step == self.last and outputs.last_row != first.step:
            self._add_record(first)

    def _add_record(self, record: Record) -> None:
        self._outputs.add_row(record.row)
        self._outputs.add_energies(record.step, record.time, self._dt, record.terms)

    def _sample(self, step: int, time: float) -> None:
        for each in self._series:
            if step % each.interval == 0:
                self._lines[each.name].append(each.line(step, time))

    def _report(self, record: Record | None = None) -> None:
        step, rows = self.step, self._row_interval
        for name, lines in self._lines.items():
            self._outputs.add_lines(name, "".join(lines))
            lines.clear()
        if step == self.last or (rows and step % rows == 0):
            self._add_record(record or self._record())
        if self._framed is not None and step % self._frame_interval == 0:
            state = self._simulation.context.getState(positions=True, enforcePeriodicBox=True)
            positions = state.getPositions(asNumpy=True).value_in_unit(units.LENGTH)[self._framed]
            self._outputs.add_frame(
                step,
                state.getTime().value_in_unit(unit.picosecond),
                *without_padding(positions, box_in(state), self._record.thermo.slab_padding),
            )

    def _take_steps(self, count: int) -> None:
        """The series are sampled on the way, which costs far less than a look for a blow-up."""
        step = first = self.step
        start = self._simulation.context.getTime().value_in_unit(unit.picosecond)
        end, intervals = step + count, {each.interval for each in self._series}
        while step < end:
            taken = min([end - step, *(each - step % each for each in intervals)])
            self._simulation.integrator.step(taken)
            step += taken
            self._sample(step, start + (step - first) * self._dt)

    def advance(self, count: int) -> None:
        """Takes so many steps, and writes what falls due."""
        end, intervals = self.step + count, (self._row_interval, self._frame_interval)
        try:
            while (step := self.step) < end:
                stops = (each - step % each for each in intervals if each)
                self.watch.step(min([end - step, *stops]), self._take_steps)
                self._report()
        except BlowUp as error:
            checkpoint = self._outputs.path("chk")
            kept = f"and {checkpoint} are" if checkpoint.exists() else "is"
            raise BlowUp(f"{error}\nThe output so far {kept} kept.") from None

    def save(self, is_draft: bool = False) -> None:
        require_finite_energy(self._simulation)
        sums = {each.name: each.sums for each in self._series}
        plumed = self._plumed.sync() if self._plumed else None
        self._outputs.save_checkpoint(self._simulation.context, sums, plumed, is_draft)

    def finish(self, reason_to_stop: str) -> None:
        simulation, outputs, say = self._simulation, self._outputs, self._console.say
        if self.step < self.last:
            say(
                f"Stopped at step {self.step} by {reason_to_stop}. Add -cpi to go on from "
                f"{outputs.path('chk')}"
            )
            return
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
        self.open_files()
        pace = Pace(self.step, self.last, self._dt, self._options.cpt, self._console)
        while self.step < self.last and not self._console.reason_to_stop():
            self.advance(pace.batch)
            pace.note(self.step)
            if pace.is_time_to_save():
                self.save()
        self.save()
        self._console.say(pace.summary())
        self.finish(self._console.reason_to_stop())
