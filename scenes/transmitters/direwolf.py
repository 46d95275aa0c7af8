# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet radio's audio from Dire Wolf's own test: 100 numbered frames in rising noise."""

import re
import shutil
import subprocess
from pathlib import Path

from ..case import Unavailable

FRAMES = 100


def _output(*command: str | Path) -> str:
    if not shutil.which(command[0]):
        raise Unavailable(f"it needs {command[0]}, from Debian's direwolf")
    return subprocess.run(command, capture_output=True, check=True).stdout.decode("latin1")


def rising_noise(path: Path, baud: int, fx25_parity: int = 0) -> list[str]:
    """Writes a WAV file, and gives its frames in hex. Dire Wolf's noise is the same each time."""
    fx25 = ["-X", str(fx25_parity)] if fx25_parity else []
    _output("gen_packets", "-B", str(baud), *fx25, "-n", str(FRAMES), "-r", "48000", "-o", path)
    # Dire Wolf's decoder gives the first frame, and the others differ from it only in their number.
    dump = _output("atest", "-h", "-B", str(baud), path).split("DECODED[2]")[0]
    first = bytes.fromhex("".join(re.findall(r"^  0\w0:  ((?:\w\w )+)", dump, re.MULTILINE)))
    return [first.replace(b"0001 of", b"%04d of" % number).hex() for number in range(1, FRAMES + 1)]
