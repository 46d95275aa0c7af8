# SPDX-License-Identifier: GPL-3.0-or-later
"""The items of a stream's `steps` and `line`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import catalogue
from .._core import ConvolutionalCode
from ..frames.crc import ALIASES, CATALOGUE, Crc
from ..frames.forney import Forney
from ..frames.hdlc import Stuffing
from ..frames.length_field import LengthField
from ..frames.line import LineCode
from ..frames.pair_codes import ModuloFour, PairMap
from ..frames.rails import Form, Rails
from ..frames.recoding import Line, Recoder
from ..frames.reed_solomon import FULL_LENGTH, ReedSolomon
from ..frames.steps import BlockInterleaver, Constant, Convolutional, LowBitFirst, Scrambler, Step
from .nodes import Node
from .recipe import enabled, read_permutation, read_registers

MOST_BYTES = 8192
"""Of a payload."""
MOST_STEPS = 8
MOST_IGNORED_FLAGS = 4
MOST_INTERLEAVED_BITS = 1 << 24


def read_steps(node: Node | None) -> tuple[Step, ...]:
    steps = tuple(_read_list(node, _STEPS))
    if node and any(isinstance(step, Crc) and step.kept for step in steps[1:]):
        node.refuse("only the first step can be a CRC that is 'kept'")
    if node and sum(isinstance(step, LengthField | Stuffing) for step in steps) > 1:
        node.refuse("give at most one 'length' or 'stuffing'")
    stuffed = [at for at, step in enumerate(steps) if isinstance(step, Stuffing)]
    if node and stuffed and not (stuffed[0] == 1 and isinstance(steps[0], Crc)):
        node.refuse("'stuffing' must come second, after a 'crc'")
    return steps


def read_line(node: Node | None) -> Line:
    return tuple(_read_list(node, _LINE_CODES))


def _read_list(node: Node | None, readers: dict[str, Callable[[Node], Any]]) -> list[Any]:
    """Items that each have one of the readers' keys, and perhaps a `when`."""
    found = []
    for given in enabled(node, [], list(readers), most=MOST_STEPS):
        kinds = [kind for kind in given if kind != "when"]
        if node and len(kinds) != 1:
            node.refuse(f"each item needs just one of {', '.join(readers)}")
        found.append(readers[kinds[0]](given[kinds[0]]))
    return found


def _is_low_byte_first(node: Node) -> bool:
    return node.word("byte order", ["big", "little"]) == "little"


def read_crc(node: Node) -> Crc:
    if not node.is_mapping:
        return _named_crc(node)
    placing = ["byte_order", "skip", "kept"]
    if "name" in node.entries():
        crc = _named_crc((given := node.fields(["name"], placing))["name"])
    else:
        given = node.fields(["width", "polynomial"], ["start", "xor", "reflected", *placing])
        if (width := given["width"].integer(8, 64)) % 8:
            given["width"].refuse("expected whole bytes")
        start, xor = (given[key].unsigned(width) if key in given else 0 for key in ("start", "xor"))
        if (polynomial := given["polynomial"].unsigned(width)) % 2 == 0:
            given["polynomial"].refuse("expected an odd number, without the highest term, such as 0x1021")
        crc = Crc(width, polynomial, start, xor, "reflected" in given and given["reflected"].switch())
    return replace(
        crc,
        swapped="byte_order" in given and _is_low_byte_first(given["byte_order"]) != crc.reflected,
        skip=given["skip"].integer(0, MOST_BYTES) if "skip" in given else 0,
        kept="kept" in given and given["kept"].switch(),
    )


def _named_crc(node: Node) -> Crc:
    name = node.word("CRC", [*CATALOGUE, *ALIASES])
    return CATALOGUE[ALIASES.get(name, name)]


def _length(node: Node) -> LengthField:
    given = node.fields(["bits"], ["plus", "flags", "generator", "copies", "byte_order", "at"])
    items = given["flags"].items(16) if "flags" in given else []
    flags = tuple(None if item.text() == "any" else item.integer(0, 1) for item in items)
    if flags.count(None) > MOST_IGNORED_FLAGS:
        given["flags"].refuse(f"expected at most {MOST_IGNORED_FLAGS} that are 'any'")
    field = LengthField(
        given["bits"].integer(1, 16),
        given["plus"].integer(-MOST_BYTES, MOST_BYTES) if "plus" in given else 0,
        flags,
        tuple(tuple(row.tolist()) for row in given["generator"].rows()) if "generator" in given else (),
        given["copies"].integer(1, 8) if "copies" in given else 1,
        "byte_order" in given and _is_low_byte_first(given["byte_order"]),
        given["at"].integer(0, 64) if "at" in given else 0,
    )
    rows, count = field.generator, len(flags) + field.width
    if rows and (len(rows) != count or len(set(map(len, rows))) > 1 or len(rows[0]) > 64):
        given["generator"].refuse(
            f"expected {count} rows of one length up to 64, for the flags and the count"
        )
    if field.header_bits % 8 or (field.low_byte_first and field.width % 8):
        node.refuse("the header must be whole bytes, and so must a count with a 'byte_order'")
    return field


