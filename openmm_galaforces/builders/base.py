"""What all builders offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
import openmm

from .. import units
from ..errors import InputError, warn
from ..particles import AllInfo, geometry, structure_of
from ..particles.bodies import Oriented, Pose, Start, find_bodies, pose_of
from ..particles.neighbor_list import Hints
from ..particles.particle_set import require_all_info
from ..particles.structure import Structure
from ..potentials.forms import Interaction
from ..terms.base import Term
from ..terms.carried import carriers_of
from ..terms.result import ForceResult, empty_result
from ..units import Floats
from . import attachment, body_exclusions, plotting
from .attachment import Setting, Source

_UNSET_BOX = 2.0 * np.eye(3)  # what a new System has
_REPR_ROWS = 30
_PARTS = {
    **{
        kind: f"{kind}s"
        for kind in ("bond", "angle", "dihedral", "improper", "constraint", "charge")
    },
    "pair": "1-4 pairs",
    "vsite": "virtual sites",
}


def type_name(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"a type name must be a string, not {value!r}")
    return value


class Builder(Hints, ABC):
    """What every builder offers. A builder holds parameters, and makes OpenMM forces of them."""

    _covers: str = ""
    """What of a file it puts into the System: a kind of connection, "charge" or "shapes"."""

    _has_cutoffs = True
    """If so, an interaction without one is switched off."""
    _abscissa = "r (nm)"
    """Of `plot`, unless that is of an angle."""
    _joins_late = False
    """Whether it learns its particles from each Application that takes it, as HOOMD's do."""

    def __init__(self, all_info: AllInfo | None) -> None:
        self._all_info = None if all_info is None else require_all_info(all_info)
        self._peers: Sequence[Builder] = ()  # those that it last shared a System with

    @property
    def all_info(self) -> AllInfo:
        """The particles that it acts on."""
        if self._all_info is None:
            other_way = ", or give it a NeighborList" * hasattr(self, "nlist")
            raise InputError(
                f"{self._name} knows no particles yet: add it to an Application{other_way}"
            )
        return self._all_info

    @property
    def _structure(self) -> Structure:
        return structure_of(self.all_info)

    @property
    def _name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def _terms(self, setting: Setting) -> list[Term]:
        """The energy with the parameters as they are now. Raises if any is missing."""

    @abstractmethod
    def _described(self) -> Iterator[tuple[str, Interaction]]:
        """The interactions among the types present, with a label each."""

    def _join(self, all_info: AllInfo) -> None:
        """Called when an Application takes the builder."""
        if self._joins_late:
            self._all_info = all_info
        if all_info is not self.all_info:
            raise InputError(f"this {self._name} was made for another AllInfo")

    @contextmanager
    def _acting_on(self, all_info: AllInfo | None) -> Iterator[None]:
        """For a time, since each of the Applications that share it may have other particles."""
        latest, self._all_info = self._all_info, all_info
        try:
            yield
        finally:
            self._all_info = latest

    def _acting_in(self, context: openmm.Context | None) -> AbstractContextManager[None]:
        """On the particles that it had when it was added to that Context's System."""
        is_context = isinstance(context, openmm.Context)
        record = attachment.find(self, context.getSystem()) if context and is_context else None
        return self._acting_on(record.source.all_info if record else self._all_info)

    def _terms_for(self, all_info: AllInfo, setting: Setting) -> list[Term]:
        """For a System."""

        def terms_of(builders: Sequence[Builder]) -> list[Term]:
            with _acting_on(all_info, builders):
                return [term for builder in builders for term in builder._terms(setting)]

        terms = terms_of([self])
        carriers = setting.carriers or find_bodies(all_info, rigid=False).carriers
        if self._excludes_bodies():
            peers = partial(terms_of, setting.peers)
            terms = body_exclusions.in_system(terms, structure_of(all_info), carriers, peers)
        return [term.with_carriers(carriers) for term in terms]

    def _excludes_bodies(self) -> bool:
        return False

    def _posed(self, pose: Pose) -> Pose:
        """The particles where it wants them at the start."""
        return pose

    def _warn(self) -> None:
        """Warn of what looks like an oversight, when forces are made."""

    def _oriented(self) -> list[Oriented]:
        """The particles whose orientation its terms need. Those with inertia then turn."""
        return []

    def _check_peers(self, peers: Sequence["Builder"]) -> None:
        """Check what only the full list of a System's builders can show."""

    def _changes(self, system: openmm.System) -> list[Callable[[], object]]:
        """What it does to a System besides adding forces. Raises now if any of it would fail."""
        return []

    def addTo(self, system: openmm.System, backend: str | None = None) -> list[openmm.Force]:
        """Add the forces to a System of your own, in a force group of their own, and return them.

        Args:
            system: It must have the same particles. If its box was never set, it gets ours.
            backend: None, "custom" for OpenMM's kernels alone, or "plugin" for compiled forces.
        """
        if not isinstance(system, openmm.System):
            raise InputError(f"addTo needs an openmm.System, not {type(system).__name__}")
        peers = [record.source.builder for record in attachment.attachments(system)]
        return self._attach(system, backend, [*peers, self])

    def _attach(
        self, system: openmm.System, backend: str | None, peers: Sequence["Builder"]
    ) -> list[openmm.Force]:
        info, count = self.all_info, system.getNumParticles()
        carriers = carriers_of(system)
        if carriers is not None and carriers.total == count:
            count = len(carriers.bodies)
        if count != len(info):
            raise InputError(f"the System has {count} particles, but {self._name} has {len(info)}")
        if needs := self._oriented():
            turning = find_bodies(info, False, needs).carriers.members
            for i in np.setdiff1d(turning, carriers.members if carriers else []):
                raise InputError(
                    f"{self._name} turns particle {i}, which cannot turn in this System. Give the "
                    "builder to an Application, and let that create the System."
                )
        box = geometry.box_of(system)
        if self._structure.box is None or np.array_equal(box, _UNSET_BOX):
            box = self._structure.box  # type: ignore[assignment]
        self._warn()
        changes = self._changes(system)
        source = Source(self, self._name, partial(self._terms_for, info), info)
        forces = attachment.attach(source, system, backend, Setting(box, peers, carriers))
        for change in changes:
            change()
        if box is not None:
            system.setDefaultPeriodicBoxVectors(*geometry.to_openmm(box))
        for peer in peers:
            peer._peers = peers
        return forces

    def updateParametersInContext(self, context: openmm.Context) -> None:
        """Make the present parameters take effect, keeping positions, velocities and time.

        Args:
            context: A Context whose System holds this builder's forces.
        """
        system = context.getSystem()
        record = attachment.find(self, system)
        if record is None:
            raise InputError(f"this {self._name} was not added to the System of that Context")
        record.update(system, context)

    def _situation(self, context: openmm.Context | None) -> tuple[list[Term], Floats, geometry.Box]:
        info, box = self.all_info, self._structure.box
        setting = Setting(box, self._peers)
        if context is None:
            positions, orientations, _ = _pose(info, self._peers)
        elif not isinstance(context, openmm.Context):
            raise InputError(f"expected a Context, not {type(context).__name__}")
        else:
            state, carriers = context.getState(positions=True), carriers_of(context.getSystem())
            if carriers is None or len(carriers.bodies) != len(info):
                carriers = find_bodies(info, rigid=False).carriers
            positions = units.array(
                state.getPositions(asNumpy=True), units.LENGTH, "positions", (carriers.total, 3)
            )
            positions, orientations = positions[: len(info)], carriers.orientations(positions)
            if box is not None:
                box = geometry.box_vectors(state.getPeriodicBoxVectors(asNumpy=True))
            if record := attachment.find(self, context.getSystem()):
                setting = record.setting(context.getSystem())
        terms = self._terms(setting)
        for term in terms:
            term.check_box(box)
        if self._excludes_bodies():
            terms = body_exclusions.at_positions(terms, self._structure, positions, box)
        return [term.with_orientations(orientations) for term in terms], positions, box

    def compute(self, context: openmm.Context | None = None) -> ForceResult:
        """Energies, forces and virials with the present parameters, as a `ForceResult`.

        Args:
            context: Gives the positions and the box. By default they are those of the `AllInfo`.
        """
        with self._acting_in(context):
            terms, positions, box = self._situation(context)
            self._warn()
        result = empty_result(len(positions))
        for term in terms:
            term.add_to(result, positions, box)
        return result

    def plot(self) -> Any:
        """Draw the energy and the force for each type present. Returns a matplotlib figure."""
        shown = [row for row in self._described() if row[1].acts or not self._has_cutoffs]
        return plotting.plot(self._name, shown, self._abscissa)

    def _notes(self) -> list[str]:
        """Settings for `repr` that belong to no single interaction."""
        return []

    def __repr__(self) -> str:
        rows = [f"{label}: {interaction}" for label, interaction in self._described()]
        if len(rows) > _REPR_ROWS:
            rows[_REPR_ROWS:] = [f"... and {len(rows) - _REPR_ROWS} more"]
        return "\n  ".join([f"<{self._name}", *(rows + self._notes() or ["no parameters"])]) + ">"


