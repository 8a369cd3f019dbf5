"""Temperatures that change with time."""

from typing import NamedTuple

import openmm

from ...plugin import defined
from ...readers.gromacs.mdp import loosely
from .base import Options

OPTIONS = "annealing annealing-npoints annealing-time annealing-temp"


class Schedule(NamedTuple):
    times: tuple[float, ...]
    temperatures: tuple[float, ...]
    periodic: bool = False


def read_schedules(mdp: Options, temperatures: list[float]) -> list[Schedule]:
    """One for each group, whose ref-t is given. Empty if none is annealed."""
    if mdp.is_off("annealing"):
        return []
    mdp.require_known("annealing.*", OPTIONS)
    kinds, counts = list(map(loosely, mdp.words("annealing"))), mdp.numbers("annealing-npoints")
    if not temperatures:
        raise mdp.error("annealing", "needs a thermostat")
    if len(kinds) != len(temperatures) or not set(kinds) <= {"no", "single", "periodic"}:
        raise mdp.error("annealing", "needs no, single or periodic for each of tc-grps")
    if len(counts) != len(kinds) or any(count % 1 or count < 0 for count in counts):
        raise mdp.error("annealing-npoints", "needs a count for each of tc-grps")
    columns = {name: mdp.numbers(name) for name in ("annealing-time", "annealing-temp")}
    for name, numbers in columns.items():
        if len(numbers) != sum(counts):
            raise mdp.error(name, f"has {len(numbers)} numbers, but needs {sum(counts):g}")
    if min(columns["annealing-temp"], default=0) < 0:
        raise mdp.error("annealing-temp", "must not be negative")
    schedules, start = [], 0
    for kind, count, steady in zip(kinds, map(int, counts), temperatures, strict=True):
        times, values = (tuple(each[start : start + count]) for each in columns.values())
        start += count
        if kind == "no":
            times, values = (0.0,), (steady,)
        elif count < 2:
            raise mdp.error("annealing-npoints", "needs at least 2 for a group that is annealed")
        elif list(times) != sorted(times):
            raise mdp.error("annealing-time", "must rise within each group")
        elif times[0] > mdp.number("tinit", 0) + 1e-6:
            raise mdp.error("annealing-time", "must start no later than tinit")
        schedules.append(Schedule(times, values, kind == "periodic"))
    return schedules


def annealing_force(schedules: list[Schedule], coupled: list[int]) -> openmm.Force:
    """`coupled` lists the groups that have a VRescaleThermostat, in the order of those."""
    parts = (
        defined.element(
            "Schedule",
            times=schedule.times,
            temperatures=schedule.temperatures,
            periodic=schedule.periodic,
            thermostats=[coupled.index(group)] if group in coupled else [],
        )
        for group, schedule in enumerate(schedules)
    )
    return defined.create("Annealing", defined.element(defined.ANNEALING, *parts))
