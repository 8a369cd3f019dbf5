"""The systems that are timed."""

import atexit
import itertools
import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from timing import Timer, stepping

import openmm_galaforces as gala
from openmm_galaforces import PairFunc
from openmm_galaforces import force_field_gala as loaders

DATA = Path(
    os.environ.get("GALAFORCES_DATA") or Path(__file__).resolve().parents[2] / "shared/data"
)
DPPC = DATA / "galamost" / "dppc"


def model(info: gala.AllInfo, step: float, *builders: object) -> gala.Application:
    result = gala.Application(info, step)
    for builder in builders:
        result.add(builder)
    return result


def dppc(with_pairs: bool = True) -> gala.Application:
    info, path = gala.read(DPPC / "dppc_bilayer.xml"), DPPC / "dppc_bilayer.force_field"
    nlist = gala.NeighborList(info, 1.2, 0.12)
    nlist.addExclusionsFromBonds()
    pairs = [loaders.LJCoulombShiftForce(info, nlist, 1.2, 0.9, 15.0, path)] * with_pairs
    bonded = loaders.BondForceHarmonic(info, path), loaders.AngleForceHarmonicCos(info, path)
    return model(info, 0.02, *pairs, *bonded)


def hand_written_dppc() -> tuple[openmm.System, gala.AllInfo]:
    """The force as users write it today, with two 2D tables."""

    def shifted(n: int, cut: float = 1.2, start: float = 0.9) -> str:
        width = cut - start
        a = -n * ((n + 4) * cut - (n + 1) * start) / (cut ** (n + 2) * width**2) / 3
        b = n * ((n + 3) * cut - (n + 1) * start) / (cut ** (n + 2) * width**3) / 4
        return f"(1/r^{n}-({a})*d^3-({b})*d^4-({cut**-n - a * width**3 - b * width**4}))"

    bonded = dppc(with_pairs=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gala.GalaWarning)  # the charges get their force below
        info, system = bonded.all_info, bonded.createSystem("custom")
    force = openmm.CustomNonbondedForce(
        f"C12(type1,type2)*{shifted(12)}-C6(type1,type2)*{shifted(6)}"
        f"+{138.935457644 / 15}*q1*q2*{shifted(1)}; d=max(r-0.9,0)"
    )
    names = sorted(set(info.types))
    tables = {6: np.zeros((5, 5)), 12: np.zeros((5, 5))}
    rows = (
        (DPPC / "dppc_bilayer.force_field").read_text().split("</pair_params>")[0].splitlines()[1:]
    )
    for (a, b, epsilon, sigma, _), (n, table) in itertools.product(
        map(str.split, rows), tables.items()
    ):
        i, j = names.index(a), names.index(b)
        table[i, j] = table[j, i] = 4 * float(epsilon) * float(sigma) ** n
    for n, table in tables.items():
        force.addTabulatedFunction(f"C{n}", openmm.Discrete2DFunction(5, 5, table.ravel().tolist()))
    force.addPerParticleParameter("type")
    force.addPerParticleParameter("q")
    for name, charge in zip(info.types, info.charges, strict=True):
        force.addParticle([names.index(name), charge])
    force.createExclusionsFromBonds([(a.index, b.index) for a, b in info.topology.bonds()], 1)
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(1.2)
    system.addForce(force)
    return system, info


def langevin(
    system: openmm.System, positions: object, kelvin: float, step: float, steps: int
) -> Timer:
    """Through a Context of one's own, on one thread."""
    integrator = openmm.LangevinMiddleIntegrator(kelvin, 1, step)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, integrator, platform, {"Threads": "1"})
    context.setPositions(positions)
    context.setVelocitiesToTemperature(kelvin, 1)
    return stepping(lambda n: context.getIntegrator().step(n), steps)


