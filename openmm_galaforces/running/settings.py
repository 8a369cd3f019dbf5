"""What an `.mdp` file asks for, in our terms. Defaults are GROMACS's."""

import math
from typing import NamedTuple

from ..errors import warn
from ..martini.nonbonded import Nonbonded
from ..readers.gromacs.mdp import Mdp
from ..readers.text import Path
from .mdp_options import check_options

_MINIMIZERS = ("steep", "cg", "l-bfgs")
_THERMOSTATS = (
    "no",
    "v-rescale",
    "berendsen",
    "nose-hoover",
    "yes",
    "andersen",
    "andersen-massive",
)
_BAROSTATS = ("no", "berendsen", "parrinello-rahman", "c-rescale", "mttk", "isotropic")
_SHAPES = {"isotropic": 1, "semiisotropic": 2, "anisotropic": 6, "surface-tension": 2}
_MODIFIERS = ("potential-shift-verlet", "potential-shift", "none", "exact-cutoff", "force-switch")
_COULOMB = {
    **{name: name for name in ("cut-off", "reaction-field", "shift", "pme")},
    "reaction-field-zero": "reaction-field",
    **dict.fromkeys(("ewald", "p3m-ad", "pme-switch"), "pme"),
}


class Bath(NamedTuple):
    group: str
    tau: float
    """Negative for a group that is not coupled."""
    temperature: float


class Pressure(NamedTuple):
    shape: str
    references: list[float]
    compressible: list[bool]

    def mean(self) -> float:
        """Of the diagonal, which GROMACS takes for pV."""
        lateral = self.references[:1] * {1: 2, 2: 1}.get(len(self.references), 0)
        return sum(lateral + self.references[:3]) / 3


def macros_in(text: str) -> dict[str, str]:
    """From words such as -DPOSRES and -DFC=200, with or without the -D."""
    words = (word.removeprefix("-D").partition("=") for word in text.split())
    return {name: value for name, _, value in words if name}


