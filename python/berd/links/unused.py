# SPDX-License-Identifier: GPL-3.0-or-later
"""Keys of a link file that would have no effect.

One that describes the signal is refused, since a transmitter and a receiver that both skip it still agree.
A name that is defined and never used changes no signal, and gets a warning.
"""

import logging
from collections.abc import Mapping, Sequence

from .. import catalogue, names
from .._core import ConvolutionalCode
from ..catalogue import CodeSource
from .nodes import Node
from .options import Options


def refuse_skipped_sections(
    sections: Mapping[str, Node], own: Sequence[CodeSource], chosen: Sequence[CodeSource]
) -> None:
    """`own` are the link's codes. Beside block codes, a stream code with a section of its own is exempt."""
    given = [key for key in ("codeword", "frame", "idle") if key in sections and sections[key].value.value]
    has_blocks = not all(map(catalogue.is_stream, [*own, *chosen]))
    for code in filter(catalogue.is_stream, () if has_blocks and "stream" in sections else chosen):
        skipped = [sections[key] for key in given if key != "frame" or has_blocks or not _has_outputs(code)]
        if "frame" in given:
            skipped += filter(None, map(sections["frame"].unread, ("rotation", "scrambler")))
        if skipped:
            skipped[0].refuse(f"this is for a block code, and would not act on {catalogue.name_of(code)}")

    outputs = sections["stream"].unread("outputs") if "stream" in sections else None
    if outputs and not any(map(_has_outputs, [*own, *chosen])):
        outputs.refuse("this is for a convolutional code, and the link has none")


def _has_outputs(source: CodeSource) -> bool:
    code = catalogue.load(source) if catalogue.is_stream(source) else None
    return isinstance(code, ConvolutionalCode) and len(code.polynomials) > 1


def warn_of_idle_names(root: Node, options: Options) -> None:
    sections = root.entries()
    rows = [row.entries() for row in sections["candidates"].items()] if "candidates" in sections else []
    holders = [*rows, *([sections["idle"].entries()] if "idle" in sections else [])]
    tables = [sections.get("options"), sections.get("variables"), *(one.get("with") for one in holders)]
    used, shared = root.variable_names(), root.aliased()
    used |= set(map(names.fold, options.behind(used)))
    idle = [
        (node, "nothing refers to it")
        for table in filter(None, tables)
        for name, node in table.entries().items()
        if names.fold(name) not in used and id(node.value) not in shared
    ]
    if "by_header" not in sections:
        idle += [
            (row["needs_header"], "the link is not 'by_header'") for row in rows if "needs_header" in row
        ]
    constellations = sections["constellations"].entries() if "constellations" in sections else {}
    words = set(map(names.fold, root.words()))
    idle += [
        (node, "the file does not name it")
        for name, node in constellations.items()
        if names.fold(name) not in words
    ]
    for node, why in idle:
        warn(node, why)


def warn_of_false_conditions(root: Node, options: Options) -> None:
    for name, wanted in root.conditions():
        option = options.get(names.find(name, options) or "")
        texts = [] if option is None else wanted.words()
        if option and not any(text.startswith("$") or option.takes(text) for text in texts):
            warn(wanted, f"the option {name} is {option.describe()}")


def warn(node: Node, why: str) -> None:
    logging.getLogger("gnuradio.berd").warning("%s: this has no effect, as %s", node.place, why)
