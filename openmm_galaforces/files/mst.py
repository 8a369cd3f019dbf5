"""PYGAMD's MST format: a snapshot, or one frame of a trajectory."""

import os
import re
from dataclasses import dataclass, field

from ..errors import InputError
from .snapshot import (
    CONNECTIONS,
    NODES,
    Block,
    Reader,
    fields_of,
    pick_frame,
    require_three_dimensions,
    tilted_box,
)
from .text import Path, Place, read_text

_SETTINGS = {"num_particles", "dimension", "box"}
_MARKERS = {"invariant_data", "variant_data", "frame", "frame_end", "mst_end"}
_PASSED_OVER = {
    *("timestep", "rotangle", "init", "cris"),
    *("force", "virial", "patch", "patch_param", "asphere"),
}
_HEADINGS = NODES | _SETTINGS | _MARKERS | _PASSED_OVER
# A line that may be a heading. Rows of numbers, which are nearly all lines, never reach Python.
_LONE_WORD = re.compile(
    r"^([^\S\n]*)(?!(?i:nan|inf)\b)([A-Za-z_]\w*)(?:(?<=\bframe)[^\S\n]+\d+)?[^\S\n]*$",
    re.MULTILINE,
)
_NUMBER_FOLLOWS = re.compile(r"\s*[-+.\d]")


@dataclass
class _Part:
    """The shared data or one frame: where each of its nodes lies in the text."""

    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    complete: bool = False


def _headings(text: str, start: int) -> list[re.Match[str]]:
    """The rows under `type` are lone words too, and a type may even be called `mass`."""
    headings: list[re.Match[str]] = []
    indents: set[int] = set()
    for match in _LONE_WORD.finditer(text, start):
        if headings and headings[-1][2] == "type":
            indent, own_indent = len(match[1]), len(headings[-1][1])
            as_row = indent > own_indent and indents <= {indent}
            known = match[2] in _HEADINGS
            opens_numbers = _NUMBER_FOLLOWS.match(text, match.end()) is not None
            if as_row or not (known or (opens_numbers and min(indents, default=0) > indent)):
                indents.add(indent)
                continue
        headings.append(match)
        indents = set()
    return headings


class MSTReader(Reader):
    """Reads an MST file, whose charges are in e unless `charge_unit` says otherwise."""

    def __init__(self, path: Path, frame: int = -1, charge_unit: float | None = None) -> None:
        self.path = os.fspath(path)
        self._text = re.sub(r"#.*", "", read_text(path))
        shared, *frames = self._split()
        chosen = (frames or [shared])[pick_frame(self.path, frame, max(len(frames), 1))]
        if not chosen.complete:
            missing = "frame_end" if frames else "mst_end"
            raise self._place(len(self._text)).error(f"the file is truncated: no '{missing}'")
        blocks = {
            name: Block(name, self._place(start), self._text[start:end])
            for name, (start, end) in (shared.spans | chosen.spans).items()
        }
        del self._text

        settings = {name: blocks.pop(name) for name in _SETTINGS & blocks.keys()}
        whole = {
            name: block.place.integer(block.text.strip(), f"'{name}'")
            for name, block in settings.items()
            if name != "box"
        }
        require_three_dimensions(whole.get("dimension", 3), self.path)
        self.fields = fields_of(self.path, blocks, whole.get("num_particles"))
        if "box" in settings:
            numbers = settings["box"].numbers(1)[:, 0].tolist()
            if len(numbers) not in (3, 6):
                raise settings["box"].place.error("'box' needs three lengths")
            self.fields["box"] = tilted_box(*(numbers + [0.0] * 3)[:6])
        self._convert_charges(charge_unit, 1.0)

    def _place(self, offset: int) -> Place:
        return Place(self.path, self._text.count("\n", 0, offset) + 1)

    def _split(self) -> list[_Part]:
        text = self._text
        version = re.match(r"\s*mst_version[^\S\n]+1(\.0*)?[^\S\n]*$", text, re.MULTILINE)
        if not version:
            raise InputError(f"{self.path} does not start with 'mst_version 1.0'")
        parts = [_Part()]
        headings = _headings(text, version.end())
        ends = [heading.start() for heading in headings] + [len(text)]
        if text[version.end() : ends[0]].strip():
            raise self._place(version.end() + 1).error("rows must follow a heading")
        previous = ""
        for heading, end in zip(headings, ends[1:], strict=True):
            name, problem = heading[2], ""
            opens_numbers = _NUMBER_FOLLOWS.match(text, heading.end())
            if name in _MARKERS and text[heading.end() : end].strip():
                problem = f"rows must follow a heading, not '{name}'"
            elif name == "frame":
                parts.append(_Part())
            elif name == ("frame_end" if len(parts) > 1 else "mst_end"):
                parts[-1].complete = True
            elif name in parts[-1].spans:
                problem = f"'{name}' appears a second time"
            elif name in NODES or name in _SETTINGS:
                parts[-1].spans[name] = heading.end(), end
            elif name not in _HEADINGS and previous in CONNECTIONS and not opens_numbers:
                problem = f"'{name}' is neither a heading nor a whole row of '{previous}'"
            if problem:
                raise self._place(heading.end()).error(problem)
            previous = name
        return parts
