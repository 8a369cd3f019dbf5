"""HOOMD's and PYGAMD's pair potentials, each on 4,000 particles of two types, cut at 2.5."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from systems import fcc, model

import openmm_galaforces as gala

_LJ = {"epsilon": 1.0, "sigma": 1.0}
_NUCLEI = {"qi": 3.0, "qj": 3.0, "aF": 0.5}
_R = np.linspace(0.5, 2.5, 1000, endpoint=False)
_PARAMS: dict[str, dict[str, Any]] = {
    "LJ": _LJ,
    "LJ1208": _LJ,
    "LJ0804": _LJ,
    "ExpandedLJ": {"epsilon": 1.0, "sigma": 0.8, "delta": 0.2},
    "Mie": _LJ | {"n": 14, "m": 7},
    "ExpandedMie": {"epsilon": 1.0, "sigma": 0.8, "delta": 0.2, "n": 14, "m": 7},
    "Gaussian": _LJ,
    "ExpandedGaussian": _LJ | {"delta": 0.2},
    "LJGauss": {"epsilon": 1.0, "sigma": 0.15, "r0": 1.6},
    "Yukawa": {"epsilon": 20.0, "kappa": 1.0},
    "Ewald": {"kappa": 1.2},
    "Morse": {"D0": 1.0, "alpha": 4.0, "r0": 1.1},
    "DPDConservative": {"A": 2.0},
    "DPD": {"A": 2.0, "gamma": 1.0},
    "DPDLJ": _LJ | {"gamma": 1.0},
    "Buckingham": {"A": 1e5, "rho": 0.1, "C": 2.0},
    "Moliere": _NUCLEI,
    "ZBL": _NUCLEI,
    "ReactionField": {"epsilon": 5.0, "eps_rf": 80},
    "DLVO": {"kappa": 5.0, "Z": 2000.0, "A": 0.1, "a1": 0.2, "a2": 0.2},
    "OPP": {"C1": 1.0, "C2": 1.0, "eta1": 15, "eta2": 3, "k": 7.0, "phi": 4.0},
    "TWF": {"epsilon": 1.0, "sigma": 0.7, "alpha": 2.0},
    "Fourier": {"a": [0.5, -0.3, 0.2], "b": [0.1, 0.4, -0.2]},
    "WangFrenkel": _LJ | {"R": 2.5, "mu": 1, "nu": 1},
    "Zetterling": {"A": 1.58, "alpha": -0.22, "kf": 4.12, "B": 0.96, "sigma": 1.0, "n": 18},
    "Table": {"r_min": 0.5, "U": _R**-9.0, "F": 9 * _R**-10.0},
}


def _hoomd(name: str) -> gala.Application:
    charges = [0.05, -0.05] * 2000 if name == "Ewald" else 0
    options = {"kT": 1.0} if "gamma" in _PARAMS[name] else {}
    force = getattr(gala.md.pair, name)(gala.md.nlist.Cell(), default_r_cut=2.5, **options)
    force.params.default = _PARAMS[name]
    first = next(key for key in _PARAMS[name] if key != "r_min")
    for strength, pair in ((1.1, ("A", "B")), (1.2, ("B", "B"))):
        scaled = ("U", "F") if name == "Table" else (first,)
        force.params[pair] = {key: np.multiply(strength, _PARAMS[name][key]) for key in scaled}
    return model(fcc((10, 10, 10), "AB", charges=charges), 0.005, force)


def _protein(kind: Any, *values: float) -> gala.Application:
    info = fcc((10, 10, 10), "AB", charges=[0.05, -0.05] * 2000)
    force = kind(info, gala.NeighborList(info, 2.5), 2.5)
    force.setDebyeLength(1.0)
    for strength, (a, b) in zip((1.0, 1.1, 1.2), ("AA", "AB", "BB"), strict=True):
        force.setParams(a, b, strength, *values)
    return model(info, 0.005, force)


def pair_models() -> Iterator[tuple[str, gala.Application]]:
    for name in _PARAMS:
        yield f"md.pair.{name}", _hoomd(name)
    yield "AHDHForce", _protein(gala.AHDHForce, 1.0, 1.0, 0.5)
    yield "WFDHForce", _protein(gala.WFDHForce, 1.0, 1, 2)
