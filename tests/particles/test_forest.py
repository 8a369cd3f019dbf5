"""Molecules from their bonds, beside a search that takes one bond at a time."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from openmm_galaforces.particles.geometry import forest_parents, spanning_forest

COUNT = 14


@given(st.lists(st.tuples(*[st.integers(0, COUNT - 1)] * 2), max_size=20))
def test_the_earliest_bonds_join_each_molecule_once(drawn):
    firsts, kept = list(range(COUNT)), []
    for i, j in drawn:
        low, high = sorted([firsts[i], firsts[j]])
        if low != high:
            firsts = [low if each == high else each for each in firsts]
            kept.append([i, j])
    links = np.array(drawn, dtype=int).reshape(-1, 2)
    molecules, tree = spanning_forest(COUNT, links)
    assert (molecules.tolist(), tree.tolist()) == (firsts, kept)

    parents = forest_parents(COUNT, links)
    steps = [sorted(pair) for pair in enumerate(parents.tolist()) if pair[0] != pair[1]]
    assert sorted(steps) == sorted(map(sorted, kept))
    assert parents[molecules].tolist() == firsts
