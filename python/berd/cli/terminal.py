# SPDX-License-Identifier: GPL-3.0-or-later
"""Text for people."""


def printable(text: str) -> str:
    """Names from files and metadata must not steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def hertz(value: float | None, unit: str = "Hz", sign: str = "") -> str:
    if value is None:
        return ""
    scale, prefix = next(((s, p) for s, p in [(1e6, "M"), (1e3, "k")] if abs(value) >= s), (1, ""))
    return f"{value / scale:{sign}.5g} {prefix}{unit}"
