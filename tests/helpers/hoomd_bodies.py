"""Linear, flat and lumpy bodies among free particles. As a script, HOOMD runs them.

Each function that sets something up takes the module that stands for `hoomd`.
"""

import sys

import numpy as np

DT, STEPS, SIDE, TILTS = 0.002, 150, 10.5, (0.25, -0.125, 0.125)
_RING = np.arange(5) * 2 * np.pi / 5
# The constituents, the mass and the inertia. A `tack` has the inertia of a disc, and is not flat.
SHAPES = {
    "rod": ([[0, 0, -1], [0, 0, -0.5], [0, 0, 0.5], [0, 0, 1]], 4, [2.5, 2.5, 0]),
    "disc": (np.column_stack([np.cos(_RING), 0 * _RING, 0.6 * np.sin(_RING)]), 5, [1, 3.5, 2.5]),
    "tack": ([[0.7, 0, 0], [-0.4, 0.6, 0], [-0.4, -0.6, 0], [0, 0, 0.8]], 3, [1, 1, 2]),
    "lump": (np.random.default_rng(3).uniform(-0.65, 0.65, (20, 3)), 20, [6, 4.5, 7]),
}
TYPES = ["lump", "rod", "tack", "disc", "free", "B", "A"]


def random_turns(random, count):
    turns = random.normal(size=(count, 4))
    return turns / np.linalg.norm(turns, axis=1)[:, None]


def centres(side=4, spacing=SIDE / 4, tilts=TILTS, bonded=True):
    """A Frame of the central and the free particles, which move and turn."""
    import gsd.hoomd

    random, frame, count = np.random.default_rng(0), gsd.hoomd.Frame(), side**3
    frame.configuration.box = [side * spacing] * 3 + list(tilts)
    cell = side * spacing * np.array([[1, 0, 0], [tilts[0], 1, 0], [*tilts[1:], 1]])
    kinds = [*SHAPES, "free"]
    names, particles = [kinds[k % len(kinds)] for k in range(count)], frame.particles
    particles.N, particles.types = count, TYPES
    particles.typeid = [TYPES.index(name) for name in names]
    particles.position = (np.indices((side,) * 3).reshape(3, -1).T / side - 0.49) @ cell
    particles.image = random.integers(-1, 2, (count, 3))
    particles.mass = [SHAPES[name][1] if name in SHAPES else 1.5 for name in names]
    particles.moment_inertia = [SHAPES[name][2] if name in SHAPES else [0] * 3 for name in names]
    particles.velocity = random.normal(size=(count, 3)) / np.sqrt(particles.mass)[:, None]
    particles.orientation = turns = random_turns(random, count)
    (s, v), own = np.hsplit(turns, [1]), random.normal(size=(count, 3))
    own *= np.sqrt(particles.moment_inertia)
    particles.angmom = 2 * np.hstack([-(v * own).sum(1)[:, None], s * own + np.cross(v, own)])
    if bonded:
        frame.bonds.N, frame.bonds.types, frame.bonds.typeid = 2, ["unused", "tie"], [1, 1]
        frame.bonds.group = [[0, 1], [3, 7]]
    for name in ("position", "velocity", "orientation", "angmom"):  # as a file would have them
        setattr(particles, name, np.float32(getattr(particles, name)))
    return frame


def rigid_of(hoomd):
    rigid, random = hoomd.md.constrain.Rigid(), np.random.default_rng(1)
    for name, (positions, _, _) in SHAPES.items():
        rigid.body[name] = {
            "constituent_types": ["AB"[k % 2] for k in range(len(positions))],
            "positions": np.asarray(positions, dtype=float).tolist(),
            "orientations": random_turns(random, len(positions)).tolist(),
        }
    return rigid


def forces_of(hoomd, r_cut=2.0):
    nlist = hoomd.md.nlist.Cell(buffer=0.3, exclusions=["body"])
    pairs = hoomd.md.pair.ForceShiftedLJ(nlist, default_r_cut=r_cut)
    pairs.params.default = {"epsilon": 0.3, "sigma": 0.7}
    pairs.params["A", "B"] = {"epsilon": 0.15, "sigma": 0.75}
    springs = hoomd.md.bond.Harmonic()
    springs.params.default = {"k": 5.0, "r0": 2.5}
    return [pairs, springs]


def start_hoomd(path, create=False, method=None, forces=None, dt=DT):
    import hoomd

    simulation = hoomd.Simulation(device=hoomd.device.CPU(), seed=1)
    simulation.create_state_from_gsd(path)
    simulation.operations.tuners.clear()
    # HOOMD takes a file's quaternions as they are, in single precision.
    with simulation.state.cpu_local_snapshot as local:
        turns = np.array(local.particles.orientation)
        local.particles.orientation[:] = turns / np.linalg.norm(turns, axis=1)[:, None]
    rigid, moving = rigid_of(hoomd), hoomd.filter.Rigid(("center", "free"))
    if create:
        rigid.create_bodies(simulation.state)
    simulation.operations.integrator = hoomd.md.Integrator(
        dt=dt,
        integrate_rotational_dof=True,
        rigid=rigid,
        forces=forces or forces_of(hoomd),
        methods=[(method or hoomd.md.methods.ConstantVolume)(moving)],
    )
    thermo = hoomd.md.compute.ThermodynamicQuantities(hoomd.filter.All())
    simulation.operations.computes.append(thermo)
    simulation.always_compute_pressure = True
    simulation.run(0)
    return simulation, thermo


def _pose(simulation):
    now = simulation.state.get_snapshot()
    cell = simulation.state.box.to_matrix().T
    return now.particles.position + now.particles.image @ cell, now.particles.orientation.copy()


def save_run(path, folder, create=""):
    """The start, with its forces and its file, and the end of a run without noise."""
    import hoomd

    simulation, thermo = start_hoomd(path, bool(create))
    now = simulation.state.get_snapshot()
    if create:
        hoomd.write.GSD.write(simulation.state, f"{folder}/hoomds.gsd")
    found = dict(zip(("start", "first_turns"), _pose(simulation), strict=True))
    found |= {"types": np.array(now.particles.types)[now.particles.typeid]}
    found |= {"bodies": now.particles.body.astype(np.int32), "step": simulation.timestep}
    with simulation.state.cpu_local_snapshot as local:
        order = np.array(local.particles.rtag)
        found["forces"] = np.array(local.particles.net_force)[order]
        found["torques"] = np.array(local.particles.net_torque)[order]
    found |= {"energy": thermo.potential_energy}
    found |= {"pressure": thermo.pressure, "kinetic": thermo.kinetic_energy}
    found |= {"freedom": thermo.degrees_of_freedom}
    simulation.run(STEPS)
    found |= dict(zip(("end", "last_turns"), _pose(simulation), strict=True))
    np.savez(f"{folder}/run.npz", **found)


if __name__ == "__main__":
    save_run(*sys.argv[1:])
