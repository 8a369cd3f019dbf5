"""A run's checkpoint: OpenMM's own, followed by a ledger of the outputs, which OpenMM ignores."""

import json
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openmm

from ... import units
from ...errors import InputError
from ...files.coordinates import Coordinates
from ...gromacs.mdp.barostat import C_RESCALE, MONTE_CARLO, allow_tilt
from ...particles.geometry import box_in, is_tilted, without_padding
from ...plugin import defined
from ...plugin.barostat import CRescaleBarostat
from ...plugin.bulk import bare_system, checkpoint_of
from ...simulation.platforms import HOSTS
from ...units import Floats
from .card_state import CardState, read_card_state
from .growing_file import Mark

VERSION = 3
"""Of a run's files. Version 1 has no ledger and no .edr file. Version 2 has no Hamiltonian in its
ledger, no .trr file and no log."""
_OPENMM_MAGIC = b"OpenMM Binary Checkpoint\n\0"
_GROMACS_MAGIC = struct.pack(">i", 171817)
_FOOTER = struct.Struct("<QI16s")  # the size of OpenMM's part, a checksum of both, and the magic
_LEDGER_MAGIC = b"galaforces run\n\0"
# How the names of those parameters start that are state, and not settings.
_STATE = ("VRescaleDrawnSeed", "CRescaleDrawnSeed", defined.PULL_MEMORY)


class Ledger(NamedTuple):
    part: int = 1
    """Counts the starts, as GROMACS does."""
    numbered: bool = False
    """Whether the outputs' names hold the part, after -noappend."""
    marks: dict[str, Mark] = {}
    """By suffix."""
    headings: list[str] = []
    terms: list[str] = []
    """The names in the .csv and the .edr file, which a restart keeps."""
    framed: int = 0
    """A checksum of the particles in the trajectory."""
    last_row: int | None = None
    step: int | None = None
    headers: dict[str, int] = {}
    """A checksum of the header of each .xvg file."""
    sums: dict[str, list[float]] = {}
    """What each has gathered."""
    plumed: dict[str, Mark] | None = None
    """PLUMED's files that grow, by name."""
    plumed_states: dict[str, int] = {}
    """A checksum of those that it writes afresh."""
    hamiltonian: dict[str, dict[str, Any]] | None = None
    anchors: str = ""
    box: list[list[float]] | None = None
    """That in which the run began."""
    seeds: dict[str, int] = {}
    xtc_follows_nstxout: bool = False


def pack(context: openmm.Context, ledger: Ledger) -> list[bytes]:
    """In pieces, which spares copies of the largest."""
    pieces, checksum = checkpoint_of(context), 0
    entries = dict(zip(Ledger.__annotations__, ledger, strict=True))
    text = json.dumps({"version": VERSION, **entries}).encode()
    for each in (*pieces, text):
        checksum = zlib.crc32(each, checksum)
    return [*pieces, text, _FOOTER.pack(sum(map(len, pieces)), checksum, _LEDGER_MAGIC)]


def _precision_of(context: openmm.Context) -> str:
    return str(context.getPlatform().getPropertyValue(context, "Precision"))