def _bit_order(node: Node) -> LowBitFirst:
    node.word("bit order", ["lsb-first"])
    return LowBitFirst()


def _reed_solomon(node: Node) -> ReedSolomon:
    given = node.fields(["field", "parity"], ["first_root", "root_step", "depth", "basis", "padding"])
    first_root, root_step, depth = (
        given[key].integer(least, most) if key in given else least
        for key, least, most in (
            ("first_root", 0, FULL_LENGTH),
            ("root_step", 1, FULL_LENGTH),
            ("depth", 1, 16),
        )
    )
    basis: tuple[int, ...] = ()
    for chosen in enabled(given.get("basis"), ["rows"], [], most=1):
        basis = tuple(np.packbits(chosen["rows"].bits()).tolist())
        if len(basis) != 8:
            chosen["rows"].refuse("expected eight bytes")
    parity = given["parity"].integer(4, FULL_LENGTH)
    pads_after = "padding" in given and given["padding"].word("padding", ["before", "after"]) == "after"
    code = ReedSolomon(given["field"].unsigned(9), first_root, root_step, parity, depth, basis, pads_after)
    with node.blamed():
        code.validate()
    return code


def _code_and_outputs(given: dict[str, Node]) -> Convolutional:
    name = given["code"].text()
    with given["code"].blamed():
        code = catalogue.load(catalogue.find_codes(name, given["code"].file.parent)[0])
        if not isinstance(code, ConvolutionalCode):
            raise ValueError(f"{code.name} is no convolutional code")
    count = len(code.polynomials)
    inverted = given["invert"].bits().tolist() if "invert" in given else [0] * count
    if len(inverted) != count:
        given["invert"].refuse(f"the code has {count} outputs")
    order = read_permutation(given["order"]) if "order" in given else []
    if order and not len(order) == len(code.sent) == count * code.k * len(code.sent) // code.n:
        given["order"].refuse(f"expected the order of {count} outputs, of a code that is not punctured")
    return Convolutional(code, tuple(inverted), tuple(order))


def _rails(node: Node) -> Rails:
    given = node.fields(["code"], ["invert", "order", "rails"])
    sent = _code_and_outputs(given)
    if list(sent.code.sent) != [0, 1] or len(sent.inverted) != 2:
        given["code"].refuse("on the line, a code needs two outputs and no puncturing")
    if sent.inverted[0]:
        given["invert"].refuse("on the line, only the second output can be inverted")
    form = Form(sent.order == (1, 0), bool(sent.inverted[1]))
    return Rails(sent.code, given["rails"].integer(1, 2) if "rails" in given else 1, form)


def _forney(node: Node) -> Forney:
    given = node.fields(["branches", "delay", "sync", "every"])
    branches, delay = given["branches"].integer(2, 256), given["delay"].integer(1, 1 << 16)
    forney = Forney(branches, delay, tuple(given["sync"].bits().tolist()), given["every"].integer(2, 2048))
    if forney.every % branches or forney.period % 2 or not 4 <= len(forney.sync) <= 64:
        node.refuse("expected 4 to 64 sync bits, an even period, and whole turns of the branches in it")
    if forney.flush_bits > MOST_INTERLEAVED_BITS:
        node.refuse(f"its delay of {forney.flush_bits} bits is past the limit of {MOST_INTERLEAVED_BITS}")
    return forney


def _map(node: Node) -> PairMap:
    if len(values := read_permutation(node)) != 4:
        node.refuse("expected what is sent for 0, 1, 2 and 3")
    return PairMap(tuple(values))


def _self_synchronising(node: Node) -> LineCode:
    delays = {item.integer(1, 64) for item in node.fields(["delays"])["delays"].items(8)}
    return LineCode(tuple(sorted(delays)))


DIFFERENTIAL: dict[str, LineCode | Recoder] = {
    "nrz-m": LineCode((1,)),
    "nrz-s": LineCode((1,), inverted=True),
    "rails": LineCode((2,)),
    "modulo-4": ModuloFour(),
}
_STEPS: dict[str, Callable[[Node], Step]] = {
    "crc": read_crc,
    "reed_solomon": _reed_solomon,
    "scrambler": lambda node: Scrambler(tuple(read_registers(node))),
    "convolutional": lambda node: _code_and_outputs(node.fields(["code"], ["invert", "order"])),
    "interleaver": lambda node: BlockInterleaver(node.fields(["columns"])["columns"].integer(1, 4096)),
    "constant": lambda node: Constant(tuple(node.bits().tolist())),
    "length": _length,
    "bit_order": _bit_order,
    "stuffing": lambda node: Stuffing(node.fields(["bytes"])["bytes"].integer(8, MOST_BYTES)),
}
_LINE_CODES: dict[str, Callable[[Node], LineCode | Recoder]] = {
    "differential": lambda node: DIFFERENTIAL[node.word("differential coding", DIFFERENTIAL)],
    "scrambler": _self_synchronising,
    "map": _map,
    "convolutional": _rails,
    "interleaver": _forney,
}
