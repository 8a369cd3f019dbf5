"""Every oriented force on one model, each with its energy written a second time.

The formulas here take each particle's rotation matrix, and solve with 3 x 3 matrices.
"""

import itertools

import numpy as np
import oracle
import oriented_cases as cases
from oriented_cases import PAIRS

import openmm_galaforces as gala

SHAPES = {"A": (0.8, 1.4, 1.1, 1.0, 0.4, 0.7), "B": (0.9, 0.9, 0.9, 2, 2, 2)}
SHAPES |= {"C": (0.7, 0.7, 1.5, 1.0, 1.0, 0.3), "D": (1.0, 1.0, 1.0, 1.0, 0.5, 2.0)}
GUM = (0.9, 1.3, 1.7)
PATCHES = {
    "A": [("p", 70, 0, 0, 1), ("q", 100, 1, 0, -0.5), ("p", 60, -1, 1, 0)],
    "B": [],
    "C": [("q", 120, 0, 0, -1)],
    "D": [("p", 180, 0, 1, 0)],
}
ATTRACTIONS = {("p", "p"): (30, 0.5), ("p", "q"): (20, 1.0), ("q", "q"): (40, 1.7)}
CASES = [*cases.CASES, "GBForce", "PBGBForce", "AniForce"]


def shapes_file(folder):
    rows = ["<Patches>"]
    for name, own in PATCHES.items():
        rows += [f"{name} {len(own)}", *(" ".join(map(str, each)) for each in own)]
    rows += ["</Patches>", "<PatchParams>"]
    rows += [
        f"{b} {a} {strength} {nu}  # a remark" for (a, b), (strength, nu) in ATTRACTIONS.items()
    ]
    rows += ["</PatchParams>", "<Aspheres>"]
    rows += [" ".join(map(str, [name, *row])) for name, row in SHAPES.items()]
    (folder / "shapes.log").write_text("\n".join([*rows, "</Aspheres>"]))
    return folder / "shapes.log"


def particles(types=cases.TYPES, **changes):
    given = cases.model(types, changes.pop("tilts", (0.25, -0.125, 0.125)))
    given["charges"] /= np.sqrt(gala.units.COULOMB)
    given["diameters"] = np.random.default_rng(2).uniform(2.2, 2.8, 64)
    return gala.AllInfo(**(given | changes))


def gb_params(pair):
    k = PAIRS.index(pair)
    return 1 + k / 9, 0.8, 1 + k / 9, 2 - k / 9, 0.9 if k == 2 else 1.4, 0.9, 0.5, 2.0, 1 - k / 20


def pbgb_params(pair):
    return 1 + PAIRS.index(pair) / 9, 0.8, cases.r_cut(pair)


def ani_params(pair):
    return 50 + PAIRS.index(pair), 2 + PAIRS.index(pair) % 3 / 2


def create(case, info, folder):
    types = sorted(set(info.types))
    if case in cases.CASES:
        force = cases.create(gala.md, case, types)
        gala.Application(info).add(force)
        return force
    nlist = gala.NeighborList(info, 3.0)
    nlist.addExclusionsFromBonds()
    if case == "GBForce":
        force, values = gala.GBForce(info, nlist, 2.8), gb_params
    elif case == "PBGBForce":
        force, values = gala.PBGBForce(info, nlist), pbgb_params
        force.setGUM(*GUM)
        force.setAspheres(shapes_file(folder))
    else:
        force, values = gala.AniForce(info, nlist, 2.8), ani_params
        force.setPatches(shapes_file(folder))
    for pair in itertools.combinations_with_replacement(types, 2):
        force.setParams(*pair[::-1], *values(pair))
    return force


def matrices(quaternions):
    """Their columns are the particles' own axes."""
    w, v = quaternions[:, 0, None, None], quaternions[:, 1:]
    skew = np.cross(np.eye(3), v[:, None])
    return np.eye(3) + 2 * w * skew + 2 * skew @ skew


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def cap(cosine, half_angle):
    angle = np.arccos(cosine)
    return np.cos(np.pi * angle / 2 / half_angle) if angle.real < half_angle else 0


def _radial(kind, p, r):
    x = r - p.get("delta", 0)
    if "Gaussian" in kind:
        return p["epsilon"] * np.exp(-((x / p["sigma"]) ** 2) / 2)
    if "Yukawa" in kind:
        return p["epsilon"] * np.exp(-p["kappa"] * r) / r
    n, m, x = p.get("n", 12), p.get("m", 6), p["sigma"] / x
    return n / (n - m) * (n / m) ** (m / (n - m)) * p["epsilon"] * (x**n - x**m)


def _hoomds(case, names, frames, charges, r, e):
    (kind, mode), pair = case.split(), tuple(sorted(names))
    p, r_cut, shifts = cases.params(kind, pair), cases.r_cut(pair), mode == "shift"
    if r.real >= r_cut:
        return 0
    if kind == "GayBerne":
        radii = np.array([p["lperp"], p["lperp"], p["lpar"]])
        contact = (e @ np.linalg.solve(sum(R * radii**2 @ R.T for R in frames), e) / 2) ** -0.5
        zeta, last = 1 + (r - contact) / (2 * radii.min()), r_cut / (2 * radii.max())
        well = zeta**-12 - zeta**-6 - shifts * (last**-12 - last**-6)
        return 4 * p["epsilon"] * well * (zeta.real < last)
    if kind == "Dipole":
        u, v = (R @ cases.MU[name] for R, name in zip(frames, names, strict=True))
        energy = (u @ v - 3 * (u @ e) * (v @ e)) / r**3 + charges.prod() / r
        energy += (u * charges[1] - v * charges[0]) @ e / r**2
        return p["A"] * np.exp(-p["kappa"] * r) * energy
    alpha, omega = p["envelope_params"].values()
    energy = _radial(kind, p["pair_params"], r) - shifts * _radial(kind, p["pair_params"], r_cut)
    for R, name, way in zip(frames, names, (e, -e), strict=True):
        cosines = np.array([-1, 1, *(way @ R @ unit(each) for each in cases.directors(case, name))])
        low, high, *steps = 1 / (1 + np.exp(-omega * (cosines - np.cos(alpha))))
        energy *= sum((step - low) / (high - low) for step in steps)
    return energy


