"""A Sphinx extension that typesets each force's energy from the SymPy formula that the force runs.

A class with a `_potential` needs nothing here, unless its arguments have other names than the
formula's symbols. The formulas become MathML, which a browser shows without a script or a network.
"""

import re
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

import openmm_galaforces as gala
from openmm_galaforces import force, md, units
from openmm_galaforces.builders.galamost import proteins, soft
from openmm_galaforces.potentials import bonds, cutoffs, ellipsoids, formulas, patches, torsions
from openmm_galaforces.potentials.algebra import Floor, Select, Step, qi, qj, r, theta
from openmm_galaforces.potentials.formulas import Potential

Energies = dict[str, Expr]
"""By the words that say when each applies, which are empty for a force that has only one."""

f, Delta, epsilon_r, D, psi = sympy.symbols("f Delta epsilon_r D psi")
_BLOCK = '<div style="overflow-x: auto; padding: 0.4em 2em; font-size: 1.1em">{}</div>'
_SUBSCRIPTS = {"qi": "q_i", "qj": "q_j", "rm": "r_m", "aF": "a_F", "kf": "k_f"}


def _energy(potential: Potential | Expr, **replaced: str | int | Expr) -> Expr:
    """With some symbols renamed, or replaced by values."""
    energy = potential.energy if isinstance(potential, Potential) else potential
    new = {old: Symbol(x) if isinstance(x, str) else sympy.S(x) for old, x in replaced.items()}
    return energy.xreplace({s: new[s.name] for s in energy.free_symbols if s.name in new})


def _declared(kind: Any) -> Expr:
    fixed = {name: sympy.nsimplify(x) for name, x in getattr(kind, "_fixed", {}).items()}
    return _energy(kind._potential, **fixed, **getattr(kind, "_spelling", {}))


def _force_shifted(kind: type) -> Expr:
    return cutoffs.force_shift(_declared(kind)).replace(
        lambda part: part.is_Mul and part.has(r - formulas.r_cut), sympy.factor_terms
    )


def _screened(well: Potential) -> Expr:
    return _energy(proteins._with_charges(well, False), screening=1 / D)


def _sum_of_wells() -> Expr:
    """The force takes the larger exponential out of the logarithm, lest both underflow."""
    return -formulas.k / 2 * sympy.log(sympy.exp(bonds._FIRST) + sympy.exp(bonds._SECOND))


def _modulated(kind: type) -> Expr:
    step = sympy.Function("f")
    return step(Symbol("theta_i")) * step(Symbol("theta_j")) * _declared(kind)


_LJ = formulas.LJ.energy
_SLJ = _energy(_LJ, r=r - Delta)
_CHARGES = f * qi * qj
_COULOMB = _energy(formulas.COULOMB, alpha=_CHARGES / epsilon_r)
_PROPER = _energy(torsions.COSINE, phase="delta")
_ONE_FORMULA: dict[type, Expr] = {
    gala.LJForce: _LJ,
    gala.SLJForce: _SLJ,
    gala.LJCoulombShiftForce: _LJ + _COULOMB,
    gala.GEMForce: formulas.GEM.energy,
    gala.AHDHForce: _screened(proteins._ASHBAUGH_HATCH),
    gala.WFDHForce: _screened(proteins._WANG_FRENKEL),
    gala.CenterForce: formulas.PARALLEL_RODS.energy * sympy.cos(theta) ** 2,
    gala.GBForce: ellipsoids.GALAMOST_GAY_BERNE.energy,
    gala.PBGBForce: _energy(_LJ, alpha=1, r=1, sigma="rho") * Symbol("eta") * Symbol("chi"),
    gala.LZWForce: patches.JANUS.energy.replace(Select, lambda *branches: branches[2]),
    gala.AniForce: patches.soft_energy(Symbol("x"), Symbol("d"), patches.alphaA * f**patches.nu),
    md.pair.aniso.GayBerne: _energy(_LJ, alpha=1, sigma=1, r="zeta"),
    md.pair.aniso.Dipole: _energy(md.pair.aniso.Dipole._potential, a_0="a", b_0="b", c_00="c"),
    **{kind: _modulated(kind) for kind in md.pair.aniso.Patchy.__subclasses__()},
    gala.LJEwaldForce: _LJ + _COULOMB,
    gala.EwaldForce: _energy(formulas.EWALD_SHORT, alpha=_CHARGES),
    gala.DPDEwaldForce: _CHARGES * _energy(formulas._FAR_SMEARED, kappa=0),
    gala.DPDForce: formulas.DPD.energy,
    gala.DPDThermoLJForce: _LJ,
    gala.ExternalForce: _energy(formulas.CONSTANT_FORCE, k="F"),
    gala.BondForceFENE: _energy(bonds.FENE, delta=Delta),
    gala.AngleForceUreyBradley: formulas.HARMONIC_ANGLE.energy
    + _energy(formulas.HARMONIC_BOND, k="k_ub"),
    gala.AngleForceLnExp: _sum_of_wells(),
    gala.DihedralForceOPLSCosine: _energy(torsions.OPLS, phase="delta"),
    gala.DihedralForceRyckaertBellemans: _energy(torsions.RYCKAERT_BELLEMANS, phi=psi + sympy.pi),
    gala.DihedralForceAmberCosine: _energy(
        torsions.AMBER, **{f"phase{n}": f"delta{n}" for n in range(1, 5)}
    ),
    gala.LJCoulombPair: _LJ / Symbol("a") + _COULOMB / Symbol("b"),
    force.slj: _SLJ,
    force.dpd: formulas.DPD.energy,
    md.pair.ForceShiftedLJ: _force_shifted(md.pair.ForceShiftedLJ),
    md.pair.Fourier: sympy.expand_mul(_declared(md.pair.Fourier)),
    md.bond.Tether: md.bond.k_b * (md.bond._PULL + md.bond._PUSH),
    md.improper.Harmonic: _energy(_declared(md.improper.Harmonic), phi="chi"),
    md.improper.Periodic: _energy(_declared(md.improper.Periodic), phi="chi"),
    md.special_pair.Coulomb: _energy(
        md.special_pair.Coulomb._potential, alpha=formulas.alpha * qi * qj
    ),
    md.external.field.Periodic: _energy(md.external.field.Periodic._potential, r="s"),
    md.external.field.Electric: _energy(
        formulas.CONSTANT_FORCE, k=sympy.sqrt(f) * Symbol("q") * Symbol("E")
    ),
    md.external.wall.ForceShiftedLJ: _force_shifted(md.external.wall.ForceShiftedLJ),
}
_CHOICES: dict[type, Energies] = {
    gala.PairForce: {f"`PairFunc.{key.name}`": x.energy for key, x in soft._POTENTIALS.items()},
    gala.DihedralForceHarmonic: {
        "Proper": _PROPER,
        "Improper": _energy(torsions.IMPROPER, theta0="delta"),
    },
    force.bond: {"'harmonic'": formulas.HARMONIC_BOND.energy},
    force.angle: {
        "'harmonic'": formulas.HARMONIC_ANGLE.energy,
        "'harmonic_cos'": formulas.COSINE_ANGLE.energy,
    },
    force.dihedral: {
        "'harmonic', proper": _PROPER,
        "'harmonic', improper": _energy(torsions.UNSIGNED_IMPROPER, theta0="delta"),
    },
} | {
    kind: {repr(name): _energy(x, size="sigma") for name, (x, _) in kind._built_in.items()}
    for kind in (force.nonbonded, force.nonbonded_c)
}


