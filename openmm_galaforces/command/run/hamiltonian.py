"""What the rows of a run's files belong to, and what of it has changed at a restart.

It is recorded from the inputs, and not from the System, which a later release may build otherwise.
The options are kept as text, so the release that goes on reads the old and the new ones alike.
An option binds the run if a feature has read it, unless it is listed here.
"""

import json
import re
import zlib
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from ...gromacs.formats.mdp import loosely
from ...gromacs.mdp.base import Options
from ...gromacs.mdp.groups import Groups
from ...gromacs.mdp.settings import Settings
from ...gromacs.topology.model import Model
from ...units import Ints

Hamiltonian = dict[str, dict[str, Any]]
"""The options by their keys, and checksums of the "groups", the "topology" and "others"."""
CHANGE_COMMENT = "changed since the part before: "
"""It starts a line in the `.xvg` files of a part whose rows belong to another Hamiltonian."""
SHARED_COMMENT = "interactions: "
"""It starts the line that gives what all windows of a free energy must have in common."""

# The length, the outputs, the start, and the targets and times of the couplings. What the
# preprocessor's options do shows in the topology.
_FREE = re.compile(
    r"nsteps|emtol|nst(energy|[xvf]out|xoutcompressed|dhdl|[tp]couple|comm)|pullnst[xf]out"
    r"|compressedx.*|energygrps|separatedhdlfile|gen(vel|temp|seed)|ldseed|continuation"
    r"|ref[tp]|tau[tp]|define|include"
)
# These choose the ensemble, but leave the potential energy as it is.
_OF_ENSEMBLE = re.compile(
    r"integrator|tcoupl|pcoupl|pcoupltype|compressibility|annealing.*|comm(mode|grps)"
    r"|ensembletemperature.*"
)
_SHARED = re.compile(
    r"sc(alpha|power|sigma|coul)|couple.*|coulomb(type|modifier)|vdw(type|modifier)|epsilon.*"
    r"|r(vdw|coulomb)(switch)?|dispcorr|constraints|nwall|wall.*|electricfield."
)
_NAMES_GROUPS = re.compile(r".*grps|.*group\d*(name)?")
_SYNONYMS = {"potentialshiftverlet": "potentialshift", "exactcutoff": "none", "static": "yes"}
# A Monte Carlo barostat changes the potential that these ask for.
_SHIFTED = ("vdw-modifier", "coulomb-modifier", "DispCorr")


def _checksum(value: object) -> int:
    return zlib.crc32(json.dumps(value).encode())


def _single(values: Any) -> bytes:
    """In GROMACS's precision, which hides how the arithmetic before was ordered."""
    with np.errstate(over="ignore"):
        return bytes((np.asarray(values, dtype="<f4") + np.float32(0)).tobytes())  # without -0


def _topology(model: Model, wall_types: list[str]) -> Iterator[tuple[str, int]]:
    for molecule, offsets in model.offsets.items():
        name = molecule.name
        # What joins molecules has all the system's particles for its atoms.
        types, charges, masses = (
            list(map(attrgetter(each), molecule.atoms)) for each in ("type", "charge", "mass")
        )
        yield f"the copies of {name}", zlib.crc32(offsets.astype("<i8").tobytes())
        yield f"the types of {name}", _checksum(types)
        yield f"the charges of {name}", zlib.crc32(_single(charges))
        yield f"the masses of {name}", zlib.crc32(_single(masses))
        yield f"the exclusions of {name}", _checksum([molecule.nrexcl, sorted(molecule.exclusions)])
        sections: dict[str, list[tuple[object, ...]]] = {}
        for each in (*molecule.entries, *molecule.sites.values()):
            row = each.function, each.members, _single(each.values).hex()
            sections.setdefault(each.section, []).append(row)
        for section, rows in sections.items():
            yield f"[ {section} ] of {name}", _checksum(sorted(rows))
    names = model.types[0]
    table = model.force_field.lennard_jones_table([*names, *wall_types], names)
    yield "the Lennard-Jones parameters", zlib.crc32(_single(table))
    yield "fudgeQQ", zlib.crc32(_single(model.force_field.fudge_qq))