def _uniaxial(names, frames, r, e):
    eps0, sigma0, nu, mu, long, short, end, side, Ps = gb_params(tuple(sorted(names)))
    u, v = (R[:, 2] for R in frames)
    a, b, c, k, kk = u @ e, v @ e, u @ v, long / short, (end / side) ** (1 / mu)

    def g(X):
        return 1 - X / 2 * ((a + b) ** 2 / (1 + X * c) + (a - b) ** 2 / (1 - X * c))

    chi = (k**2 - 1) / (k**2 + 1)
    R = sigma0 / (r if k == 1 else r - short * g(chi) ** -0.5 + sigma0 * Ps ** (1 / 6))
    depth = eps0 * side * (1 - chi**2 * c**2) ** (-nu / 2) * g((1 - kk) / (1 + kk)) ** mu
    return 4 * depth * (R**12 - Ps * R**6) * (r.real < 2.8)


def _biaxial(names, frames, r, e):
    (epsilon, sigma, r_cut), (gamma, nu, mu) = pbgb_params(tuple(sorted(names))), GUM
    radii, wells = np.array([SHAPES[name] for name in names]).reshape(2, 2, 3).transpose(1, 0, 2)
    radii, rho, factor = radii / 2, sigma / r, 1
    if set(names) != {"B"}:
        G = sum(R * each**2 @ R.T for R, each in zip(frames, radii, strict=True))
        W = sum(R * each ** (-1 / mu) @ R.T for R, each in zip(frames, wells, strict=True))
        rho = sigma / (r - (e @ np.linalg.solve(G, e) / 2) ** -0.5 + gamma * sigma)
        sizes = np.prod([(x * y + z * z) * np.sqrt(x * y) for x, y, z in radii])
        factor = (2 * sizes / np.linalg.det(G)) ** (nu / 2) * (2 * e @ np.linalg.solve(W, e)) ** mu
    return 4 * epsilon * (rho**12 - rho**6) * factor * (r.real < r_cut)


def _soft(names, frames, d, r, e):
    (alphaR, mu), x = ani_params(tuple(sorted(names))), r / d
    if x.real >= 1:
        return 0
    energy = alphaR * d / mu * (1 - x) ** mu
    for p, q in itertools.product(*(PATCHES[name] for name in names)):
        f = cap(e @ frames[0] @ unit(p[2:]), np.radians(p[1]))
        f *= cap(-e @ frames[1] @ unit(q[2:]), np.radians(q[1]))
        alphaA, nu = ATTRACTIONS[tuple(sorted((p[0], q[0])))]
        energy -= f**nu * alphaA * d / mu * (x - x**mu) if f else 0
    return energy


def pair_energy(case, info, pair, frames, delta):
    names, r = [info.types[k] for k in pair], np.sqrt(delta @ delta)
    if case == "GBForce":
        return _uniaxial(names, frames, r, delta / r)
    if case == "PBGBForce":
        return _biaxial(names, frames, r, delta / r)
    if case == "AniForce":
        return _soft(names, frames, info.diameters[pair].mean(), r, delta / r)
    charges = info.charges[pair] * np.sqrt(gala.units.COULOMB)
    return _hoomds(case, names, frames, charges, r, delta / r)


def expected(energy_of, info, pairs):
    """The energy, the forces, the torques and the virial, by complex steps."""
    x, frames, step = info.positions._value, matrices(info.orientations), 1e-30
    energy, virial, (forces, torques) = 0, np.zeros((3, 3)), np.zeros((2, len(x), 3))
    deltas = oracle.nearest(x[pairs[:, 1]] - x[pairs[:, 0]], oracle.box_of(info))
    for pair, delta in zip(pairs, deltas, strict=True):
        own = frames[pair].astype(complex)
        if delta @ delta > 9 or not (value := energy_of(pair, own, delta + 0j)):
            continue
        energy += value.real
        for k, axis in enumerate(np.eye(3)):
            slope = energy_of(pair, own, delta + 1j * step * axis).imag / step
            forces[pair, k] += slope, -slope
            virial[k] -= slope * delta
            turn = np.eye(3) + 1j * step * np.cross(np.eye(3), axis)
            for end, turned in enumerate(([turn @ own[0], own[1]], [own[0], turn @ own[1]])):
                torques[pair[end], k] -= energy_of(pair, turned, delta + 0j).imag / step
    return energy, forces, torques, virial[np.triu_indices(3)]


def on_bodies(context, groups=-1):
    """The energy, and each particle's force and torque, from the forces on its carriers."""
    state = context.getState(energy=True, forces=True, positions=True, groups=groups)
    x, f = state.getPositions(asNumpy=True)._value, state.getForces(asNumpy=True)._value
    system = context.getSystem()
    count = len(gala.orientations(context))
    forces, torques = f[:count].copy(), np.zeros((count, 3))
    for i in filter(system.isVirtualSite, range(count)):
        site = system.getVirtualSite(i)
        own = [site.getParticle(k) for k in range(site.getNumParticles())]
        forces[i], torques[i] = f[own].sum(axis=0), np.cross(x[own] - x[i], f[own]).sum(axis=0)
    return state.getPotentialEnergy()._value, forces, torques
