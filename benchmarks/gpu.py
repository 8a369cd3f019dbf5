"""The command on this machine's card, beside GROMACS with the best of its ways to use that card."""

import os
import subprocess
from collections.abc import Iterator

import commands
import ensemble
import openmm
import peers
import systems
from timing import Row, Timer, race, stepping

from openmm_galaforces.running.platforms import HOSTS, choose_platform

CORES = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 8, 16)
OFFLOADS = [
    ("-nb", "gpu", "-bonded", bonded, "-update", update, "-pin", "on")
    for bonded in ("gpu", "cpu")
    for update in ("gpu", "cpu")
]
ROUNDS = 3


def _ours(files: systems.MartiniFiles, platform: str, steps: int, precision: str) -> Timer:
    words = "-platform", platform, "-precision", precision
    return stepping(commands.start(files, precision, "", CORES, *words)[1].advance, steps)


def _best_of_gromacs(files: systems.MartiniFiles, steps: int) -> tuple[Timer, str] | None:
    """It refuses some of the ways for some systems, and all of them if it was built for no card."""
    tried = []
    for words in OFFLOADS:
        try:
            timer = commands.theirs(files, CORES, 2 * steps, "", *words)
            tried.append((timer(), " ".join(words[:6]), timer))
        except (OSError, subprocess.CalledProcessError):
            continue
    if not tried:
        return None
    _, flags, timer = min(tried)
    return timer, flags


def _rows(name: str, files: systems.MartiniFiles, platform: str, steps: int) -> Iterator[Row]:
    mixed, single = (_ours(files, platform, steps, each) for each in ("mixed", "single"))
    *times, ratio = race(single, mixed, ROUNDS)
    detail = "{:.3g} and {:.3g} ms".format(*times)
    yield Row(f"{name}: single precision, mixed", detail, ratio, "×")
    if peer := _best_of_gromacs(files, steps):
        *times, ratio = race(mixed, peer[0], ROUNDS)
        detail = "{:.3g} and {:.3g} ms".format(*times)
        yield Row(f"{name}: the command, mdrun {peer[1]}", detail, ratio, "×")
    else:
        print(f"{name} has no peer, since {peers.GMX} is not a GROMACS that runs on this card")


def _systems() -> Iterator[tuple[str, systems.MartiniFiles, int]]:
    """Each with the steps of a round."""
    if not (systems.DATA / "martini").is_dir():
        print(
            "Without the reference data, Martini water stands in for the bilayers and the protein"
        )
        yield "Water, 10,648", ensemble.liquid("W", 22, 0.5), 5000
        return
    yield "Bilayer, 9,600", systems.martini("popc_m3", (2, 2)), 5000
    yield "1ubq_en_m3", systems.martini("1ubq_en_m3"), 5000
    yield "Bilayer, 100,800", systems.martini("popc_m3", (6, 7)), 2000


def gpu() -> Iterator[Row]:
    platform = choose_platform(None)
    if platform.getName() in HOSTS:
        raise openmm.OpenMMException("this machine has no card")
    card = platform.getDevices()[0]["DeviceName"]
    print(f"The card is {card}, through {platform.getName()}, with {CORES} cores")
    for name, files, steps in _systems():
        if "emulator" in card:
            _ours(files, platform.getName(), 1, "mixed")()
            raise openmm.OpenMMException("the command ran, but the emulator's times mean nothing")
        yield from _rows(f"{name}, on {card}", files, platform.getName(), steps)
