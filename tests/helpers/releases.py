"""Records what a release promises, for test_releases.py. `./dev store COMMIT` runs this."""

import enum
import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import openmm
import solution

import openmm_galaforces as gala
from openmm_galaforces.command.flags import parsers

SPECIAL_METHODS = {"__init__", "__len__", "__iter__"}
RUN = [sys.executable, "-m", "openmm_galaforces", "run", "-deffnm", "md", "-platform", "CPU"]
WINDOWS = ["first", "second"]
EXCHANGE = [*RUN, "-n", "index.ndx", "-replex", "10", "-reseed", "1", "-multidir", *WINDOWS]
_BIASES = (
    "free-energy=yes couple-moltype=SOLUTE couple-lambda0=vdw couple-lambda1=none sc-alpha=0.5 "
    "vdw-lambdas=0.3,0.35 calc-lambda-neighbors=-1 nstdhdl=10 nstcalcenergy=10 pull=yes "
    "pull-ngroups=2 pull-ncoords=1 pull-group1-name=chain pull-group2-name=solute "
    "pull-coord1-groups=1,2 pull-coord1-k=200 pull-nstxout=10 pull-nstfout=10"
)


def arguments(function):
    """Rows of name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _shown(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _shown(default):
    return getattr(default, "name", None) or repr(default)


def _members(value):
    if inspect.ismodule(value):
        return {member: getattr(value, member) for member in value.__all__}
    if not inspect.isclass(value):
        return {}
    if issubclass(value, enum.Enum):
        return dict(value.__members__)
    ours = [base for base in value.__mro__ if base.__module__.startswith(gala.__name__)]
    names = {member for base in ours for member in vars(base)}
    wanted = [each for each in sorted(names) if each in SPECIAL_METHODS or each[0] != "_"]
    return {member: getattr(value, member) for member in wanted}


def public_names():
    """Each dotted name, with its arguments if it is a function."""
    found = {}

    def visit(name, value):
        found[name] = arguments(value) if inspect.isroutine(value) and callable(value) else None
        for member, inner in _members(value).items():
            visit(f"{name}.{member}", inner)

    for name in gala.__all__:
        visit(name, getattr(gala, name))
    return found


def _is_kept(default, present):
    """An object that only stands for "not given" shows its address, which is no promise."""
    return default in (None, present) or all(" at 0x" in str(each) for each in (default, present))


def broken_promises(released, present):
    """The released names that are gone, or that no longer take every call that they took."""

    def accepts(old, new):
        by_position = [row for row in old if row[1].startswith("POSITIONAL")]
        now = {row[0]: row for row in new}
        return (
            [row[0] for row in new[: len(by_position)]] == [row[0] for row in by_position]
            and all(
                name in now and now[name][1] == kind and _is_kept(default, now[name][2])
                for name, kind, default in old
            )
            and all(
                default is not None or kind.startswith("VAR") or name in {row[0] for row in old}
                for name, kind, default in new
            )
        )

    return [
        name
        for name, old in released.items()
        if name not in present or (old and not accepts(old, present[name] or []))
    ]


def flags():
    """Each flag of the command, with the type and the number of its values, and its default."""
    return {
        flag: [getattr(action.type, "__name__", "str"), action.nargs, action.default]
        for action in parsers()[1]["run"]._actions[1:]  # after -h
        for flag in action.option_strings
    }


def systems():
    lattice = np.indices((3, 3, 3)).reshape(3, -1).T
    starts = range(0, 27, 3)
    info = gala.AllInfo(
        types=["A", "C", "A"] * 9,
        positions=lattice + np.random.default_rng(0).uniform(-0.05, 0.05, (27, 3)),
        box=[3.0] * 3,
        charges=[0.1, -0.2, 0.1] * 9,
        bonds=[("b", i + k, i + k + 1) for i in starts for k in (0, 1)],
        angles=[("a", i, i + 1, i + 2) for i in starts],
    )
    nlist = gala.NeighborList(info, 1.4)
    nlist.addExclusionsFromBonds()
    pairs = gala.LJCoulombShiftForce(info, nlist)
    for depth, (a, b) in enumerate(("AA", "AC", "CC"), 1):
        pairs.setParams(a, b, depth, 0.8, 1.0, 1.4, 1.0)
    pairs.setCoulomb(1.4, 0.0, 15.0)
    bonds, angles = gala.BondForceHarmonic(info), gala.AngleForceHarmonicCos(info)
    bonds.setParams("b", 100.0, 0.9)
    angles.setParams("a", 10.0, 120.0)
    model = gala.Application(info)
    for builder in (pairs, bonds, angles):
        model.add(builder)
    yield "default", model.createSystem(), info.positions
    yield "plugin", model.createSystem("plugin"), info.positions
    model.add(gala.CenterForce(info, nlist, gala.ParticleSet(info, "C"), 1.3, 2.0))
    yield "pi_pi", model.createSystem(), info.positions
    system = model.createSystem()
    system.addForce(gala.VRescaleThermostat(120, 0.5, range(12), 5))
    yield "thermostat", system, info.positions


def langevin_context(system):
    integrator = openmm.LangevinMiddleIntegrator(120, 1, 0.005)
    return openmm.Context(
        system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": "1"}
    )


def _run_until_killed(folder, command):
    """Leaves checkpoints at step 100, and output up to step 150."""
    subprocess.run([*command, "-nt", "1", "-nsteps", "100"], cwd=folder, check=True)
    checkpoints = {path: path.read_bytes() for path in folder.rglob("md.chk")}
    subprocess.run([*command, "-nt", "1", "-nsteps", "50", "-cpi"], cwd=folder, check=True)
    for path, content in checkpoints.items():
        path.write_bytes(content)
    for path in [*folder.rglob("*md.gro*"), *folder.rglob("*md.png*")]:
        path.unlink()


def store_run(folder):
    """As a kill leaves 200 steps at constant pressure, with restraints and a .trr file."""
    more = "define=-DPOSRES refcoord-scaling=all nstvout=50"
    _run_until_killed(solution.write(folder, f"{solution.PRESSURE} {more}"), RUN)


def store_windows(folder):
    """The same of two exchanging windows, which differ in their umbrella and their lambda."""
    folder.mkdir()
    for state, name in enumerate(WINDOWS):
        own = f"init-lambda-state={state} pull-coord1-init={1 + state / 20} ld-seed={state + 1}"
        solution.write(folder / name, f"{solution.PRESSURE} {_BIASES} {own}")
        top = folder / name / "topol.top"
        solute = "[ moleculetype ]\nSOLUTE 1\n[ atoms ]\n1 Q 1 W W 1 0\n[ system ]"
        text = top.read_text().replace("[ system ]", solute)
        top.write_text(text.replace("W 180\n", "W 179\nSOLUTE 1\n"))
        groups = {"CHN": range(1, 37), "W": range(37, 217), "chain": [1, 2, 3], "solute": [216]}
        rows = (f"[ {group} ]\n{' '.join(map(str, each))}\n" for group, each in groups.items())
        (folder / name / "index.ndx").write_text("".join(rows))
    _run_until_killed(folder, EXCHANGE)


def store(folder):
    folder.mkdir()
    for file, record in (("names.json", public_names()), ("flags.json", flags())):
        rows = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in record.items())
        (folder / file).write_text("{\n" + ",\n".join(rows) + "\n}\n")
    store_run(folder / "run")
    store_windows(folder / "windows")
    for name, system, positions in systems():
        context = langevin_context(system)
        context.setPositions(positions)
        context.getIntegrator().step(50)
        (folder / f"{name}.xml").write_text(openmm.XmlSerializer.serialize(system))
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(system))
        (folder / f"{name}.chk").write_bytes(context.createCheckpoint())
        state = context.getState(energy=True)
        energies = [state.getPotentialEnergy()._value, state.getKineticEnergy()._value]
        (folder / f"{name}.json").write_text(json.dumps(energies) + "\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
