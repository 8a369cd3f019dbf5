"""GROMACS's `.xvg` files: columns of numbers, with a title and legends."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...units import Floats
from ..text import Path, Place, read_text

_LABEL = re.compile(r'@\s*(title|subtitle|s\d+\s+legend|legend\s+string\s+\d+)\s+"(.*)"')


class Xvg(NamedTuple):
    path: str
    title: str
    subtitle: str
    legends: list[str]
    """Of the columns after the time. A file with one such column may have none."""
    comments: list[str]
    rows: Floats


def header(
    title: str, unit: str, legends: Sequence[str], subtitle: str = "", comments: Iterable[str] = ()
) -> str:
    """For a file whose first column is the time. `unit` labels the others."""
    lines = [f"# {text}" for text in ("Written by openmm_galaforces", *comments)]
    lines += [f'@    title "{title}"', '@    xaxis  label "Time (ps)"']
    lines += [
        f'@    yaxis  label "{unit}"',
        "@TYPE xy",
        *[f'@ subtitle "{subtitle}"'] * bool(subtitle),
    ]
    lines += ["@ legend on"] * bool(legends)
    lines += [f'@ s{index} legend "{legend}"' for index, legend in enumerate(legends)]
    return "".join(f"{line}\n" for line in lines)


def _table(path: str, rows: dict[int, str], is_cut: bool) -> Floats:
    """The rows are given by their lines."""
    width = len(next(iter(rows.values())).split())
    if is_cut and len(rows) > 1:
        warn(f"{Place(path, max(rows))}: the last row may be cut short, and is left out")
        del rows[max(rows)]
    try:
        table = np.loadtxt(list(rows.values()), ndmin=2)
        if not np.isnan(table).any():
            return table
    except ValueError:
        pass
    for line, text in rows.items():
        if len(text.split()) != width:
            raise Place(path, line).error(f"this row has {len(text.split())} columns, not {width}")
        for word in text.split():
            if word.lower().lstrip("+") != "inf":  # the energy of an overlap at another lambda
                Place(path, line).number(word, "each entry")
    raise InputError(f"{path} holds more than numbers")


def read_xvg(path: Path) -> Xvg:
    path, text = os.fspath(path), read_text(path)
    labels: dict[str, str] = {}
    comments, rows = [], {}
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if content.startswith("#"):
            comments.append(content[1:].strip())
        elif label := _LABEL.match(content):
            labels.setdefault(" ".join(label[1].split()), label[2])
        elif content and content[0] not in "@&":
            rows[line] = content.partition("#")[0]
    if not rows:
        raise InputError(f"{path} has no rows of numbers" if text.strip() else f"{path} is empty")
    title, subtitle = labels.pop("title", ""), labels.pop("subtitle", "")
    table = _table(path, rows, max(rows) == line)
    if labels and len(labels) != table.shape[1] - 1:
        raise InputError(f"{path} has {len(labels)} legends for {table.shape[1] - 1} columns")
    return Xvg(path, title, subtitle, list(labels.values()), comments, table)
