# SPDX-License-Identifier: GPL-3.0-or-later
"""What `berd decode` names and verifies in a folder of recordings with no hints, beside gr-satellites.

The recordings of docs/results.md are found by name anywhere under FOLDER, and any other captures follow
them. gr-satellites runs on the known ones if it is installed. It is told the satellite, and uploads nothing.
"""

import argparse
import json
import os
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import soundfile
from gnuradio.berd import jobs

from scenes import patience


class Known(NamedTuple):
    name: str
    satellite: str = ""  # gr-satellites knows it by this name.
    flags: str = ""  # These say what a raw file cannot.
    published_as: str = ""  # docs/recordings.md says where.


KNOWN = [
    Known("by701.wav", "BY70-1"),
    Known("lrpt_300ksps.cu8", flags="--format cu8 --sample-rate 300k", published_as="source_output.raw"),
    Known("picsat_9k6.wav", "PicSat"),
    Known("picsat.wav", "PicSat"),
    Known("entrysat.wav", "EntrySat"),
    Known("pwsat2.wav", "PW-Sat2"),
    Known("gr01.wav", "GR01"),
    Known("kr01.wav", "KR01"),
    Known("il01.wav", "IL01"),
    Known("itasat1.wav", "ITASAT 1"),
    Known("sat_3cat_2.wav", "3CAT-2"),
    Known("delfic3.wav", "DELFI-C3"),
    Known("ao73.wav", "AO-73"),
    Known("nayif1.wav", "Nayif-1"),
    Known("gomx_3.wav", "GOMX-3"),
    Known("ca03_9k6.wav", "CA03"),
    Known("1kuns_pf.wav", "1KUNS-PF"),
    Known("aistechsat3.wav", "AISTECHSAT-3"),
    Known("innosat_2.wav", "INNOSAT-2"),
    Known("ty_2.wav", "TY-2"),
    Known("vzlusat2.wav", "VZLUSAT-2"),
    Known("aisat.wav", "AISAT"),
    Known("gomx_1.wav", "GOMX-1"),
    Known("au02.wav", "AU02"),
    Known("reaktor_hello_world.wav", "Reaktor Hello World"),
    Known("smog_p_long.wav", "SMOG-P"),
    Known("ks_1q.wav", "KS-1Q"),
    Known("us01.wav", "US01"),
    Known("quetzal1.wav", "Quetzal-1"),
    Known("aalto1.wav", "AALTO-1"),
    Known("tigrisat.wav", "TIGRISAT"),
    Known("swiatowid_ax25.wav", "Swiatowid", published_as="swiatowid-ax25.wav"),
    Known("by02.wav", "BY02"),
    Known("ua01.wav", "UA01"),
    Known("sideband.cf32", flags="--sample-rate 1674.107", published_as="voyager1_sideband.c64"),
    Known(
        "qo100_32apsk_8ksps.cf32",
        flags="--sample-rate 8000",
        published_as="32apsk_qo100_2021-04-11T13:17:58.710957_8ksps.c64",
    ),
    Known("hfdl.wav", published_as="HFDL_test_12k_cf13270_df13270.wav"),
    Known("m110_2400S.wav"),
    Known("msk144_181211_120800.wav", published_as="181211_120800.wav"),
]

# A file of another name is taken for a capture if it ends in one of these.
CONTAINERS = (".wav", ".flac", ".ogg", ".mp3", ".npy", ".sdriq", ".sigmf", ".sigmf-meta")
RAW = (".cf32", ".fc32", ".cfile", ".c64", ".ci16", ".cs16", ".ci8", ".cs8", ".cu8", ".f32", ".s16", ".raw")


class Found(NamedTuple):
    path: Path
    label: str
    known: Known


def find(folder: Path) -> tuple[list[Found], list[str]]:
    """The captures, with the known ones first; and the names of the known ones that are absent."""
    others = sorted(path for path in folder.rglob("*") if path.is_file())
    copies = Counter(path.name for path in others)

    def found(path: Path, known: Known) -> Found:
        return Found(path, str(path.relative_to(folder)) if copies[path.name] > 1 else path.name, known)

    captures, absent = [], []
    for known in KNOWN:
        paths = [path for path in others if path.name in (known.name, known.published_as)]
        others = [path for path in others if path not in paths]
        captures += [found(path, known) for path in paths]
        if not paths:
            absent.append(known.name)
    captures += [found(path, Known(path.name)) for path in others if path.suffix.lower() in CONTAINERS + RAW]
    return captures, absent


# Version 4.4 still looks for two names where GNU Radio 3.9 had them.
PEER = (
    "/usr/bin/python3",
    "-c",
    "import runpy, shutil; from gnuradio import blocks, gr;"
    "blocks.byte_t, blocks.float_t = gr.types.byte_t, gr.types.float_t;"
    "runpy.run_path(shutil.which('gr_satellites'), run_name='__main__')",
)


def peer_frames(satellite: str, path: Path) -> int | str:
    """It reads one channel of a WAV file, and needs to be told the rate. Its uploads are off."""
    with tempfile.TemporaryDirectory() as home:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        samples[:, 0].tofile(raw := Path(home) / "samples")
        done = patience.run(
            [*PEER, satellite, "--rawfile", raw, "--samp_rate", str(rate), "--hexdump"],
            env=os.environ | {"HOME": home, "GR_SATELLITES_SUBMIT_TLM": "0"},
            cwd=home,
            capture_output=True,
        )
        return "does not run" if done.returncode else done.stdout.count(b"\n0000: ")


def row(capture: Found) -> str:
    path, label, known = capture
    try:
        command = ["berd", "decode", str(path), "--json", *known.flags.split()]
        done = patience.run(command, capture_output=True, text=True, most_cpu_seconds=float("inf"))
        if done.returncode not in (0, 1) or not done.stdout:
            return f"| {label} | not decoded: {' '.join(done.stderr.split())} | | | |"
        has_peer = known.satellite and shutil.which("gr_satellites")
        peer = peer_frames(known.satellite, path) if has_peer else ""
    except patience.GaveUp as error:
        return f"| {label} | {error} | | | |"
    summary = json.loads(done.stdout.splitlines()[-1])
    named = ", ".join(filter(None, (summary[key] for key in ("modulation", "code", "link")))) or "nothing"
    baud = f"{summary['symbol_rate']:.0f}" if summary["modulation"] and summary["symbol_rate"] else ""
    return f"| {label} | {named} | {baud} | {summary['verified']} | {peer} |"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--workers", type=int, help="how many run at once (default: one for each core)")
    args = parser.parse_args(argv)
    captures, absent = find(args.folder.resolve())
    if not captures:
        parser.error(f"there are no captures under {args.folder}; docs/recordings.md says where to get some")
    print("| Recording | Named | Baud | Frames verified | gr-satellites |\n|---|---|---|---|---|")
    for line in jobs.ordered(row, captures, args.workers):
        print(line, flush=True)
    if absent:
        print(f"\nAbsent (docs/recordings.md says where each is published): {', '.join(absent)}")


if __name__ == "__main__":
    main()
