# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that are in no list, for `berd learn`.

Each link is drawn at random. `berd learn` gets one capture, and the link file that it writes must decode
another. The control is a link file with the true parameters, where the format can hold them.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..bits import Bits, Rng, Samples, Sent, bits_of, hexes
from ..case import Case, write
from ..channels import on_air
from ..link_files import stream_link
from ..recordings import recording
from ..registry import scene
from ..transmitters.coding import convolved, crc, nrz_m, reed_solomon, self_scrambled, shift_register
from ..transmitters.mapping import antipodal, modulate

# For each (a, b), x^a + x^b + 1 is primitive.
REGISTERS = [(7, 4), (9, 5), (10, 3), (11, 2), (15, 14), (15, 4), (17, 5), (20, 3)]
FIELDS = [0x11D, 0x12B, 0x14D, 0x15F, 0x163, 0x171, 0x187, 0x1C3]
CONVOLUTIONAL = ["23 35", "53 75", "247 371", "561 753", "25 33 37", "557 663 711"]


def telemetry(rng: Rng, number: int, size: int) -> bytes:
    """A fixed identifier, a counter, measurements, and a spare part of zeros."""
    return (b"\x5a\x11" + number.to_bytes(2, "big") + rng.bytes(size // 2 - 4)).ljust(size, b"\0")


def taught(folder: Path, lesson: Samples, test: Sent, true_link: str | None) -> Case:
    (samples, words), learned = test, folder / "learned.yml"
    path = write(folder, "x.cf32", samples)
    return Case(
        [path, "--link", learned],
        words,
        share=0.9,
        control=[path, "--link", write(folder, "truth.yml", true_link)] if true_link else None,
        loose=True,
        learn=[write(folder, "lesson.cf32", lesson), "-o", learned],
    )


@scene(
    "",
    "width=16,count=12",
    "whitening=line",
    "lengths=True",
    "width=0",
    "coded=True,modulation=qpsk,snr=6",
    "width=0,coded=True,snr=3",
)
def unlisted_frames(
    folder: Path,
    rng: Rng,
    width: int = 32,
    whitening: str = "frame",
    lengths: bool = False,
    coded: bool = False,
    modulation: str = "bpsk",
    count: int = 40,
    snr: float = 11,
    differential: bool = False,
) -> Case:
    """A sync word, perhaps a length byte, a payload, and a CRC of `width` bits or else Reed-Solomon.

    A scrambler whitens each `frame` or the whole `line`, after any `differential` coding. A convolutional
    code may follow. Random bits lie between the frames.
    """
    marker, size = rng.bytes(4), int(rng.integers(60, 200))
    degree, tap = REGISTERS[rng.integers(len(REGISTERS))]
    start = [1, *map(int, rng.integers(0, 2, degree - 1))]
    polynomial, preset = int(rng.integers(1 << width)) | 1, int(rng.integers(1 << width))
    field, first_root, parity = (int(rng.choice(values)) for values in (FIELDS, [0, 1, 120], [16, 20, 32]))
    polynomials = rng.choice(CONVOLUTIONAL)

    def frame_bits(payload: bytes) -> Bits:
        body = bytes([len(payload)]) + payload if lengths else payload
        check = (
            crc(body, width, polynomial, preset) if width else reed_solomon(body, field, first_root, parity)
        )
        bits = bits_of(body + check)
        if whitening == "frame":
            bits ^= shift_register((degree, degree - tap), start, len(bits))
        return np.r_[bits_of(marker), bits]

    def capture() -> Sent:
        sent = [telemetry(rng, n, int(rng.integers(40, size)) if lengths else size) for n in range(count)]
        parts = []
        for payload in sent:
            parts += [rng.integers(0, 2, rng.integers(100, 400), np.uint8), frame_bits(payload)]
        bits = np.concatenate([*parts, parts[0]])
        if differential:
            bits = nrz_m(bits)
        if whitening == "line":
            bits = self_scrambled(bits, (tap, degree))
        if coded:
            bits = convolved(bits, polynomials)
        return on_air(rng, antipodal(bits, modulation), snr), hexes(sent)

    if width:
        steps = [f"crc: {{width: {width}, polynomial: {polynomial:#x}, start: {preset:#x}}}"]
    else:
        steps = [f"reed_solomon: {{field: {field:#x}, first_root: {first_root}, parity: {parity}}}"]
    if whitening == "frame":
        steps.append(f"scrambler: {{polynomial: [{degree}, {tap}, 0], start: '{''.join(map(str, start))}'}}")
    line = f"scrambler: {{delays: [{tap}, {degree}]}}" if whitening == "line" else ""
    line = ", ".join(filter(None, ["differential: nrz-m" * differential, line]))
    code = write(folder, "truth.conv", f"polynomials {polynomials}\n") if coded else "uncoded"
    true_link = None if lengths else stream_link(modulation, code, size, marker.hex(), steps, line)
    lesson, _ = capture()
    return taught(folder, lesson, capture(), true_link)


def random_shifts(rng: Rng, columns: int, rows: int, z: int) -> Bits:
    """A quasi-cyclic code's table, with 802.11n's dual-diagonal parity part. A block of zeros is -1."""
    free, shifts = columns - rows, np.full((rows, columns), -1)
    for column in range(free):
        weight = 6 if column < 3 else 3
        values = rng.integers(0, z, weight)
        lightest_rows = np.argsort((shifts >= 0).sum(1) + 2 * rng.random(rows))[:weight]
        shifts[lightest_rows, column] = values
    shifts[:, free + 1 :] = (np.eye(rows) + np.eye(rows, k=-1))[:, :-1] - 1
    shifts[[0, rows // 2, -1], free] = 1, 0, 1
    return shifts


def dual_diagonal_words(shifts: Bits, info: list[Bits]) -> Bits:
    """`info` holds a block for each of the table's first columns, with a row for each word."""

    def row_sums(blocks: list[Bits]) -> Bits:
        terms = (zip(blocks, row, strict=False) for row in shifts)
        return np.array(
            [sum(np.roll(block, -shift, 1) for block, shift in row if shift >= 0) for row in terms]
        )

    known = [*info, row_sums(info).sum(0) % 2]
    return np.hstack([*known, *np.cumsum(row_sums(known)[:-1], 0) % 2]).astype(np.uint8)


@scene("", "columns=24,rows=8,z=61,count=5000,weak=5")
def unlisted_ldpc(
    folder: Path,
    rng: Rng,
    columns: int = 20,
    rows: int = 10,
    z: int = 31,
    count: int = 3000,
    snr: float = 12,
    weak: float = 3.5,
) -> Case:
    """A random quasi-cyclic code, back to back on QPSK. The test is far weaker than the lesson."""
    shifts = random_shifts(rng, columns, rows, z)

    def capture(words: int, snr: float) -> Sent:
        info = list(rng.integers(0, 2, (columns - rows, words, z), np.uint8))
        symbols = modulate("qpsk", dual_diagonal_words(shifts, info))[rng.integers(100) :]
        return on_air(rng, symbols, snr, 2), hexes(np.hstack(info))

    table = "\n".join(" ".join(map(str, row)) for row in [(columns, rows, z), *shifts])
    true_link = f"version: 2\nmodulations: qpsk\ncodes: {write(folder, 'truth.qc', table)}\n"
    lesson, _ = capture(count, snr)
    # A random code may have words that are only a few bits apart, so some wrong ones may verify.
    return replace(taught(folder, lesson, capture(300, weak), true_link), others=True)


@scene("", "marker=True")
def nothing_to_learn(folder: Path, rng: Rng, marker: bool = False) -> Case:
    """Random bits, perhaps with a sync word and no check. `berd learn` must exit with 1."""
    data = b"".join(b"\x93\x0b\x51\xde" * marker + rng.bytes(120) for _ in range(200))
    path = write(folder, "x.cf32", on_air(rng, antipodal(bits_of(data), "bpsk"), 12))
    return Case([path], learn=[path, "-o", folder / "learned.yml"])


@scene("", "name=lucky_7.wav", "name=reaktor_hello_world.wav")
def unlisted_recording(folder: Path, rng: Rng, name: str = "lev1.f32") -> Case:
    """Real frames, learned from the recording itself: 27 from the lunar hopper LEV-1, 9 and 3 of cubesats."""
    case, learned = recording(f"packets/{name}", share=0.85, loose=True), folder / "learned.yml"
    source = [*case.arguments, *(["--format", "rf32_le", "--sps", "1"] if name.endswith("f32") else [])]
    return replace(case, arguments=[*source, "--link", learned], learn=[*source, "-o", learned])
