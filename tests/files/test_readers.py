import contextlib
import re
import warnings

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from saved_files import JUNK, SAVED_AS
from support import context_of, data, measure

import openmm_galaforces as gala
from openmm_galaforces import force_field_gala as loaders
from openmm_galaforces.files import text
from openmm_galaforces.particles import structure_of

TEXTS = {
    "xml": samples.XML,
    "mst": samples.MST,
    "force_field": samples.FORCE_FIELD,
    "top": samples.TOP,
    "gro": samples.GRO,
    "pdb": samples.PDB,
    "g96": samples.G96,
}


def saved(folder, kind, content):
    path = folder / f"model.{kind}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(folder, kind, content):
    """Everything that a file of this kind decides, with the samples standing in for the others."""
    paths = {k: saved(folder, k, content if k == kind else sample) for k, sample in TEXTS.items()}
    if kind in ("top", "gro", "pdb", "g96"):
        top = gala.MartiniTopFile(paths["top"], gro=paths["gro" if kind == "top" else kind])
        return measure(context_of(top.createSystem(), top.positions))[
            0
        ], top.positions._value.tolist()
    info = gala.read(paths["mst" if kind == "mst" else "xml"])
    if kind != "force_field":
        arrays = (info.positions._value, info.masses, info.charges.round(9), structure_of(info).box)
        return (
            info.types,
            [np.asarray(a).tolist() for a in arrays],
            structure_of(info).connections["bond"].names,
        )
    pair = loaders.LJCoulombShiftForce(
        info, gala.NeighborList(info, 1.2), 1.2, 0.9, 15, paths[kind]
    )
    bonded = (
        loaders.BondForceHarmonic(info, paths[kind]),
        loaders.AngleForceHarmonicCos(info, paths[kind]),
    )
    return [builder.compute().energy for builder in (pair, *bonded)]


@pytest.mark.parametrize("kind", ["xml", "mst"])
def test_the_sample(kind, tmp_path):
    types, (positions, masses, charges, box), bonds = load(tmp_path, kind, TEXTS[kind])
    np.testing.assert_allclose(positions, [[4.8, 0, 0], [5.2, 0, 0], [5.2, 0.4, 0]])
    assert (types, masses, charges, bonds) == (
        ("A", "mass", "A"),
        [1.5, 2, 3],
        [1, -1, 0],
        ["A-B"] * 2,
    )
    assert box == np.diag([10, 8, 6]).tolist()
    assert (
        gala.read(tmp_path / f"model.{kind}", charge_unit=2).charges[0]
        == {"xml": 5.89354429957, "mst": 0.5}[kind]
    )


def test_the_force_field_sample(tmp_path):
    assert load(tmp_path, "force_field", samples.FORCE_FIELD)[1:] == pytest.approx([10.0, 25 / 8])
    info = gala.read(tmp_path / "model.xml")
    with pytest.raises(gala.InputError, match="bend has function 2, and no angle in use has"):
        loaders.AngleForceHarmonic(info, tmp_path / "model.force_field")


def test_a_file_of_two_functions_needs_both_loaders(tmp_path):
    path = saved(tmp_path, "ff", "<angle_params>\na 8 120 1\nb 8 120 2\n</angle_params>")
    x = [[1, 0, 0], [0, 0, 0], [0, 1, 0], [0, 1, 1]]
    info = gala.AllInfo(types=["A"] * 4, positions=x, angles=[("a", 0, 1, 2), ("b", 1, 2, 3)])
    app = gala.Application(info)
    app.add(loaders.AngleForceHarmonic(info, path))
    with pytest.raises(gala.InputError, match="would leave out the angle types b, to which"):
        app.createSystem()
    app.add(loaders.AngleForceHarmonicCos(info, path))
    energy = measure(context_of(app.createSystem(), info.positions))[0]
    assert energy == pytest.approx(4 * (np.pi / 6) ** 2 + 4 * 0.5**2)


