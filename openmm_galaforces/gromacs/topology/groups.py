"""The index groups that GROMACS makes from the names of residues and particles."""

from collections.abc import Sequence

import numpy as np

from ...units import Ints
from .molecule import Atom

_AMINO_ACIDS = "ALA ARG ASN ASP CYS GLN GLU GLY ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
_ALSO_AT_ENDS = "ASPH CYS2 DAB GLUH HID HIE HIP HISD HISE HISH HYP LYSN ORN"
_NEVER_AT_ENDS = (
    "ABU ACE AIB ARGN ASH ASN1 ASP1 ASPP CT3 CYM CYN CYS1 CYSH CYX DALA GLH GLUP HIS HIS1 HISA "
    "HISB HISP HSD HSE HSP LSN LYN LYP LYSH MELEU MEVAL NAC NH2 NHE NME PGLU PHEH PHEU PHL TRPH "
    "TRPU TYRH TYRU"
)
_KINDS = {
    "Protein": [
        *(
            end + name
            for end in ("", "N", "C")
            for name in f"{_AMINO_ACIDS} {_ALSO_AT_ENDS}".split()
        ),
        *_NEVER_AT_ENDS.split(),
    ],
    "DNA": [f"D{base}{end}" for base in "ACGT" for end in ("", *"53N")],
    "RNA": [
        *(sugar + base for sugar in ("", "R") for base in "ACGU"),
        *(f"R{base}{end}" for base in "ACGUT" for end in "53N"),
    ],
    "Water": "SOL WAT HOH OHH TIP T3P T4P T5P T3H".split(),
    "Ion": "K NA CA CAL MG CL ZN CU1 CU LI NA+ RB CS F CL- BR I OH IB+".split(),
}
_MAIN_CHAIN = "N CA C O O1 O2 OC1 OC2 OT OXT".split()
_AMIDE_HYDROGENS = "H H1 H2 H3 HN".split()
_DUMMY_MASSES = "MN1 MN2 MCB1 MCB2 MCG1 MCG2 MCD1 MCD2 MCE1 MCE2 MNZ1 MNZ2".split()


def _parts_of_proteins(atoms: Sequence[Atom]) -> dict[str, np.ndarray]:
    names = np.array([atom.name.upper().lstrip("0123456789") for atom in atoms])
    heavy = ~np.char.startswith(names, "H")
    with_hydrogens = np.isin(names, _MAIN_CHAIN + _AMIDE_HYDROGENS)
    return {
        "Protein-H": heavy,
        "C-alpha": names == "CA",
        "Backbone": np.isin(names, _MAIN_CHAIN[:3]),
        "MainChain": np.isin(names, _MAIN_CHAIN),
        "MainChain+Cb": np.isin(names, [*_MAIN_CHAIN, "CB"]),
        "MainChain+H": with_hydrogens,
        "SideChain": ~with_hydrogens,
        "SideChain-H": heavy & ~with_hydrogens,
        "Prot-Masses": ~np.isin(names, _DUMMY_MASSES),
    }


def usual_groups(atoms: Sequence[Atom], kind_of: Ints) -> list[tuple[str, Ints]]:
    """Of particles that are these atoms.

    The first of a name counts. As in GROMACS, Martini's W is not Water, but a group itself.
    """
    names, residues = np.unique([atom.residue for atom in atoms], return_inverse=True)
    kinds = {k: np.isin(np.char.upper(names), members)[residues] for k, members in _KINDS.items()}
    protein, water, ion = kinds["Protein"], kinds["Water"], kinds["Ion"]
    groups = [("System", residues >= 0), ("Protein", protein)]
    if protein.any():
        groups += [(name, part & protein) for name, part in _parts_of_proteins(atoms).items()]
        groups.append(("non-Protein", ~protein))
    if water.any():
        groups += [("SOL", water), ("non-Water", ~water)]
    groups += [(str(name), residues == number) for number, name in enumerate(names)]
    groups += [*kinds.items(), ("Other", ~np.logical_or.reduce(list(kinds.values())))]
    found = [(name, np.flatnonzero(chosen[kind_of])) for name, chosen in groups if chosen.any()]
    solvent = np.concatenate([np.flatnonzero(water[kind_of]), np.flatnonzero(ion[kind_of])])
    return found + [("Water_and_ions", solvent)] * bool(water.any())
