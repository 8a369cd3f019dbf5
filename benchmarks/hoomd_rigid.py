"""A fluid of rigid bodies, set up by calls that HOOMD takes too.

As a script, HOOMD runs it. Each line of input is a number of steps, and gets a line of results.
"""

import sys
import time

import numpy as np

BEADS, STEP, KT, FRICTION = 20, 0.005, 1.5, 0.5
_RANKS = np.arange(BEADS) + 0.5
_HEIGHTS, _TURNS = 1 - 2 * _RANKS / BEADS, np.pi * (1 + 5**0.5) * _RANKS
_RADII = np.sqrt(1 - _HEIGHTS**2)
SHELL = np.column_stack([_RADII * np.cos(_TURNS), _RADII * np.sin(_TURNS), 1.3 * _HEIGHTS])
INERTIA = (SHELL**2).sum() - (SHELL**2).sum(axis=0)
REPULSIVE = 2 ** (1 / 6)


def model(hoomd, r_cut: float) -> tuple:
    """The definition of the bodies, and the force between their beads."""
    rigid = hoomd.md.constrain.Rigid()
    rigid.body["R"] = {
        "constituent_types": ["A"] * BEADS,
        "positions": SHELL.tolist(),
        "orientations": [(1, 0, 0, 0)] * BEADS,
    }
    nlist = hoomd.md.nlist.Cell(buffer=0.3, exclusions=["body"])
    pairs = hoomd.md.pair.LJ(nlist, default_r_cut=0, mode="shift")
    pairs.params.default = {"epsilon": 1 if r_cut == REPULSIVE else 0.1, "sigma": 1}
    pairs.r_cut["A", "A"] = r_cut
    return rigid, pairs


def serve(path: str, r_cut: str, pressure: str = "") -> None:
    import hoomd

    simulation = hoomd.Simulation(device=hoomd.device.CPU(), seed=1)
    simulation.create_state_from_gsd(path)
    rigid, pairs = model(hoomd, float(r_cut))
    methods, centres = hoomd.md.methods, hoomd.filter.Rigid(("center", "free"))
    method = methods.Langevin(centres, KT, default_gamma=FRICTION * BEADS)
    method.gamma_r.default = FRICTION * INERTIA
    if pressure:
        bath = methods.thermostats.MTTK(KT, tau=1)  # its Bussi keeps these bodies 1 to 2% too warm
        method = methods.ConstantPressure(centres, float(pressure), 2, "xyz", bath, gamma=0.5)
    simulation.operations.integrator = hoomd.md.Integrator(
        STEP, True, forces=[pairs], methods=[method], rigid=rigid
    )
    simulation.run(0)
    for line in sys.stdin:
        started = time.process_time()
        simulation.run(int(line))
        print(time.process_time() - started, simulation.state.box.volume, flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
