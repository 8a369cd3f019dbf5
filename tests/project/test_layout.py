"""Imports and includes point one way, and no file reaches into what is private to another."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest
from support import ROOT

PACKAGE = ROOT / "openmm_galaforces"
# Each may import those before it. The other files at the top are users' entrances, and come last.
LAYERS = "collector errors units files particles potentials plugin terms builders analysis"
LAYERS += " simulation gromacs command"
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text())
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imported_files(file):
    for node in ast.walk(TREES[file]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*file[: -node.level], *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                candidates = (*base, alias.name), (*base, alias.name, "__init__"), base
                yield next((each for each in candidates if each in TREES), (*base, "__init__"))


def layer(file):
    return LAYERS.split().index(file[0]) if file[0] in LAYERS.split() else len(LAYERS)


def test_imports_point_one_way():
    graph = {file: set(imported_files(file)) for file in TREES}
    assert [(a, b) for a in graph for b in graph[a] if layer(b) > layer(a)] == []
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(TREES)


def test_the_folders_within_a_layer_form_no_circle():
    """The files at the top of a layer may both serve its folders and join them."""
    graph = {}
    for file in (each for each in TREES if len(each) > 2):
        others = {other[:2] for other in imported_files(file) if len(other) > 2}
        graph.setdefault(file[:2], set()).update(others - {file[:2]})
    assert ("gromacs", "topology") in graph["gromacs", "mdp"]
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


def test_no_test_imports_another():
    tests = list((ROOT / "tests").rglob("*.py"))
    importing = re.compile(r"^\s*(from|import) test_", re.MULTILINE)
    assert tests and [path.name for path in tests if importing.search(path.read_text())] == []


@pytest.mark.parametrize("file", TREES, ids="/".join)
def test_private_names_stay_in_their_file(file):
    nodes = list(ast.walk(TREES[file]))
    private = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr.startswith("_")]
    inside = [n for n in private if ast.unparse(n.value) in ("self", "cls", "super()")]
    own = {n.attr for n in inside if isinstance(n.ctx, ast.Store)} | {"_replace"}
    own |= {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    reached = [n for n in private if n not in inside and n.attr not in own]
    assert [ast.unparse(n) for n in reached if not n.attr.endswith("__")] == []


ENGINE = PACKAGE / "plugin" / "platforms" / "cpu"
ENGINE_LAYERS = ["simd", "loops", "pairloops", "core", "constraints", "engine", "expression"]
ENGINE_LAYERS += ["bonded", "search", "pairs", "step", "survey", "adapter"]
# What the engine may use of OpenMM outside its adapter, directly or through our other headers.
PUBLIC = re.compile(r"openmm/(?!Kernel|Platform|Context)[A-Z]\w+\.h|lepton/\w+\.h")


def included_by(path):
    """Our own headers as paths, and others by their names."""
    folders = path.parent, ENGINE, ENGINE.parent / "reference", ENGINE / "../../openmmapi/include"
    folders += (ENGINE.parent / "host",)
    for name in re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE):
        yield next(((f / name).resolve() for f in folders if (f / name).exists()), name)


def engine_includes():
    graph, waiting = {}, [*ENGINE.rglob("*.h"), *ENGINE.rglob("*.cpp")]
    for path in waiting:
        if isinstance(path, Path) and path not in graph:
            graph[path] = set(included_by(path))
            waiting += graph[path]
    return graph


def test_the_engines_includes_point_one_way():
    graph = engine_includes()
    rank = {p: ENGINE_LAYERS.index(p.parent.name) for p in graph if ENGINE in p.parents}
    assert [(a, b) for a in rank for b in graph[a] if rank.get(b, -1) > rank[a]] == []
    assert set(graphlib.TopologicalSorter(graph).static_order()) > set(rank)


def test_only_the_adapter_sees_openmms_internals():
    graph = engine_includes()
    reached = [p for p in graph if ENGINE in p.parents and p.parent.name != "adapter"]
    for path in reached:
        reached += graph.get(path, set()) - set(reached)
    foreign = [name for name in reached if isinstance(name, str)]
    assert "openmm/System.h" in foreign
    assert [name for name in foreign if not PUBLIC.fullmatch(name)] == []


NOT_CODE = re.compile(
    r"""//.*|/\*[\s\S]*?\*/|"(\\.|[^"\\\n])*"|'(\\.|[^'\\])'|^#.*""", re.MULTILINE
)
SCOPES = re.compile(
    r"\bnamespace\b\s*(?P<space>[\w:]*)\s*\{|[{}]|\b(?:class|struct|union|enum(?: class)?)\s+"
    r"(?:alignas\(\w+\)\s+)?(?P<name>\w+)(?: final)?\s*(?::(?!:)[^{;]*)?\{"
)


def shared_classes(path):
    """The full names of those that are in no anonymous namespace, class or function."""
    scopes = []
    for found in SCOPES.finditer(NOT_CODE.sub("", path.read_text())):
        if found["name"] and all(scopes):
            yield "::".join([*scopes, found["name"]])
        scopes = scopes[:-1] if found[0] == "}" else [*scopes, found["space"]]


def test_no_two_classes_in_the_plugin_have_one_name():
    """The libraries share a process, where the loader may give one class the other's functions."""
    files = defaultdict(set)
    for path in (PACKAGE / "plugin").rglob("*.[hc]*"):
        for name in shared_classes(path) if path.suffix in (".h", ".cpp") else ():
            files[name].add(str(path.relative_to(PACKAGE)))
    assert {"Gala::Partition", "Gala::RowPartition", "Gala::GALA_SIMD::LaneSums"} < set(files)
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
