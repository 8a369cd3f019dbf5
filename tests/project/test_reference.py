"""Every public name is in the reference, with a docstring that describes its arguments."""

import enum
import inspect
import re
import runpy
from operator import attrgetter

import releases
from support import ROOT

import openmm_galaforces as gala
from openmm_galaforces.builders.base import Builder

# The symbols of a formula that its own docstrings leave to another's, or give as a list.
UNNAMED = {
    "PairForce": "epsilon sigma alpha n",
    "LJCoulombPair": "alpha epsilon_r",
    "Fourier": "a1 a2 a3 a4 b1 b2 b3 b4",
    "nonbonded_c": "epsilon_r",
    **{kind.__name__: "theta_i theta_j" for kind in gala.md.pair.aniso.Patchy.__subclasses__()},
}


def documented_objects():
    """The public classes, functions, methods and properties, by their dotted names."""
    found = {}
    for name in releases.public_names():
        if name.partition(".")[0] in gala.__all__ and "__" not in name:
            value = attrgetter(name)(gala)
            if inspect.isclass(value) or inspect.isroutine(value) or isinstance(value, property):
                found[name] = value
    return found


def arguments_of(value):
    if inspect.isclass(value):
        if issubclass(value, enum.Enum | Exception):
            return set()
        value = value.__init__ if inspect.isfunction(value.__init__) else value.__new__
    if not inspect.isfunction(inspect.unwrap(getattr(value, "__func__", value))):
        return set()
    return set(inspect.signature(value).parameters) - {"self", "cls"}


def described_arguments(value):
    section = (inspect.getdoc(value) or "").partition("Args:")[2]
    rows = re.findall(r"^ {4}([\w*, ]+): \S", section, re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(rows)))


def test_everything_has_a_docstring_of_its_own():
    objects = documented_objects()
    assert "LJForce.setParams" in objects and "md.pair.Yukawa" in objects
    bare = [
        name
        for name, value in objects.items()
        if not (value.__doc__ if inspect.isclass(value) else inspect.getdoc(value))
    ]
    assert not bare


def test_each_docstring_describes_exactly_its_arguments():
    differences = {
        name: differing
        for name, value in documented_objects().items()
        if (differing := arguments_of(value) ^ described_arguments(value))
    }
    assert not differences


def test_the_keys_of_hoomds_params_have_their_units():
    assert "`epsilon` (nm kJ/mol), `kappa` (1/nm)" in gala.md.pair.Yukawa.__doc__


def test_every_name_has_a_place_in_the_reference():
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*"))
    listed = [
        attrgetter(name)(gala) for name in re.findall(r":: openmm_galaforces\.([\w.]+)", pages)
    ]
    listed += [getattr(m, name) for m in filter(inspect.ismodule, listed) for name in m.__all__]
    objects = documented_objects()
    outermost = [name for name in objects if name.rpartition(".")[0] not in objects]
    assert not [name for name in outermost if objects[name] not in listed]


def test_every_force_has_its_formula_in_the_names_of_its_arguments():
    extension = runpy.run_path(str(ROOT / "docs/energies.py"))
    objects, without = documented_objects(), set()
    for name, kind in objects.items():
        if not inspect.isclass(kind) or not issubclass(kind, Builder) or "Table" in name:
            continue
        members = [value for key, value in objects.items() if key.startswith(f"{name}.")]
        words = re.findall(r"\w+", " ".join(map(inspect.getdoc, [kind, *members])))
        words += f"r r_cut theta phi chi qi qj f {UNNAMED.get(kind.__name__, '')}".split()
        if not (energies := extension["energies"](kind)):
            without.add(kind.__name__)
        for energy in energies.values():
            assert not set(map(str, energy.free_symbols)) - set(words), name
            assert not re.search(
                r"Select|Step|Ramp|Floor|138\.9", str(extension["latex"](energy))
            ), name
    assert without == set(
        "Pair AnisotropicPair Patchy WallPotential PPPMForce ENUFForce BondConstraint Distance "
        "Rigid Vsite".split()
    )
