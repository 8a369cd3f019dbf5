"""A run that takes time steps."""

import argparse
import math
from collections.abc import Sequence

import numpy as np
from openmm import unit

from ...errors import listing
from ...files.atomic_file import naming
from ...gromacs.mdp.base import Series
from ...simulation.blow_up import BlowUp, Watch, require_finite_energy
from ..console import Console
from . import summary, version1
from .checkpoint import Checkpoint, Ledger
from .frames import Frames
from .hamiltonian import CHANGE_COMMENT, shared_comment
from .outputs import Contents, Origin, Outputs
from .pace import Pace
from .records import Record, Recorder
from .restart import Restart
from .setup import Setup
from .structures import gro_file, psf_file

_CLOCK_STEPS = 1000  # OpenMM sums its time step by step, so it is set right this often


class Dynamics:
    """`run` does it all. Replica exchange calls the parts itself. Making one changes no file."""

    def __init__(
        self,
        setup: Setup,
        outputs: Outputs,
        options: argparse.Namespace,
        console: Console,
        earlier: Checkpoint | None,
        more_series: Sequence[Series] = (),
    ) -> None:
        self._setup, self._simulation, self._plumed = setup, setup.simulation, setup.plumed
        self._outputs, self._options, self._console = outputs, options, console
        integration, control = setup.settings.integration, setup.settings.output_control
        self._dt, self._tinit = integration.dt, setup.settings.mdp.number("tinit", 0)
        self._restart = restart = earlier and Restart(earlier, setup, outputs.names, options)
        if restart:
            restart.restore()
        start = integration.first_step if options.nsteps is None else self.step
        self.last = math.inf if setup.steps < 0 else start + setup.steps
        if restart and earlier:
            restart.require_steps(self.step, self.last)
            console.say(f"Going on from step {self.step} of {earlier.path}")
        elif options.cpi is not None:
            outputs.backups.keeps = True  # the checkpoint may have been lost
            path = outputs.names.to_continue()
            console.say(f"There is no {path}, so the run starts from the beginning")
        was_on_time = self._set_clock()
        self._row_interval, self._full_intervals = control.row_interval, control.full_intervals
        self._xtc_follows = bool(
            restart and restart.keeps_frames_in_xtc and not control.frame_interval
        )
        self._frame_interval = control.frame_interval or self._xtc_follows * self._full_intervals[0]
        self._framed = control.framed(setup.groups, bool(self._frame_interval))
        require_finite_energy(self._simulation)
        self._frames, self._record = Frames(setup), Recorder(setup)
        if self._framed is not None:  # a precision that is too fine shows now
            with naming(outputs.path("xtc")):
                self._frames.compressed(0, 0, self._framed)
        self._first_record = self._record(self._time(self.step))
        series = (each for f in setup.settings.features for each in f.series(self._record.thermo))
        wanted = (each for each in series if each.name != "field" or options.field is not None)
        self._series = [*wanted, *more_series]
        outputs.names.require_writable(each.name for each in self._series)
        self._lines: dict[str, list[str]] = {each.name: [] for each in self._series}
        self._contents = self._list_contents()
        self._changes = restart.changes(self._contents, was_on_time) if restart else []
        if restart:
            restart.require_same_run(self._contents, self._changes)
        self._migration = None
        if restart and restart.appends and not restart.ledger:
            self._migration = version1.Migration(
                outputs.names, self._contents, self.step, self._frame_interval, setup.settings
            )
        self.watch = Watch(self._simulation)

    @property
    def step(self) -> int:
        return int(self._simulation.currentStep)

    def _time(self, step: int) -> float:
        return self._tinit + step * self._dt

    def _set_clock(self) -> bool:
        """Returns whether the checkpoint's was right, but for the rounding of its sum."""
        context, time = self._simulation.context, self._time(self.step)
        error = abs(context.getTime().value_in_unit(unit.picosecond) - time)
        if error > 1e-6:  # or the restart would not go on bit for bit
            context.setTime(time)
        return bool(error <= max(1e-6, self.step * math.ulp(time)))

    def _list_contents(self) -> Contents:
        first, has_trr = self._first_record, any(self._full_intervals)
        others = [
            "chk",
            "tpr",
            "png",
            *["gro"] * self._options.confout,
            *["plumed"] * bool(self._plumed),
        ]
        others += ["psf"] * (self._framed is not None or has_trr)
        headers = {each.name: each.header for each in self._series}
        return Contents(list(first.row), list(first.terms), self._framed, has_trr, others, headers)

    def cut_back_plumed(self) -> None:
        """Before any PLUMED starts, since one walker reads the hills of another."""
        restart = self._restart
        if self._plumed and restart and restart.ledger:
            backups = None if restart.is_own else self._outputs.backups
            self._plumed.go_back_to(restart.ledger.plumed, backups)

    def _start_files(self) -> None:
        origin, comment, restart = None, "", self._restart
        if restart:
            ledger = restart.ledger or Ledger()
            origin = Origin(ledger, self.step, restart.is_own, restart.knows_files)
        if self._changes:
            self._console.say(f"Note: {CHANGE_COMMENT}{listing(self._changes, 8)}")
            comment = f"# {CHANGE_COMMENT}{listing(self._changes, 8)}\n"
        comment += shared_comment(self._setup.hamiltonian, self._setup.settings.mdp)
        self._outputs.start(self._contents, origin, comment)

    def open_files(self) -> None:
        outputs, first, restart = self._outputs, self._first_record, self._restart
        ledger, appends = restart and restart.ledger, restart and restart.appends
        if self._plumed:  # first, so that an error in its script leaves our files as they were
            outputs.callback(self._plumed.close)
            self._plumed.start()
            for feature in () if restart else self._setup.settings.features:
                feature.start(self._simulation.context)  # drawn velocities hold half a step's force
            first = self._record(first.time)
        if self._migration:
            outputs.resume(self._contents, self._migration.carry_out(outputs), self.step)
            self.save()
        elif appends and ledger:
            outputs.resume(self._contents, ledger, self.step)
        else:
            self._start_files()
        outputs.write_settings(self._setup.mdp_lines())
        if not (restart and restart.is_own and outputs.path("tpr").exists()):
            outputs.write_tpr(self._setup.tpr)
        if "psf" in self._contents.others:
            particles = (
                np.arange(self._setup.groups.count) if self._framed is None else self._framed
            )
            outputs.write("psf", psf_file(self._setup, particles))
        for each in self._series:
            if ledger and each.name in ledger.sums and (appends or each.lasts):
                each.sums = ledger.sums[each.name]
        if not appends:
            self._sample(first.step)
            self._report(first)
        elif first.step == self.last and outputs.last_row != first.step:
            self._add_record(first)

    def _add_record(self, record: Record) -> None:
        self._outputs.add_row(record.row)
        self._outputs.add_energies(record.step, record.time, self._dt, record.terms)

    def _sample(self, step: int) -> None:
        for each in self._series:
            if step % each.interval == 0:
                self._lines[each.name].append(each.line(step, self._time(step)))

    def _report(self, record: Record | None = None) -> None:
        step, outputs, frames = self.step, self._outputs, self._frames
        time = self._time(step)
        intervals = self._row_interval, self._frame_interval, *self._full_intervals
        row, frame, x, v, f = (bool(each) and step % each == 0 for each in intervals)
        for name, lines in self._lines.items():
            outputs.append(name, "".join(lines).encode())
            lines.clear()
        if row or step == self.last:
            self._add_record(record or self._record(time))
        if frame and self._framed is not None:
            with naming(outputs.path("xtc")):
                outputs.append("xtc", frames.compressed(step, time, self._framed))
        if x or v or f:
            outputs.append("trr", frames.full(step, time, x, v, frames.forces() if f else None))

    @property
    def is_told_to_stop(self) -> bool:
        """By PLUMED, as its COMMITTOR does."""
        return bool(self._plumed and self._plumed.wants_to_stop())

    def _stops_alone(self) -> bool:
        return not self._options.replex and self.is_told_to_stop

    def end_here(self) -> None:
        """Makes this step the last."""
        self._console.say(f"PLUMED has ended the run at step {self.step}")
        self.last = self.step
        if self._outputs.last_row != self.step:
            self._add_record(self._record(self._time(self.step)))

    def _take_steps(self, count: int) -> None:
        """The series are sampled on the way, which costs far less than a look for a blow-up."""
        step = self.step
        end, intervals = step + count, {_CLOCK_STEPS, *(each.interval for each in self._series)}
        if self._plumed:
            intervals = {1}
        while step < end and not self._stops_alone():
            taken = min([end - step, *(each - step % each for each in intervals)])
            self._simulation.integrator.step(taken)
            step += taken
            if step % _CLOCK_STEPS == 0:
                self._simulation.context.setTime(self._time(step))
            if self._plumed:
                self._plumed.commit_before(step)
            self._sample(step)

    def advance(self, count: int) -> None:
        """Takes so many steps, and writes what falls due."""
        end = self.step + count
        intervals = self._row_interval, self._frame_interval, *self._full_intervals
        try:
            while (step := self.step) < end and not self._stops_alone():
                stops = (each - step % each for each in intervals if each)
                self.watch.step(min([end - step, *stops]), self._take_steps)
                self._report()
        except BlowUp as error:
            checkpoint = self._outputs.path("chk")
            kept = f"and {checkpoint} are" if checkpoint.exists() else "is"
            raise BlowUp(f"{error}\nThe output so far {kept} kept.") from None

    def save(self, is_draft: bool = False) -> None:
        require_finite_energy(self._simulation)
        self._outputs.save_checkpoint(
            self._simulation.context,
            is_draft,
            sums={each.name: each.sums for each in self._series},
            xtc_follows_nstxout=self._xtc_follows,
            **self._setup.ledger_entries(),
            **(self._plumed.sync() if self._plumed else {}),
        )

    def finish(self, reason_to_stop: str) -> None:
        outputs, say = self._outputs, self._console.say
        if self.step < self.last:
            say(
                f"Stopped at step {self.step} by {reason_to_stop}. Add -cpi to go on from "
                f"{outputs.path('chk')}"
            )
            return
        if self._options.confout:
            say(f"Wrote {outputs.write('gro', gro_file(self._setup, self._frames, True))}")
        digest = summary.digest(outputs.path("csv"))
        say("\n".join(summary.averages(digest)))
        if picture := summary.plot(digest):
            say(f"Wrote {outputs.write('png', picture, backs_up=False)}")

    def run(self) -> None:
        self.cut_back_plumed()
        self.open_files()
        pace = Pace(self.step, self.last, self._dt, self._options.cpt, self._console)
        while self.step < self.last and not self._console.reason_to_stop():
            self.advance(pace.batch)
            pace.note(self.step)
            if self.is_told_to_stop:
                self.end_here()
            elif pace.is_time_to_save():
                self.save()
        self.save()
        self._console.say(pace.summary())
        self.finish(self._console.reason_to_stop())
