# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file's `stream` section: how frames lie in the bits that the inner code takes."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import catalogue, names
from .._core import ConvolutionalCode, FrameFormat
from ..frames.base import TO_BE_A_FRAME, Framer, match_evidence
from ..frames.hdlc import Hdlc, HdlcDeframer, HdlcFramer
from ..frames.lengths import LengthFinder
from ..frames.line import LineCode
from ..frames.markers import Marker, MarkerDeframer, MarkerFramer
from ..frames.packets import PacketDeframer, PacketFramer, Packets
from ..frames.reed_solomon import FULL_LENGTH, ReedSolomon
from ..frames.steps import BlockInterleaver, Chain, Convolutional, Crc, Scrambler, Step
from ..frames.structure import HEADER_BYTES, Usual
from .nodes import Node
from .recipe import enabled, read_permutation, read_registers

MOST_BYTES = 8192
"""Of a payload."""
MOST_FRAME_BITS = 1 << 17
MOST_STEPS = 8

Delimiter: TypeAlias = Marker | Hdlc | Packets
_KINDS: dict[type, tuple[Any, Any]] = {
    Marker: (MarkerFramer, MarkerDeframer),
    Hdlc: (HdlcFramer, HdlcDeframer),
    Packets: (PacketFramer, PacketDeframer),
}


@dataclass(frozen=True)
class Outputs:
    """How a transmitter sends a convolutional code's outputs. Empty: as the code gives them."""

    order: tuple[int, ...] = ()
    inverted: tuple[int, ...] = ()


@dataclass(frozen=True)
class StreamRecipe:
    """The section under one choice of the link's options."""

    delimiter: Delimiter
    chain: Chain
    line: tuple[LineCode, ...]
    sent_bytes: int
    """Of each payload that a transmitter cuts from its input."""
    usual: Usual = Usual()  # noqa: RUF009 (it is frozen)

    def framer(self) -> Framer:
        return _KINDS[type(self.delimiter)][0](self.delimiter, self.chain)


def formats(link: str, recipes: Sequence[StreamRecipe]) -> list[FrameFormat]:
    """Recipes that differ only in their chain share a deframer, and so its search for frames."""
    groups: dict[tuple[Any, ...], dict[tuple[Any, ...], Chain]] = {}
    for recipe in recipes:
        alone = recipe.chain.steps if isinstance(recipe.delimiter, Packets) else ()
        inner = [step.code.name for step in recipe.chain.steps if isinstance(step, Convolutional)]
        chains = groups.setdefault((recipe.delimiter, recipe.line, recipe.usual, "+".join(inner), alone), {})
        chains.setdefault((recipe.chain.steps, recipe.chain.payload_bytes), recipe.chain)
    found = []
    for (delimiter, line, usual, code, alone), chains in groups.items():
        deframer, own = _KINDS[type(delimiter)][1], [*chains.values()]
        arguments = (delimiter, own[:1], line) if alone else (delimiter, own, line, usual)
        found.append(FrameFormat(link, partial(deframer, *arguments), code))
    return found


def warn_if_weak(link: str, recipes: Sequence[StreamRecipe]) -> None:
    """Tells the user why a lone frame of their link will not be verified."""
    evidence = [
        match_evidence(len(recipe.delimiter.bits), 0)
        + sum(step.evidence for step in recipe.chain.steps if isinstance(step, Crc))
        for recipe in recipes
        if isinstance(recipe.delimiter, Marker)
        and not any(isinstance(step, ReedSolomon) for step in recipe.chain.steps)
    ]
    if evidence and min(evidence) < TO_BE_A_FRAME:
        logging.getLogger("gnuradio.berd").warning(
            "the link %s: its marker and CRC give %.0f of the %.0f nats that verify a frame, so a frame "
            "needs another near it, and a first one that comes alone stays unverified",
            link,
            min(evidence),
            TO_BE_A_FRAME,
        )


_KEYS = ["bytes", "steps", "marker", "hdlc", "packets", "line", "outputs", "usual"]


