"""`galaforces free-energy`, on samples whose answer is known, and beside other programs."""

import re
import sys
import warnings

import numpy as np
import pytest
import solution
from following import command, pulling, run, write_index
from gromacs import gromacs, table

import openmm_galaforces as gala
from openmm_galaforces.analysis.free_energy import estimation
from openmm_galaforces.analysis.free_energy.umbrella_windows import (
    Bias,
    UmbrellaWindow,
    along_coordinate,
)
from openmm_galaforces.readers.gromacs.xvg import read_xvg

KT = 8.31446262e-3 * 310


def correlated(random, count, memory):
    """Normal numbers, each of which keeps so much of the one before."""
    values = random.normal(size=count)
    for k in range(1, count):
        values[k] = memory * values[k - 1] + (1 - memory**2) ** 0.5 * values[k]
    return values


def write_springs(folder, stiffnesses, neighbors=99, seed=0, drift=0):
    """A spring in each window, whose free energy is kT ln(k) / 2. Returns the folders."""
    random, lambdas = np.random.default_rng(seed), np.linspace(0, 1, len(stiffnesses))
    for i, own in enumerate(stiffnesses):
        x = correlated(random, 3000, 0.7) * (KT / own) ** 0.5
        x[:300] *= 1 + drift
        others = [j for j in range(len(lambdas)) if abs(j - i) <= neighbors]
        legends = [f"dH/d\\xl\\f{{}} vdw-lambda = {lambdas[i]:.4f}"]
        legends += [f"\\xD\\f{{}}H \\xl\\f{{}} to {lambdas[j]:.4f}" for j in others]
        header = f'@ subtitle "T = 310 (K) \\xl\\f{{}} state {i}: vdw-lambda = {lambdas[i]:.4f}"'
        header += "".join(f'\n@ s{k} legend "{text}"' for k, text in enumerate(legends))
        slope = own * np.log(stiffnesses[-1] / stiffnesses[0])
        columns = [slope, *(stiffnesses[j] - own for j in others)]
        (folder / f"w{i}").mkdir(exist_ok=True)
        rows = np.column_stack([np.arange(len(x)), np.outer(x**2 / 2, columns)])
        np.savetxt(folder / f"w{i}/dhdl.xvg", rows, "%.8g", header=header, comments="")
    return [f"w{i}" for i in range(len(stiffnesses))]


def delta_g(folder, *flags):
    printed = command(folder, "free-energy", *flags)
    return *map(float, re.search(r"Delta G = (\S+) \+- (\S+) kJ/mol", printed).groups()), printed


def profile(folder, *flags):
    command(folder, "free-energy", *flags)
    return np.loadtxt(folder / "free_energy.csv", skiprows=1, delimiter=",").T


@pytest.mark.parametrize("neighbors, method", [(99, "MBAR"), (1, "BAR"), (0, "thermodynamic")])
def test_springs_give_their_known_free_energy(neighbors, method, tmp_path):
    """The first tenth of each window is far from equilibrium."""
    folders = write_springs(tmp_path, 100 * 2.0 ** np.arange(6), neighbors, drift=2)
    value, error, printed = delta_g(tmp_path, "-multidir", *folders[::-1])
    assert f"By {method}" in printed and "overlap too little" not in printed
    assert value == pytest.approx(KT / 2 * np.log(32), abs=3 * error) and error < 0.15
    assert (tmp_path / "free_energy.png").read_bytes().startswith(b"\x89PNG")
    rows = np.loadtxt(tmp_path / "free_energy.csv", skiprows=1, delimiter=",")
    assert rows[:, 2] == pytest.approx(KT / 2 * np.log(2) * np.arange(6), abs=3 * error)


def test_parts_are_joined_and_flags_choose_the_time_and_the_temperature(tmp_path):
    flags = "-multidir", *write_springs(tmp_path, [1, 2])
    whole, lines = (
        delta_g(tmp_path, *flags),
        (tmp_path / "w0/dhdl.xvg").read_text().splitlines(True),
    )
    (tmp_path / "w0/dhdl.xvg").write_text("".join(lines[:1200]))
    (tmp_path / "w0/dhdl.part0002.xvg").write_text("".join(lines[:4] + lines[1000:]))
    assert delta_g(tmp_path, *flags) == whole
    assert delta_g(tmp_path, *flags, "-b", 500)[2].count(" of 2500") == 2
    for path in tmp_path.glob("w?/*.xvg"):
        path.write_text(path.read_text().replace("T = 310", "T = 1"))
    assert delta_g(tmp_path, *flags, "-temp", 310) == whole


