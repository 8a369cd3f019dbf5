"""Runs the tutorial's bilayer in the present folder. The argument says whose kernels to expect."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import openmm_galaforces as gala

FORCES = "coulombtype = reaction-field\nrcoulomb = 1.1\nrvdw = 1.1\nepsilon-r = 15\n"
# Of the thermostats, only Langevin's works without the plugin.
BATH = "tcoupl = v-rescale" if sys.argv[1] == "ours" else "integrator = sd"
STAGES = {
    "em": "integrator = steep\nnsteps = 500\nemtol = 1000\n",
    "md": "dt = 0.02\nnsteps = 500\nnstenergy = 100\ngen-vel = yes\ngen-temp = 323\n"
    f"{BATH}\ntc-grps = System\ntau-t = 0.2\nref-t = 323\n",
}

assert Path(gala.__file__).is_relative_to(sys.prefix), f"{gala.__file__} is not the installed one"
assert not any(map(shutil.which, ("cc", "c++", "g++", "clang++"))), "a compiler is on the path"

start = "conf.gro"
for stage, settings in STAGES.items():
    Path(f"{stage}.mdp").write_text(FORCES + settings)
    command = ["galaforces", "run", "-f", f"{stage}.mdp", "-c", start, "-platform", "CPU"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    start = f"{stage}.gro"

with open("md.csv", newline="") as file:
    temperature = float(list(csv.DictReader(file))[-1]["Temperature (K)"])
assert abs(temperature - 323) < 25, f"the run ends at {temperature} K"

simulation = gala.MartiniTopFile("topol.top", start, mdp="md.mdp").createSimulation(platform="CPU")
table = gala.explain(simulation.context)
row = next(line.split() for line in table.splitlines() if line.split()[0].endswith("Integrator"))
assert row[1] == sys.argv[1], table
print(f"500 steps ended at {temperature:.0f} K, and the kernels were {sys.argv[1]}")
