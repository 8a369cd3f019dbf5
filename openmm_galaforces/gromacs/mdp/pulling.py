"""Potentials on distances and angles between the centres of groups."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np
import openmm

from ...analysis.biases import ANGLES, pullValues
from ...analysis.thermo import Thermo
from ...errors import GromppWarning, InputError, warn
from ...particles import geometry
from ...particles.systems import scratch_context
from ...plugin import defined
from ...plugin.bulk import bare_system
from . import pull_options
from .barostat import Barostat
from .base import Build, Feature, Options, Series
from .freezing import Freezing
from .integration import Integration
from .motion_removal import MotionRemoval
from .pull_groups import pull_group
from .pull_options import Coordinate
from .pull_output import pull_series
from .restraints import restrained_axes
from .thermostat import Thermostat

_RANGES = {"distance": (0, np.inf), "angle": (0, 180), "angle-axis": (0, 180)}
_RANGES["dihedral"] = -180, 180


class Pulling(Feature):
    OPTIONS = pull_options.OPTIONS
    EDR_NAMES = {"Pulling": "COM Pull En."}

    def __init__(
        self,
        mdp: Options,
        integration: Integration,
        thermostat: Thermostat,
        barostat: Barostat,
        freezing: Freezing,
        motion_removal: MotionRemoval,
    ) -> None:
        self._freezing, self._removes_motion = freezing, bool(motion_removal.interval)
        self._mdp, self._time, self._thermostat = mdp, integration.first_time, thermostat
        self.coordinates = pull_options.read_coordinates(mdp)
        for each in self.coordinates if barostat.pressure else ():
            if each.geometry == "direction-periodic" and barostat.scales(each.direction):
                raise mdp.error(f"{each.prefix}geometry", "needs a fixed box along its direction")

    def _coordinate(self, each: Coordinate, start: float) -> Element:
        return defined.element(
            "Coordinate",
            **{name: getattr(each, name) for name in "potential geometry groups axes".split()},
            **{name: getattr(each, name) for name in "origin direction init rate k dx".split()},
            kB=each.k_b,
            expression=each.expression,
            start=start,
            radius=self._mdp.positive("pull-cylinder-r", 1.5),
        )

    def _create(self, others: list[Element | None], starts: list[float]) -> openmm.Force:
        coordinates = map(self._coordinate, self.coordinates, starts)
        return defined.create("Pulling", defined.element(defined.PULLING, *others, *coordinates))

    def _values_at_start(self, build: Build, groups: list[Element | None]) -> list[float]:
        if build.inputs.positions is None:
            for each in filter(lambda each: each.starts, self.coordinates):
                raise self._mdp.error(f"{each.prefix}start", "needs positions: give gro=")
            return [0.0] * len(self.coordinates)
        system = bare_system(np.ones(build.groups.count), geometry.box_of(build.system))
        system.addForce(self._create(groups, [0.0] * len(self.coordinates)))
        for walls in defined.find(build.system, defined.WALLS):
            system.addForce(openmm.XmlSerializer.clone(walls))
        context = scratch_context(system)
        context.setPositions(build.inputs.positions)
        context.setTime(self._time)
        try:
            return list(pullValues(context).tolist())
        except openmm.OpenMMException as error:
            raise InputError(f"{self._mdp.path}: {error}") from None

    def _warn_of_loose_systems(self, build: Build) -> None:
        """Pulling against a point in space gives the system momentum, whose removal is a force."""
        absolute = [each for each in self.coordinates if 0 in each.groups[:2]]
        held = self._freezing.axes | restrained_axes(build.inputs.model)
        held[2] |= not self._mdp.is_off("nwall")
        for each in [each for each in absolute if (each.axes & ~held).any()][:1]:
            problem = (
                "pulls against a point in space, so the removal of motion pushes on all the rest. "
                "Hold that by restraints, or set comm-mode = none."
            )
            warn(str(self._mdp.error(f"{each.prefix}groups", problem)), GromppWarning)

    def forces(self, build: Build) -> list[openmm.Force]:
        if not self.coordinates:
            return []
        if self._removes_motion:
            self._warn_of_loose_systems(build)
        self._temperature = self._thermostat.reference(build.groups) or 0.0
        numbers = range(1, self._mdp.integer("pull-ngroups", 1) + 1)
        groups: list[Element | None] = [
            pull_group(self._mdp, number, build, self.coordinates) for number in numbers
        ]
        values = self._values_at_start(build, groups)
        starts = [value * each.starts for value, each in zip(values, self.coordinates, strict=True)]
        for each, start in zip(self.coordinates, starts, strict=True):
            low, high = _RANGES.get(each.geometry, (-np.inf, np.inf))
            if not low <= each.init + start <= high:
                raise self._mdp.error(
                    f"{each.prefix}init",
                    f"gives a reference of {each.init + start:g}, but for the geometry "
                    f"{each.geometry} that must lie between {low:g} and {high:g}",
                )
        return [build.with_own_group(self._create([*groups, build.lambdas], starts))]

    def resume(self, context: openmm.Context, saved: Mapping[str, float]) -> None:
        """A reference that was taken from the start stays what it was, whatever -c is now."""
        for number, each in enumerate(self.coordinates, 1):
            if each.starts and (start := saved.get(f"PullStart{number}")):
                context.setParameter(f"PullStart{number}", start)
                context.setParameter(f"pull_coord{number}_init", each.init + start)

    def describe(self) -> list[str]:
        lines = []
        for number, each in enumerate(self.coordinates, 1):
            unit = " degrees" if each.geometry in ANGLES else " nm" * bool(each.groups)
            place = f", at {'the start + ' * each.starts}{each.init:g}{unit}"
            place += f" {each.rate:+g} a ps" * bool(each.rate)
            place *= each.potential != "constant-force"
            lines.append(f"pull {number}: {each.potential} on {each.geometry}, k {each.k:g}{place}")
        return lines

    def series(self, thermo: Thermo) -> list[Series]:
        if not self.coordinates:
            return []
        return pull_series(self._mdp, self.coordinates, thermo.context, self._temperature)
