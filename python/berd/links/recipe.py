# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link file says of one candidate, checked and with its variables filled in."""

from dataclasses import dataclass, field

import numpy as np

from .. import names
from .._core import LIMITS, Constellation
from ..io.matrices import Integers
from ..modulations import BUILT_IN, STAGGERED, Points, constellation
from ..sequences import Bits, Register
from .nodes import Node, parse_value

LONGEST_CODE: int = LIMITS["code_length"]
LONGEST_FRAME: int = LIMITS["frame_symbols"]
LONGEST_SKIP = 1 << 22

_RUN_KEYS = ["modulation", "repeat", "degrees"]


@dataclass
class Pilots:
    symbols: Points
    every: int
    first: int


@dataclass
class Recipe:
    """Everything but the code. `places` keeps the nodes, to blame those that a code does not fit."""

    modulation: Constellation
    places: dict[str, Node] = field(default_factory=dict)

    positions: dict[str, Integers] = field(default_factory=dict)
    """Those of shorten, puncture and payload that are given. Negative ones count from the end."""
    column_order: list[int] = field(default_factory=list)
    permutation: list[int] = field(default_factory=list)
    fill: int = 0
    bch: tuple[int, int] | None = None
    """The errors that an outer code on the payload corrects, and its field's polynomial."""
    bit_scrambler: list[Register] = field(default_factory=list)

    words: int = 0
    header: Points = field(default_factory=lambda: np.zeros(0, complex))
    marker: Bits | None = None
    """The header's bits, where it is one run of whole bytes."""
    pilots: Pilots | None = None
    trailer: Points = field(default_factory=lambda: np.zeros(0, complex))
    turn_steps: int = 1
    """The symbols turn by `rotation` of this many steps each."""
    rotation: int = 0
    symbol_scrambler: list[list[Register]] = field(default_factory=list)


def read_recipe(root: Node, modulation: str | Constellation) -> Recipe:
    sections = root.entries()
    recipe = Recipe(read_constellation(root, modulation), {"frame": root})
    if "codeword" in sections:
        _read_codeword(sections["codeword"], recipe)
    if "frame" in sections:
        _read_frame(root, sections["frame"], recipe)
    return recipe


def modulation_names(root: Node) -> list[str]:
    own = root.entries().get("constellations")
    return [*(own.entries() if own else ()), *BUILT_IN]


def read_constellation(root: Node, modulation: str | Constellation) -> Constellation:
    """The link's own constellation of that name, or else the built-in one."""
    if isinstance(modulation, Constellation):
        return modulation
    own = root.entries().get("constellations")
    node = own.entries().get(modulation) if own else None
    if node is None:
        return constellation(modulation)
    given = node.fields(optional=["points", "polar", "like", "radii", "degrees"])
    if len(given.keys() & {"points", "polar", "like"}) != 1:
        node.refuse("give either 'points' or 'like', or else 'polar'")
    if "polar" in given:
        points = _polar(given["polar"])
    elif "points" in given:
        pairs = [point.pair() for point in given["points"].items(LIMITS["constellation_points"])]
        points = np.array([complex(real.number(), imag.number()) for real, imag in pairs])
    else:
        like = given["like"].text()
        with given["like"].blamed():
            points = BUILT_IN[names.lookup("modulation", like, BUILT_IN)]
    if "radii" in given:
        rings, ring_of = np.unique(abs(points).round(6), return_inverse=True)
        radii = np.array([radius.number() for radius in given["radii"].items()])
        if len(radii) != len(rings) or min(radii) <= 0:
            given["radii"].refuse(f"expected {len(rings)} positive radii, from the innermost ring out")
        points = radii[ring_of] * np.exp(1j * np.angle(points))
    if "degrees" in given:
        points = points * np.exp(1j * np.radians(given["degrees"].number()))
    with node.blamed():
        return Constellation(modulation, points, modulation == STAGGERED)


def _polar(node: Node) -> Points:
    pairs = [word.split("@") for word in node.text().split()]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        node.refuse("expected points as radius@degrees, such as 1@45 1@135")
    with node.blamed():
        radii, degrees = np.array(pairs, float).T
    return radii * np.exp(1j * np.radians(degrees))


