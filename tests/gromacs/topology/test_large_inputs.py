"""The quick ways through large files, and through thousands of types."""

import copy
import itertools
import pickle
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openmm import XmlSerializer, app
from support import assert_agrees, context_of, measure

import openmm_galaforces as gala
from openmm_galaforces.gromacs.formats import sieve
from openmm_galaforces.gromacs.formats.ndx import read_ndx
from openmm_galaforces.gromacs.topology.naming import particle_name
from openmm_galaforces.plugin import bulk
from openmm_galaforces.simulation.blow_up import particle_names
from openmm_galaforces.terms.constraints import unlike_water

USED = ["A", "W", "eightlen", "much_longer_name"]
KNOWN = [*USED, "B", "WW", "eightleN", "much_longer_name2"]
words = st.sampled_from([*KNOWN, "typo", "eightlen2", "1", "0.47"])
rows = st.tuples(st.sampled_from(["", " ", "\t "]), st.lists(words, max_size=7))


@settings(max_examples=100)
@given(st.lists(rows, max_size=12), st.sampled_from(["", "\n", "\nA\x0cW 1 1 1", "\né A"]))
def test_the_sieve_drops_only_whole_rows_of_known_types_that_are_not_used(drawn, ending):
    lines = [gap + (gap or " ").join(row) for gap, row in drawn]
    text = "\n".join([*lines, *["B  WW 1 0.47" + " " * 100 + "2"] * 1000, *lines]) + ending
    found = dict(sieve.type_pair_rows(text, KNOWN, USED))
    assert len(found) < 30 or ending.strip()
    for number, row in enumerate(map(str.split, text.split("\n"))):
        is_spare = len(row) >= 5 and {*row[:2]} <= {*KNOWN} and not {*row[:2]} <= {*USED}
        assert found.get(number, row if is_spare else []) == row


@given(st.text("\n \t#a", max_size=30))
def test_directives_are_found_as_a_plain_search_finds_them(text):
    pattern = re.compile(r"\n[^\S\n]*#(.*)")
    found = sieve.lines_that_start(text, "#", pattern)
    assert [each.span() for each in found] == [each.span() for each in pattern.finditer(text)]


@pytest.mark.parametrize("backend", ["plugin", None])
def test_a_go_model_with_two_thousand_types(backend, tmp_path):
    count, random = 2000 if backend else 300, np.random.default_rng(0)
    x = 0.6 * np.indices((13,) * 3).reshape(3, -1).T[:count] + random.uniform(0, 0.05, (count, 3))
    x, first = x.round(3), np.arange(count - 13)
    sigmas = random.uniform(0.4, 0.6, len(first)).round(5)
    lines = ["[ defaults ]", "1 2", "[ atomtypes ]", *(f"G{i} 72 0 A 0 0" for i in range(count))]
    lines += ["[ nonbond_params ]", *(f"G{i + 13} G{i} 1 {sigmas[i]} 12" for i in first)]
    lines += ["[ moleculetype ]", "GO 1", "[ atoms ]"]
    lines += [f"{i + 1} G{i} {i + 1} A CA {i + 1} 0" for i in range(count)]
    (tmp_path / "go.top").write_text("\n".join([*lines, "[ molecules ]", "GO 1", ""]))
    atoms = ("    1A       CA    1" + "{:8.3f}{:8.3f}{:8.3f}".format(*each) for each in x)
    (tmp_path / "go.gro").write_text("\n".join(["Go", str(count), *atoms, "12 12 12", ""]))

    tracemalloc.start()
    system = gala.MartiniTopFile(tmp_path / "go.top", tmp_path / "go.gro").createSystem(
        backend=backend
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e8  # an object for each pair of types takes far more

    d = x[first] - x[first + 13]
    r = np.linalg.norm(d, axis=1)
    six, at_cutoff = (sigmas / r) ** 6, (sigmas / 1.1) ** 6
    energy = (r < 1.1) @ (48 * (six**2 - six - at_cutoff**2 + at_cutoff))
    pulls, forces = d * ((r < 1.1) * 48 * (12 * six**2 - 6 * six) / r**2)[:, None], np.zeros_like(x)
    forces[first] += pulls
    forces[first + 13] -= pulls
    assert_agrees(measure(context_of(system, x, "CPU")), (energy, forces), 1e-5)


@pytest.fixture
def two_chains(tmp_path):
    lines = ["[ defaults ]", "1 2", "[ atomtypes ]", "P 72 0 A 0.47 2", "[ moleculetype ]", "PEP 1"]
    lines += ["[ atoms ]", *(f"{i} P {i + 6} ALA B{i} {i} {i - 2} {10 * i}" for i in (1, 2, 3))]
    lines += ["[ bonds ]", "1 2 1 0.4 900", "[ constraints ]", "2 3 1 0.4"]
    lines += ["[ angles ]", "1 2 3 2 120 25", "[ position_restraints ]", "2 1 10 20 30"]
    lines += ["[ molecules ]", "PEP 2", ""]
    (tmp_path / "a.top").write_text("\n".join(lines))
    atoms = (f"    1ALA     B{i % 3 + 1}    1{0.4 * i:8.3f}   0.000   0.000" for i in range(6))
    (tmp_path / "a.gro").write_text("\n".join(["Two", "6", *atoms, "5 5 5", ""]))
    return gala.MartiniTopFile(tmp_path / "a.top", tmp_path / "a.gro")


@pytest.mark.parametrize(
    "way", [lambda same: same, copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))]
)
def test_a_topology_that_is_made_on_demand_is_a_whole_one(two_chains, way):
    topology = way(two_chains.topology)
    assert [residue.id for residue in topology.residues()] == ["7", "8", "9"] * 2
    assert (type(topology), topology.getNumChains(), topology.getNumBonds()) == (app.Topology, 2, 4)
    assert topology.getPeriodicBoxVectors()[0][0]._value == 5