@contextmanager
def _acting_on(all_info: AllInfo, builders: Sequence[Builder]) -> Iterator[None]:
    with ExitStack() as stack:
        for builder in builders:
            stack.enter_context(builder._acting_on(all_info))
        yield


def _pose(all_info: AllInfo, builders: Sequence[Builder]) -> Pose:
    pose = pose_of(structure_of(all_info))
    with _acting_on(all_info, builders):
        for builder in builders:
            pose = builder._posed(pose)
    return pose


def label(builder: Builder) -> str:
    return builder._name


class Assembly:
    """The builders of one model, which know of each other."""

    def __init__(self, all_info: AllInfo) -> None:
        self._all_info = all_info
        self.builders: list[Builder] = []

    def add(self, builder: Builder) -> None:
        if builder in self.builders:
            raise InputError(f"this {builder._name} was added already, and would count twice")
        builder._join(self._all_info)
        self.builders.append(builder)
        for each in self.builders:
            each._peers = self.builders

    def remove(self, builder: Builder) -> None:
        if builder not in self.builders:
            raise InputError(f"this {type(builder).__name__} was not added")
        self.builders.remove(builder)
        builder._peers = ()

    def in_use(self) -> AbstractContextManager[None]:
        """Meanwhile its builders act on its particles, whichever Application took them last."""
        return _acting_on(self._all_info, self.builders)

    def warn_of_what_is_left_out(self) -> None:
        """The home programs leave these out too, if a script has no force for them.

        Bonds, angles and charges count only if a file has them.
        """
        structure = structure_of(self._all_info)
        present: dict[str, Any] = {
            kind: bool(each.names) for kind, each in structure.connections.items()
        }
        present["charge"] = self._all_info.charges.any()
        optional = ("bond", "angle", "charge") if structure.unused is None else ()
        covered = {builder._covers for builder in self.builders}.union(optional)
        words = [word for kind, word in _PARTS.items() if present[kind] and kind not in covered]
        lacking = [f"<{node}> rows" for node in structure.unused or () if node.lower() == "wall"]
        shapes = [f"<{node}> rows" for node in structure.unused or () if node.lower() != "wall"]
        words += shapes * ("shapes" not in covered)
        causes = ["no builder covers them"] * (not lacking)
        causes += [f"{' and '.join(lacking)} are not provided"] * bool(lacking)
        causes += ["no builder covers the rest"] * bool(lacking and words)
        if words or lacking:
            warn(
                f"the {' and '.join(words + lacking)} of this model are left out of the System: "
                + ", and ".join(causes)
            )

    def find_bodies(self, rigid: bool) -> Start:
        with self.in_use():
            needs = [need for builder in self.builders for need in builder._oriented()]
        return find_bodies(self._all_info, rigid, needs, _pose(self._all_info, self.builders))

    def attach(self, system: openmm.System, backend: str | None) -> None:
        builders = tuple(self.builders)
        with self.in_use():
            for builder in builders:
                builder._attach(system, backend, builders)
                builder._check_peers(builders)
