"""The particles of each pull group, their weights, and what chooses their periodic images."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...particles import geometry
from ...plugin import defined
from ...units import Floats, Ints
from .base import Build, Options
from .pull_options import Coordinate

_WIDEST = 0.5  # of half the box, from the reference particle


class _Group(NamedTuple):
    particles: Ints
    masses: Floats
    anchor: int
    follows: bool
    """Whether the images are chosen by the centre of the step before."""


def _masses(mdp: Options, prefix: str, build: Build, particles: Ints) -> Floats:
    masses = build.inputs.model.masses[particles]
    weights = mdp.numbers(f"{prefix}weights") or [1.0] * len(particles)
    if len(weights) != len(particles):
        raise mdp.error(
            f"{prefix}weights", f"has {len(weights)} weights for {len(particles)} particles"
        )
    if len(particles) == 1:  # which may be a virtual site
        return np.ones(1)
    if (masses * weights).sum() == 0:
        raise mdp.error(f"{prefix}name", "has no mass")
    return masses * weights


def _cosine_axis(mdp: Options, name: str, build: Build, users: list[Coordinate]) -> int:
    axes = np.flatnonzero(np.any([each.axes for each in users] or [[True, False, False]], axis=0))
    box = geometry.box_of(build.system)
    if len(axes) != 1 or box[axes[0] + 1 :, axes[0]].any():
        raise mdp.error(name, "asks for cosine weighting, which needs one upright axis in dim")
    if axes[0] == 2 and defined.slab_padding(build.system) != 1:
        raise mdp.error(name, "asks for cosine weighting along z, which is not periodic")
    if mdp.words(name.replace("pbcatom", "weights")):
        raise mdp.error(name, "asks for cosine weighting, which takes no other weights")
    mdp.replace(name, "GROMACS's cosine weighting, whose forces are not quite the energy's slope")
    return int(axes[0])


def _is_wide(offsets: Floats, box: Floats, periodic: int, axes: np.ndarray) -> bool:
    """By grompp's rule, along the axes that count and those that a tilt mixes into them."""
    axes = axes & (np.arange(3) < periodic)
    tilted = np.tril(box, -1)[:, axes].any(axis=1) & (np.arange(3) < periodic)
    if not tilted.any():
        return bool((np.abs(offsets) > _WIDEST * box.diagonal() / 2)[:, axes].any())
    axes = axes | tilted
    return bool((offsets[:, axes] ** 2).sum(axis=1).max() > _WIDEST * (box[axes] ** 2).sum() / 4)


def _require_clear_centre(
    mdp: Options, number: int, build: Build, group: _Group, users: list[Coordinate]
) -> None:
    positions, box = build.inputs.positions, geometry.box_of(build.system)
    if positions is None:
        return
    axes = np.zeros(3, dtype=bool)
    for each in users:
        if each.geometry != "cylinder" or each.groups[0] != number:
            axes |= each.axes
    offsets = geometry.nearest_image(positions[group.particles] - positions[group.anchor], box)
    if group.follows:
        offsets = geometry.nearest_image(offsets - np.average(offsets, 0, group.masses), box)
    if _is_wide(offsets, box, 3 if defined.slab_padding(build.system) == 1 else 2, axes):
        raise mdp.error(
            f"pull-group{number}-name",
            f"reaches more than a quarter of the box from particle {group.anchor + 1}, by which "
            "its periodic images are chosen, so its centre may come out wrong. Name a central "
            f"particle in pull-group{number}-pbcatom, and set pull-pbc-ref-prev-step-com = yes.",
        )


def pull_group(mdp: Options, number: int, build: Build, coordinates: list[Coordinate]) -> Element:
    prefix, users = f"pull-group{number}-", [each for each in coordinates if number in each.groups]
    if not (name := " ".join(mdp.words(f"{prefix}name"))):
        raise mdp.error(f"{prefix}name", "is missing")
    if not len(particles := build.groups.as_listed(f"{prefix}name", name)):
        raise mdp.error(f"{prefix}name", "holds no particle")
    is_slab = any(each.geometry == "cylinder" and each.groups[0] == number for each in users)
    if is_slab and mdp.words(f"{prefix}weights"):
        raise mdp.error(f"{prefix}weights", "cannot be given for the reference of a cylinder")
    given = mdp.integer(f"{prefix}pbcatom", 0) if len(particles) > 1 else 0
    if given > build.groups.count:
        raise mdp.error(f"{prefix}pbcatom", f"is beyond the {build.groups.count} particles")
    anchor = given - 1 if given > 0 else int(particles[(len(particles) - 1) // 2])
    follows = len(particles) > 1 and mdp.is_on("pull-pbc-ref-prev-step-com")
    group = _Group(particles, _masses(mdp, prefix, build, particles), anchor, follows)
    if given == 0 or (given > 0 and not follows):
        _require_clear_centre(mdp, number, build, group, users)
    return defined.element(
        "Group",
        particles=particles,
        masses=group.masses,
        reference="cosine" if given < 0 else "previous" if follows else "particle",
        anchor=anchor,
        axis=_cosine_axis(mdp, f"{prefix}pbcatom", build, users) if given < 0 else 0,
    )
