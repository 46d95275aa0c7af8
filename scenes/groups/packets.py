# SPDX-License-Identifier: GPL-3.0-or-later
"""Further framings of weather satellites, cubesats and packet radio."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, digital

from ..bits import Bits, Rng, Samples, bits_of, hexes
from ..case import Case, impaired, write
from ..channels import noisy, on_air, tone, unit
from ..link_files import CRC16, CRC32, stream_link
from ..recordings import recording
from ..registry import scene
from ..stock import run
from ..transmitters.ccsds import cadu_bits, transfer_frames
from ..transmitters.coding import crc16, crc32, k7, nrz_m
from ..transmitters.direwolf import FRAMES, rising_noise
from ..transmitters.mapping import antipodal

CUBESATS = ["1kuns_pf", "aistechsat3", "innosat_2", "ty_2", "vzlusat2", "ca03_9k6", "aisat", "gomx_1", "au02"]
CUBESATS += ["smog_p_long", "../satellites/gomx_3"]


@scene("", "inner=False,staggered=True,snr=11")
def two_rails(folder: Path, rng: Rng, inner: bool = True, staggered: bool = False, snr: float = 7) -> Case:
    """Odd and even bits are coded apart, on I and on Q: with K = 7 (FengYun-3), or NRZ-M alone (Aqua).

    The control codes them together.
    """
    frames = transfer_frames(rng, 24, 892)
    bits = cadu_bits(rng, frames)

    def code(rail: Bits) -> Bits:
        return k7(rail) if inner else nrz_m(rail)

    apart = np.column_stack([code(bits[::2]), code(bits[1::2])])
    bad, good = (on_air(rng, antipodal(line), snr, staggered=staggered) for line in (apart, code(bits)))
    return impaired(folder, bad, good, hexes(frames), share=0.9)


@scene()
def meteor_80k(folder: Path, rng: Rng, count: int = 170, snr: float = 7) -> Case:
    """An interleaver of 36 branches, and 8 sync bits before every 72. The control lacks both."""
    branches, block, frame_bits = 36, 72, 16384
    lag = branches * 2048  # Each branch is 2048 of its own bits later than the last.
    frames = transfer_frames(rng, count, 892)
    bits = k7(nrz_m(cadu_bits(rng, frames, dual=False)))
    at = np.arange(len(bits) // block * block)
    source = at - at % branches * lag
    rows = np.where(source >= 0, bits[np.maximum(source, 0)], rng.integers(0, 2, len(at))).reshape(-1, block)
    interleaved = np.hstack([np.tile(bits_of(b"\x27"), (len(rows), 1)), rows])
    whole = (len(bits) - (branches - 1) * lag) // frame_bits - 1

    def sent(line: Bits) -> Samples:
        return on_air(rng, antipodal(line), snr, 2.5, rolloff=0.5, staggered=True)

    bad, good = sent(interleaved), sent(bits[: frame_bits * (whole + 1)])
    return impaired(folder, bad, good, hexes(frames[:whole]), share=0.8, others=True)


@scene("", "inner=True,snr=3")
def only_fecf(folder: Path, rng: Rng, inner: bool = False, size: int = 1024, snr: float = 12) -> Case:
    """There is no Reed-Solomon: the frame's own CRC-16 is its check. The control's link file says so."""
    frames = transfer_frames(rng, 20, size - 2)
    bits = cadu_bits(rng, [frame + crc16(frame) for frame in frames], parity=False)
    path = write(folder, "x.cf32", on_air(rng, antipodal(k7(bits) if inner else bits, "bpsk"), snr))
    steps = [CRC16, "scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}"]
    link = stream_link("bpsk", "conv_k7_r12" if inner else "uncoded", size - 2, "1ACFFC1D", steps)
    return Case([path], hexes(frames), share=0.9, control=[path, "--link", write(folder, "fecf.yml", link)])


@scene()
def stock_packets(
    folder: Path, rng: Rng, modulation: str = "qpsk", differential: bool = True, snr: float = 16
) -> Case:
    """GNU Radio's packet tutorial: access code, length twice, payload, CRC-32, Constellation Modulator."""
    size, header = 52, "E15AE893" + 2 * "0038"
    sent = [rng.bytes(size) for _ in range(100)]
    data = b"".join(bytes.fromhex(header) + one + crc32(one) for one in sent)
    source = blocks.vector_source_b(np.frombuffer(rng.bytes(100) + data + rng.bytes(100), np.uint8))
    constellation = getattr(digital, f"constellation_{modulation}")().base()
    x = unit(
        run(source, digital.generic_mod(constellation, differential, 4, True, 0.35), blocks.vector_sink_c())
    )
    path = write(folder, "x.cf32", noisy(rng, x * tone(len(x), 0.01), snr))
    link = stream_link(modulation, "uncoded", size, header, [CRC32], "differential: nrz-m" * differential)
    return Case([path, "--link", write(folder, "packets.yml", link)], hexes(sent))


@scene(*(f"name={name}" for name in CUBESATS))
def cubesat(folder: Path, rng: Rng, name: str = "ty_2") -> Case:
    """Real FM audio, with the framings of GomSpace's radios and of AO-40."""
    return recording(f"packets/{name}.wav", loose=True)


@scene("", "baud=9600,parity=32,least=73")
def fx25_ramp(folder: Path, rng: Rng, baud: int = 1200, parity: int = 16, least: int = 88) -> Case:
    """AX.25 inside FX.25's Reed-Solomon code. Dire Wolf gives 78 and 73 of these frames."""
    path = folder / "x.wav"
    return Case([path], rising_noise(path, baud, parity), share=least / FRAMES)
