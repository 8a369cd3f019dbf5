"""A run that minimizes the energy."""

import argparse

from ...analysis.reporter import Columns
from ...analysis.thermo import Thermo, group_energy
from ...analysis.writers import gro_file
from ...errors import warn
from ...particles import geometry
from ...particles.systems import positions_of
from ..blow_up import not_finite, particle_names
from ..minimizer import Minimizer, Point
from .console import Console
from .energy_terms import PotentialTerms
from .outputs import Contents, Outputs
from .setup import Setup


class Minimization:
    def __init__(
        self, setup: Setup, outputs: Outputs, options: argparse.Namespace, console: Console
    ) -> None:
        self._setup, self._outputs, self._options, self._console = setup, outputs, options, console
        if setup.plumed:
            outputs.callback(setup.plumed.close)
            setup.plumed.start()
        self._minimizer = Minimizer(setup.simulation.context)
        self._start = self._minimizer.start()
        if not self._start.is_finite:
            raise not_finite(setup.simulation, "at the start")
        self._split = PotentialTerms(setup.simulation, setup.model)
        self._box = geometry.box_of(setup.simulation.system)

    def _terms(self, point: Point) -> dict[str, float]:
        context = self._setup.simulation.context
        energies = {group: group_energy(context, group) for group in self._split.groups.values()}
        return self._split(energies, positions_of(context), self._box) | {"Potential": point.energy}

    def _descend(self) -> tuple[Point, list[dict[str, float]]]:
        """The last point that meets emtol, or else the last of all, and the terms on the way."""
        tolerance = self._setup.settings.integration.tolerance
        point, path, kept = self._start, [self._terms(self._start)], None
        for point in self._minimizer.path(self._start, tolerance, self._setup.steps):
            path.append(self._terms(point))
            force = point.largest_force()[0]
            self._console.show_progress(
                f"iteration {len(path) - 1}, {point.energy:.6g} kJ/mol, largest force {force:.4g}"
            )
            if force < tolerance:
                kept = point, len(path)
            if reason := self._console.reason_to_stop():
                self._console.say(f"Stopped early by {reason}")
                break
        return (kept[0], path[: kept[1]]) if kept else (point, path)

    def run(self) -> None:
        simulation, tolerance = self._setup.simulation, self._setup.settings.integration.tolerance
        point, path = self._descend()
        self._minimizer.place(point.positions)
        force, particle = point.largest_force()
        self._console.say(
            f"Potential energy {point.energy:.7g} kJ/mol, after {len(path) - 1} iterations\n"
            f"Largest force {force:.6g} kJ/mol/nm, on particle "
            f"{particle_names(simulation.topology, [particle])}"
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
        thermo, outputs = Thermo(simulation.context), self._outputs
        columns = Columns(thermo)
        row = columns.row(thermo, thermo.read(at_rest=True))
        outputs.start(Contents(columns.headings, list(path[0]), None))
        outputs.add_row(dict(zip(columns.headings, row, strict=True)))
        for iteration, terms in enumerate(path):
            outputs.add_energies(iteration, iteration, 1.0, terms)
        outputs.sync()
        if self._options.confout:
            state = simulation.context.getState(positions=True, enforcePeriodicBox=True)
            self._console.say(f"Wrote {outputs.write('gro', gro_file(simulation.topology, state))}")