def condensate(all_different: bool) -> tuple[openmm.System, np.ndarray]:
    """4,096 beads of 20 kinds, eight of them charged, as models of disordered proteins have."""
    random, system = np.random.default_rng(0), openmm.System()
    system.setDefaultPeriodicBoxVectors(*12.8 * np.eye(3))
    kinds = np.column_stack(
        [random.uniform(0.45, 0.68, 20), random.uniform(0, 1, 20), [1, -1, 0, 0, 0] * 4]
    )
    beads = kinds[random.integers(0, 20, 4096)] * random.uniform(
        1 - 0.05 * all_different, 1, (4096, 3)
    )
    hydropathy = openmm.CustomNonbondedForce(
        "select(step(r-2^(1/6)*s),l*lj,lj+0.8368*(1-l)); lj=4*0.8368*((s/r)^12-(s/r)^6); "
        "s=(s1+s2)/2; l=(l1+l2)/2"
    )
    screened = openmm.CustomNonbondedForce("1.74*q1*q2*exp(-r)/r")
    for force, cutoff, columns in ((hydropathy, 2, {"s": 0, "l": 1}), (screened, 4, {"q": 2})):
        force.setNonbondedMethod(force.CutoffPeriodic)
        force.setCutoffDistance(cutoff)
        for name in columns:
            force.addPerParticleParameter(name)
        for row in beads[:, list(columns.values())].tolist():
            force.addParticle(row)
        system.addForce(force)
    for _ in beads:
        system.addParticle(110)
    return system, 0.8 * np.indices((16,) * 3).reshape(3, -1).T


def dpd_fluid(side: float = 20) -> gala.Application:
    """Groot and Warren's, with three beads in a unit of volume."""
    x = np.random.default_rng(0).uniform(0, side, (int(3 * side**3), 3))
    info = gala.AllInfo(
        types=["A"] * len(x), positions=x, box=[side] * 3, velocities=_thermal(len(x), 1)
    )
    dpd = gala.DPDForce(info, gala.NeighborList(info, 1.0), 1.0, 1)
    dpd.setParams("A", "A", 25, 3)
    return model(info, 0.02, dpd)


def ethanol() -> gala.LJEwaldForce:
    folder = DATA / "galamost" / "ethanol"
    info = gala.read(folder / "eq_NPT.xml")
    nlist = gala.NeighborList(info, 1.0, 0.1)
    nlist.exclusion(["bond", "angle", "dihedral"])
    return loaders.LJEwaldForce(info, nlist, 1.0, folder / "eq_NPT.force_field")


class MartiniFiles(NamedTuple):
    top: Path
    gro: Path
    includes: list[str]

    def read(self, **options: object) -> gala.MartiniTopFile:
        return gala.MartiniTopFile(self.top, gro=self.gro, includeDir=self.includes, **options)


def martini(name: str, copies: tuple[int, int] = (1, 1)) -> MartiniFiles:
    """A shared system, repeated along x and y, in a folder that lasts as long as the process."""
    source, folder = DATA / "martini" / name, Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    includes = [str(source), str(source.parent / "forcefield")]
    whole = MartiniFiles(source / "system.top", source / "conf.gro", includes).read()
    _, _, *rows, box = (source / "conf.gro").read_text().splitlines()
    sides, tiled = np.array(box.split(), dtype=float), []
    for cell in np.ndindex(*copies, 1):
        for row, x in zip(rows, whole.positions._value + sides * cell, strict=True):
            tiled.append(row[:20] + "{:8.3f}{:8.3f}{:8.3f}".format(*x) + row[44:])
    lines = [name, str(len(tiled)), *tiled, " ".join(map(str, sides * (*copies, 1)))]
    (folder / "conf.gro").write_text("\n".join(lines) + "\n")
    head, molecules = (source / "system.top").read_text().split("[ molecules ]")
    (folder / "system.top").write_text(
        f"{head}[ molecules ]" + f"{molecules}\n" * math.prod(copies)
    )
    return MartiniFiles(folder / "system.top", folder / "conf.gro", includes)


def _thermal(count: int, kT: float) -> np.ndarray:
    return np.random.default_rng(0).normal(0, math.sqrt(kT), (count, 3))


def fcc(cells: tuple[int, int, int], types: str = "A", **fields: object) -> gala.AllInfo:
    """The start of LAMMPS's LJ benchmark: density 0.8442, and kT 1.44."""
    edge, basis = (
        (4 / 0.8442) ** (1 / 3),
        np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 2,
    )
    x = edge * (np.indices(cells).reshape(3, -1).T[:, None] + basis).reshape(-1, 3)
    names = [types[i % len(types)] for i in range(len(x))]
    velocities = _thermal(len(x), 1.44)
    return gala.AllInfo(
        types=names, positions=x, box=edge * np.array(cells), velocities=velocities, **fields
    )


def lj_liquid(cells: tuple[int, int, int] = (20, 20, 20)) -> gala.Application:
    info = fcc(cells)
    lj = gala.LJForce(info, gala.NeighborList(info, 2.5), 2.5)
    lj.setParams("A", "A", 1, 1, 1)
    return model(info, 0.005, lj)


