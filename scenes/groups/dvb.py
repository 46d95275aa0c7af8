# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-S2 as it is broadcast."""

from pathlib import Path

import numpy as np

from ..bits import Rng, bits_of
from ..case import Arguments, Case, write
from ..channels import on_air
from ..registry import scene
from ..transmitters import dvb


def broadcast(
    folder: Path, rng: Rng, bbframes: list[bytes], flag: str, holds: bytes | None, *more: str, says: str = ""
) -> Case:
    """The output file of `flag` must hold what is given, unless that is None."""
    symbols, words = dvb.s2_from_bbframes(np.array([bits_of(frame) for frame in bbframes]))
    path, out = write(folder, "x.cf32", on_air(rng, symbols, 8)), folder / "out"
    output = (out, holds) if holds else None
    return Case([path, "--link", "dvbs2", flag, out, *more], words, output=output, says=says)


@scene("", "flag=--transport-stream")
def generic_stream(folder: Path, rng: Rng, flag: str = "--bbframes") -> Case:
    """GSE has no transport stream. Its BBFRAMEs go to other tools, and the user is told."""
    gse_header = b"\xe3\x63\x08\x00"
    frames = [dvb.bbframe(0x70, gse_header + rng.bytes(dvb.FIELD_BYTES - len(gse_header))) for _ in range(20)]
    if flag == "--bbframes":
        return broadcast(folder, rng, frames, flag, b"".join(frames))
    return broadcast(folder, rng, frames, flag, None, says="--bbframes")


@scene("", "chosen=False")
def multistream(folder: Path, rng: Rng, chosen: bool = True) -> Case:
    """Streams 4 and 5 take turns. If none is chosen the first is written, and the user is told."""
    first, second = dvb.packets(rng, 47), dvb.packets(rng, 47)
    pairs = zip(dvb.packet_bbframes(first, 0xD0, 4), dvb.packet_bbframes(second, 0xD0, 5), strict=True)
    frames = [frame for pair in pairs for frame in pair]
    if chosen:
        return broadcast(folder, rng, frames, "--transport-stream", b"".join(second), "--stream-id", "5")
    return broadcast(folder, rng, frames, "--transport-stream", b"".join(first), says="--stream-id")


@scene()
def deleted_nulls(folder: Path, rng: Rng) -> Case:
    """Each packet has three bytes of ISSY, and a DNP byte that counts two null packets deleted before it."""
    packets = dvb.packets(rng, 92)
    frames = dvb.packet_bbframes([one + b"\x80" + rng.bytes(2) + b"\2" for one in packets], 0xFC)
    stream = b"".join(2 * dvb.NULL_PACKET + one for one in packets)
    return broadcast(folder, rng, frames, "--transport-stream", stream)


@scene()
def gold_code(folder: Path, rng: Rng) -> Case:
    """The physical layer's scrambler has a random Gold code. The control is told it."""
    gold = int(rng.integers(1, 262141))
    symbols, words = dvb.dvbs2(rng, "8psk_2_3", gold=gold)
    arguments: Arguments = [write(folder, "x.cf32", on_air(rng, symbols, 10)), "--link", "dvbs2"]
    return Case(arguments, words, control=[*arguments, "--link-option", f"gold_code={gold}"])


@scene()
def dummy_frames(folder: Path, rng: Rng, snr: float = 2) -> Case:
    """One to three dummy frames follow each real one."""
    symbols, words = dvb.dvbs2(rng, frames=16)
    dummy = dvb.s2_dummy_frame()
    parts = [np.r_[frame, np.tile(dummy, 1 + i % 3)] for i, frame in enumerate(np.split(symbols, 16))]
    x = on_air(rng, np.concatenate(parts), snr, 2)
    return Case([write(folder, "x.cf32", x), "--link", "dvbs2"], words)


@scene("", "modcod=8psk_23_36,snr=7.5", "modcod=16apsk_26_45,snr=9", "modcod=8_16_20_20apsk_4_5,snr=18")
def s2x(folder: Path, rng: Rng, modcod: str = "qpsk_11_20", snr: float = 2.5) -> Case:
    symbols, words = dvb.dvbs2(rng, modcod, 6, short=False)
    return Case([write(folder, "x.cf32", on_air(rng, symbols, snr, 2, rolloff=0.1))], words)
