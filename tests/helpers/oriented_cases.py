"""Oriented particles and HOOMD's forces on them. Run by a Python that has HOOMD, it saves results.

The types' inertia is lumpy (A), flat (B), linear (C) and zero (D).
"""

import itertools
import sys

import numpy as np

SIDE, STEPS, DT = 7.2, 120, 0.002
TYPES = "ABCD"
PAIRS = list(itertools.combinations_with_replacement(TYPES, 2))
INERTIA = {"A": (0.5, 0.7, 0.9), "B": (0.3, 0.8, 0.5), "C": (0.6, 0.6, 0), "D": (0, 0, 0)}
MU = {"A": (1.0, -0.5, 0.3), "B": (0, 0, 0), "C": (0, 0, -1.5), "D": (0.7, 0, 0.2)}
DIRECTORS = {
    "A": [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 2)],
    "B": [(0.2, 1, 0.5)],
    "C": [(0, 0, 1), (0, 0, -1)],
    "D": [(1, 0, 0), (0, 1, 1)],
}
RADIAL = {
    "PatchyLJ": {"epsilon": 2.0, "sigma": 1.0},
    "PatchyExpandedLJ": {"epsilon": 2.0, "sigma": 0.8, "delta": 0.2},
    "PatchyGaussian": {"epsilon": -3.0, "sigma": 1.0},
    "PatchyExpandedGaussian": {"epsilon": -2.0, "sigma": 0.5, "delta": 1.2},
    "PatchyMie": {"epsilon": 2.0, "sigma": 1.0, "n": 9.5, "m": 5.0},
    "PatchyExpandedMie": {"epsilon": 2.0, "sigma": 0.8, "n": 10.0, "m": 4.0, "delta": 0.2},
    "PatchyYukawa": {"epsilon": 9.0, "kappa": 0.8},
}
CASES = ["GayBerne none", "GayBerne shift", "Dipole none", "PatchyLJ none"]
CASES += [f"{name} shift" for name in RADIAL]
MOVING = ["GayBerne shift", "Dipole none", "PatchyLJ shift"]


def model(types=TYPES, tilts=(0.25, -0.125, 0.125)):
    """AllInfo's arguments, with charges in HOOMD's unit."""
    random, (xy, xz, yz) = np.random.default_rng(5), tilts
    box = SIDE * np.array([[1, 0, 0], [xy, 1, 0], [xz, yz, 1]])
    lattice = (np.indices((4, 4, 4)).reshape(3, -1).T - 1.5) / 4 @ box
    names = random.choice(list(types), 64).tolist()
    turns = random.normal(size=(64, 4))
    return {
        "types": names,
        "box": box,
        "positions": lattice + random.uniform(-0.2, 0.2, (64, 3)),
        "orientations": turns / np.linalg.norm(turns, axis=1)[:, None],
        "inertia": np.array([INERTIA[name] for name in names], dtype=float),
        "masses": random.uniform(1, 2, 64),
        "charges": random.uniform(-1, 1, 64),
        "bonds": [("b", i, i + 1) for i in range(0, 64, 4)],
    }


def params(kind, pair):
    k = PAIRS.index(pair)
    if kind == "GayBerne":  # some are discs
        return {"epsilon": 1 + k / 9, "lperp": 0.4 + k / 30, "lpar": 0.75 - k / 30}
    if kind == "Dipole":
        return {"A": 2 - k / 9, "kappa": k / 10}
    radial = {name: value * (1 + k / 90) for name, value in RADIAL[kind].items()}
    return {"pair_params": radial, "envelope_params": {"alpha": 0.5 + k / 6, "omega": 3.0 + 2 * k}}


def directors(case, name):
    """Each pair of patterns is a formula to compile, so only one case has them all."""
    if case == "PatchyLJ none":
        return DIRECTORS[name]
    return DIRECTORS[name][:2] if name in "AC" else []


def r_cut(pair):
    return 0.0 if pair == ("B", "D") else 3.0 - PAIRS.index(pair) / 20


def create(md, case, types=TYPES):
    kind, mode = case.split()
    options = {} if kind == "Dipole" else {"mode": mode}
    force = getattr(md.pair.aniso, kind)(md.nlist.Cell(buffer=0.2), **options)
    for pair in itertools.combinations_with_replacement(types, 2):
        force.params[pair], force.r_cut[pair] = params(kind, pair), r_cut(pair)
    for name in types:
        if kind == "Dipole":
            force.mu[name] = MU[name]
        elif kind in RADIAL:
            force.directors[name] = directors(case, name)
    return force


def _simulation(hoomd, cases):
    given, frame = model(), hoomd.Snapshot()
    frame.configuration.box = hoomd.Box.from_matrix(given["box"].T)
    frame.particles.N, frame.particles.types = 64, list(TYPES)
    frame.particles.typeid[:] = [TYPES.index(name) for name in given["types"]]
    for theirs, ours in {
        "position": "positions",
        "orientation": "orientations",
        "moment_inertia": "inertia",
        "mass": "masses",
        "charge": "charges",
    }.items():
        getattr(frame.particles, theirs)[:] = given[ours]
    frame.bonds.N, frame.bonds.types = len(given["bonds"]), ["b"]
    frame.bonds.group[:] = [row[1:] for row in given["bonds"]]
    simulation = hoomd.Simulation(device=hoomd.device.CPU(), seed=1)
    simulation.create_state_from_snapshot(frame)
    simulation.operations.tuners.clear()
    simulation.always_compute_pressure = True
    forces = [create(hoomd.md, case) for case in cases]
    methods = [hoomd.md.methods.ConstantVolume(hoomd.filter.All())]
    simulation.operations.integrator = hoomd.md.Integrator(
        DT, integrate_rotational_dof=True, forces=forces, methods=methods
    )
    simulation.run(0)
    return simulation, forces


def save_results(output):
    import hoomd

    simulation, forces = _simulation(hoomd, CASES)
    results = {
        f"{case} {name}": getattr(force, name)
        for case, force in zip(CASES, forces, strict=True)
        for name in ("energies", "forces", "torques", "virials")
    }
    simulation, _ = _simulation(hoomd, MOVING)
    simulation.run(STEPS)
    end = simulation.state.get_snapshot()
    results["positions"] = end.particles.position + end.particles.image @ model()["box"]
    np.savez(output, orientations=end.particles.orientation, **results)


if __name__ == "__main__":
    save_results(sys.argv[1])
