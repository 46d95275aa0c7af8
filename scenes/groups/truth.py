# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that tempt a receiver to verify wrong words, or to lose right ones in silence."""

import struct
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

from ..bits import Rng, bits_of, hexes
from ..case import Arguments, Case, write
from ..channels import noisy, on_air
from ..link_files import CRC16, CRC32, stream_link
from ..registry import scene
from ..transmitters.ccsds import cadu_bits, ccsds, transfer_frames
from ..transmitters.coding import G3RUH, crc16, crc32, k7, self_scrambled
from ..transmitters.direwolf import rising_noise
from ..transmitters.dvb import FIELD_BYTES, crc8
from ..transmitters.links import shaped
from ..transmitters.mapping import antipodal
from .dvb import broadcast


@scene("", "depth=1", "depth=1,length=114")
def no_randomiser(
    folder: Path, rng: Rng, depth: int = 4, length: int = 223, modulation: str = "bpsk", snr: float = 6
) -> Case:
    """CCSDS's randomiser is itself a Reed-Solomon word, so a full frame sent without it passes after it."""
    frames = transfer_frames(rng, 20, depth * length)
    bits = k7(cadu_bits(rng, frames, depth, randomised=False), invert_second=True)
    path = write(folder, "x.cf32", on_air(rng, antipodal(bits, modulation), snr))
    control: Arguments = [path, "--link", "ccsds", "--link-option", "randomizer=0"]
    return Case([path], hexes(frames), share=0.7, control=control)


@scene("", "kind=left")
def audio(
    folder: Path,
    rng: Rng,
    kind: str = "stereo",
    link: str = "ax25",
    baud: float = 1200,
    centre: float = 1500,
    more: float = 3,
) -> Case:
    """A sideband receiver's audio: in both channels of a WAV or in one, clipped, or behind a voice filter.

    The control is plain mono.
    """
    rate = 48000
    x, words, noise = shaped(rng, link, rate / baud, times=0.4, offset=centre / rate, more=more)
    good = signal.lfilter(signal.firwin(301, centre + 1.5 * baud, fs=rate), 1, (x + noise).real)
    good = 4000 * good / good.std()
    match kind:
        case "stereo":
            bad = np.column_stack([good, good])
        case "left":
            bad = np.column_stack([good, rng.normal(0, 2, len(good))])
        case "clipped":
            bad = np.clip(20 * good, -32767, 32767)
        case "voice":
            bad = signal.sosfilt(signal.ellip(6, 2, 50, [500, 2400], "band", fs=rate, output="sos"), good)
        case _:
            raise ValueError(f"the kind is stereo, left, clipped or voice, not {kind}")
    wavfile.write(folder / "x.wav", rate, bad.astype(np.int16))
    wavfile.write(folder / "control.wav", rate, good.astype(np.int16))
    return Case([folder / "x.wav"], words, share=0.9, control=[folder / "control.wav"])


@scene("", "marker=EB90,width=16,used=252")
def own_link(
    folder: Path, rng: Rng, marker: str = "930B51DE", width: int = 32, used: int = 12, size: int = 252
) -> Case:
    """A user's link file: frames padded with zeros under a line scrambler; a short marker and a short CRC."""
    sent = [rng.bytes(used).ljust(size, b"\0") for _ in range(30)]
    check, step = (crc32, CRC32) if width == 32 else (crc16, CRC16)
    frames = b"".join(bytes.fromhex(marker) + one + check(one) for one in sent)
    bits = bits_of(rng.bytes(100) + frames + rng.bytes(100))
    x = on_air(rng, antipodal(k7(self_scrambled(bits, G3RUH))), 14)
    link = stream_link("qpsk", "conv_k7_r12", size, marker, [step], f"scrambler: {{delays: {list(G3RUH)}}}")
    return Case([write(folder, "x.cf32", x), "--link", write(folder, "mine.yml", link)], hexes(sent))


@scene()
def high_efficiency(folder: Path, rng: Rng) -> Case:
    """In DVB-S2X's GSE-HEM the header's CRC-8 is sent XOR 1."""
    header = struct.pack(">BBHHBH", 0xB2, 0, 0, 8 * FIELD_BYTES, 0, 0)
    frames = [header + bytes([crc8(header)[0] ^ 1]) + rng.bytes(FIELD_BYTES) for _ in range(20)]
    return broadcast(folder, rng, frames, "--bbframes", b"".join(frames))


@scene("", "receivers=16")
def shared_noise(folder: Path, rng: Rng, receivers: int = 8, common: float = 5, own: float = 9) -> Case:
    """Antennas close together hear the same outside noise. The control is one of them alone."""
    symbols, words = ccsds(rng, frames=12)
    x = on_air(rng, symbols, common + 6, 5)
    paths = [
        write(folder, f"x{k}.cf32", noisy(rng, x * np.exp(1j * k), own + 6, 5)) for k in range(receivers)
    ]
    return Case(paths, words, share=0.9, control=paths[:1])


@scene()
def foreign_tones(folder: Path, rng: Rng) -> Case:
    """Packet radio's audio tones. Nothing need decode, but no word may verify that was not sent."""
    path = folder / "x.wav"
    return Case([path], rising_noise(path, 1200, fx25_parity=64), share=0)
