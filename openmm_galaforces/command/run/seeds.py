"""The seeds that a run leaves open. They are drawn here, so that its log can give them."""

import zlib

import numpy as np

from ...gromacs.mdp.settings import Settings
from ...particles.systems import scratch_context, velocities_of
from ...plugin import cpu
from ...plugin.bulk import bare_system
from .checkpoint import Checkpoint


def draw_seed() -> int:
    """From OpenMM's own source of seeds, which Python reaches only through drawn velocities."""
    context = scratch_context(bare_system(np.ones(1), None))
    context.setPositions(np.zeros((1, 3)))
    context.setVelocitiesToTemperature(300)
    return zlib.crc32(velocities_of(context).tobytes()) % (2**31 - 1)


def settle_seeds(settings: Settings, earlier: Checkpoint | None) -> dict[str, int]:
    """Returns those that the run uses, as an `.mdp` file would give them."""
    mdp = settings.mdp
    used = ["gen-seed"] * (settings.initial_state.draws_velocities and not earlier)
    used += ["ld-seed"] * bool(settings.thermostat.baths)
    kept = earlier.ledger.seeds if earlier and earlier.ledger else {}
    if settings.integration.method == "sd" and not cpu.takes_over():
        kept = {}  # OpenMM's CPU kernels would repeat the noise of the start
    for name in used:
        if mdp.integer(name, -1) == -1:
            mdp.drawn[name] = kept[name] if name in kept else draw_seed()
    return {name: mdp.drawn.get(name, mdp.integer(name, -1)) for name in used}