def test_a_system_is_the_same_whether_it_is_filled_by_arrays_or_by_rows(two_chains, monkeypatch):
    by_arrays = two_chains.createSystem()
    monkeypatch.setattr(bulk, "isAvailable", lambda: False)
    by_rows = two_chains.createSystem()
    assert XmlSerializer.serialize(by_arrays) == XmlSerializer.serialize(by_rows)
    assert bulk.masses_of(by_arrays).tolist() == [10, 20, 30] * 2
    assert bulk.constraints_of(by_arrays)[0].tolist() == [[1, 2], [4, 5]]


def test_every_copy_of_a_molecule_gets_its_sites(tmp_path, monkeypatch):
    lines = ["[ defaults ]", "1 2", "[ atomtypes ]", "P 72 0 A 0.47 2", "V 0 0 V 0 0"]
    lines += ["[ moleculetype ]", "W 1", "[ atoms ]", "1 P 1 W W 1", "[ moleculetype ]", "M 1"]
    lines += ["[ atoms ]", *(f"{i} {'PV'[i > 3]} {7 + i // 3} M B{i} {i}" for i in range(1, 8))]
    lines += ["[ virtual_sites2 ]", "4 1 2 1 0.3", "[ virtual_sites3 ]", "5 1 2 3 1 0.2 0.3"]
    lines += [
        "6 1 2 3 4 0.2 0.3 1",
        "7 3 2 1 2 0.4 0.1",
        "[ molecules ]",
        "W 2",
        "M 2",
        "W 1",
        "M 1",
    ]
    (tmp_path / "a.top").write_text("\n".join([*lines, ""]))
    top = gala.MartiniTopFile(tmp_path / "a.top", unitCellDimensions=[5, 5, 5])
    system = top.createSystem()
    sites = [first + site for first in (2, 9, 17) for site in (3, 4, 5, 6)]
    assert bulk.virtual_sites_of(system).tolist() == sites
    assert [system.getVirtualSite(20 + k).getParticle(0) for k in range(4)] == [17, 17, 17, 19]
    monkeypatch.setattr(bulk, "isAvailable", lambda: False)
    assert XmlSerializer.serialize(top.createSystem()) == XmlSerializer.serialize(system)
    for i in range(24):
        assert particle_name(top._inputs.model, i) == particle_names(top.topology, [i])


@given(st.data())
def test_only_triangles_that_pass_for_water_are_nudged_until_they_do_not(data):
    triangles = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)]
    others = [(6, 7), (7, 8), (8, 9), (9, 6), (10, 11), (11, 12), (12, 10), (12, 13), (14, 15)]
    pairs = data.draw(st.permutations(triangles + others))
    members = np.array([data.draw(st.permutations(pair)) for pair in pairs])
    lengths = np.array([data.draw(st.sampled_from([0.3, 0.4])) for _ in pairs])
    masses = np.array([data.draw(st.sampled_from([36.0, 72.0])) for _ in range(16)])

    def misleads(sides, first):
        of = dict(zip(map(frozenset, pairs), sides.astype(np.float32), strict=True))
        corners = itertools.permutations(range(first, first + 3))
        return any(
            of[frozenset((a, b))] == of[frozenset((a, c))] and masses[b] != masses[c]
            for a, b, c in corners
        )

    found = unlike_water(members, lengths, masses)
    changed = {min(pair) // 3 * 3 for pair in members[found != lengths].tolist()}
    assert changed == {first for first in (0, 3) if misleads(lengths, first)}
    assert not misleads(found, 0) and not misleads(found, 3)
    assert np.abs(found - lengths).max() < 2.1e-5


def test_an_index_file_is_read_whatever_its_layout(tmp_path):
    text = "; [ no ]\n\n [ a b ] 9\n 1 2 ; 7\n\t3\n[empty]\n  \n[ signed ]\n+4 005\n[ last ]\n2 2"
    (tmp_path / "a.ndx").write_text(text)
    found = [(name, members.tolist()) for name, members in read_ndx(tmp_path / "a.ndx", 5)]
    assert found == [("a", [0, 1, 2]), ("empty", []), ("signed", [3, 4]), ("last", [1, 1])]
    for word, fault in ("6", "particle 6 is out"), ("9" * 30, "an integer"), ("1.5", "an integer"):
        (tmp_path / "a.ndx").write_text(f"{text}\n1 {word}\n")
        with pytest.raises(gala.InputError, match=f"line 12: .*{fault}"):
            read_ndx(tmp_path / "a.ndx", 5)


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
def test_a_checkpoint_in_pieces_is_that_of_openmm(platform):
    positions = np.random.default_rng(0).normal(size=(50_000, 3))
    context = context_of(bulk.bare_system(np.ones(len(positions)), None), positions, platform)
    pieces = bulk.checkpoint_of(context)
    assert b"".join(pieces) == context.createCheckpoint()
    assert max(map(len, pieces)) < positions.nbytes