class Settings:
    def __init__(self, path: Path) -> None:
        self.mdp = mdp = Mdp(path)
        check_options(mdp)
        self.replaced: dict[str, str] = {}
        """By the option's name: what runs in its place."""
        self._read_integrator()
        self.baths = [] if self.minimizes else self._read_baths()
        self.pressure = None if self.minimizes else self._read_pressure()
        self.nonbonded = self._read_nonbonded()
        self._read_outputs()
        self.frozen = self._read_frozen()
        self.constraints = mdp.choice(
            "constraints", ["none", "h-bonds", "all-bonds"], refused=["h-angles", "all-angles"]
        )
        self.anchor_scaling = mdp.choice("refcoord-scaling", ["no", "all", "com"])
        self.macros = macros_in(" ".join(self._flags("define", "-D")))
        self.include_dirs = [word[2:] for word in self._flags("include", "-I")]

    def replace(self, name: str, by: str) -> None:
        self.replaced[name] = f"{self.mdp.shown(name)}: {by}"

    def is_on(self, name: str) -> bool:
        return self.mdp.choice(name, ["no", "yes"]) == "yes"

    def _flags(self, name: str, flag: str) -> list[str]:
        words = self.mdp.words(name)
        if odd := [word for word in words if not word.startswith(flag) or word == flag]:
            self.replace(name, f"{' '.join(odd)} does nothing without {flag}, as in GROMACS")
        return [word for word in words if word not in odd]

    def _positive(self, name: str, default: float) -> float:
        if (value := self.mdp.number(name, default)) <= 0:
            raise self.mdp.error(name, "must be positive")
        return value

    def _read_integrator(self) -> None:
        mdp = self.mdp
        choices = ("md", "sd", "md-vv", "md-vv-avek", *_MINIMIZERS)
        self.integrator = mdp.choice("integrator", choices, ["bd", "nm", "tpi", "tpic", "mimic"])
        self.minimizes = self.integrator in _MINIMIZERS
        self.dt = 0.001 if self.minimizes else self._positive("dt", 0.001)
        self.steps = mdp.integer("nsteps", 0, least=-1)
        self.first_step = mdp.integer("init-step", 0, least=0)
        self.first_time = mdp.number("tinit", 0) + self.first_step * self.dt
        self.tolerance = mdp.number("emtol", 10, least=0)
        if self.minimizes:
            self.replace(
                "integrator",
                "L-BFGS, until the largest force is under emtol; in a script, OpenMM's minimizer",
            )
        elif self.integrator.startswith("md-vv"):
            self.replace("integrator", "leap-frog")
        if self.is_on("mts"):
            self.replace("mts", "every force in every step")
        if mdp.choice("free-energy", ["no", "yes", "static", "slow-growth", "expanded"]) != "no":
            if not self.minimizes:
                raise mdp.error("free-energy", "is not provided in dynamics")
            self.replace("free-energy", "the full forces, after overlapping beads are moved apart")

        modes = ["linear", "none", "linear-acceleration-correction"]
        mode = "none" if self.minimizes else mdp.choice("comm-mode", modes, refused=["angular"])
        self.motion_interval = 0 if mode == "none" else min(abs(mdp.integer("nstcomm", 100)), 10**9)
        if mode == modes[2]:
            self.replace("comm-mode", "linear")

    def _read_baths(self) -> list[Bath]:
        mdp, kind = self.mdp, self.mdp.choice("tcoupl", _THERMOSTATS)
        if kind == "no" and self.integrator != "sd":
            return []
        columns = mdp.words("tc-grps"), mdp.numbers("tau-t"), mdp.numbers("ref-t")
        sizes = len(columns[0]), len(columns[1]), len(columns[2])
        if not sizes[0] or len(set(sizes)) > 1:
            counts = "{} groups, {} tau-t and {} ref-t".format(*sizes)
            raise mdp.error(
                "tc-grps", f"needs a tau-t and a ref-t for each group, but there are {counts}"
            )
        if min(columns[2]) < 0:
            raise mdp.error("ref-t", "must not be negative")
        baths = list(map(Bath, *columns))
        if self.integrator == "sd":
            if len(set(columns[2])) > 1:
                raise mdp.error("ref-t", "must be the same for all groups with integrator = sd")
            if len(set(columns[1])) > 1:
                self.replace("tau-t", "one friction for all particles, the mean over them")
        elif kind != "v-rescale":
            self.replace("tcoupl", "v-rescale")
            # Only v-rescale takes a tau-t of zero to mean at once.
            baths = [bath._replace(tau=bath.tau or -1) for bath in baths]
        return baths

    def _read_pressure(self) -> Pressure | None:
        mdp = self.mdp
        if (kind := mdp.choice("pcoupl", _BAROSTATS)) == "no":
            return None
        shape = mdp.choice("pcoupltype", list(_SHAPES))
        count, names = _SHAPES[shape], ("ref-p", "compressibility")
        references, compressibilities = values = [mdp.numbers(name)[:count] for name in names]
        for name, numbers in zip(names, values, strict=True):
            if len(numbers) < count:
                raise mdp.error(name, f"needs {count} numbers for {shape} pressure coupling")
        if not self.baths:
            raise mdp.error("pcoupl", "needs a thermostat, since the barostat is a Monte Carlo one")
        compressible = [value != 0 for value in compressibilities]
        if not any(compressible):
            return None
        if any(compressible[3:]) and not (
            all(compressible) and len(set(references[:3])) == 1 and not any(references[3:])
        ):
            raise mdp.error(
                "compressibility",
                "may tilt the box only if all six entries are free, at one pressure",
            )
        self.replace(
            "pcoupl", f"the {shape} Monte Carlo barostat, at {self.baths[0].temperature:g} K"
        )
        if kind == "berendsen" and shape == "surface-tension" and not compressible[1]:
            warn(
                f"{mdp.path}: at a fixed height, berendsen holds the surface tension against the "
                f"measured Pzz. Here it is held against ref-p, {references[1]:g} bar, as c-rescale "
                "holds it, so the area may differ from that of GROMACS."
            )
        return Pressure(shape, references, compressible)

    def _read_modifier(self, name: str, *more: str) -> str:
        modifier = self.mdp.choice(name, [*_MODIFIERS, *more], refused=["potential-switch"])
        if modifier not in ("none", "exact-cutoff"):
            return modifier.removesuffix("-verlet")
        return "none" if self.pressure is None else "shift for the barostat"

    def _read_dielectrics(self, coulombtype: str) -> tuple[float, float]:
        """Within the cutoff and beyond it. Zero stands for infinity."""
        within = self.mdp.number("epsilon-r", 1, least=0)
        beyond = self.mdp.number("epsilon-rf", 0, least=0)
        if coulombtype.startswith("reaction-field") and beyond == 1 and within != 1:
            warn(
                f"{self.mdp.path}: epsilon-r = {within:g} with epsilon-rf = 1 is the old way to "
                "give a reaction field, so the two are swapped, as in GROMACS"
            )
            within, beyond = beyond, within
        if coulombtype == "reaction-field-zero":
            beyond = 0
        return within or math.inf, beyond or math.inf

    def _read_nonbonded(self) -> Nonbonded:
        mdp = self.mdp
        if mdp.choice("cutoff-scheme", ["verlet", "group"]) == "group":
            self.replace("cutoff-scheme", "cutoffs between particles, as in the Verlet scheme")
        refused = ["user", "switch", "pme-user", "pme-user-switch", "generalized-reaction-field"]
        given = mdp.choice("coulombtype", list(_COULOMB), refused)
        coulomb, modifier = _COULOMB[given], self._read_modifier("coulomb-modifier")
        if coulomb == "pme":
            mdp.choice("ewald-geometry", ["3d"], refused=["3dc"])
            if mdp.number("epsilon-surface", 0):
                raise mdp.error("epsilon-surface", "is not provided")
            if given != "pme":
                self.replace("coulombtype", "PME")
        if modifier == "force-switch" and coulomb != "shift":
            if coulomb != "cut-off":
                raise mdp.error("coulomb-modifier", f"is not provided with {given}")
            coulomb = "shift"

        vdw = mdp.choice("vdwtype", ["cut-off", "shift", "switch"], refused=["pme", "user"])
        old_style = {"shift": "force-switch", "switch": "potential-switch"}
        vdw = old_style.get(vdw) or self._read_modifier("vdw-modifier", "potential-switch")
        # A Monte Carlo barostat would feel a step in the energy, which GROMACS's never does.
        for name, value in (("vdw", vdw), ("coulomb", modifier if coulomb == "cut-off" else "")):
            if value == "shift for the barostat":
                self.replace(f"{name}-modifier", "potential-shift, which has the same forces")
        starts = {"vdw": "switch" in vdw, "coulomb": coulomb == "shift"}
        radii = {}
        for kind, switched in starts.items():
            radii[f"r{kind}"] = self._positive(f"r{kind}", 1.0)
            radii[f"r{kind}_switch"] = (
                mdp.number(f"r{kind}-switch", 0, least=0) if switched else 0.0
            )
            if radii[f"r{kind}_switch"] >= radii[f"r{kind}"]:
                raise mdp.error(f"r{kind}-switch", f"must be less than r{kind}")
        if coulomb == "pme" and not 1e-15 <= mdp.number("ewald-rtol", 1e-5) < 1:
            raise mdp.error("ewald-rtol", "must lie between 1e-15 and 1")
        epsilon_r, epsilon_rf = self._read_dielectrics(given)
        return Nonbonded(
            coulomb,
            vdw_modifier="potential-shift" if vdw == "shift for the barostat" else vdw,
            shifts_coulomb=modifier != "none",
            epsilon_r=epsilon_r,
            epsilon_rf=epsilon_rf,
            ewald_rtol=mdp.number("ewald-rtol", 1e-5),
            fourier_spacing=self._positive("fourierspacing", 0.12) if coulomb == "pme" else 0.12,
            fourier_sizes=tuple(mdp.integer(f"fourier-n{axis}", 0) for axis in "xyz"),
            pme_order=mdp.integer("pme-order", 4),
            **radii,
        )

    def _read_outputs(self) -> None:
        mdp = self.mdp
        self.row_interval = mdp.integer("nstenergy", 1000, least=0)
        self.frame_interval = mdp.integer("nstxout-compressed", 0, least=0)
        if mdp.words("energygrps"):
            self.replace("energygrps", "the energies of the whole system, not split by group")
        if self.minimizes:
            return
        if full := mdp.integer("nstxout", 0, least=0):
            self.replace(
                "nstxout", "no .trr file" if self.frame_interval else "frames in the .xtc file"
            )
            self.frame_interval = self.frame_interval or full
        for name in ("nstvout", "nstfout"):
            if mdp.integer(name, 0):
                self.replace(name, "no .trr file")
        if self.frame_interval and mdp.number("compressed-x-precision", 1000) > 1000:
            self.replace("compressed-x-precision", "1000")

    def _read_frozen(self) -> list[str]:
        groups, flags = (
            self.mdp.words("freezegrps"),
            [w[0].upper() for w in self.mdp.words("freezedim")],
        )
        rows = ["".join(flags[i : i + 3]) for i in range(0, len(flags), 3)]
        if len(flags) != 3 * len(groups) or not set(flags) <= {"Y", "N"}:
            raise self.mdp.error("freezedim", "needs three of Y or N for each of freezegrps")
        if not set(rows) <= {"YYY", "NNN"}:
            raise self.mdp.error("freezedim", "is not provided: freeze all three directions")
        if self.pressure and "YYY" in rows:
            self.replace("freezegrps", "moved by the barostat alone, with the box")
        return [group for group, row in zip(groups, rows, strict=True) if row == "YYY"]

    def seed(self, name: str) -> int:
        """As OpenMM takes it, where 0 asks for a random one."""
        given = self.mdp.integer(name, -1)
        return 0 if given == -1 else given % (2**31 - 1) + 1
