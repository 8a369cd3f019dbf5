"""A run that minimizes the energy."""

import argparse

import numpy as np

from ...analysis.reporter import Columns
from ...analysis.thermo import Thermo, energies_by_group
from ...errors import warn
from ...gromacs.topology.naming import particle_name
from ...particles import geometry
from ...particles.systems import positions_of
from ...simulation.blow_up import not_finite
from ...simulation.minimizer import Minimizer, Point
from ..console import Console
from .energy_terms import PotentialTerms
from .frames import Frames
from .outputs import Contents, Outputs
from .setup import Setup
from .structures import gro_file


class Minimization:
    def __init__(
        self, setup: Setup, outputs: Outputs, options: argparse.Namespace, console: Console
    ) -> None:
        self._setup, self._outputs, self._options, self._console = setup, outputs, options, console
        self._minimizer, self._frames = Minimizer(setup.simulation.context), Frames(setup)
        self._start = self._evaluate_start()
        self._split = PotentialTerms(setup)
        self._box = geometry.box_of(setup.simulation.system)

    def _evaluate_start(self) -> Point:
        if not (point := self._minimizer.start()).is_finite:
            raise not_finite(self._setup.simulation, "at the start")
        return point

    def _add_frame(self, iteration: int, point: Point, is_last: bool = False) -> None:
        """As in GROMACS, the last has the positions, and the forces unless nstfout is 0."""
        of_x, _, of_f = self._setup.settings.output_control.full_intervals
        has_x, has_f = (bool(each) and (is_last or iteration % each == 0) for each in (of_x, of_f))
        forces = None
        if has_f:  # the point's are zero on what is frozen
            forces = np.where(point.forces == 0, self._frames.forces(), point.forces)
        if has_x or has_f or is_last:
            frame = self._frames.full(iteration, iteration, has_x or is_last, False, forces)
            self._outputs.append("trr", frame)

    def _terms(self, point: Point) -> dict[str, float]:
        context = self._setup.simulation.context
        energies = energies_by_group(context, self._split.groups.values())
        return self._split(energies, positions_of(context), self._box) | {"Potential": point.energy}

    def _descend(self) -> tuple[Point, list[dict[str, float]]]:
        """The last point that meets emtol, or else the last of all, and the terms on the way."""
        tolerance = self._setup.settings.integration.tolerance
        point, path, kept = self._start, [self._terms(self._start)], None
        trajectory, size = self._outputs.growing("trr"), 0  # its size before the latest frame
        self._add_frame(0, point)
        for point in self._minimizer.path(self._start, tolerance, self._setup.steps):
            size = trajectory.size
            self._add_frame(len(path), point)
            path.append(self._terms(point))
            force = point.largest_force()[0]
            self._console.show_progress(
                f"iteration {len(path) - 1}, {point.energy:.6g} kJ/mol, largest force {force:.4g}"
            )
            if force < tolerance:
                kept = point, len(path), size
            if reason := self._console.reason_to_stop():
                self._console.say(f"Stopped early by {reason}")
                break
        point, length, size = kept or (point, len(path), size)
        self._minimizer.place(point.positions)
        trajectory.cut(size)
        self._add_frame(length - 1, point, is_last=True)
        return point, path[:length]

    def _open_files(self, headings: list[str]) -> None:
        outputs, plumed = self._outputs, self._setup.plumed
        if plumed:
            outputs.callback(plumed.close)
            plumed.start()
            self._start = self._evaluate_start()
        others = ["tpr"] + ["gro"] * self._options.confout + ["plumed"] * bool(plumed)
        outputs.start(Contents(headings, list(self._terms(self._start)), None, True, others))
        outputs.write_settings(self._setup.mdp_lines())
        outputs.write_tpr(self._setup.tpr)

    def run(self) -> None:
        simulation, tolerance = self._setup.simulation, self._setup.settings.integration.tolerance
        thermo, outputs = Thermo(simulation.context), self._outputs
        columns = Columns(thermo)
        self._open_files(columns.headings)
        point, path = self._descend()
        force, particle = point.largest_force()
        self._console.say(
            f"Potential energy {point.energy:.7g} kJ/mol, after {len(path) - 1} iterations\n"
            f"Largest force {force:.6g} kJ/mol/nm, on particle "
            f"{particle_name(self._setup.model, particle)}"
        )
        if not force < tolerance:
            ending = "it finds no better step"
            if reason := self._console.reason_to_stop():
                ending = f"of {reason}"
            elif len(path) - 1 == self._setup.steps:
                ending = f"nsteps is {self._setup.steps}"
            warn(
                f"the minimizer did not reach emtol = {tolerance:g}: it ended with a largest force "
                f"of {force:.6g} kJ/mol/nm, because {ending}"
            )
        row = columns.row(thermo, thermo.read(at_rest=True))
        outputs.add_row(dict(zip(columns.headings, row, strict=True)))
        for iteration, terms in enumerate(path):
            outputs.add_energies(iteration, iteration, 1.0, terms)
        outputs.sync()
        if self._options.confout:
            structure = gro_file(self._setup, self._frames, with_velocities=False)
            self._console.say(f"Wrote {outputs.write('gro', structure)}")
