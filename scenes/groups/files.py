# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other programs save them."""

import hashlib
import json
import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..bits import Rng, Samples, Sent
from ..case import Case, write
from ..channels import noisy, on_air
from ..registry import scene
from ..stock import run_to_end
from ..transmitters.ldpc import wifi

SAMPLE_RATE, SYMBOL_RATE = 1_000_000, 250e3
SATDUMP_STEM = "2020-01-01_00-00-00_1000000SPS_1700000000Hz"


def easy(rng: Rng) -> Sent:
    """The samples of a strong signal, so that only the file's form is on trial."""
    symbols, words = wifi(rng, count=100)
    return on_air(rng, symbols, 10, offset=0.05), words


def integers(x: Samples, kind: str, level: float = 0.15) -> bytes:
    """I and Q in turn, of a NumPy type such as i2, with an RMS that is `level` of full scale."""
    half = 2 ** (8 * int(kind[1]) - 1)
    values = np.round(np.asarray(x, complex).view(float) * level * half / np.sqrt(np.mean(abs(x) ** 2) / 2))
    zero = half if kind[0] == "u" else 0
    return (np.clip(values, -half, half - 1) + zero).astype(f"<{kind}").tobytes()


def wav_header(length: int, data_chunk: bool = True) -> bytes:
    """For two channels of 16 bits. The lengths wrap at 4 GiB, as a careless recorder's do."""
    body = b"WAVE" + struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, SAMPLE_RATE, 4 * SAMPLE_RATE, 4, 16)
    if data_chunk:
        body += struct.pack("<4sI", b"data", length % 2**32)
    return struct.pack("<4sI", b"RIFF", (len(body) + length) % 2**32) + body


def kiwi_chunks(data: bytes) -> bytes:
    """KiwiSDR puts a time stamp before each 2048 bytes, which have a data chunk of their own."""
    pieces = (data[at : at + 2048] for at in range(0, len(data), 2048))
    stamp = struct.pack("<4sIBBII", b"kiwi", 10, 0, 0, 1, 0)
    return b"".join(stamp + struct.pack("<4sI", b"data", len(piece)) + piece for piece in pieces)


@scene("kind=stale", "kind=wrapped", "kind=kiwi")
def wav(folder: Path, rng: Rng, kind: str = "stale") -> Case:
    """A recorder that died; a length that wrapped past 4 GiB (a sparse file); KiwiSDR's repeated chunks."""
    x, words = easy(rng)
    data = kiwi_chunks(integers(x, "i2")) if kind == "kiwi" else integers(x, "i2")
    claimed = len(data) * 3 // 40 * 4 if kind == "stale" else len(data)
    with (folder / "x.wav").open("wb") as file:
        file.write(wav_header(claimed, data_chunk=kind != "kiwi"))
        if kind == "wrapped":
            file.seek(2**32, os.SEEK_CUR)
        file.write(data)
    return Case([folder / "x.wav"], words, summary={"symbol_rate": SYMBOL_RATE})


@scene("", f"name={SATDUMP_STEM}.s16,kind=i2", "name=x.c64,rate=False")
def file_name(
    folder: Path, rng: Rng, name: str = f"{SATDUMP_STEM}.f32", kind: str = "", rate: bool = True
) -> Case:
    """SatDump's files are complex, whatever the extension, and their names give the rate."""
    x, words = easy(rng)
    path = write(folder, name, integers(x, kind) if kind else x)
    return Case([path], words, summary={"symbol_rate": SYMBOL_RATE} if rate else {})


@scene("kind=sdriq", "kind=npy", "kind=ogg", "kind=flac")
def container(folder: Path, rng: Rng, kind: str = "sdriq") -> Case:
    """SDRangel's recordings, NumPy's arrays, and audio as SatNOGS keeps it."""
    x, words = easy(rng)
    path = folder / f"x.{kind}"
    if kind == "sdriq":
        header = struct.pack("<IQQII", SAMPLE_RATE, 435000000, 1577836800000, 24, 0)
        path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + integers(x, "i4", 0.15 / 256))
    elif kind == "npy":
        np.save(path, x.astype(np.complex64))
    else:
        symbols, words = wifi(rng, "bpsk_12", 648, 60)
        vorbis, flac = (blocks.FORMAT_OGG, blocks.FORMAT_VORBIS), (blocks.FORMAT_FLAC, blocks.FORMAT_PCM_16)
        sink = blocks.wavfile_sink(str(path), 1, 48000, *(vorbis if kind == "ogg" else flac))
        run_to_end(blocks.vector_source_f(0.15 * on_air(rng, symbols, 12, 5, offset=0.25).real), sink)
        sink.close()
    return Case([path], words)


@scene("", "shorts=True")
def meta_sink(folder: Path, rng: Rng, shorts: bool = False) -> Case:
    """File Meta Sink starts a header at any tag, and leaves its time as it was.

    GRC's sc16 is shorts with a vector length of 2.
    """
    x, words = easy(rng)
    if shorts:
        source = blocks.vector_source_s(np.frombuffer(integers(x, "i2"), "<i2").tolist(), False, 2)
        size, kind = 4, blocks.GR_FILE_SHORT
    else:
        notes = [(at, pmt.intern("note"), pmt.PMT_T, pmt.PMT_F) for at in range(0, len(x), 20000)]
        source = blocks.vector_source_c(x, False, 1, [gr.tag_utils.python_to_tag(note) for note in notes])
        size, kind = 8, blocks.GR_FILE_FLOAT
    path = folder / "x.dat"
    sink = blocks.file_meta_sink(
        size, str(path), SAMPLE_RATE, 1, kind, not shorts, 100000, pmt.make_dict(), False
    )
    run_to_end(source, sink)
    sink.close()
    return Case([path], words, share=1, summary={"gaps": 0})


@scene("kind=large_index", "kind=short_gap", "kind=collection")
def sigmf(folder: Path, rng: Rng, kind: str = "large_index") -> Case:
    """Indices that a double cannot hold; a gap that only the times show; two recordings as an array."""
    x, words = easy(rng)
    captures: list[dict[str, Any]] = [{"core:sample_start": 0}]
    if kind == "large_index":
        starts = range(0, len(x), 20001)
        captures = [{"core:sample_start": at, "core:global_index": 17040672000000001 + at} for at in starts]
    elif kind == "short_gap":
        x = np.r_[x[:100000], x[105001:]]
        captures = [
            {"core:sample_start": 0, "core:datetime": "2024-01-01T00:00:00.000000000Z"},
            {"core:sample_start": 100000, "core:datetime": "2024-01-01T00:00:00.105001000Z"},
        ]
    common = {"core:datatype": "cf32_le", "core:sample_rate": float(SAMPLE_RATE), "core:version": "1.2.0"}
    meta = json.dumps({"global": common, "captures": captures, "annotations": []}).encode()
    for name in "ab":
        write(folder, f"{name}.sigmf-data", noisy(rng, x, 15))
        path = write(folder, f"{name}.sigmf-meta", meta)
    if kind == "collection":
        streams = [{"name": name, "hash": hashlib.sha512(meta).hexdigest()} for name in "ab"]
        collection = {"collection": {"core:version": "1.2.0", "core:streams": streams}}
        path = write(folder, "x.sigmf-collection", json.dumps(collection))
    return Case([path], words, summary={"gaps": int(kind == "short_gap")})
