"""Writes the fields of a model as GALAMOST's XML, or as PYGAMD's MST."""

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np

from ..errors import InputError
from .snapshot import CONNECTIONS, PER_PARTICLE, box_numbers

_WHOLE_NUMBERS = "image", "body", "molecule"


def _require_words(names: set[str], forbidden: str, kind: str) -> None:
    for name in sorted(names):
        if name.split() != [name] or not name.isprintable() or set(name) & set(forbidden):
            raise InputError(
                f"an {kind} file cannot hold the name {name!r}, which must be one word"
                + f" without '{forbidden}'" * bool(forbidden)
            )


def _nodes(fields: dict[str, Any], kind: str, forbidden: str = "") -> dict[str, list[str]]:
    """The rows of each node. A number gets as many digits as it takes to read it back."""
    if fields.get("constraint_lengths") is not None and fields["constraints"]:
        raise InputError(
            f"an {kind} file cannot hold the lengths of the constraints, which this model has from "
            "a GSD file. Write a .gsd file."
        )
    nodes, names = {}, set(fields["types"])
    for node, (keyword, _) in PER_PARTICLE.items():
        if fields.get(keyword) is not None:
            values = np.asarray(fields[keyword], dtype=int if node in _WHOLE_NUMBERS else float)
            rows = values.reshape(len(values), -1).tolist()
            nodes[node] = [" ".join(map(repr, row)) for row in rows]
    nodes["type"] = fields["types"]
    for node in CONNECTIONS:
        if rows := fields[f"{node}s"]:
            nodes[node] = [" ".join(map(str, row)) for row in rows]
            names |= {row[0] for row in rows}
    _require_words(names, forbidden, kind)
    return nodes


def xml_lines(fields: dict[str, Any], step: int) -> Iterator[str]:
    nodes = _nodes(fields, "XML")
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<galamost_xml version="1.3">'
    yield f'<configuration time_step="{step}" dimensions="3" natoms="{len(fields["types"])}">'
    if fields["box"] is not None:
        numbers = zip(("lx", "ly", "lz", "xy", "xz", "yz"), box_numbers(fields["box"]), strict=True)
        yield "<box {}/>".format(
            " ".join(f'{name}="{value!r}"' for name, value in numbers if value)
        )
    for node, rows in nodes.items():
        yield f'<{node} num="{len(rows)}">'
        yield escape("\n".join(rows), quote=False)
        yield f"</{node}>"
    yield "</configuration>"
    yield "</galamost_xml>"


def mst_lines(fields: dict[str, Any], step: int) -> Iterator[str]:
    nodes = {"num_particles": [str(len(fields["types"]))], "timestep": [str(step)]}
    nodes["dimension"] = ["3"]
    if fields["box"] is not None:
        numbers = box_numbers(fields["box"])
        nodes["box"] = [" ".join(map(repr, numbers if any(numbers[3:]) else numbers[:3]))]
    yield "mst_version 1.0"
    for node, rows in (nodes | _nodes(fields, "MST", "#")).items():
        yield "\n\t\t".join([f"\t{node}", *rows])
    yield "mst_end"
