# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, however an editor saved them."""

import codecs
from pathlib import Path

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {
    "\r\n": "\n",
    "\r": "\n",
    "\x1a": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
}


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with plain newlines, spaces and minus signs."""
    try:
        with path.open("rb") as file:
            data = None if path.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    if data is None or len(data) > limit:
        raise ValueError(f"{path}: larger than the limit of {limit >> 10} KiB")
    try:
        return decode_text(data)
    except ValueError as cause:
        raise ValueError(f"{path}: {cause}") from None


def decode_text(data: bytes, *, exact: bool = False) -> str:
    """With `exact`, characters that only look like plain ones are kept."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:  # only comments hold more than ASCII, so any code page will do
        text = data.decode("cp1252" if _encoding(data) == "utf-8" else _encoding(data), errors="replace")
    if "\0" in text:
        raise ValueError("not a text file")
    if exact:
        return text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}").rstrip("\x1a")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def file_version(path: Path) -> tuple[int, ...]:
    """A key for caches, which changes when the file does."""
    try:
        status = path.stat()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    return status.st_ino, status.st_size, status.st_ctime_ns