class Checkpoint:
    def __init__(self, path: Path, particles: int | None) -> None:
        self.path, self._particles = path, particles
        self._state = path.read_bytes()
        self.ledger: Ledger | None = None
        self.version = 1
        if self._state.startswith(_GROMACS_MAGIC):
            raise InputError(
                f"{path} is a checkpoint of GROMACS, which cannot be read here. Start from its "
                "positions and velocities, in a .gro or .g96 file."
            )
        if self._state.endswith(_LEDGER_MAGIC) and len(self._state) > _FOOTER.size:
            self._split()
        self.parameters: dict[str, float] = {}
        self._on_card: CardState | None = None
        self._platform = self._read_header()
        self.precision = self._on_card.precision if self._on_card else None

    @property
    def barostat(self) -> str | None:
        """The method of the run that wrote it, which shows in the Context's parameters.

        A Context keeps those of a checkpoint that it loads, so a run that has had both gives None.
        """
        temperatures = {
            CRescaleBarostat.Temperature(): C_RESCALE,
            openmm.MonteCarloBarostat.Temperature(): MONTE_CARLO,
            openmm.MonteCarloAnisotropicBarostat.Temperature(): MONTE_CARLO,
            openmm.MonteCarloMembraneBarostat.Temperature(): MONTE_CARLO,
            openmm.MonteCarloFlexibleBarostat.Temperature(): MONTE_CARLO,
        }
        found = {temperatures[name] for name in self.parameters if name in temperatures}
        return found.pop() if len(found) == 1 else None

    def _error(self, cause: object) -> InputError:
        return InputError(f"{self.path} is no checkpoint of this system and platform: {cause}")

    def _split(self) -> None:
        body = self._state[: -_FOOTER.size]
        size, checksum, _ = _FOOTER.unpack(self._state[-_FOOTER.size :])
        if zlib.crc32(body) != checksum or not body[size:].startswith(b'{"version"'):
            raise self._error("it is damaged")
        self._state, entries = body[:size], json.loads(body[size:])
        self.version = entries.pop("version")
        if self.version > VERSION:
            raise InputError(f"{self.path} is from a later release of openmm_galaforces")
        marks = {suffix: Mark(*mark) for suffix, mark in entries["marks"].items()}
        self.ledger = Ledger(**entries | {"marks": marks})
        if (plumed := entries.get("plumed")) is not None:
            self.ledger = self.ledger._replace(
                plumed={k: Mark(*mark) for k, mark in plumed.items()}
            )

    def _read_header(self) -> str:
        """Returns the platform's name. OpenMM would read past the end of a file that is short."""
        data, at = self._state, len(_OPENMM_MAGIC)

        def take(size: int) -> bytes:
            nonlocal at
            if not 0 <= size <= len(data) - at:
                raise self._error("it is cut short")
            at += size
            return data[at - size : at]

        def integer() -> int:
            return int(struct.unpack("i", take(4))[0])

        if not data.startswith(_OPENMM_MAGIC):
            raise self._error("it does not start as one of OpenMM's does")
        platform = take(integer()).decode(errors="replace")
        self._count = count = integer()
        if self._particles not in (None, count):
            raise self._error(f"it has {count} particles, not {self._particles}")
        for _ in range(integer()):
            name = take(integer()).decode(errors="replace")
            (self.parameters[name],) = struct.unpack("d", take(8))
        if platform in HOSTS:
            take(48 * count + 92)
        else:
            self._on_card = read_card_state(take, count)
            if self._on_card is None:
                raise self._error("it is damaged")
        if self.ledger is None and b'{"version"' in data[at:]:
            raise self._error("it is cut short")
        return platform

    def _load(self, context: openmm.Context) -> None:
        try:
            context.loadCheckpoint(self._state)
        except (openmm.OpenMMException, MemoryError) as error:
            raise self._error(error) from None

    def restore(self, context: openmm.Context) -> None:
        """The pressure and the temperature stay those of the present settings."""
        if (platform := context.getPlatform().getName()) != self._platform:
            raise InputError(
                f"{self.path} is from {self._platform}, not {platform}. Pass -platform "
                f"{self._platform}, or start a new run from it with -t."
            )
        if self.precision and self.precision != _precision_of(context):
            raise InputError(
                f"{self.path} is in {self.precision} precision, not {_precision_of(context)}. "
                "Leave out -precision, or start a new run from it with -t."
            )
        settings = dict(context.getParameters())
        padding = self.parameters.get(defined.SLAB_PADDING)
        if padding != settings.get(defined.SLAB_PADDING):
            raise self._error(
                "it has another pbc, nwall or wall-ewald-zfac. Start from it with -t."
            )
        if self._on_card and is_tilted(self._on_card.box) and allow_tilt(context.getSystem()):
            context.reinitialize()
        self._load(context)
        for name, value in settings.items():
            if not name.startswith(_STATE):
                context.setParameter(name, value)

    def _read_by_context(self) -> tuple[Floats, Floats, Floats]:
        """By one of its own, so that the run keeps its clock and its random numbers."""
        try:
            platform = openmm.Platform.getPlatformByName(self._platform)
        except openmm.OpenMMException:
            raise self._error(f"reading it needs the {self._platform} platform") from None
        system = bare_system(np.ones(self._count), None)
        context = openmm.Context(system, openmm.VerletIntegrator(1.0), platform)
        self._load(context)
        state = context.getState(positions=True, velocities=True)
        return (
            state.getPositions(asNumpy=True).value_in_unit(units.LENGTH),
            state.getVelocities(asNumpy=True).value_in_unit(units.SPEED),
            box_in(state),
        )

    def coordinates(self) -> Coordinates:
        positions, velocities, box = self._on_card[1:] if self._on_card else self._read_by_context()
        padding = self.parameters.get(defined.SLAB_PADDING, 1)
        positions, box = without_padding(positions, box, padding)
        return Coordinates(positions, velocities, box, [])


def step_of(path: Path) -> int | None:
    """None if there is no such checkpoint, or if it does not say."""
    ledger = Checkpoint(path, None).ledger if path.exists() else None
    return ledger.step if ledger else None
