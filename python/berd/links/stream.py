# SPDX-License-Identifier: GPL-3.0-or-later
"""A link file's `stream` section: how frames lie in the bits that the inner code takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .. import names
from ..frames.base import Framer
from ..frames.hdlc import Hdlc, HdlcFramer
from ..frames.length_field import field_among, headers_of, is_sized
from ..frames.lengths import finder_for, split_in_place
from ..frames.markers import Marker, MarkerFramer
from ..frames.packets import PacketFramer, Packets
from ..frames.recoding import Line
from ..frames.reed_solomon import ReedSolomon
from ..frames.steps import Chain, Crc, Scrambler
from ..frames.structure import HEADER_BYTES, Usual
from .nodes import Node
from .recipe import enabled, read_permutation, read_registers
from .step_keys import MOST_BYTES, read_crc, read_line, read_steps

MOST_FRAME_BITS = 1 << 17
USUAL_BYTES = 64
"""Of the payloads that a transmitter cuts, where each frame says its length and the link gives none."""

Delimiter: TypeAlias = Marker | Hdlc | Packets
_FRAMERS: dict[type, Any] = {Marker: MarkerFramer, Hdlc: HdlcFramer, Packets: PacketFramer}
_Part = TypeVar("_Part")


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
    line: Line
    sent_bytes: int
    """Of each payload that a transmitter cuts from its input."""
    usual: Usual = Usual()  # noqa: RUF009 (it is frozen)
    other_markers: tuple[Marker, ...] = ()
    """A receiver takes these too."""

    def framer(self) -> Framer:
        return _FRAMERS[type(self.delimiter)](self.delimiter, self.chain)


_KEYS = ["bytes", "most_bytes", "steps", "marker", "hdlc", "packets", "line", "outputs", "usual"]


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


class StreamReader:
    """Reads one section under many choices of the options, and each key again only where they change it."""

    def __init__(self) -> None:
        self._names: dict[int, set[str]] = {}
        self._parts: dict[tuple[Any, ...], Any] = {}

    def _once(self, read: Callable[..., _Part], *nodes: Node | None) -> _Part:
        key: list[Any] = [read]
        for node in filter(None, nodes):
            if id(node.value) not in self._names:
                self._names[id(node.value)] = node.variable_names()
            used = self._names[id(node.value)]
            values = (node.value, *(one for name, one in node.variables.items() if names.fold(name) in used))
            key += [value.value if isinstance(value.value, str) else id(value) for value in values]
        if (known := tuple(key)) not in self._parts:
            self._parts[known] = read(*nodes)
        return self._parts[known]

    def read(self, section: Node, framing: str, is_fallback: bool = False) -> StreamRecipe | None:
        """None if it describes no frames. `framing` names the options that it is read under."""
        given = section.fields(optional=_KEYS)
        if given.keys() <= {"outputs"}:
            return None
        delimiters = [
            one for key, read in _DELIMITERS.items() if key in given for one in self._once(read, given[key])
        ]
        if not delimiters or (delimiters[1:] and not all(isinstance(one, Marker) for one in delimiters)):
            section.refuse("give one of 'marker', 'hdlc' and 'packets'")
        delimiter, *others = delimiters
        steps = self._once(read_steps, given.get("steps"))
        if not any(isinstance(step, Crc | ReedSolomon) for step in steps):
            section.refuse("its 'steps' need a 'crc' or 'reed_solomon', for only a check verifies a frame")
        size = given["bytes"].integer(0, MOST_BYTES) if "bytes" in given else 0
        chain = Chain(steps, None, framing, is_fallback)
        if size and not isinstance(delimiter, Hdlc) and not is_sized(chain):
            chain = replace(chain, payload_bytes=size)
        if "most_bytes" in given:
            chain = replace(chain, most_bytes=given["most_bytes"].integer(1, MOST_BYTES))
        if (key := (id(steps), id(delimiter), size, chain.most_bytes)) not in self._parts:
            with given.get("bytes", section).blamed():
                self._parts[key] = _sent_bytes(delimiter, chain, size)
        if "usual" in given and isinstance(delimiter, Packets):
            given["usual"].refuse("this chooses between the readings of a 'marker' or 'hdlc' frame")
        usual = self._once(_usual, given["usual"]) if "usual" in given else Usual()
        line = self._once(read_line, given.get("line"))
        return StreamRecipe(delimiter, chain, line, self._parts[key], usual, tuple(others))


def _sent_bytes(delimiter: Delimiter, chain: Chain, size: int) -> int:
    """Of a transmitter's payloads. A ValueError if the parts do not fit each other."""
    size = size or _usual_bytes(delimiter, chain)
    _check_fit(delimiter, chain, size)
    return size