def read_outputs(section: Node | None, count: int) -> Outputs:
    """For a code with `count` outputs."""
    node = section.fields(optional=_KEYS).get("outputs") if section and count > 1 else None
    for given in enabled(node, [], ["order", "invert"], most=1):
        order = tuple(read_permutation(given["order"])) if "order" in given else ()
        inverted = tuple(given["invert"].bits().tolist()) if "invert" in given else ()
        if node and {len(order), len(inverted)} - {0, count}:
            node.refuse(f"the code has {count} outputs")
        return Outputs(order, inverted)
    return Outputs()


def read_stream(section: Node, framing: str, is_fallback: bool = False) -> StreamRecipe | None:
    """None if it describes no frames. `framing` names the options that it is read under."""
    given = section.fields(optional=_KEYS)
    kinds = [kind for kind in _DELIMITERS if kind in given]
    if given.keys() <= {"outputs"}:
        return None
    if len(kinds) != 1:
        section.refuse("give one of 'marker', 'hdlc' and 'packets'")
    steps = tuple(_read_list(given.get("steps"), _STEPS))
    if not any(isinstance(step, Crc | ReedSolomon) for step in steps):
        section.refuse("its 'steps' need a 'crc' or 'reed_solomon', for only a check verifies a frame")
    size = given["bytes"].integer(0, MOST_BYTES) if "bytes" in given else 0
    delimiter = _DELIMITERS[kinds[0]](given[kinds[0]])
    chain = Chain(steps, None if isinstance(delimiter, Hdlc) else size or None, framing, is_fallback)
    with given.get("bytes", section).blamed():
        size = size or _usual_bytes(delimiter, chain)
        _check_fit(delimiter, chain, size)
    if "usual" in given and isinstance(delimiter, Packets):
        given["usual"].refuse("this chooses between the readings of a 'marker' or 'hdlc' frame")
    line = tuple(_read_list(given.get("line"), _LINE_CODES))
    return StreamRecipe(delimiter, chain, line, size, _usual(given["usual"]) if "usual" in given else Usual())


def _usual_bytes(delimiter: Delimiter, chain: Chain) -> int:
    if isinstance(delimiter, Packets):
        raise ValueError("packets need their 'bytes'")
    if isinstance(delimiter, Hdlc):
        return delimiter.least_bytes
    return LengthFinder(chain).longest.payload_bytes


