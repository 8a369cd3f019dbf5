"""A rerun: the energies, the series and the forces of each frame."""

import argparse

from ...analysis.thermo import GRAMS_PER_ML, Thermo, energies_by_group
from ...gromacs.formats import trr
from ...gromacs.formats.trajectory import Frame
from ...particles import geometry
from ...particles.systems import positions_of
from ...simulation.blow_up import require_finite_energy
from ..console import Console
from ..run import energy_terms, summary
from ..run.frames import Frames
from ..run.hamiltonian import shared_comment
from ..run.outputs import Contents, Outputs
from ..run.setup import Setup
from .replay import Replay


class Energies:
    """No file is changed until the last frame is done."""

    def __init__(
        self, setup: Setup, outputs: Outputs, options: argparse.Namespace, console: Console
    ) -> None:
        self._setup, self._outputs, self._options, self._console = setup, outputs, options, console
        self._context, settings = setup.simulation.context, setup.settings
        self._split, self._frames = energy_terms.PotentialTerms(setup), Frames(setup)
        self._thermo = thermo = Thermo(self._context)
        series = (each.for_rerun() for f in settings.features for each in f.series(thermo))
        self._series = [s for s in series if s.name != "field" or options.field is not None]
        outputs.names.require_writable(each.name for each in self._series)
        self._mass = setup.model.masses.sum()
        pressure = settings.barostat.pressure
        self._tilted = geometry.is_tilted(setup.first_box) or bool(pressure and pressure.tilts_box)

    def _terms(self, frame: Frame, placed: Frame) -> dict[str, float]:
        energies = energies_by_group(self._context, self._thermo.groups)
        require_finite_energy(self._setup.simulation, potential := sum(energies.values()))
        positions = positions_of(self._context) if self._options.rerunvsite else placed.positions
        terms = self._split(energies, positions, placed.box) | {"Potential": potential}
        terms |= self._setup.settings.free_energy.slope_terms(self._context)
        sides = frame.box.diagonal()
        terms |= dict(zip(("Box-X", "Box-Y", "Box-Z"), sides, strict=True))
        terms |= energy_terms.of_tilted_box(frame.box) if self._tilted else {}
        density = 1000 * GRAMS_PER_ML * self._mass / sides.prod()
        return terms | {"Volume": sides.prod(), "Density": density}

    def _add_full_frame(self, frame: Frame) -> None:
        of_x, _, of_f = self._setup.settings.output_control.full_intervals
        has_x, has_f = (bool(each) and frame.step % each == 0 for each in (of_x, of_f))
        if has_x or has_f:
            head = frame.step, frame.time, self._frames.fep_lambda(frame.step), frame.box
            forces = self._frames.forces() if has_f else None
            self._outputs.append(
                "trr", trr.frame(*head, frame.positions if has_x else None, None, forces)
            )

    def _contents(self, row: dict[str, float], terms: dict[str, float]) -> Contents:
        of_x, _, of_f = self._setup.settings.output_control.full_intervals
        headers = {each.name: each.header for each in self._series}
        return Contents(list(row), list(terms), None, bool(of_x or of_f), ["tpr"], headers)

    def run(self, replay: Replay) -> None:
        setup, outputs, contents = self._setup, self._outputs, None
        for frame, placed in replay.frames(self._options.rerunvsite):
            with replay.naming_frames():
                terms = self._terms(frame, placed)
                row = {"Step": frame.step, "Time (ps)": frame.time}
                row |= {f"{k} ({energy_terms.unit_of(k)})": float(v) for k, v in terms.items()}
                if contents is None:
                    contents = self._contents(row, terms)
                    outputs.start_drafts(
                        contents, shared_comment(setup.hamiltonian, setup.settings.mdp)
                    )
                outputs.add_row(row)
                outputs.add_energies(frame.step, frame.time, setup.settings.integration.dt, terms)
                for each in self._series:
                    if frame.step % each.interval == 0:
                        outputs.append(each.name, each.line(frame.step, frame.time).encode())
                self._add_full_frame(frame)
        assert contents
        outputs.publish_drafts(contents)
        outputs.write_settings(setup.mdp_lines())
        outputs.write_tpr(setup.tpr)
        self._console.say("\n".join(summary.averages(summary.digest(outputs.path("csv")))))