def _usual_bytes(delimiter: Delimiter, chain: Chain) -> int:
    if isinstance(delimiter, Packets):
        raise ValueError("packets need their 'bytes'")
    if isinstance(delimiter, Hdlc):
        return delimiter.least_bytes
    if is_sized(chain):
        lengths = headers_of(chain.steps, chain.most_bytes).payload_bytes
        return min(lengths, key=lambda length: abs(length - USUAL_BYTES))
    return finder_for(chain).longest.payload_bytes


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
    if isinstance(delimiter, Marker) and is_sized(chain):
        if delimiter.spacing > 1:
            raise ValueError("a marker with a 'spacing' needs frames of one length")
        if size > chain.most_bytes:
            raise ValueError(f"{size} bytes are past the link's 'most_bytes' of {chain.most_bytes}")
        field_among(split_in_place(chain.steps)[0])


def _markers(node: Node) -> list[Marker]:
    markers = []
    for given in enabled(node, ["bits"], ["spacing", "preamble", "reversed"]):
        spacing = given["spacing"].integer(1, 256) if "spacing" in given else 1
        preamble = tuple(given["preamble"].bits()[:1024].tolist()) if "preamble" in given else ()
        if "preamble" in given and len(given["preamble"].bits()) > len(preamble):
            given["preamble"].refuse(f"expected at most {len(preamble)} bits")
        for item in given["bits"].items(16):
            bits = item.bits()[:: -1 if "reversed" in given and given["reversed"].switch() else 1]
            if not 8 <= len(bits) <= 255:
                item.refuse(f"a marker has 8 to 255 bits, not {len(bits)}")
            markers.append(Marker(tuple(bits.tolist()), spacing, preamble))
    return markers


def _hdlc(node: Node) -> list[Hdlc]:
    found = []
    for given in enabled(node, ["least_bytes", "most_bytes"], ["usual"]):
        least = given["least_bytes"].integer(1, MOST_BYTES)
        most = given["most_bytes"].integer(least, MOST_BYTES)
        usual = (
            [_masked(item, most) for item in given["usual"].items(4)] if "usual" in given else [(b"", b"")]
        )
        found.append(Hdlc(least, most, *usual[0], tuple(usual[1:])))
    return found


def _masked(node: Node, most: int) -> tuple[bytes, bytes]:
    given = node.fields(["mask", "bits"])
    mask, bits = (np.packbits(given[key].bits()).tobytes() for key in ("mask", "bits"))
    if len(mask) != len(bits) or len(mask) > most:
        node.refuse("the mask and the bits need one length, of at most 'most_bytes'")
    return mask, bits


def _usual(node: Node) -> Usual:
    given = node.fields(optional=["begins", "crc"])
    beginnings = given["begins"].rows() if "begins" in given else []
    if any(len(bits) > 8 * HEADER_BYTES for bits in beginnings):
        given["begins"].refuse(f"expected at most {8 * HEADER_BYTES} bits in each")
    crc = read_crc(given["crc"]) if "crc" in given else None
    return Usual(tuple(tuple(bits.tolist()) for bits in beginnings), crc)


def _packets(node: Node) -> Packets:
    given = node.fields(["sync"], ["group", "scrambler", "interleaver"])
    interleaver = given["interleaver"].fields(["branches", "delay"]) if "interleaver" in given else {}
    return Packets(
        given["sync"].unsigned(8),
        given["group"].integer(1, 16) if "group" in given else 1,
        tuple(read_registers(given.get("scrambler"))),
        interleaver["branches"].integer(1, 64) if interleaver else 1,
        interleaver["delay"].integer(0, 64) if interleaver else 0,
    )


_DELIMITERS: dict[str, Callable[[Node], list[Any]]] = {
    "marker": _markers,
    "hdlc": _hdlc,
    "packets": lambda node: [_packets(node)],
}