def energies(kind: type) -> Energies:
    if kind in _CHOICES:
        return _CHOICES[kind]
    if kind in _ONE_FORMULA:
        return {"": _ONE_FORMULA[kind]}
    has_formula = hasattr(kind, "_potential") and "Table" not in kind.__name__
    return {"": _declared(kind)} if has_formula else {}


def _cases(condition: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    steps = condition.atoms(Step)
    if not steps:
        return sympy.Piecewise((chosen, sympy.Ne(condition, 0)), (otherwise, True))
    (argument,) = steps.pop().args
    if chosen == argument == -otherwise:
        return sympy.Abs(argument)
    below = -sympy.Add(*(x for x in sympy.Add.make_args(argument) if x.could_extract_minus_sign()))
    return sympy.Piecewise((chosen, argument + below >= below), (otherwise, True))


def _readable(energy: Expr) -> Expr:
    """With f for its number, cases for the branches, and angles that are not wrapped."""
    numbers = {sympy.Float(units.COULOMB / n): f / n for n in (1, 2)}
    return energy.xreplace(numbers).replace(Floor, lambda _: sympy.S.Zero).replace(Select, _cases)


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        """As in a textbook, what is subtracted comes last."""
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, expr: Expr) -> str:
        """A fraction such as a half stands in front, and not under all the rest."""
        number, rest = expr.as_coeff_Mul(rational=True)
        if number.is_Integer or sympy.denom(rest) != 1:
            return super()._print_Mul(expr)
        return f"{self._print(number)} {self.parenthesize(rest, PRECEDENCE['Mul'], strict=True)}"

    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        name = {"eps_rf": "epsilon_rf", **_SUBSCRIPTS}.get(expr.name, expr.name)
        text = super()._print_Symbol(Symbol(name), style)
        text = re.sub(r"(?<![\\A-Za-z])[a-z]{2,}", r"\\mathrm{\g<0>}", text)
        return rf"\,{text}\," if text.startswith(r"\mathrm") else text


def latex(energy: Expr) -> list[str]:
    """A long sum takes a line for each term."""
    energy, printer = _readable(energy), _Printer({"ln_notation": True})
    lines = [printer.doprint(energy)]
    if energy.is_Add and len(re.sub(r"\\[a-z]+|[{} ]", "", lines[0])) > 50:
        first, *rest = map(printer.doprint, printer._as_ordered_terms(energy))
        lines = [first, *(term if term.startswith("-") else f"+ {term}" for term in rest)]
    return [f"V = {lines[0]}", *(rf"\qquad {line}" for line in lines[1:])]


def _add_energies(
    app: Any, what: str, name: str, kind: Any, options: Any, lines: list[str]
) -> None:
    """After the first paragraph of a class's docstring."""
    added = []
    for label, energy in energies(kind).items() if what == "class" else ():
        added += ["", f"{label}:"] * bool(label)
        for line in latex(energy):
            added += ["", f".. math:: {line}"]
    end = lines.index("") if "" in lines else len(lines)
    lines[end:end] = added


def _write_mathml(translator: Any, node: Any) -> None:
    from docutils.nodes import SkipNode, math_block
    from docutils.utils.math.latex2mathml import tex2mathml

    is_block = isinstance(node, math_block)
    mathml = tex2mathml(node.astext(), as_block=is_block)
    mathml = mathml.replace('display="block"', 'displaystyle="true"')  # so that lines start alike
    translator.body.append(_BLOCK.format(mathml) if is_block else mathml)
    raise SkipNode


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _add_energies)
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
