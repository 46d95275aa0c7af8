# SPDX-License-Identifier: GPL-3.0-or-later
"""From a recipe and a code to the framing tables of the core (see mcs.h)."""

import math

import numpy as np
from numpy.typing import NDArray

from .._core import Code, Mcs
from ..io.matrices import Integers, PuncturedCode
from ..modulations import Points
from ..sequences import summed
from .recipe import LONGEST_FRAME, Recipe

FILL = -1


def build(recipe: Recipe, code: Code) -> Mcs:
    chosen = {key: _within(recipe, key, code) for key in recipe.positions}
    sources = _order_sent(recipe, code, chosen)
    width = recipe.modulation.bits_per_symbol
    words = recipe.words or width // math.gcd(len(sources), width)
    data_symbols, left_over = divmod(words * len(sources), width)
    frame = recipe.places["frame"]
    if left_over:
        frame.refuse(f"{words} words of {code.name} do not fill whole {recipe.modulation.name} symbols")
    known_positions, known_values = _known_symbols(recipe, data_symbols)
    length = data_symbols + len(known_positions)

    tables = {"shortened": chosen.get("shorten"), "payload": chosen.get("payload")}
    if not np.array_equal(sources, np.arange(code.n)):
        tables["bit_sources"] = np.where(sources == FILL, FILL, sources + code.n * np.arange(words)[:, None])
    if recipe.bit_scrambler:
        tables["bit_mask"] = np.tile(summed(recipe.bit_scrambler, len(sources)), words)
    turns, turn_steps = phases(recipe, length)
    with recipe.places.get("codeword", frame).blamed():
        return Mcs(
            recipe.modulation,
            code,
            length=length,
            words=words,
            known_positions=known_positions,
            known_values=known_values,
            turns=turns if turn_steps > 1 else None,
            turn_steps=turn_steps,
            **{key: table.ravel() for key, table in tables.items() if table is not None},
        )


def phases(recipe: Recipe, length: int) -> tuple[NDArray[np.uint8], int]:
    """By how many steps each symbol of a frame is turned, and how many steps make a turn."""
    if length % recipe.turn_steps:
        recipe.places["frame"].refuse(
            f"the rotation does not come full circle in a frame of {length} symbols"
        )
    steps = math.lcm(recipe.turn_steps, 1 << len(recipe.symbol_scrambler))
    turns = np.arange(length) * (recipe.rotation * steps // recipe.turn_steps)
    body = turns[len(recipe.header) :]
    for digit, registers in enumerate(recipe.symbol_scrambler, 1):
        body += summed(registers, len(body)) * (steps >> digit)
    return (turns % steps).astype(np.uint8), steps


def _within(recipe: Recipe, key: str, code: Code) -> Integers:
    positions = recipe.positions[key]
    if positions.min() < -code.n or positions.max() >= code.n:
        recipe.places[key].refuse(f"a position lies outside the {code.n} bits of {code.name}")
    positions = positions % code.n
    if key != "puncture" and not np.isin(positions, code.information).all():
        recipe.places[key].refuse(f"a position is not an information bit of {code.name}")
    return positions


def _order_sent(recipe: Recipe, code: Code, chosen: dict[str, Integers]) -> Integers:
    """The position in the codeword of each bit that is sent."""
    sent = np.ones(code.n, bool)
    if isinstance(code, PuncturedCode):
        sent[code.punctured] = False
    for key in sorted(chosen.keys() - {"payload"}):
        sent[chosen[key]] = False
        if not sent.any():
            recipe.places[key].refuse(f"no bit of {code.name} is left to send")
    sources = np.r_[np.flatnonzero(sent), np.full(recipe.fill, FILL)]

    group = len(recipe.column_order or recipe.permutation)
    if group and len(sources) % group:
        recipe.places["interleaver"].refuse(
            f"{group} does not divide the {len(sources)} bits sent of {code.name}"
        )
    if recipe.column_order:
        return sources.reshape(group, -1)[recipe.column_order].T.ravel()
    if recipe.permutation:
        return sources.reshape(-1, group)[:, recipe.permutation].ravel()
    return sources


def _known_symbols(recipe: Recipe, data_symbols: int) -> tuple[Integers, Points]:
    header, pilots = recipe.header, recipe.pilots
    groups = range(pilots.first, data_symbols, pilots.every) if pilots else range(0)
    symbols = pilots.symbols if pilots else header[:0]
    if (length := len(header) + data_symbols + len(groups) * len(symbols)) > LONGEST_FRAME:
        recipe.places["frame"].refuse(f"{length} symbols are past the limit of {LONGEST_FRAME} a frame")
    # Each known symbol comes after some data symbols, and after all the known ones before it.
    data_before = np.r_[np.zeros(len(header), int), np.repeat(np.array(groups, int), len(symbols))]
    return data_before + np.arange(len(data_before)), np.r_[header, np.tile(symbols, len(groups))]