def _read_codeword(node: Node, recipe: Recipe) -> None:
    given = node.fields(
        optional=["shorten", "puncture", "payload", "interleaver", "fill", "scrambler", "bch"]
    )
    recipe.places |= given | {"codeword": node}
    for key in ("shorten", "puncture", "payload"):
        if spans := enabled(given.get(key), ["first", "count"], ["step"]):
            recipe.positions[key] = np.concatenate([_positions(span) for span in spans])
    for interleaver in enabled(given.get("interleaver"), [], ["columns", "permutation"], most=1):
        if ("columns" in interleaver) == ("permutation" in interleaver):
            given["interleaver"].refuse("give either 'columns' or 'permutation'")
        if "columns" in interleaver:
            recipe.column_order = read_permutation(interleaver["columns"])
        else:
            recipe.permutation = read_permutation(interleaver["permutation"])
    for bch in enabled(given.get("bch"), ["field", "errors"], []):
        if recipe.bch:
            given["bch"].refuse("only one of its items may apply")
        recipe.bch = bch["errors"].integer(1, 16), int("".join(map(str, bch["field"].bits()[-24:])), 2)
    if "fill" in given:
        recipe.fill = given["fill"].integer(0, LONGEST_CODE)
    recipe.bit_scrambler = read_registers(given.get("scrambler"))


def _read_frame(root: Node, node: Node, recipe: Recipe) -> None:
    given = node.fields(optional=["words", "header", "pilots", "trailer", "rotation", "scrambler"])
    recipe.places |= {"frame": node, "pilots": given.get("pilots", node)}
    if "words" in given:
        recipe.words = given["words"].integer(1, 1024)
    if "header" in given:
        recipe.header = read_symbols(root, given["header"], recipe.modulation)
        recipe.marker = _marker(given["header"])
    if "trailer" in given:
        recipe.trailer = read_symbols(root, given["trailer"], recipe.modulation)
    for pilots in enabled(given.get("pilots"), ["symbols", "every"], ["first"], most=1):
        recipe.pilots = Pilots(
            read_symbols(root, pilots["symbols"], recipe.modulation),
            pilots["every"].integer(1, LONGEST_FRAME),
            pilots.get("first", pilots["every"]).integer(0, LONGEST_FRAME),
        )
    if "rotation" in given:
        turn = given["rotation"].number() / 360
        steps = [steps for steps in range(1, 17) if abs(turn * steps - round(turn * steps)) < 1e-4]
        if not steps:
            given["rotation"].refuse("the degrees must add up to whole turns within 16 symbols")
        recipe.turn_steps, recipe.rotation = steps[0], round(turn * steps[0])
    if "scrambler" in given:
        digits = given["scrambler"].fields(optional=["half_turn", "quarter_turn", "eighth_turn"])
        recipe.symbol_scrambler = [
            read_registers(digits.get(f"{part}_turn")) for part in ("half", "quarter", "eighth")
        ]
        while recipe.symbol_scrambler and not recipe.symbol_scrambler[-1]:
            recipe.symbol_scrambler.pop()
        if np.lcm(recipe.turn_steps, 1 << len(recipe.symbol_scrambler)) > 16:
            given["scrambler"].refuse("with the rotation, this makes more than 16 phases")


def _marker(header: Node) -> Bits | None:
    runs = enabled(header, ["bits"], _RUN_KEYS)
    if len(runs) != 1 or "repeat" in runs[0]:
        return None
    return None if len(bits := _known_bits(runs[0]["bits"])) % 8 else bits


def enabled(
    node: Node | None, required: list[str], optional: list[str], most: int = 16
) -> list[dict[str, Node]]:
    """The fields of each item whose `when`, if it has one, agrees with the variables."""
    enabled = []
    for item in node.items(most) if node else ():
        given = item.fields(required, [*optional, "when"])
        conditions = given["when"].entries() if "when" in given else {}
        if all(_agree(wanted.variable(name), wanted) for name, wanted in conditions.items()):
            enabled.append(given)
    return enabled


def _agree(variable: Node, wanted: Node) -> bool:
    return parse_value(variable.text()) in [parse_value(node.text()) for node in wanted.items()]


