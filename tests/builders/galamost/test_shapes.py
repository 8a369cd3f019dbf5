"""GALAMOST's ellipsoids and patches: their files, their scripts, and LAMMPS beside them."""

import math
import pickle

import numpy as np
import openmm
import oriented_cases as cases
import oriented_models as models
import pytest
from oriented_models import on_bodies
from support import application, assert_close, new_lammps

import openmm_galaforces as gala
from openmm_galaforces.files.shapes import read_aspheres, read_patches

PATCHES = "<Patches>\nA 0\nB 2\np 60 0 0 2\np 60 1 0 0\n</Patches>\n"
PARAMS = "<PatchParams>\np p 88.0 0.5\n</PatchParams>\n"
ASPHERES = "<Aspheres>\nA 1 1 1 3 3 3 #a,b,c\nB 0.5 3 2 1 0.2 0.2\n</Aspheres>\n"


def saved(folder, text, name="shapes.log"):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


@pytest.mark.peer
@pytest.mark.filterwarnings("ignore:the .* of this model are left out")
@pytest.mark.parametrize("mu", [1.0, 1.7])
def test_biaxial_ellipsoids_are_those_of_lammps(mu, tmp_path, monkeypatch):
    monkeypatch.setattr(models, "GUM", (0.9, 1.3, mu))
    monkeypatch.setattr(cases, "r_cut", lambda pair: 3.0 - cases.PAIRS.index(pair) / 20)
    info, peer = models.particles(tilts=(0, 0, 0), bonds=[]), new_lammps()
    x, ids = info.positions._value, [cases.TYPES.index(name) + 1 for name in info.types]
    peer.commands_string(
        f"atom_style ellipsoid\natom_modify map array sort 0 0\n"
        f"region r block {f'{-cases.SIDE / 2} {cases.SIDE / 2} ' * 3}\ncreate_box 4 r"
    )
    peer.create_atoms(64, list(range(1, 65)), ids, x.ravel().tolist())
    commands = ["set group all mass 1", "pair_style gayberne {} {} {} 3".format(*models.GUM)]
    for i, (name, (w, *axis)) in enumerate(zip(info.types, info.orientations, strict=True), 1):
        commands.append("set atom {} shape {} {} {}".format(i, *models.SHAPES[name][:3]))
        angle = math.degrees(2 * math.acos(w))
        commands.append("set atom {} quat {} {} {} {}".format(i, *models.unit(axis), angle))
    for a, b in cases.PAIRS:
        *scales, r_cut = models.pbgb_params((a, b))
        row = (
            *map(" ABCD".index, (a, b)),
            *scales,
            *models.SHAPES[a][3:],
            *models.SHAPES[b][3:],
            r_cut,
        )
        commands.append("pair_coeff " + " ".join(map(str, row)))
    peer.commands_list([*commands, "thermo_style custom pe", "thermo_modify norm no", "run 0"])

    simulation = application(info, models.create("PBGBForce", info, tmp_path)).createSimulation(
        platform="Reference"
    )
    (energy, forces, torques), turns = on_bodies(simulation.context), info.inertia.any(axis=1)
    assert_close(energy, peer.get_thermo("pe"), 1e-10)
    assert_close(forces, peer.numpy.extract_atom("f")[:64], 1e-10)
    if mu == 1:  # otherwise LAMMPS's torques are not the slopes of its own energy
        assert_close(torques[turns], peer.numpy.extract_atom("torque")[:64][turns], 1e-10)
    (w, *axis), step, energies = info.orientations[0], 1e-4, []
    for change in (step, -step):
        angle = math.degrees(2 * math.acos(w) + change)
        peer.commands_list(
            ["set atom 1 quat {} {} {} {}".format(*models.unit(axis), angle), "run 0"]
        )
        energies.append(peer.get_thermo("pe"))
    slope = (energies[0] - energies[1]) / (2 * step)
    assert torques[0] @ models.unit(axis) == pytest.approx(-slope, rel=1e-6) and abs(slope) > 0.01


