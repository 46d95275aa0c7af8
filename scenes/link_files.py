# SPDX-License-Identifier: GPL-3.0-or-later
"""The link files that a user would write for the scenes' own frames."""

from collections.abc import Sequence

CRC16 = "crc: {width: 16, polynomial: 0x1021, start: 0xFFFF}"
CRC32 = "crc: {width: 32, polynomial: 0x04C11DB7, start: 0xFFFFFFFF, xor: 0xFFFFFFFF, reflected: yes}"


def stream_link(
    modulation: str, code: object, size: int, marker: str, steps: Sequence[str], line: str = ""
) -> str:
    """Frames of `size` bytes pass the `steps`, and follow a `marker` in hex. All then passes the `line`."""
    lines = [
        "version: 2",
        f"modulations: {modulation}",
        f"codes: {code}",
        "stream:",
        f"  bytes: {size}",
        "  steps:",
        *(f"    - {step}" for step in steps),
        f"  marker: {{bits: 0x{marker}}}",
    ]
    if line:
        lines.append(f"  line: [{line}]")
    return "\n".join(lines) + "\n"