@pytest.mark.parametrize(
    "old, new",
    [
        ("; NOTE", "A force field of 2012"),
        ("A-B 1000 0.5 1", "A-B 1000 0.5"),
        ("A-B 1000 0.5 1", "A-B 1000 0.5 6"),
        ("bend 25 120 2", "bend 25 120"),
        ("other 25 120 1", "other ? 1 2 3 4 5"),
        ("</pair_params>", "A unused 1\n</pair_params>"),
    ],
)
def test_force_fields_as_pygamd_reads_them(old, new, tmp_path):
    edited = samples.FORCE_FIELD.replace(old, new)
    assert edited != samples.FORCE_FIELD
    assert load(tmp_path, "force_field", edited) == load(
        tmp_path, "force_field", samples.FORCE_FIELD
    )


def test_the_later_row_of_a_force_field_wins(tmp_path):
    edited = samples.FORCE_FIELD.replace("A-B 1000", "A-B 7 0.1 1\nA-B 1000")
    with pytest.warns(gala.GalaWarning, match="line 9: A-B has other values on line 8"):
        assert load(tmp_path, "force_field", edited)[1] == pytest.approx(10.0)


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("kind", TEXTS)
def test_however_it_was_saved(kind, way, tmp_path):
    if kind == "gro" and way == "blank lines":  # its lines are counted
        with pytest.raises(gala.InputError, match="model.gro, line"):
            load(tmp_path, kind, SAVED_AS[way](TEXTS[kind]))
    else:
        assert load(tmp_path, kind, SAVED_AS[way](TEXTS[kind])) == load(tmp_path, kind, TEXTS[kind])


@pytest.mark.parametrize("encoding, name", [("ISO-8859-1", "Å"), ("GB2312", "磷"), ("UTF-8", "Å")])
def test_xml_has_the_encoding_that_it_declares(encoding, name, tmp_path):
    box = '<box lx="5" ly="5" lz="5"/>'
    body = f"<configuration>{box}<position>0 0 0</position><type>{name}</type></configuration>"
    text = f'<?xml version="1.0" encoding="{encoding}"?><galamost_xml>{body}</galamost_xml>'
    (tmp_path / "model.xml").write_text(text, encoding)
    assert list(gala.read(tmp_path / "model.xml").types) == [name]


def test_utf_16_without_its_mark_is_refused(tmp_path):
    with pytest.raises(gala.InputError, match="not a text file in UTF-8"):
        load(tmp_path, "xml", samples.XML.encode("utf-16-le"))


def without(node):
    return re.sub(f"<{node}.*</{node}>", "", samples.XML, flags=re.DOTALL)


def test_absent_and_empty_nodes_and_tilt(tmp_path):
    assert load(tmp_path, "xml", without("bond").replace("<angle>", "<bond/><angle>"))[2] == []
    assert load(tmp_path, "xml", without("mass"))[1][1] == [1, 1, 1]
    tilted = without("bond").replace(
        'lz="6"/>', 'lz="6" xy="0.75" yz="0.5"/><image>0 1 0\n0 0 -1\n0 0 0</image>'
    )
    positions, *_, box = load(tmp_path, "xml", tilted.replace("galamost_xml", "hoomd_xml"))[1]
    assert box == [[10, 0, 0], [-4, 8, 0], [0, 3, 6]]
    np.testing.assert_allclose(positions, [[10.8, 8, 0], [-4.8, -3, -6], [-4.8, 0.4, 0]])


def test_trajectory_frames(tmp_path):
    shared = (
        "mst_version 1.0\ninvariant_data\nnum_particles\n1\nbox\n5 5 5\ntype\nA\nvariant_data\n"
    )
    frames = [f"frame {n}\ntimestep\n{n}\nposition\n{n} 0 0\nframe_end\n" for n in range(3)]
    path = saved(tmp_path, "mst", shared + "".join(frames))
    assert [gala.read(path, frame=n).positions._value[0, 0] for n in (-1, 0, 1)] == [2, 0, 1]
    with pytest.raises(gala.InputError, match="3 frames, so there is no frame 3"):
        gala.read(path, frame=3)
    with pytest.raises(gala.InputError, match="truncated: no 'frame_end'"):
        gala.read(saved(tmp_path, "mst", shared + frames[0] + frames[1][:-10]))


def test_the_manuals_own_files():
    assert gala.read(data("galamost/small/example.xml")).topology.getNumBonds() == 3
    assert gala.read(data("galamost/small/example.mst")).positions._value[-1].tolist() == [3, 3, 0]
    assert gala.read(data("galamost/small/example-tra.mst")).positions._value[-1].tolist() == [
        3,
        0,
        3,
    ]