@pytest.mark.parametrize(
    "text",
    [
        (PATCHES + PARAMS + ASPHERES).replace("\n", "  \r\n\r\n\t").encode("utf-16"),
        f"<galamost_xml><type>\nA\n</type><!-- <Patches>\nC 9\n-->{ASPHERES}{PARAMS}"
        + PATCHES.replace("\n</", "</").replace("<Patches>", "<Patches num='2'>"),
        "mst_version 1.0\n\ttype\n\t\tA\n\tpatch\n\t\tA 0\n\t\tB 2\n\t\tp 60 0 0 2\n"
        "\t\tp 60 1 0 0\n\tpatch_param\n\t\tp p 88 .5\n"
        "\tasphere\n\t\tA 1 1 1 3 3 3\n\t\tB .5 3 2 1 .2 .2\nmst_end\n",
    ],
    ids=["Windows", "XML", "MST"],
)
def test_files_as_they_are_saved(text, tmp_path):
    path = saved(tmp_path, text)
    own = [("p", math.pi / 3, (0, 0, 1)), ("p", math.pi / 3, (1, 0, 0))]
    assert read_patches(path) == ({"A": [], "B": own}, {("p", "p"): (88, 0.5)})
    assert read_aspheres(path) == {"A": ((1, 1, 1), (3, 3, 3)), "B": ((0.5, 3, 2), (1, 0.2, 0.2))}


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("B 2", "B 3", "line 3: the type B has 3 patches, but 2 follow"),
        ("B 2", "B 1", "line 5: expected 'type count'"),
        ("p 60 0 0 2", "p 60 0 0 0", "line 4: the patch has no direction"),
        ("p 60 0", "p 600 0", "line 4: the half angle must be"),
        ("88.0", "88,0", "line 8: alphaA must be a finite number"),
        ("0.5\n</", "0.5\np p 1 1\n</", "line 9: the patches p and p have other values"),
        ("B 0.5 3", "B -0.5 3", "line 12: the diameters and the well depths must be positive"),
        ("</Aspheres>", "", "<Aspheres> is not closed"),
        ("Aspheres", "Spheres", "has no <Aspheres>"),
    ],
)
def test_faults_in_a_file(old, new, message, tmp_path):
    path = saved(tmp_path, (PATCHES + PARAMS + ASPHERES).replace(old, new))
    with pytest.raises(gala.InputError, match=message):
        read_patches(path), read_aspheres(path)


def configuration(folder, spacing, **nodes):
    """As PYGAMD's molgen writes one: 216 particles, of which every third is a B."""
    x = (np.indices((6, 6, 6)).reshape(3, -1).T - 2.5) * spacing
    x += np.random.default_rng(0).uniform(-0.05, 0.05, x.shape)
    rows = {"position": [" ".join(map(str, row)) for row in x], "type": list("BAA") * 72}
    rows |= {node: [make(i) for i in range(216)] for node, make in nodes.items()}
    text = "".join(f'<{k} num="216">\n' + "\n".join(v) + f"\n</{k}>\n" for k, v in rows.items())
    side = 6 * spacing
    text = f'<box lx="{side}" ly="{side}" lz="{side}"/>\n{text}'
    text = f'<galamost_xml version="1.3">\n<configuration natoms="216">\n{text}</configuration>'
    path = saved(folder, text + "\n</galamost_xml>\n", "model.xml")
    info = gala.AllInfo(gala.XMLReader(path), gala.PerformConfig(0))
    return info, gala.NeighborList(info, 1.0, 0.4)


def an_axis(i):
    return f"{math.sin(i) * 0.6} {math.cos(i) * 0.6} 0.8"


