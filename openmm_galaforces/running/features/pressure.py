"""The pressure that an `.mdp` file asks for, whichever barostat holds it."""

from typing import NamedTuple

from ...errors import warn
from ...plugin.barostat import COUPLINGS
from .base import Options

_KINDS = ("no", "berendsen", "parrinello-rahman", "c-rescale", "mttk", "isotropic")


class Pressure(NamedTuple):
    kind: str
    shape: str
    references: list[float]
    compressibilities: list[float]

    def mean(self) -> float:
        """Of the diagonal, which GROMACS takes for pV."""
        lateral = self.references[:1] * {1: 2, 2: 1}.get(len(self.references), 0)
        return sum(lateral + self.references[:3]) / 3

    def in_higher_box(self, factor: float) -> "Pressure":
        """What does the same work there. A surface tension stays as it is."""
        first = self.shape == "surface-tension"
        scaled = [value / factor for value in self.references[first:]]
        return self._replace(references=self.references[:first] + scaled)

    @property
    def is_hydrostatic(self) -> bool:
        """Whether the work on the box is one pressure times its volume."""
        is_one = len(set(self.references[:3])) == 1 and not any(self.references[3:])
        return is_one and self.shape != "surface-tension"

    @property
    def tilts_box(self) -> bool:
        return any(self.compressibilities[3:])


def read_pressure(mdp: Options, has_thermostat: bool) -> Pressure | None:
    if (kind := mdp.choice("pcoupl", _KINDS)) == "no":
        return None
    shape = mdp.choice("pcoupltype", list(COUPLINGS))
    count, names = COUPLINGS[shape], ("ref-p", "compressibility")
    references, compressibilities = values = [mdp.numbers(name)[:count] for name in names]
    for name, numbers in zip(names, values, strict=True):
        if len(numbers) < count:
            raise mdp.error(name, f"needs {count} numbers for {shape} pressure coupling")
    if not has_thermostat:
        raise mdp.error("pcoupl", "needs a thermostat, since the barostat takes its temperature")
    if not any(compressibilities):
        return None
    if kind == "berendsen" and shape == "surface-tension" and not compressibilities[1]:
        warn(
            f"{mdp.path}: at a fixed height, berendsen holds the surface tension against the "
            f"measured Pzz. Here it is held against ref-p, {references[1]:g} bar, as c-rescale "
            "holds it, so the area may differ from that of GROMACS."
        )
    return Pressure(kind, shape, references, compressibilities)
