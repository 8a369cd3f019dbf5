"""The names that an `.mdp` file may hold, and the features that are refused."""

import re
from collections.abc import Iterable

from ..readers.gromacs.mdp import Mdp

_CHECKED_HERE = ("mass-repartition-factor", "energygrp-excl")
# For lists, solvers, logs and other integrators, or obsolete.
_NOT_NEEDED = """
    title cpp simulation-part bd-fric bd-temp emstep niter fcstep nstcgsteep nbfgscorr rtpi nstlog
    nstcalcenergy nstlist ns-type rlist rlistlong nstcalclr verlet-buffer-tolerance
    verlet-buffer-drift verlet-buffer-pressure-tolerance table-extension ewald-rtol-lj
    lj-pme-comb-rule optimize-fft nh-chain-length print-nose-hoover-chain-variables
    andersen-seed constraint-algorithm shake-sor shake-tol lincs-order lincs-iter lincs-warnangle
    domain-decomposition nstcheckpoint imd-group ensemble-temperature ensemble-temperature-setting
    dihre dihre-fc dihre-tau nstdihreout user1-grps user2-grps acc-grps deform-init-flow
""".split()
# Options that matter only while their feature is switched on. It then checks their names.
_OF_FEATURES = re.compile(
    r"(pull|awh|rot|wall|disre|orire|adress|annealing|mts|qm|gb|sa(algorithm|surface)|colvars|nnpot|fmm"
    r"|densityguided|couple|sc(alpha|power|rpower|sigma|coul|function|gapsys)|lmc|weight|wl|dhdl|dhhist"
    r"|simtemp|simulatedtempering|swap|split|massw|cyl[01]|iontype|bulkoffset|user(int|real)\d).*"
    r"|.*lambda.*|nst(dhdl|disreout|orireout|expanded|gbradii|transitionmatrix)|separatedhdlfile"
    r"|mctemperature|symmetrizedtransitionmatrix|mini[mn]umvarmin|initwldelta|inithistogramcounts"
    r"|rgbradii|solventgroup|couplsteps|threshold|e[xyz]t|sh|cas(orbitals|electrons)|sao(n|ff)|sasteps"
    r"|mmchargescalefactor|bopt|bts"
)
# Each feature, with the switches that must be off and the numbers that must be zero.
_REFUSED = {
    "AWH": "awh",
    "enforced rotation": "rotation",
    "simulated tempering": "simulated-tempering",
    "an outside force": "accelerate cos-acceleration deform",
    "restraints from NMR": "disre orire",
    "making bonds into Morse bonds": "morse",
    "swapping ions": "swapcoords",
    "implicit solvent": "implicit-solvent",
    "the fast multipole method": "fmm-backend",
    "user tables": "energygrp-table",
    "coupling to another model": "QMMM qmmm-cp2k-active adress nnpot-active colvars-active "
    "density-guided-simulation-active",
}
# GROMACS passes over these old names in silence. The second number is the strength.
_OLD_FIELDS = [f"E-{axis}" for axis in "xyz"]
_OTHER_NAMES = (*_CHECKED_HERE, *_NOT_NEEDED, *_OLD_FIELDS, *" ".join(_REFUSED.values()).split())


def check_options(mdp: Mdp, provided: Iterable[str]) -> None:
    """`provided` are the names that features read."""
    mdp.refuse_others((*provided, *_OTHER_NAMES), _OF_FEATURES.fullmatch)
    for feature, switches in _REFUSED.items():
        for name in switches.split():
            if not mdp.is_off(name):
                raise mdp.error(name, f"asks for {feature}, which is not provided")
    for name in _OLD_FIELDS:
        if not mdp.is_off(name, slice(1, 2)):
            raise mdp.error(name, f"is an electric field's old name; use electric-field{name[1:]}")
    if mdp.number("mass-repartition-factor", 1) != 1:
        raise mdp.error("mass-repartition-factor", "is not provided")
    frozen = {word.lower() for word in mdp.words("freezegrps")}
    pairs = [word.lower() for word in mdp.words("energygrp-excl")]
    if not frozen.issuperset(pairs):  # among frozen particles it changes no motion
        raise mdp.error("energygrp-excl", "is not provided")