def _check_fit(delimiter: Delimiter, chain: Chain, size: int) -> None:
    sizes = chain.sizes(size)
    if max(sizes) > MOST_FRAME_BITS:
        raise ValueError(f"{max(sizes)} bits are past the limit of {MOST_FRAME_BITS} a frame")
    if isinstance(delimiter, Hdlc) and not all(isinstance(step, Crc | Scrambler) for step in chain.steps):
        raise ValueError("between HDLC flags, the steps can be only 'crc' and 'scrambler'")
    if isinstance(delimiter, Packets):
        if not all(isinstance(step, Crc | ReedSolomon) for step in chain.steps):
            raise ValueError(
                "a packet's steps can be only 'crc' and 'reed_solomon', which keep its sync byte"
            )
        delimiter.places(sizes[-1] // 8)


def _read_list(node: Node | None, readers: dict[str, Callable[[Node], Any]]) -> list[Any]:
    """Items that each have one of the readers' keys, and perhaps a `when`."""
    found = []
    for given in enabled(node, [], list(readers), most=MOST_STEPS):
        kinds = [kind for kind in given if kind != "when"]
        if node and len(kinds) != 1:
            node.refuse(f"each item needs just one of {', '.join(readers)}")
        found.append(readers[kinds[0]](given[kinds[0]]))
    return found


def _value(node: Node, bits: int) -> int:
    value = int("".join(map(str, node.bits()[-4096:])), 2)
    if value >> bits:
        node.refuse(f"expected at most {bits} bits")
    return value


def _marker(node: Node) -> Marker:
    given = node.fields(["bits"], ["spacing"])
    bits = given["bits"].bits()
    if not 8 <= len(bits) <= 255:
        given["bits"].refuse(f"a marker has 8 to 255 bits, not {len(bits)}")
    return Marker(tuple(bits.tolist()), given["spacing"].integer(1, 256) if "spacing" in given else 1)


def _hdlc(node: Node) -> Hdlc:
    given = node.fields(["least_bytes", "most_bytes"], ["usual"])
    least = given["least_bytes"].integer(1, MOST_BYTES)
    usual = given["usual"].fields(["mask", "bits"]) if "usual" in given else {}
    mask, bits = (np.packbits(usual[key].bits()).tobytes() if usual else b"" for key in ("mask", "bits"))
    if len(mask) != len(bits) or len(mask) > least:
        given["usual"].refuse("the mask and the bits need one length, of at most 'least_bytes'")
    return Hdlc(least, given["most_bytes"].integer(least, MOST_BYTES), mask, bits)


def _usual(node: Node) -> Usual:
    given = node.fields(optional=["begins", "crc"])
    beginnings = given["begins"].rows() if "begins" in given else []
    if any(len(bits) > 8 * HEADER_BYTES for bits in beginnings):
        given["begins"].refuse(f"expected at most {8 * HEADER_BYTES} bits in each")
    crc = _crc(given["crc"]) if "crc" in given else None
    return Usual(tuple(tuple(bits.tolist()) for bits in beginnings), crc)


def _packets(node: Node) -> Packets:
    given = node.fields(["sync"], ["group", "scrambler", "interleaver"])
    interleaver = given["interleaver"].fields(["branches", "delay"]) if "interleaver" in given else {}
    return Packets(
        _value(given["sync"], 8),
        given["group"].integer(1, 16) if "group" in given else 1,
        tuple(read_registers(given.get("scrambler"))),
        interleaver["branches"].integer(1, 64) if interleaver else 1,
        interleaver["delay"].integer(0, 64) if interleaver else 0,
    )


def _crc(node: Node) -> Crc:
    given = node.fields(["width", "polynomial"], ["start", "xor", "reflected"])
    if (width := given["width"].integer(16, 64)) % 8:
        given["width"].refuse("expected whole bytes")
    start, xor = (_value(given[key], width) if key in given else 0 for key in ("start", "xor"))
    if (polynomial := _value(given["polynomial"], width)) % 2 == 0:
        given["polynomial"].refuse("expected an odd number, without the highest term, such as 0x1021")
    return Crc(width, polynomial, start, xor, "reflected" in given and bool(given["reflected"].integer(0, 1)))


def _reed_solomon(node: Node) -> ReedSolomon:
    given = node.fields(["field", "parity"], ["first_root", "root_step", "depth", "basis"])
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
    code = ReedSolomon(_value(given["field"], 9), first_root, root_step, parity, depth, basis)
    with node.blamed():
        code.validate()
    return code


def _convolutional(node: Node) -> Convolutional:
    given = node.fields(["code"], ["invert"])
    name = given["code"].text()
    with given["code"].blamed():
        code = catalogue.load(catalogue.find_codes(name, node.file.parent)[0])
        if not isinstance(code, ConvolutionalCode):
            raise ValueError(f"{code.name} is no convolutional code")
    count = len(code.polynomials)
    inverted = given["invert"].bits().tolist() if "invert" in given else [0] * count
    if len(inverted) != count:
        given["invert"].refuse(f"the code has {count} outputs")
    return Convolutional(code, tuple(inverted))


def _differential(node: Node) -> LineCode:
    name = node.text()
    with node.blamed():
        return LineCode((1,), names.lookup("differential coding", name, ["nrz-m", "nrz-s"]) == "nrz-s")


def _self_synchronising(node: Node) -> LineCode:
    delays = {item.integer(1, 64) for item in node.fields(["delays"])["delays"].items(8)}
    return LineCode(tuple(sorted(delays)))


_DELIMITERS: dict[str, Callable[[Node], Delimiter]] = {"marker": _marker, "hdlc": _hdlc, "packets": _packets}
_STEPS: dict[str, Callable[[Node], Step]] = {
    "crc": _crc,
    "reed_solomon": _reed_solomon,
    "scrambler": lambda node: Scrambler(tuple(read_registers(node))),
    "convolutional": _convolutional,
    "interleaver": lambda node: BlockInterleaver(node.fields(["columns"])["columns"].integer(1, 4096)),
}
_LINE_CODES: dict[str, Callable[[Node], LineCode]] = {
    "differential": _differential,
    "scrambler": _self_synchronising,
}
