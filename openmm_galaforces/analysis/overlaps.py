"""Finds the pair that would wreck a run, before OpenMM can say only that a coordinate is NaN."""

from collections.abc import Sequence

import numpy as np
import openmm

from .. import units
from ..builders.attachment import live_terms
from ..errors import InputError, warn
from ..particles.geometry import Box, inverse, lengths
from ..particles.neighbors import close_pairs, without_excluded
from ..particles.numbering import numbered
from ..plugin.base import PluginForce
from ..plugin.bulk import masses_of, virtual_sites_of
from ..terms.base import NonbondedTerm
from ..terms.center import CenterTerm
from ..terms.oriented import OrientedTerm
from ..terms.pair import PairTerm
from ..units import Floats

_SAME_SPOT = 1e-7  # nm; single precision tells nothing nearer apart
_CORE = 0.6  # of the cutoff: forces beyond it are never violent
_SAMPLES = 120  # distances within that core
_VIOLENT_JUMP = 0.25  # of the cutoff, in one step
_SHORTEST_STEP = 0.001  # ps, for integrators that choose their own
_ADVICE = "Minimize the energy first, which in a script is gala.minimize(simulation)"


def _pair(i: int, j: int, types: Sequence[str]) -> str:
    i, j = sorted((i, j))
    return f"particles {numbered(i, j)} (types {types[i]} and {types[j]})"


def _refuse_same_spot(
    terms: list[NonbondedTerm], positions: Floats, box: Box, types: Sequence[str]
) -> None:
    count = len(types)  # no carriers, which act on nothing
    for batch in close_pairs(positions, box, _SAME_SPOT, np.arange(count)) if terms else ():
        for term in terms:
            members = term.rods[:, 0] if isinstance(term, CenterTerm) else np.arange(count)
            members = term.centers if isinstance(term, OrientedTerm) else members
            for i, j, _ in without_excluded(iter([batch]), term.exclusions, count):
                for k in np.flatnonzero(np.isin(i, members) & np.isin(j, members)):
                    stays = isinstance(term, PairTerm) and term.table.needs_expression
                    raise InputError(
                        f"{term.name}: {_pair(i[k], j[k], types)} overlap on the same spot, where "
                        "OpenMM's own forces give NaN. Move one a little, or exclude the pair."
                        + ("" if stays else " A soft potential can also take backend='plugin'.")
                    )


def _core(term: PairTerm, acceleration: float, mobility: float) -> float:
    """The fraction of the reach beyond which no pair gives a particle half of this acceleration."""
    table = term.table
    if term.diameters is not None or table.needs_expression or not term.reach:
        return _CORE
    fractions = np.linspace(0, _CORE, _SAMPLES + 1)[1:]
    distances, steepest = fractions * term.reach, np.zeros(_SAMPLES)
    with np.errstate(all="ignore"):
        for form, _, rows in table.forms:
            if len(rows) * _SAMPLES > len(term.types) * 10:  # the search is the lesser work
                return _CORE
            slopes = form.evaluate(np.tile(distances, len(rows)), *rows.repeat(_SAMPLES, 0).T)[1]
            steepest = np.maximum(steepest, np.abs(slopes).reshape(-1, _SAMPLES).max(axis=0))
        if term.coulomb is not None:
            steepest += np.abs(term.coulomb.evaluate(distances)[1]) * np.max(term.charges**2)
    last = np.flatnonzero(~(steepest * mobility < acceleration / 2)).max(initial=0)
    return float(fractions[min(last + 1, _SAMPLES - 1)])


def check_overlaps(
    system: openmm.System, positions: Floats, box: Box, types: Sequence[str], step: float
) -> None:
    """Raise if the start cannot be computed, and warn if it needs minimizing first."""
    terms = [(t, force) for t, force in live_terms(system) if isinstance(t, NonbondedTerm)]
    stock = [term for term, force in terms if not isinstance(force, PluginForce)]
    _refuse_same_spot(stock, positions, box, types)

    # A virtual site hands its force on to particles that do have a mass.
    mobility = inverse(masses_of(system))
    mobility[virtual_sites_of(system)] = mobility.max()
    worst, message = _VIOLENT_JUMP, ""
    for term, _ in terms:
        if isinstance(term, PairTerm):
            cutoff = term.table.cutoffs.max() or term.reach
            violent = _VIOLENT_JUMP * cutoff / max(step, _SHORTEST_STEP) ** 2
            pairs = term.evaluate(positions, box, _core(term, violent, mobility.max()))
        elif isinstance(term, OrientedTerm):
            cutoff, pairs = term.reach, term.pushes(positions, box)
        else:
            continue
        for i, j, delta, energy, slope in pairs:
            distance = lengths(delta)
            push = np.where(distance > 0, np.abs(slope), 0) * np.maximum(mobility[i], mobility[j])
            jump = (
                np.where(np.isfinite(energy), push, np.inf)
                * max(step, _SHORTEST_STEP) ** 2
                / cutoff
            )
            k = int(jump.argmax())
            if jump[k] > worst:
                worst = jump[k]
                message = (
                    f"{term.name}: {_pair(i[k], j[k], types)} overlap. They are {distance[k]:.3g} "
                    f"{units.LENGTH.get_symbol()} apart, with an energy of {energy[k]:.3g} kJ/mol"
                )
    if worst == np.inf:
        raise InputError(
            f"{message}. Exclude the pair, or move one a little and call gala.minimize(simulation)."
        )
    if message:
        warn(f"{message}. {_ADVICE}, or the run may end in NaN coordinates.")
