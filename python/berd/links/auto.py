# SPDX-License-Identifier: GPL-3.0-or-later
"""The link `auto`, which is every built-in link, and the functions that take a link by name."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import names
from .._core import FrameFormat, Mcs
from ..catalogue import CodeSource
from ..dvb.transport import TransportPackets, TransportStream
from ..frames import Deframer
from ..modulations import STAGGERED
from .deferred import FEW, NamedByHeader, Offer
from .link_file import PLAIN, STEPS, Link, LinkLike, link_files, load_link
from .pairings import NoPairing
from .sender import StreamSender

AUTO, FIRST = "auto", PLAIN
ONLY_NAMED = ("64qam", "16apsk", "32apsk")
"""With every link, these are named and give their symbols, though no link without headers has them."""


def is_auto(link: LinkLike) -> bool:
    return isinstance(link, str) and link.casefold() == AUTO


def links_of(link: LinkLike) -> list[Link]:
    if not is_auto(link):
        return [load_link(link)]
    return [load_link(name) for name in sorted(link_files(), key=lambda name: name != FIRST)]


def files_of(link: LinkLike, codes: Any = None) -> list[Path]:
    """The files that a link and `codes` are read from."""
    if is_auto(link):
        return [*link_files().values(), *load_link(FIRST).files(codes)]
    return load_link(link).files(codes)


def _own_options(links: Sequence[Link], options: Mapping[str, Any]) -> dict[Link, dict[str, Any]]:
    """Each goes to the links that take its value. If none does, the one with most choices refuses it."""
    known = [name for link in links for name in link.options]
    options = {names.lookup("link option", name, known): value for name, value in options.items()}
    own: dict[Link, dict[str, Any]] = {link: {} for link in links}
    for name, value in options.items():
        having = [link for link in links if name in link.options]
        widest = max(having, key=lambda link: len(link.options[name].choices))
        for link in [link for link in having if link.options[name].takes(value)] or [widest]:
            own[link][name] = value
    return own


def gather(
    links: Sequence[Link], mods: Any, codes: Any, options: Mapping[str, Any], information: str
) -> list[Mcs]:
    """The candidates of several links. Each takes the options that it has, and the pairs that it lists."""
    found: list[Mcs] = []
    for link, own in _own_options(links, options).items():
        with suppress(NoPairing):
            found += link.choose(mods, codes, own, information=information, narrow=link.name != FIRST)
    return found


def offer(link: LinkLike, mods: Any, codes: Any, options: Mapping[str, Any], information: str) -> Offer:
    """The same as candidates() gives, for a stream: each is built no sooner than it is needed."""
    if not is_auto(link):
        if not (own := load_link(link)).by_header:
            return Offer(own.choose(mods, codes, options, information=information))
        named = NamedByHeader(own, own.members(mods, codes, options), options, information)
        if len(named.members) <= FEW:
            return Offer(named.all(), named=[named])
        smallest = min(range(len(named.members)), key=lambda i: _size(named.members[i].code))
        return Offer([named.build(smallest)], named=[named], awaits_header=True)
    if mods is None and codes is None and not options:
        return _usual_offer()
    found, by_header = [], []
    for one, chosen in _own_options(links_of(AUTO), options).items():
        with suppress(NoPairing):
            if one.by_header:
                by_header.append(
                    NamedByHeader(one, one.members(mods, codes, chosen, True), chosen, information)
                )
            else:
                found += one.choose(mods, codes, chosen, information=information, narrow=one.name != FIRST)
    few = [mcs for one in by_header if len(one.members) <= FEW for mcs in one.all()]
    return Offer(found + few, named=by_header)


def _size(code: CodeSource) -> int:
    return code.stat().st_size if isinstance(code, Path) else code.n


@cache
def _usual_offer() -> Offer:
    first, *others = links_of(AUTO)

    @cache
    def later() -> list[Mcs]:
        found = gather([one for one in others if not one.by_header], None, None, {}, "first")
        return found + first.choose(ONLY_NAMED, "uncoded", {})

    named = [NamedByHeader(one, one.members(None, None, {}), {}, "first") for one in others if one.by_header]
    return Offer(first.candidates(), later, named)


def candidates(
    mods: Any = None,
    codes: Any = None,
    link: LinkLike | None = "plain",
    *,
    information: str = "first",
    deframer: Callable[[], Deframer] | None = None,
    **link_options: Any,
) -> list[Mcs]:
    """The schemes for a receiver to choose among.

    `mods` and `codes` are each None for the link's own, a comma-separated string, or a sequence.
    A modulation is a name, a Constellation or a gnuradio.digital constellation. A code is a name,
    a glob, the path of a code's file, a Code or a ConvolutionalCode. `information` is the end of a
    matrix file's words that holds their information. A `deframer`, called with no arguments for each
    lock, takes the place of the link's frames, and gives records its own name as their link.

    Of the plain link this gives oqpsk only by name, so that each of its own has one sample a symbol.
    """
    link = FIRST if link is None else link  # as a Receiver's may be
    if mods is None and link == FIRST:
        mods = dict.fromkeys(
            one.modulation for one in load_link(link).pairings if one.modulation != STAGGERED
        )
    if is_auto(link) and not deframer:
        return gather(links_of(link), mods, codes, link_options, information)
    own = [FrameFormat(getattr(deframer, "__name__", "custom"), deframer)] if deframer else None
    return load_link(link).choose(mods, codes, link_options, information=information, formats=own)


def transmit(
    bits: ArrayLike | Sequence[bytes],
    modulation: Any,
    code: Any,
    link: LinkLike | None = "plain",
    **link_options: Any,
) -> NDArray[np.complex64]:
    """The symbols, of unit energy, for whole codewords' or frames' worth of bits, each 0 or 1.

    A link with frames also takes a list of them, as bytes.
    """
    sender = load_link(link).sender(modulation, code, link_options)
    if isinstance(sender, StreamSender) and isinstance(bits, list | tuple):
        frames = [one for one in bits if isinstance(one, bytes)]
        if len(frames) == len(bits):
            return np.concatenate([sender.send_frames(frames), sender.finish()])
    values = np.ravel(bits)
    if values.dtype.kind not in "biuf" or np.any((values != 0) & (values != 1)):
        raise ValueError("bits must be 0 or 1; numpy.unpackbits makes them from bytes")
    return np.concatenate([sender.send(values.astype(np.uint8)), sender.finish()])


def downstream(link: LinkLike) -> TransportStream | TransportPackets:
    """A new instance of the step that a link names for after the decoder: its push() takes verified bits."""
    described = load_link(link)
    if described.downstream is None:
        raise ValueError(f"the link {described.name} carries no transport stream")
    return STEPS[described.downstream]()
