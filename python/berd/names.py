# SPDX-License-Identifier: GPL-3.0-or-later
"""Names as people type them."""

import difflib
import re
from collections.abc import Collection
from functools import lru_cache

_SPELLINGS = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk"}


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """One form for all spellings of a name: 16-QAM, QAM16 and 16qam fold alike."""
    bare = re.sub(r"[\s_./-]", "", name.casefold())
    bare = re.sub(r"^(qam|a?psk)(\d+)$", r"\2\1", bare)
    return _SPELLINGS.get(bare, bare)


def find(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` spells, if any."""
    if name in known:
        return name
    return next((other for other in known if fold(other) == fold(name)), None)


def lookup(kind: str, name: str, known: Collection[str]) -> str:
    """As `find`, but an unknown name is a ValueError that suggests the nearest."""
    if (found := find(name, known)) is None:
        raise ValueError(unknown(kind, name, known))
    return found


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not known."""
    folded = {fold(other): other for other in known}
    message = f"unknown {kind} {name[:80]!r}"
    if nearest := difflib.get_close_matches(fold(name[:80]), folded, n=1, cutoff=0.5):
        return f"{message}; did you mean {folded[nearest[0]]}?"
    if not known:
        return f"{message}; there are none"
    return f"{message}; choose from {', '.join(list(known)[:12])}{', ...' * (len(known) > 12)}"