FAULTS = [
    ("xml", "</configuration>\n</galamost_xml>\n", "", "line 36: the XML is truncated"),
    ("xml", "1.5\n", "", "line 16: 'mass' has 2 rows, but the number of particles is 3"),
    ("xml", "A-B 1 2", "A-B 1 3", "line 31: particle index 3 in 'bond' is out of range"),
    ("xml", "-4.8 0 0", "-4.8 nan 0", "line 8: a value of 'position' must be a finite number"),
    ("xml", "-4.8 0 0\n-4.8", "-4.8 0\n0 -4.8", "line 8: a row of 'position' needs 3"),
    ("xml", 'dimensions="3"', 'dimensions="2"', "Two-dimensional"),
    (
        "xml",
        "<galamost_xml ",
        '<!DOCTYPE a [<!ENTITY b "c">]><galamost_xml ',
        "entities such as 'b'",
    ),
    ("xml", "<h_init>", "<a>" * 100, "limit of 32"),
    ("xml", "<angle>", "<mass/><angle>", "<mass> appears a second time"),
    ("mst", "dimension\n    3", "dimension\n    2", "Two-dimensional"),
    ("mst", "mst_end", "", "truncated: no 'mst_end'"),
    ("mst", "    mass\n", "", "line 12: 'type' has 2 rows, but the number of particles is 3"),
    ("mst", "1.5", "1,5", "line 17: a value of 'mass' must be a finite number, not '1,5'"),
    ("mst", "A-B 0 1", "AB", "line 27: 'AB' is neither a heading nor a whole row"),
    ("mst", "A-B 0 1", "\udce9 0 1", "line 27: .* unknown encoding; save the file as UTF-8"),
    ("force_field", "A-B 1000 0.5 1", "A-B 1000", "line 8: a row of <bond_params> is"),
    ("force_field", "A-B 1000 0.5 1", "A-B 1000 0.5 7", "line 8: bond function 7"),
    ("force_field", "0.35", "-0.35", "line 4: sigma .* must not be negative"),
    ("force_field", "</dihedral_params>", "", "truncated"),
    ("gro", "0.400", "0,400", "line 5: expected 3 numbers"),
    ("gro", "\n3\n", "\n4\n", "line 2: 4 particles are declared, but the file has lines for 3"),
    ("gro", samples.GRO, " \n", "is empty"),
    ("pdb", " 4.000", " 4,000", "line 5: expected three coordinates in columns 31 to 54"),
    ("pdb", "4.000   0.000\nEND\n", "4.000   0.0", "line 5: expected three coordinates"),
    ("pdb", "CRYST1", "REMARK", "has no box"),
    ("pdb", "90.00 P", "190.0 P", "line 2: no box has these lengths and angles"),
    ("pdb", "CRYST1", "CRYST1 9 1e-320 9 90 90 90", "line 2: no box has these lengths and angles"),
    ("pdb", "HETATM", "REMARK", "has 2 particles, but .* has 3"),
    ("g96", "0.400000000", "0,400000000", "line 7: expected three numbers"),
    ("g96", "6.000000000\nEND\n", "6.0", "line 10: the block 'BOX' has no END"),
]


@pytest.mark.parametrize("kind, old, new, message", FAULTS)
def test_a_fault_is_named(kind, old, new, message, tmp_path):
    with pytest.raises(gala.InputError, match=message) as caught:
        load(tmp_path, kind, TEXTS[kind].replace(old, new).encode(errors="surrogateescape"))
    assert f"model.{kind}" in str(caught.value)


def test_a_file_beyond_the_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    with pytest.raises(gala.InputError, match="larger than the limit"):
        gala.read(saved(tmp_path, "xml", samples.XML))


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 3), JUNK), min_size=1, max_size=3),
    st.booleans(),
)
@pytest.mark.parametrize("kind", TEXTS)
def test_a_damaged_file_gives_our_error(kind, tmp_path, edits, by_word):
    content = TEXTS[kind].encode()
    for where, size, junk in edits:
        words = list(re.finditer(rb"\S+", content))
        start, end = words[where % len(words)].span()
        content = content[:start] + junk + content[end if by_word else start + size**3 :]
    with warnings.catch_warnings(), contextlib.suppress(gala.InputError):
        warnings.simplefilter("ignore")
        assert load(tmp_path, kind, content)
