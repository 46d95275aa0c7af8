# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds mutated matrices, link files and captures to their readers.

Usage: fuzz.py [SECONDS], by default 600. Each must open, or be refused by ValueError or OSError
within a second of CPU time. Inputs that do neither are kept, and make the exit status 1.
"""

import random
import re
import shutil
import struct
import sys
import tarfile
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from gnuradio import berd, blocks, gr
from gnuradio.berd.io.captures import open_capture
from gnuradio.berd.paths import data_folder

TOKENS = [
    b"0",
    b"-1",
    b"1e999",
    b"nan",
    b"4294967296",
    b"9" * 30,
    b"[]",
    b"{}",
    b"null",
    b'"',
    b"\n",
    b"*a",
    b"&a ",
    b"\xff" * 4,
    bytes(4),
]
METADATA = b"""{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1000, "core:num_channels": 2},
"captures": [{"core:sample_start": 0, "core:header_bytes": 4, "core:datetime": "2020-01-01T00:00:00Z"},
{"core:sample_start": 9, "core:global_index": 20}]}"""
ALIST = b"6 3\n2 3\n1 1 2 2 1 1\n3 2 3\n1 0\n2 0\n1 3\n2 3\n1 0\n3 0\n1 3 5\n2 4 0\n3 4 6\n"


def seeds(folder: Path) -> dict[Path, bytes]:
    """Sound files of each kind, by the path to which their mutations are written."""
    samples = np.arange(400, dtype="<i2").tobytes()
    (folder / "a.sigmf-data").write_bytes(samples)
    (folder / "a.sigmf-meta").write_bytes(METADATA)
    with tarfile.open(folder / "b.sigmf", "w", format=tarfile.USTAR_FORMAT) as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(folder / name, name)
    header = b"WAVEfmt " + struct.pack("<IHHIIHH4sI", 16, 1, 2, 8000, 32000, 4, 16, b"data", len(samples))
    (folder / "c.wav").write_bytes(b"RIFF" + bytes(4) + header + samples)
    (folder / "d.alist").write_bytes(ALIST)
    top, sink = (
        gr.top_block(),
        blocks.file_meta_sink(8, str(folder / "e.dat"), 1e3, 1, blocks.GR_FILE_FLOAT, True, 8),
    )
    top.connect(blocks.vector_source_c([1] * 20), sink)
    top.run()
    sink.close()
    codes = {
        path.suffix: path for path in sorted(data_folder().glob("codes/*"), key=lambda p: -p.stat().st_size)
    }
    for path in [*codes.values(), *data_folder().glob("links/*")]:
        shutil.copy(path, folder)
    return {path: path.read_bytes() for path in sorted(folder.iterdir()) if path.suffix != ".sigmf-data"}


def mutate(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 5])):
        words = list(re.finditer(rb"[\w.-]+", data[:8000]))
        if words and rng.random() < 0.5:
            (begin, end), other = rng.choice(words).span(), rng.choice(words)[0]
        else:
            begin = rng.randrange(min(len(data), rng.choice([200, 8000])) + 1)
            end, other = begin + rng.choice([0, 1, 4, 40, 10**6]), data[rng.randrange(len(data) + 1) :][:30]
        data = data[:begin] + rng.choice([rng.choice(TOKENS), rng.randbytes(1), other, b""]) + data[end:]
    return data


def read(path: Path) -> None:
    if path.suffix == ".yml":
        berd.candidates("qpsk", "dvbs2_16200_r12" if "dvb" in path.name else None, path)
    elif path.suffix in (".sigmf-meta", ".sigmf", ".wav", ".dat"):
        recording = open_capture(str(path))
        list(recording.pieces(lambda: 4096))
        recording.stream.close()
    else:
        berd.code(path)


def main() -> int:
    end = time.monotonic() + (float(sys.argv[1]) if len(sys.argv) > 1 else 600)
    rng, folder = random.Random(1), Path(tempfile.mkdtemp(prefix="berd-fuzz-"))
    sound = seeds(folder)
    for path in sound:
        read(path)
    outcomes: Counter[str] = Counter()
    while time.monotonic() < end:
        path = rng.choice(list(sound))
        path.write_bytes(mutate(sound[path], rng))
        start, fault = time.process_time(), ""
        try:
            read(path)
            outcomes["opened"] += 1
        except (ValueError, OSError):
            outcomes["refused"] += 1
            fault = "slow" if time.process_time() - start > 1 else ""
        except Exception as error:
            fault = repr(error)[:200]
        if fault:
            outcomes["faults"] += 1
            print(shutil.copy(path, folder / f"fault{outcomes['faults']}-{path.name}"), fault, flush=True)
    print(dict(outcomes))
    if not outcomes["faults"]:
        shutil.rmtree(folder)
    return int(outcomes["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
