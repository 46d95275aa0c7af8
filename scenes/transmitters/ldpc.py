# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC codewords sent back to back, with the codes of 802.11n, 802.11ad and WiMAX."""

from functools import cache
from pathlib import Path
from typing import TypedDict

import numpy as np

from ..bits import Bits, Rng, Samples, Sent, hexes
from .mapping import CONSTELLATIONS, modulate

# The receiver reads these tables too. tests/qa_catalogue.py compares them with other projects' tables.
TABLES = Path(__file__).resolve().parents[2] / "gr-berd" / "codes"
FAMILIES = ("wifi_", "wigig_", "wimax_")


class Codeword(TypedDict):
    symbol: int  # This is the index of its first symbol.
    modulation: str
    code: str
    k: int
    bits: str  # These are its k information bits, in hex.


def check_matrix(code: str) -> Bits:
    """A table gives columns, rows and the blocks' size; then each block's shift, or "-" for zeros."""
    path = TABLES / f"{code}.qc"
    if not code.startswith(FAMILIES) or not path.is_file():
        raise ValueError(f"{code} is not one of the 802.11n, 802.11ad and WiMAX codes in {TABLES}")
    fields = [field for line in path.read_text().splitlines() for field in line.partition("#")[0].split()]
    columns, rows, size, *shifts = (-1 if field == "-" else int(field) for field in fields)
    identity, table = np.eye(size, dtype=bool), np.reshape(shifts, (rows, columns))
    return np.block([[np.roll(identity, shift, 1) & (shift >= 0) for shift in row] for row in table])


@cache
def parity_map(code: str) -> Bits:
    """P of the systematic form H = [P | I], by Gauss-Jordan elimination."""
    h = check_matrix(code)
    k = h.shape[1] - len(h)
    for i in range(len(h)):
        pivot = i + int(np.argmax(h[i:, k + i]))
        h[[i, pivot]] = h[[pivot, i]]
        others = h[:, k + i].copy()
        others[i] = False
        h[others] ^= h[i]
    return h[:, :k].astype(np.float32)


def encode(code: str, info: Bits) -> Bits:
    """Each row of `info` gives a row that holds it and its parity."""
    return np.hstack([info, (info @ parity_map(code).T % 2).astype(np.uint8)])


def send(plan: str, rng: Rng) -> tuple[Samples, list[Codeword]]:
    """A plan is a list of MODULATION:CODE:CODEWORDS, MODULATION:none:SYMBOLS (uncoded) and gap:SYMBOLS."""
    parts: list[Samples] = []
    sent: list[Codeword] = []
    for step in plan.split(","):
        match step.split(":"):
            case ["gap", count]:
                parts.append(np.zeros(int(count)))
            case [modulation, "none", count] if modulation in CONSTELLATIONS:
                parts.append(rng.choice(CONSTELLATIONS[modulation], int(count)))
            case [modulation, code, count] if modulation in CONSTELLATIONS:
                k = parity_map(code).shape[1]
                info = rng.integers(0, 2, (int(count), k), dtype=np.uint8)
                symbols, start = modulate(modulation, encode(code, info)), sum(map(len, parts))
                for i, bits in enumerate(hexes(info)):
                    first = start + i * len(symbols) // len(info)
                    sent.append(Codeword(symbol=first, modulation=modulation, code=code, k=k, bits=bits))
                parts.append(symbols)
            case _:
                raise ValueError(f"{step} is no step of a plan, with one of {', '.join(CONSTELLATIONS)}")
    return np.concatenate(parts), sent


def plain(rng: Rng, plan: str) -> Sent:
    symbols, sent = send(plan, rng)
    return symbols, [word["bits"] for word in sent]


def wifi(rng: Rng, mcs: str = "qpsk_12", n: int = 1296, count: int = 200) -> Sent:
    """So many words of 802.11n's code of `n` bits. `mcs` joins the modulation and the code's rate."""
    modulation, rate = mcs.split("_")
    return plain(rng, f"{modulation}:wifi_{n}_r{rate}:{count}")
