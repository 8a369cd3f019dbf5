"""Records what a release promises, for test_releases.py. `./dev store COMMIT` runs this."""

import enum
import importlib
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
from openmm_galaforces.running.command.flags import parsers

# What docs/developing.md imports, beside the public names.
DOCUMENTED = {
    "builders.pair_base": ["PairBuilder"],
    "potentials.algebra": ["r"],
    "potentials.formulas": ["Potential", "epsilon", "kappa"],
    "units": ["ENERGY", "LENGTH"],
}
SPECIAL_METHODS = {"__init__", "__len__", "__iter__"}
RUN = [sys.executable, "-m", "openmm_galaforces", "run", "-deffnm", "md", "-platform", "CPU"]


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
    for module, names in DOCUMENTED.items():
        for name in names:
            imported = importlib.import_module(f"{gala.__name__}.{module}")
            visit(f"{module}.{name}", getattr(imported, name))
    return found


def broken_promises(released, present):
    """The released names that are gone, or that no longer take every call that they took."""

    def accepts(old, new):
        by_position = [row for row in old if row[1].startswith("POSITIONAL")]
        now = {row[0]: row for row in new}
        return (
            [row[0] for row in new[: len(by_position)]] == [row[0] for row in by_position]
            and all(
                name in now and now[name][1] == kind and default in (None, now[name][2])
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
        for action in parsers()[1]._actions[1:]  # after -h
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


def store_run(folder):
    """As a kill leaves 200 steps at constant pressure: a checkpoint at 100, and output to 150."""
    solution.write(folder, solution.PRESSURE)
    subprocess.run([*RUN, "-nt", "1", "-nsteps", "100"], cwd=folder, check=True)
    checkpoint = (folder / "md.chk").read_bytes()
    subprocess.run([*RUN, "-nt", "1", "-nsteps", "150", "-cpi"], cwd=folder, check=True)
    (folder / "md.chk").write_bytes(checkpoint)
    for path in [*folder.glob("*md.gro*"), *folder.glob("*md.png*")]:
        path.unlink()


def store(folder):
    folder.mkdir()
    for file, record in (("names.json", public_names()), ("flags.json", flags())):
        rows = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in record.items())
        (folder / file).write_text("{\n" + ",\n".join(rows) + "\n}\n")
    store_run(folder / "run")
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