def _members(groups: Groups, mdp: Options, key: str) -> list[Ints]:
    if key.startswith("pullgroup"):  # whose order and repeats count
        return [groups.as_listed(key, " ".join(mdp.words(key)))]
    return list(groups.listed(key).values())


def describe(settings: Settings, groups: Groups, model: Model, plumed: str | None) -> Hamiltonian:
    """`plumed` is the gist of its script."""
    mdp = settings.mdp
    members = {
        key: _checksum([each.tolist() for each in _members(groups, mdp, key)])
        for key in filter(_NAMES_GROUPS.fullmatch, mdp.options)
        if key in mdp.asked
    }
    shifted = [each for each in _SHIFTED if each in mdp.replaced] * settings.barostat.is_monte_carlo
    return {
        "options": {key: option.value for key, option in mdp.options.items()},
        "groups": members,
        "topology": dict(_topology(model, list(settings.walls.types))),
        "others": {
            "PLUMED's script": _checksum(plumed),
            "the potential's shift for a Monte Carlo barostat": _checksum(shifted),
        },
    }


def _word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _meaning(key: str, text: str | None, default: float | str | None) -> object:
    """The same for every way to spell a value, or to leave it out."""
    if isinstance(default, str):
        choice = loosely(text or default)
        return "no" if _word(choice) in (0, "false") else _SYNONYMS.get(choice, choice)
    if key.endswith("dim"):
        return [word[0].upper() for word in (text or "Y Y Y").split()]
    if key.endswith("expression"):
        return "".join((text or "").split())
    words = list(map(_word, text.split())) if text else [] if default is None else [default]
    is_off = set(words) <= {0, "no", "false"} and not key.endswith("lambdas")
    return [] if is_off else words


def _binds(key: str, mdp: Options, with_ensemble: bool) -> bool:
    if averaged := re.fullmatch("pullnst([xf])out", key):  # each row is the mean over so many steps
        return key in mdp.asked and not mdp.is_off(f"pull-{averaged[1]}out-average")
    is_free = _FREE.fullmatch(key) or (_OF_ENSEMBLE.fullmatch(key) and not with_ensemble)
    return key in mdp.asked and not is_free


def shared(described: Hamiltonian, mdp: Options) -> dict[str, object]:
    """Windows may differ in their lambdas, their pulling, and their numbers of molecules."""
    options, topology = described["options"], described["topology"]
    found = {
        name: _meaning(key, options.get(key), mdp.defaults.get(key))
        for key, name in mdp.asked.items()
        if _SHARED.fullmatch(key)
    }
    parameters = (row for row in topology.items() if not row[0].startswith("the copies"))
    return found | {"the topology": _checksum(sorted(parameters))}


def shared_comment(described: Hamiltonian, mdp: Options) -> str:
    return f"# {SHARED_COMMENT}{json.dumps(shared(described, mdp))}\n"


def changes(
    earlier: Hamiltonian, present: Hamiltonian, mdp: Options, with_ensemble: bool
) -> list[str]:
    """For a message. All features must have read their options by now."""
    old, new, found = earlier["options"], present["options"], []
    for key in (each for each in old | new if _binds(each, mdp, with_ensemble)):
        name, default = mdp.asked[key], mdp.defaults.get(key)
        if _meaning(key, old.get(key), default) != _meaning(key, new.get(key), default):
            before, after = (each.get(key, "the default")[:40] for each in (old, new))
            found.append(f"{name} (from {before} to {after})")
        elif key in earlier["groups"] and earlier["groups"][key] != present["groups"].get(key):
            found.append(f"the particles of {name}")
    if earlier["topology"] != present["topology"]:
        found += [key for key in ("define", "include") if old.get(key) != new.get(key)]
        parts = earlier["topology"] | present["topology"]
        found += [k for k in parts if earlier["topology"].get(k) != present["topology"].get(k)]
    return found + [
        k for k, now in present["others"].items() if earlier["others"].get(k, now) != now
    ]