BODIES = {"quaternion": lambda i: "0 0 0 0", "body": lambda i: str(-1 if i % 3 else i // 3)}


def uniaxial(folder):
    force = gala.GBForce(*configuration(folder, 3.6, orientation=an_axis), 10.0)
    for pair in ("AA", "AB", "BB"):
        force.setParams(*pair, 1.5, 1.5, 1.0, 2.0, 3.0, 1.0, 0.5, 3.0, 1.0)
    return force, 216, (0.5, 0.5, 0)


def biaxial(folder):
    info, nlist = configuration(folder, 3.2, **BODIES)
    nlist.addExclusionsFromBodies()
    force = gala.PBGBForce(info, nlist)
    force.setGUM(1.0, 3.0, 1.0)
    for pair, r_cut in (("AA", 2.5), ("AB", 3.25), ("BB", 4.0)):
        force.setParams(*pair, 2.0, 1.0, r_cut)
    force.setAspheres(saved(folder, ASPHERES))
    return force, 72, (0.65, 0.2125, 0.4625)


def janus(folder):
    axes = {"orientation": lambda i: "0 0 0" if i % 3 else an_axis(i)}
    force = gala.LZWForce(*configuration(folder, 0.7, **axes), 1.0)
    for pair in ("AA", "AB", "BB"):
        force.setParams(*pair, 396.0, 0.9, 0.6, 242.0, 2.0)
    force.setMethod("Janus")
    return force, 72, (1, 1, 0)


def patchy(folder):
    force = gala.AniForce(*configuration(folder, 0.7, **BODIES), 0.9)
    for pair in ("AA", "AB", "BB"):
        force.setParams(*pair, 396.0, 2.0)
    force.setPatches(saved(folder, PATCHES + PARAMS))
    return force, 72, (1, 1, 1)


@pytest.mark.parametrize("create", [uniaxial, biaxial, janus, patchy])
def test_models_like_pygamds_get_their_inertia_and_run(create, tmp_path):
    force, count, moments = create(tmp_path)
    info, kT = force.all_info, 1.0
    integrator = openmm.LangevinMiddleIntegrator(gala.reducedTemperature(kT), 20, 0.002)
    simulation = application(info, force).createSimulation(integrator, "CPU")
    system = simulation.system
    assert sum(map(system.isVirtualSite, range(216))) == count
    site, x = (
        system.getVirtualSite(0),
        simulation.context.getState(positions=True).getPositions(True),
    )
    own = [site.getParticle(k) for k in range(site.getNumParticles())]
    arms = (x._value[own] - x._value[0]) @ models.matrices(info.orientations)[0]
    squares = np.array([system.getParticleMass(k)._value for k in own]) @ arms**2
    assert squares.sum() - squares == pytest.approx(moments, abs=1e-9)
    simulation.step(300)
    turned = np.abs((gala.orientations(simulation.context) * info.orientations).sum(axis=1))
    assert np.count_nonzero(turned < 1 - 1e-6) == count
    result, found = force.compute(simulation.context), on_bodies(simulation.context)
    for ours, expected in zip(found, (result.energy, result.forces, result.torques), strict=True):
        assert_close(ours, expected, 1e-3)


def test_janus_particles_follow_their_formula(plugin_target, tmp_path):
    force = pickle.loads(pickle.dumps(janus(tmp_path)[0]))
    info = force.all_info

    def energy_of(pair, frames, delta):
        r = np.sqrt(delta @ delta)
        f = models.cap(delta @ frames[0][:, 2] / r, 2.0) * models.cap(
            -delta @ frames[1][:, 2] / r, 2.0
        )
        attracts = f.real > 1e-4 and not (pair % 3).any()
        return (r.real < 1) * (
            198 * (1 - r) ** 2 - (0.9 * f**0.6 * 121 * (r - r**2) if attracts else 0)
        )

    apart = (info.positions._value[:, None] - info.positions._value + 2.1) % 4.2 - 2.1
    pairs = np.argwhere(np.triu(np.linalg.norm(apart, axis=2) < 1, 1))
    *expected, _ = models.expected(energy_of, info, pairs)
    simulation = application(info, force).createSimulation(platform=plugin_target.platform)
    for ours, theirs in zip(on_bodies(simulation.context), expected, strict=True):
        assert_close(
            ours, theirs, 1e-11 if plugin_target.platform in ("CPU", "Reference") else 1e-4
        )


@pytest.mark.parametrize("platform", ["Reference", "CPU", "OpenCL"])
def test_patches_that_point_exactly_at_or_away_from_each_other(platform, tmp_path):
    """Without diameters, the particles' size is the cutoff."""
    turns = [[1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0]]
    x = [[0, 0, 0], [0, 0, 1.0], [0, 0, 2.5]]
    info = gala.AllInfo(types=list("BBB"), positions=x, orientations=turns, box=[9] * 3)
    force = gala.AniForce(info, gala.NeighborList(info, 2.0), 2.0)
    force.setParams("B", "B", 100.0, 2.0)
    force.setPatches(saved(tmp_path, "<Patches>\nB 1\np 180 0 0 1\n</Patches>\n" + PARAMS))
    result = force.compute()
    simulated = on_bodies(application(info, force).createSimulation(platform=platform).context)
    for energy, forces, torques in (simulated, (result.energy, result.forces, result.torques)):
        assert energy == pytest.approx(25 - 22 + 6.25, abs=1e-4)
        np.testing.assert_allclose(forces, np.outer([-50, 25, 25], [0, 0, 1]), atol=1e-3)
        np.testing.assert_allclose(torques, 0, atol=1e-3)


def test_what_is_missing_or_not_provided_is_named(tmp_path):
    def refused(message, action, *arguments):
        with pytest.raises(gala.InputError, match=message):
            action(*arguments)

    info, nlist = configuration(tmp_path, 1.0, diameter=lambda i: "1.5" if i == 7 else "1")
    refused("r_cut of LZWForce must be 1", gala.LZWForce, info, nlist, 1.5)
    lzw = gala.LZWForce(info, nlist, 1.0)
    refused("call setMethod", lzw.compute)
    refused("'ABAtriJanus' of LZWForce is not provided", lzw.setMethod, "ABAtriJanus")
    refused("from 0 to pi radians", lzw.setParams, "A", "A", 1, 1, 1, 1, 60)
    lzw.setMethod("Janus")
    refused(r"missing parameters for the type pairs \(A, A\)", lzw.compute)
    gb = gala.GBForce(info, nlist, 2.0)
    refused("sigma_s of GBForce pair", gb.setParams, "A", "A", 1, 1, 1, 1, 1, 0, 1, 1, 1)

    ani, pbgb = gala.AniForce(info, nlist, 1.0), gala.PBGBForce(info, nlist)
    refused("call setPatches", ani.compute)
    ani.setPatches(saved(tmp_path, PATCHES))
    refused(r"no <PatchParams> for the patches \(p, p\)", ani.compute)
    ani.setPatches(saved(tmp_path, PATCHES + PARAMS))
    refused("diameter of particle 7 is 1.5", ani.compute)
    refused("call setGUM", pbgb.compute)
    refused("patches of PBGBForce are not provided", pbgb.setPatches, saved(tmp_path, PATCHES))
    pbgb.setGUM(1, 1, 2)
    for pair in ("AA", "AB", "BB"):
        pbgb.setParams(*pair, 1, 1, 2)
    pbgb.setAspheres(saved(tmp_path, ASPHERES.replace("B", "b")))
    refused("no shape for the type B", pbgb.compute)