def test_poor_overlap_and_a_part_of_the_path_are_named(tmp_path):
    folders = write_springs(tmp_path, [1, 2, 2e5, 3e5, 4e5])
    printed = delta_g(tmp_path, "-multidir", *folders[:-1])[2]
    assert re.findall(r"(w\d)/dhdl.xvg and (w\d)/dhdl.xvg overlap too", printed) == [("w1", "w2")]
    assert "whose lambda is 0.75, so Delta G is for a part" in printed


def test_the_error_covers_the_truth_in_two_runs_of_three():
    """Umbrellas on a free particle, in samples with a memory of 20 rows."""
    random, deviations = np.random.default_rng(0), []
    for _ in range(40):
        windows = []
        for centre in (0, 0.15, 0.3):
            values = centre + correlated(random, 3000, 0.9) * (KT / 200) ** 0.5
            bias = Bias("umbrella", "direction", centre, 0, 200)
            windows.append(UmbrellaWindow("w", 310, [bias], values[:, None]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gala.GalaWarning)
            result = along_coordinate(windows, None, 40)
        deviations += [*result.energies[result.errors > 0] / result.errors[result.errors > 0]]
    assert np.mean(np.abs(deviations) < 1) == pytest.approx(0.66, abs=0.1)
    assert np.mean(deviations) == pytest.approx(0, abs=0.35)  # so the zero is not a lucky bin


def test_a_dihedral_is_periodic_and_in_degrees():
    random, windows = np.random.default_rng(0), []
    for centre in range(-180, 180, 30):
        values = (centre + np.degrees(random.normal(0, (KT / 30) ** 0.5, 4000)) + 180) % 360 - 180
        bias = Bias("umbrella", "dihedral", centre, 0, 30)
        windows.append(UmbrellaWindow(str(centre), 310, [bias], values[:, None]))
    result = along_coordinate(windows, None, 12)
    assert np.abs(result.energies).max() < 0.4 and len(result.energies) == 12


def test_a_coordinate_that_is_only_watched_is_not_the_profiles():
    random, windows = np.random.default_rng(0), []
    for centre in (0.0, 0.1):
        biases = [
            Bias("umbrella", "distance", 5 + centre, 0, 0),
            Bias("umbrella", "direction", centre, 0, 200),
        ]
        values = random.normal([5, centre], (KT / 200) ** 0.5, (2000, 2))
        windows.append(UmbrellaWindow(str(centre), 310, biases, values))
    assert np.abs(along_coordinate(windows, None, 10).axis["Coordinate (nm)"]).max() < 0.5


def both_run(folder, settings, chains=12):
    """The last bead is a molecule, ONE. GROMACS's files are gmx.xvg and so on."""
    write_index(solution.write(folder, settings, chains))
    one = "[ moleculetype ]\nONE 1\n[ atoms ]\n1 W 1 W W 1 0\n[ system ]"
    text, waters = (folder / "topol.top").read_text().replace("[ system ]", one), 216 - 3 * chains
    (folder / "topol.top").write_text(text.replace(f"W {waters}", f"W {waters - 1}\nONE 1"))
    gromacs(folder, "grompp", "-n", "index", "-o", "gmx", "-maxwarn", 9)
    gromacs(folder, "mdrun", "-nt", 1, "-deffnm", "gmx")
    run(folder, "-n", "index")


BATH = f"{solution.ONE_BATH} integrator=sd nsteps=3000 nstenergy=1000 nstxout-compressed=0"


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_other_programs_read_our_lambdas_and_we_read_those_of_gromacs(tmp_path):
    from alchemlyb.parsing import gmx

    fading = "free-energy=yes couple-moltype=ONE couple-lambda1=none sc-alpha=0.5"
    fading += " coul-lambdas=0,1,1"
    fading += f" vdw-lambdas=0,0.2,0.4 nstdhdl=10 calc-lambda-neighbors=-1 {solution.PRESSURE}"
    for state in range(3):
        both_run(
            tmp_path / f"w{state}", f"{BATH} {fading} init-lambda-state={state} nsteps=6000", 0
        )
    found = {}
    for name in ("md", "gmx"):
        settled = "-b", 20  # the lattice melts, and gmx bar drops nothing by itself
        printed = gromacs(tmp_path, "bar", *settled, "-f", *(f"w{k}/{name}.xvg" for k in range(3)))
        by_bar, its_error = map(
            float, re.search(r"total .* DG +(\S+) \+/- +(\S+)", printed).groups()
        )
        found[name] = delta_g(tmp_path, "-deffnm", name, *settled, "-multidir", "w0", "w1", "w2")
        assert (
            found[name][0] == pytest.approx(by_bar, abs=3 * its_error) and its_error < 0.1 * by_bar
        )
    assert found["md"][0] == pytest.approx(
        found["gmx"][0], abs=4 * np.hypot(found["md"][1], found["gmx"][1])
    )
    for extract in (gmx.extract_u_nk, gmx.extract_dHdl):
        ours, theirs = (extract(str(tmp_path / f"w1/{name}.xvg"), T=310) for name in ("md", "gmx"))
        assert list(ours.columns) == list(theirs.columns) and ours.index.equals(theirs.index)


def rows_that_we_use(folder, name, kind):
    """A copy of a file. We thin the samples, and gmx wham would differ by chance with them all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gala.GalaWarning)
        rows = estimation.select("", table(folder / f"{name}_pullx.xvg")[:, 0], 3).rows
    lines = (folder / f"{name}_{kind}.xvg").read_text().splitlines(keepends=True)
    start = sum(line[0] in "#@" for line in lines)
    (folder / "thinned.xvg").write_text("".join(lines[:start] + [lines[start + k] for k in rows]))
    return folder / "thinned.xvg"


def test_gmx_wham_reads_our_umbrellas_and_we_read_those_of_gromacs(tmp_path):
    folders = ["w0", "w1", "w2"]
    for name, shift in zip(folders, (0, 0.1, 0.2), strict=True):
        pulls = pulling(
            "c0 c2", f"groups=1,2 geometry=direction vec=0,1,0 k=600 start=yes init={shift}"
        )
        both_run(
            tmp_path / name,
            f"{BATH} {pulls} pull-coord1-dim=N,Y,N pull-nstxout=5 pull-nstfout=5 nsteps=6000",
        )
    (tmp_path / "tpr.dat").write_text("".join(f"{each}/gmx.tpr\n" for each in folders))
    for name in ("md", "gmx"):
        places, energies, _ = profile(tmp_path, "-deffnm", name, "-multidir", *folders, "-bins", 8)
        half = np.diff(places).min() / 2
        # gmx wham drops the samples beyond its range, so that gets ten more bins on each side.
        shown = 10 + np.round((places - places[0]) / (2 * half)).astype(int)
        places = places - 2e-6  # a sample may lie right on an edge, and belongs to the bin above
        bins = "-min", places[0] - 21 * half, "-max", places[-1] + 21 * half
        bins += "-bins", 90 * (shown[-1] + 11), "-nolog"  # or an empty bin has an energy of zero
        for flag, kind in (("-ix", "pullx"), ("-if", "pullf")):
            (tmp_path / "files.dat").write_text(
                "".join(f"{rows_that_we_use(tmp_path / f, name, kind)}\n" for f in folders)
            )
            gromacs(
                tmp_path, "wham", "-it", "tpr.dat", flag, "files.dat", "-temp", 310, "-b", 0, *bins
            )
            weights = table(tmp_path / "profile.xvg")[:, 0].reshape(-1, 90).sum(axis=1)
            by_wham = -KT * np.log(weights[shown] / weights[shown[np.abs(energies).argmin()]])
            assert by_wham == pytest.approx(energies, abs=0.15)
    for each in folders:
        (tmp_path / each / "md_pullx.xvg").unlink()
        (tmp_path / each / "gmx_pullf.xvg").unlink()
    assert len(profile(tmp_path, "-deffnm", "md", "-multidir", *folders)[0]) > 10
    printed = command(tmp_path, "free-energy", "-deffnm", "gmx", "-multidir", *folders, status=1)
    assert "does not tell where pull coordinate 1 started" in printed


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("T = 310", "T = 300", "must have one temperature"),
        ("T = 310 (K) ", "", "names no lambda"),
        ("\n7 ", "\n7 8 ", "dhdl.xvg, line 12: this row has 5 columns"),
        ("\n7 ", "\nnan ", "line 12: each entry must be a finite number"),
        ('vdw-lambda = 1.0000"\n@ s0', 'coul-lambda = 1.0000"\n@ s0', "different kinds of lambda"),
    ],
)
def test_a_file_that_does_not_fit_is_named(old, new, message, tmp_path):
    folders, path = write_springs(tmp_path, [1, 2]), tmp_path / "w1/dhdl.xvg"
    path.write_text(path.read_text().replace(old, new))
    assert message in command(tmp_path, "free-energy", "-multidir", *folders, status=1)
    assert not (tmp_path / "free_energy.csv").exists()


def test_a_row_that_a_kill_has_cut_is_left_out(tmp_path):
    (tmp_path / "a.xvg").write_text('@ s0 legend "a"\n@ s1 legend "b"\n0 1 2\n1 3 4\n2 5 6.2')
    with pytest.warns(gala.GalaWarning, match="line 5: the last row may be cut short"):
        assert read_xvg(tmp_path / "a.xvg").rows.tolist() == [[0, 1, 2], [1, 3, 4]]


def test_without_pymbar_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymbar", None)
    monkeypatch.setattr(estimation, "_pymbar", estimation._pymbar.__wrapped__)
    folders = write_springs(tmp_path, [1, 2])
    assert "[free-energy]" in command(tmp_path, "free-energy", "-multidir", *folders, status=1)
