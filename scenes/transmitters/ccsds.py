# SPDX-License-Identifier: GPL-3.0-or-later
"""CCSDS telemetry (131.0-B), and AO-40's frames, which are made of the same codes."""

import ctypes

import numpy as np

from ..bits import Bits, Rng, Sent, bits_of, hexes
from .coding import k7, nrz_m, nrz_s, shift_register
from .mapping import antipodal

MARKER = bits_of(bytes.fromhex("1ACFFC1D"))
IDLE_BITS = 240
AO40_SYNC = "11111110000111011110010110010010000001000100110001011101011011000"

# These tables take a byte to Berlekamp's dual basis and back.
_DUAL_ROWS = np.array([0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B], np.uint8)
TO_DUAL = np.bitwise_xor.reduce(_DUAL_ROWS * bits_of(bytes(range(256))).reshape(256, 8), axis=1)
FROM_DUAL = np.argsort(TO_DUAL).astype(np.uint8)


def reed_solomon_parity(data: Bits, dual: bool) -> Bits:
    """The 32 parity bytes of up to 223 bytes, from the encoder in GNU Radio's library."""
    word = np.r_[np.zeros(223 - len(data), np.uint8), FROM_DUAL[data] if dual else data]
    parity = np.zeros(32, np.uint8)
    pointers = [one.ctypes.data_as(ctypes.c_void_p) for one in (word, parity)]
    ctypes.CDLL("libgnuradio-fec.so").encode_rs_8(*pointers)
    return TO_DUAL[parity] if dual else parity


def interleaved_parity(frame: bytes, depth: int, dual: bool) -> bytes:
    columns = np.frombuffer(frame, np.uint8).reshape(-1, depth).T
    return np.column_stack([reed_solomon_parity(column, dual) for column in columns]).tobytes()


def randomizer(count: int) -> Bits:
    return shift_register((1, 3, 5, 8), [1] * 8, count)


def transfer_frames(rng: Rng, count: int, size: int) -> list[bytes]:
    """Each has a fixed identifier, a counter, and a payload of which the second half is zeros."""
    headers = (b"\x40\x05" + number.to_bytes(3, "big") + b"\0" for number in range(count))
    return [(header + rng.bytes(size // 2 - len(header))).ljust(size, b"\0") for header in headers]


def cadu_bits(
    rng: Rng,
    frames: list[bytes],
    depth: int = 4,
    dual: bool = True,
    randomised: bool = True,
    parity: bool = True,
    idle: int = IDLE_BITS,
) -> Bits:
    """Each frame with its marker and parity, and `idle` random bits before and after them all."""
    filler, parts = rng.integers(0, 2, idle, np.uint8), []
    for frame in frames:
        bits = bits_of(frame + interleaved_parity(frame, depth, dual) if parity else frame)
        parts += [MARKER, bits ^ randomizer(len(bits)) if randomised else bits]
    return np.concatenate([filler, *parts, filler])


def ccsds(
    rng: Rng,
    modulation: str = "qpsk",
    frames: int = 30,
    length: int = 223,
    depth: int = 4,
    dual: bool = True,
    differential: bool = False,
    inner: bool = True,
) -> Sent:
    """Random frames of depth * length bytes: Reed-Solomon, the randomiser, the marker and the K = 7 code."""
    sent = [frame.tobytes() for frame in rng.integers(0, 256, (frames, length, depth), np.uint8)]
    bits = cadu_bits(rng, sent, depth, dual, idle=200)
    if differential:
        bits = nrz_m(bits)
    if inner:
        bits = k7(bits, invert_second=True)
    return antipodal(bits, modulation), hexes(sent)


def ao40(rng: Rng, count: int) -> Sent:
    """Frames of 256 bytes in differential BPSK. The sync word is the first row of an interleaver of 80."""
    sent = [rng.bytes(256) for _ in range(count)]
    filler, parts = rng.integers(0, 2, 300), []
    for frame in sent:
        block = cadu_bits(rng, [frame], depth=2, dual=False)[IDLE_BITS + len(MARKER) : -IDLE_BITS]
        coded = k7(np.r_[block, np.zeros(6, np.uint8)], invert_second=True)
        rows = np.r_[list(map(int, AO40_SYNC)), coded, 0, 0, 0].reshape(80, len(AO40_SYNC))
        parts.append(rows.T.ravel())
    return antipodal(nrz_s(np.concatenate([filler, *parts, filler])), "bpsk"), hexes(sent)