def colloids() -> gala.Application:
    """Eight spheres of diameter 8 among 20,000 of diameter 1."""
    side = 32.0
    large = side / 2 * (np.indices((2, 2, 2)).reshape(3, -1).T + 0.5)
    sites = side / 29 * np.indices((29,) * 3).reshape(3, -1).T
    free = sites[np.linalg.norm(sites[:, None] - large, axis=2).min(axis=1) > 4.55]
    small = free[np.sort(np.random.default_rng(0).permutation(len(free))[:20_000])]
    info = gala.AllInfo(
        types=["B"] * 8 + ["A"] * 20_000,
        positions=np.concatenate([large, small]),
        box=[side] * 3,
        diameters=[8.0] * 8 + [1.0] * 20_000,
        velocities=_thermal(20_008, 1.44),
    )
    slj = gala.SLJForce(info, gala.NeighborList(info, 2.5), 2.5)
    for a, b in ("AA", "AB", "BB"):
        slj.setParams(a, b, 1, 1, 1)
    return model(info, 0.005, slj)


def rods(count: int) -> gala.Application:
    """One rod for each unit of volume, in the random order of a melt that has mixed."""
    random, side = np.random.default_rng(0), count ** (1 / 3)
    axes = random.normal(size=(count, 1, 3))
    axes *= 0.5 / np.linalg.norm(axes, axis=2, keepdims=True)
    x = random.uniform(0, side, (count, 1, 3)) + np.array([[-1], [0], [1]]) * axes
    info = gala.AllInfo(
        types=list("ACA") * count,
        positions=x.reshape(-1, 3),
        box=[side] * 3,
        velocities=_thermal(3 * count, 1),
    )
    return model(
        info,
        0.005,
        gala.CenterForce(info, gala.NeighborList(info, 1.0), gala.ParticleSet(info, "C"), 1.0, 1.0),
    )


def morse(rsq, param, fp):
    decay = math.exp(-param[1] * (math.sqrt(rsq) - 1.1))
    fp[0] = 2 * param[0] * param[1] * decay * (decay - 1) / math.sqrt(rsq)
    fp[1] = param[0] * decay * (decay - 2)


def other_potentials() -> dict[str, gala.Application]:
    """Each on 4,000 particles of two types, with a cutoff of 2.5."""
    info = fcc((10, 10, 10), "AB")
    nlist = gala.NeighborList(info, 2.5)

    def filled(builder: object, set_pair: Callable[..., None]) -> gala.Application:
        for strength, (a, b) in zip((1.0, 1.1, 1.2), ("AA", "AB", "BB"), strict=True):
            set_pair(builder, a, b, strength)
        return model(info, 0.005, builder)

    def generic(*functions: PairFunc) -> gala.Application:
        turns = itertools.cycle(functions)

        def set_pair(builder: gala.PairForce, a: str, b: str, strength: float) -> None:
            function = next(turns)
            builder.setParams(
                a, b, strength, 1, 12 if function is PairFunc.ipl else 1, 2.5, function
            )

        return filled(gala.PairForce(info, nlist), set_pair)

    def hoomd(mode: str) -> gala.Application:
        builder = gala.ForceShiftedLJ(nlist, 2.5, mode, 2.0)
        return filled(
            builder, lambda f, a, b, e: f.params.update({(a, b): {"epsilon": e, "sigma": 1}})
        )

    charged = fcc((10, 10, 10), charges=[0.05, -0.05] * 2000)
    ewald = gala.LJEwaldForce(charged, gala.NeighborList(charged, 2.5), 2.5)
    ewald.setParams("A", "A", 1, 1, 1)
    ewald.setLongRange(False)
    r = np.linspace(0.3, 2.5, 2000)
    decay = np.exp(-4 * (r - 1.1))
    return {
        "GEM": filled(
            gala.GEMForce(info, nlist, 2.5), lambda f, a, b, e: f.setParams(a, b, e, 1, 4)
        ),
        **{function.name: generic(function) for function in PairFunc},
        "three PairFuncs mixed": generic(PairFunc.lj12_6, PairFunc.lj9_6, PairFunc.ipl),
        **{f"ForceShiftedLJ, {mode}": hoomd(mode) for mode in ("shift", "xplor")},
        "LJEwaldForce, short range": model(charged, 0.005, ewald),
        "tabulated Morse": filled(
            gala.PairForceTable(info, nlist, 2000),
            lambda f, a, b, e: f.setPotential(a, b, np.column_stack([r, e * decay * (decay - 2)])),
        ),
        "user-written Morse": filled(
            gala.force.nonbonded(info, 2.5, morse), lambda f, a, b, e: f.setParams(a, b, [e, 4])
        ),
    }
