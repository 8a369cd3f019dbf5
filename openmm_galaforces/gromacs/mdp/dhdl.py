"""The `.xvg` file of dH/dλ and of the energies at other lambdas, as GROMACS writes it."""

from functools import partial

from ...analysis.biases import Perturbation
from ...analysis.thermo import BAR, Thermo
from ..formats import xvg
from .base import Options, Series
from .lambdas import Lambdas

_LAMBDA, _DELTA_H = r"\xl\f{}", r"\xD\f{}H"
_DERIVATIVE = f"dH/d{_LAMBDA}"


def _vector(entries: list[str]) -> str:
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"


def _subtitle(lambdas: Lambdas, temperature: float | None) -> str:
    start = "" if temperature is None else f"T = {temperature:g} (K) "
    if lambdas.per_step:
        return start
    if lambdas.state < 0 and len(lambdas.printed) == 1:
        return f"{start}{_LAMBDA} = {lambdas.value:.4f}"
    names = _vector([f"{kind}-lambda" for kind in lambdas.printed])
    values = _vector([f"{lambdas.initial(kind):.4f}" for kind in lambdas.printed])
    return f"{start}{_LAMBDA} state {lambdas.state}: {names} = {values}"


class DhdlSeries(Series):
    def __init__(
        self,
        mdp: Options,
        lambdas: Lambdas,
        thermo: Thermo,
        temperature: float | None,
        pressure: float | None,
        moves: bool = True,
    ) -> None:
        self._at_rest = partial(DhdlSeries, mdp, lambdas, thermo, temperature, None, False)
        self._lambdas, self._thermo, self._evaluate = lambdas, thermo, Perturbation(thermo.context)
        energy = mdp.choice("dhdl-print-energy", ["no", "total", "potential", "yes"])
        self._energy = {"no": "", "yes": "total"}.get(energy, energy)
        if self._energy and not moves:
            self._energy = "potential"
        self._has_derivatives = mdp.choice("dhdl-derivatives", ["yes", "no"]) == "yes"
        self._pressure = pressure if lambdas.state >= 0 else None
        title = _DERIVATIVE + f" and {_DELTA_H}" * bool(lambdas.count)
        legends = self._legends() if lambdas.count else []
        header = xvg.header(title, f"{title} (kJ/mol)", legends, _subtitle(lambdas, temperature))
        super().__init__("dhdl", mdp.integer("nstdhdl", 50) if moves else 1, header)

    def for_rerun(self) -> Series:
        """As mdrun's, it has a row for every frame, and no pV."""
        return self._at_rest()

    def _legends(self) -> list[str]:
        lambdas = self._lambdas
        is_plain = lambdas.state < 0 and len(lambdas.printed) == 1
        legends = [f"{self._energy.title()} Energy (kJ/mol)"] * bool(self._energy)
        for kind in lambdas.printed if self._has_derivatives else ():
            name = _LAMBDA if is_plain else f"{kind}-lambda ="
            legends.append(f"{_DERIVATIVE} {name} {lambdas.initial(kind):.4f}")
        for state in lambdas.foreign:
            values = _vector([f"{lambdas.vectors[kind][state]:.4f}" for kind in lambdas.printed])
            legends.append(f"{_DELTA_H} {_LAMBDA} {'' if is_plain else 'to '}{values}")
        return legends + ["pV (kJ/mol)"] * (self._pressure is not None)

    def line(self, step: int, time: float) -> str:
        lambdas, values = self._lambdas, []
        if self._energy:
            reading = self._thermo.read()
            values.append(reading.potential + reading.kinetic * (self._energy == "total"))
        slopes, differences, volume = self._evaluate()
        if self._has_derivatives:
            values += lambdas.by_column(slopes).values()
        values += [differences[state] if differences else 0.0 for state in lambdas.foreign]
        if self._pressure is not None:
            values.append(self._pressure * volume / self._thermo.slab_padding / BAR)
        return ("%.4f" + " %#.8g" * len(values) + "\n") % (time, *values)
