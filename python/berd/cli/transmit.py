# SPDX-License-Identifier: GPL-3.0-or-later
"""`berd transmit`."""

import math
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import IO, Any

import click
import numpy as np
from numpy.typing import NDArray

from .. import fading, pulse
from ..io.outputs import DataFile
from ..io.sample_formats import find_format
from ..keying import Keying, Modulator
from ..links import load_link
from ..links.sender import Sender
from .options import information_option, key_values


def _payloads(sender: Sender, source: IO[bytes] | None, count: int, seed: int) -> Iterator[NDArray[np.uint8]]:
    """Some whole frames' bits at a time. Each codeword takes whole bytes, as `berd decode` writes it."""
    size, rng = -(-sender.payload_bits // 8), np.random.default_rng(seed)
    batch = sender.payloads_per_frame * max(1, 65536 // sender.frame_length)
    while data := source.read(batch * size) if source else rng.bytes(min(batch, count) * size):
        count = max(count - batch, 0)
        padded = bytearray(data.ljust(-(-len(data) // size) * size, b"\0"))
        words = np.frombuffer(padded, np.uint8).reshape(-1, size)
        if not source:
            words[:, : len(sender.prefix)] = list(sender.prefix)
        yield np.unpackbits(words, axis=1)[:, : sender.payload_bits].ravel()


def _symbols(sender: Sender, payloads: Iterator[NDArray[np.uint8]]) -> Iterator[NDArray[np.complex64]]:
    yield from filter(len, map(sender.send, payloads))
    yield from filter(len, [sender.finish()])


@click.command()
@click.argument("output", type=click.Path(dir_okay=False, allow_dash=True, readable=False))
@click.option("--mod", "--modulation", "modulation", metavar="NAME", help="[default: qpsk, or the link's]")
@click.option("--code", metavar="NAME_OR_FILE", help="[default: wifi_648_r12, or the link's]")
@information_option
@click.option("--link", default="plain", show_default=True, metavar="NAME_OR_FILE", help="The framing.")
@click.option("--link-option", "link_options", multiple=True, metavar="KEY=VALUE", help="See `berd list`.")
@click.option("-i", "--input", "source", type=click.File("rb"), help="Bits, laid out as by `berd decode -o`.")
@click.option(
    "--codewords", type=click.IntRange(1), default=100, show_default=True, help="Or frames, of random bits."
)
@click.option("--sps", default=1.0, show_default=True, help="Samples per symbol; 1 is no pulse.")
@click.option("--rolloff", default=0.35, show_default=True, help="Of the root-raised-cosine pulse.")
@click.option("--index", type=float, help="Of fsk, 4fsk, or pm in radians.  [default: 0.5, 0.27, 1.1]")
@click.option(
    "--bt", type=float, help="Of a keyed waveform's Gaussian filter; 0 is none.  [default: fsk 0.5, 4fsk 0.8]"
)
@click.option("--biphase", is_flag=True, help="Send each symbol as two opposite halves.")
@click.option(
    "--subcarrier", default=0.0, metavar="RATES", help="Put pm's symbols on one, at so many symbol rates."
)
@click.option("--snr", type=float, metavar="DB", help="Add white noise, for this Es/N0.")
@click.option("--paths", metavar="DELAY:DB,...", help="Echoes, with delays in symbols: 0:0,4.8:-3.")
@click.option(
    "--doppler",
    default=0.0,
    metavar="SPREAD",
    help="Let each path fade, with this spread over the symbol rate.",
)
@click.option("--seed", type=click.IntRange(0), default=1, help="Of the random bits, paths and noise.")
def transmit(
    output: str,
    modulation: str | None,
    code: str | None,
    information: str,
    link: str,
    link_options: tuple[str, ...],
    source: BufferedReader | None,
    codewords: int,
    sps: float,
    rolloff: float,
    index: float | None,
    bt: float | None,
    biphase: bool,
    subcarrier: float,
    snr: float | None,
    paths: str | None,
    doppler: float,
    seed: int,
) -> None:
    """Write a signal as cf32 samples of unit power. OUTPUT may be - for standard output.

    \b
    Examples:
      berd transmit test.cf32 --mod 16qam --code wifi_1944_r34 --sps 4 --snr 15
      berd transmit sent.cf32 --link dvbs2 --mod 8psk --code dvbs2_16200_r35 -i bits.bin
      berd transmit shortwave.cf32 --sps 4 --snr 15 --paths 0:0,4.8:0 --doppler 4e-4
      berd transmit beacon.cf32 --link ax25 --link-option bytes=100 --sps 5
      berd transmit gmsk.cf32 --link ccsds --mod fsk --code conv_k7_r12 --sps 8
    """
    pulse.check(sps, rolloff)
    fading.check_spread(doppler)
    echoes = fading.parse_paths(paths or "0:0")
    if snr is not None and not abs(snr) < 300:
        raise ValueError(f"the SNR must be a number of dB, not {snr}")
    if (named := find_format(Path(output).suffix[1:])) and str(named) != "cf32":
        raise ValueError(f"{output}: its name says {named}, but the samples are cf32")
    if Path(output).suffix.casefold() in (".wav", ".sigmf", ".sigmf-meta", ".sigmf-data"):
        raise ValueError(f"{output}: the samples are raw, with no header or metadata; name the file .cf32")
    if source and not source.peek(1):
        raise ValueError(f"{source.name}: it is empty")
    framing = load_link(link)
    pairing = framing.usual_pairing(modulation, code)
    sender = framing.sender(*pairing, key_values(link_options), information)
    keying = Keying(pairing[0], sps, index, bt, biphase, subcarrier)
    runs: Iterator[NDArray[Any]] = Modulator(keying).run(
        _symbols(sender, _payloads(sender, source, codewords, seed))
    )
    if not keying.is_keyed:
        pulse.check(sps / keying.chips, rolloff, staggered := sender.scheme.modulation.staggered)
        runs = runs if sps == keying.chips else pulse.shape(runs, sps / keying.chips, rolloff, staggered)
    if paths or doppler:
        runs = fading.through_paths(runs, echoes, doppler, sps, np.random.default_rng([seed, 2]))
    inputs = framing.files(code) + ([Path(f"/dev/fd/{source.fileno()}")] if source else [])
    rng = np.random.default_rng([seed, 1])
    with DataFile(output, inputs, "made") as file:
        for samples in runs:
            if snr is not None:
                deviation = math.sqrt(sps / 2) * 10 ** (-snr / 20)
                samples = samples + rng.normal(0, deviation, 2 * len(samples)).view(complex)
            samples = samples.real if keying.waveform == "nrz" else samples
            file.write(samples.astype(np.complex64).tobytes())
