# SPDX-License-Identifier: GPL-3.0-or-later
"""From a link's stream recipes to the core's frame formats, each of which opens a deframer."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import Cue, FrameFormat
from ..frames.base import TO_BE_A_FRAME, Deframer, as_certain
from ..frames.cues import cues_of
from ..frames.forney import Forney
from ..frames.hdlc import Hdlc, HdlcDeframer
from ..frames.length_field import headers_of, is_sized
from ..frames.markers import Marker, MarkerDeframer
from ..frames.packets import PacketDeframer, Packets
from ..frames.rails import Rails
from ..frames.recoding import Line, Recoded, recoders, split
from ..frames.reed_solomon import ReedSolomon
from ..frames.sized import SizedDeframer
from ..frames.steps import Chain, Convolutional, Crc
from ..frames.structure import Usual
from .stream import MOST_FRAME_BITS, Delimiter, StreamRecipe

BURST_BITS = 1 << 13
"""A deframer for short frames reads so far on either side of a cue: a frame of 255 bytes at rate 1/4."""


class Format(NamedTuple):
    core: FrameFormat
    line: Line = ()
    open: Callable[[], Deframer] | None = None


def misfit_of(line: Line, bits_per_symbol: int, code: str) -> str | None:
    """Why a line cannot be sent with a modulation and a code, if it cannot."""
    for recoder in recoders(line):
        if recoder.takes_pairs and bits_per_symbol != 2:
            return "its line codes need a modulation of two bits a symbol"
        if (recoder.takes_pairs or recoder.replaces_inner_code) and code != "uncoded":
            return "its line codes need the code 'uncoded'"
    return None


class _Group(NamedTuple):
    """What the chains of one deframer have in common."""

    delimiter: Delimiter
    line: Line
    usual: Usual
    code: str
    is_sized: bool
    alone: tuple[Any, ...]
    """The steps of a packet's chain, which shares its deframer with no other."""


def offered(link: str, recipes: Sequence[StreamRecipe], sleeps: bool = False) -> list[Format]:
    """Recipes that differ only in their chain share a deframer, and so its search for frames.

    One that `sleeps` waits for a sign of its marker, at a small loss on weak signals.
    """
    groups: dict[_Group, dict[tuple[Any, ...], Chain]] = {}
    for recipe in recipes:
        chain, line = recipe.chain, recipe.line
        inner = [step.code.name for step in (*chain.steps, *line) if isinstance(step, Convolutional | Rails)]
        alone = chain.steps if isinstance(recipe.delimiter, Packets) else ()
        for delimiter in (recipe.delimiter, *recipe.other_markers):
            group = _Group(delimiter, line, recipe.usual, "+".join(inner), is_sized(chain), alone)
            chains = groups.setdefault(group, {})
            if (same := chains.setdefault(key := (chain.steps, chain.payload_bytes), chain)) is not chain:
                # An option that makes no difference was not found.
                found = (item for item in same.framing.split(",") if item in chain.framing.split(","))
                chains[key] = replace(same, framing=",".join(found))
    return [_format(link, group, [*chains.values()], sleeps) for group, chains in groups.items()]


def _format(link: str, group: _Group, chains: list[Chain], sleeps: bool) -> Format:
    delimiter, (own_line, recoded) = group.delimiter, split(group.line)
    deframer: Callable[[], Deframer]
    if isinstance(delimiter, Packets):
        deframer = partial(PacketDeframer, delimiter, chains[:1], own_line)
    elif isinstance(delimiter, Hdlc):
        deframer = partial(HdlcDeframer, delimiter, chains, own_line, group.usual)
    else:
        kind = SizedDeframer if group.is_sized else MarkerDeframer
        deframer = partial(kind, delimiter, chains, own_line, group.usual)
    cues = cues_of(delimiter, group.line) if sleeps and isinstance(delimiter, Marker) else []
    is_short = group.is_sized and all(chain.most_bytes < 256 for chain in chains)
    is_short |= any(isinstance(item, Forney) for item in recoded)  # its sync bits never stop
    deframer = partial(Recoded, recoded, deframer) if recoded else deframer
    core = FrameFormat(
        link,
        deframer,
        group.code,
        [Cue(*cue) for cue in cues],
        BURST_BITS if is_short else MOST_FRAME_BITS,
    )
    return Format(core, group.line, deframer)


def warn_if_weak(link: str, recipes: Sequence[StreamRecipe]) -> None:
    """Tells the user why a lone frame of their link will not be verified."""
    evidence = [
        recipe.delimiter.evidence(0, as_certain(np.array(recipe.delimiter.preamble, np.uint8)))
        + sum(step.evidence for step in chain.steps if isinstance(step, Crc))
        + (headers_of(chain.steps, chain.most_bytes).evidence if is_sized(chain) else 0)
        for recipe in recipes
        if isinstance(recipe.delimiter, Marker)
        for chain in [recipe.chain]
        if not any(isinstance(step, ReedSolomon) for step in chain.steps)
    ]
    if evidence and min(evidence) < TO_BE_A_FRAME:
        logging.getLogger("gnuradio.berd").warning(
            "the link %s: its marker and CRC give %.0f of the %.0f nats that verify a frame, so a frame "
            "needs another near it, and a first one that comes alone stays unverified",
            link,
            min(evidence),
            TO_BE_A_FRAME,
        )