def _positions(span: dict[str, Node]) -> Integers:
    step = span["step"].integer(1, LONGEST_CODE) if "step" in span else 1
    first = span["first"].integer(-LONGEST_CODE, LONGEST_CODE)
    most = len(range(first, 0 if first < 0 else LONGEST_CODE, step))
    return first + step * np.arange(span["count"].integer(1, most))


def read_permutation(node: Node) -> list[int]:
    items = node.items(LONGEST_CODE)
    order = [item.integer(0, len(items) - 1) for item in items]
    if len(set(order)) < len(order):
        node.refuse(f"expected each of 0 to {len(order) - 1} once")
    return order


def read_registers(node: Node | None) -> list[Register]:
    registers = []
    for given in enabled(node, ["polynomial", "start"], ["skip"], most=4):
        exponents = sorted({item.integer(0, 64) for item in given["polynomial"].items()}, reverse=True)
        if len(exponents) < 2 or exponents[-1] != 0:
            given["polynomial"].refuse("expected exponents down to 0, such as [7, 4, 0] for x^7 + x^4 + 1")
        start = given["start"].bits()
        if len(start) != exponents[0] or not start.any():
            given["start"].refuse(f"expected the sequence's first {exponents[0]} bits, not all zero")
        skips = given["skip"].items(4) if "skip" in given else []
        skip = sum(item.integer(0, LONGEST_SKIP) for item in skips)
        registers.append(Register(tuple(exponents), tuple(start.tolist()), skip))
    return registers


def _named_constellation(root: Node, node: Node) -> Constellation:
    return read_constellation(root, node.word("modulation", modulation_names(root)))


def read_symbols(
    root: Node, node: Node, default: Constellation | None, named: dict[str, Constellation] | None = None
) -> Points:
    """Runs of known symbols, one after another. With no `default`, each must name its modulation.

    `named` keeps the constellations from call to call.
    """
    named = {} if named is None else named
    runs = [np.zeros(0, complex)]
    for run in enabled(node, ["bits"], _RUN_KEYS):
        modulation = default
        if "modulation" in run:
            if (name := run["modulation"].text()) not in named:
                named[name] = _named_constellation(root, run["modulation"])
            modulation = named[name]
        if modulation is None:
            node.refuse("a header that tells candidates apart must name the modulation of each run")
        bits, width = _known_bits(run["bits"]), modulation.bits_per_symbol
        repeat = run["repeat"].integer(1, LONGEST_FRAME) if "repeat" in run else 1
        count, left_over = divmod(len(bits) * repeat, width)
        if left_over:
            run["bits"].refuse(f"{len(bits) * repeat} bits do not fill whole {modulation.name} symbols")
        if count + sum(map(len, runs)) > LONGEST_FRAME:
            node.refuse(f"more symbols than the limit of {LONGEST_FRAME} a frame")
        labels = np.tile(bits, repeat).reshape(-1, width) @ (1 << np.arange(width)[::-1])
        degrees = [item.number() for item in run["degrees"].items()] if "degrees" in run else [0]
        runs.append(
            modulation.points[labels] * np.exp(1j * np.radians(degrees))[np.arange(count) % len(degrees)]
        )
    return np.concatenate(runs)


def _known_bits(node: Node) -> Bits:
    """Bits as written, or fields of a header, perhaps through a linear block code."""
    if not node.is_mapping:
        return node.bits()
    given = node.fields(["fields"], ["generator", "xor"])
    digits: list[int] = []
    for item in given["fields"].items(32):
        value, size = item.pair()
        width = size.integer(1, 32)
        digits += map(int, f"{value.integer(0, (1 << width) - 1):0{width}b}")
    bits = np.array(digits, np.uint8)
    if "generator" in given:
        rows = given["generator"].rows()
        if len(rows) != len(bits) or len(set(map(len, rows))) > 1:
            given["generator"].refuse(
                f"expected {len(bits)} rows of one length, one for each bit of the fields"
            )
        bits = (bits @ np.array(rows) & 1).astype(np.uint8)
    if "xor" in given:
        if len(mask := given["xor"].bits()) != len(bits):
            given["xor"].refuse(f"expected {len(bits)} bits, not {len(mask)}")
        bits ^= mask
    return bits
