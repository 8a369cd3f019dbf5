"""Index groups: those of an `.ndx` file, and GROMACS's usual ones."""

from collections.abc import Sequence

import numpy as np

from ..units import Ints
from .molecule import Atom

_AMINO_ACIDS = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
_VARIANTS = (
    "ABU ACE AIB ARGN ASH ASN1 ASP1 ASPH ASPP CT3 CYM CYN CYS1 CYS2 CYSH CYX DAB DALA GLH GLUH "
    "GLUP HID HIE HIP HIS1 HISA HISB HISD HISE HISH HISP HSD HSE HSP HYP LSN LYN LYP LYSH LYSN "
    "NAC NH2 NHE NME ORN PGLU"
)
_KINDS = {
    "protein": f"{_AMINO_ACIDS} {_VARIANTS}".split(),
    "water": "SOL WAT HOH OHH TIP T3P T4P T5P T3H".split(),
    "ion": "K NA CA MG CL ZN CU1 CU LI NA+ RB CS F CL- BR I".split(),
}


def usual_groups(atoms: Sequence[Atom]) -> dict[str, Ints]:
    """By name in lower case. As in GROMACS, Martini's W is not Water, but a group of its own."""
    names, residues = np.unique([atom.residue.upper() for atom in atoms], return_inverse=True)
    groups = {str(name).lower(): residues == number for number, name in enumerate(names)}
    kinds = {kind: np.isin(names, members)[residues] for kind, members in _KINDS.items()}
    other = ~np.logical_or.reduce(list(kinds.values()))
    usual = kinds | {"system": residues >= 0, "other": other}
    usual |= {f"non-{kind}": ~kinds[kind] for kind in ("protein", "water") if kinds[kind].any()}
    groups = usual | groups | {"system": usual["system"]}
    if kinds["protein"].any():
        groups["protein"] = kinds["protein"]
    return {name: np.flatnonzero(chosen) for name, chosen in groups.items() if chosen.any()}
