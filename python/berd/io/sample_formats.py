# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored, and their conversion to complex floats."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import names

_SIZES = {"f": (32, 64), "i": (8, 16, 24, 32), "u": (8, 16, 32)}
_CANONICAL = [f"{part}{kind}{bits}" for part in "cr" for kind, sizes in _SIZES.items() for bits in sizes]
_OTHER_NAMES = {
    "cf32": "fc32 cfile complex complex64 32fc",
    "cf64": "fc64 complex128 64fc",
    "ci32": "cs32 sc32",
    "ci16": "cs16 sc16 16sc complex32s",
    "ci8": "cs8 sc8 8sc complex16s",
    "cu8": "uc8 8uc complex16u",
    "rf32": "f32",
}
_NAMES = {name: name for name in _CANONICAL} | {
    other: name for name, others in _OTHER_NAMES.items() for other in others.split()
}


@dataclass(frozen=True)
class SampleFormat:
    is_complex: bool
    kind: str
    """f, i or u, as in NumPy."""
    bits: int
    big_endian: bool = False

    def __post_init__(self) -> None:
        if self.bits not in _SIZES[self.kind]:
            raise ValueError(f"samples of {self.bits} bits cannot be read")

    def __str__(self) -> str:
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{'_be' * self.big_endian}"

    @property
    def size(self) -> int:
        """Bytes in a sample."""
        return self.bits // 8 * (1 + self.is_complex)

    def values(self, data: bytes) -> NDArray[np.floating]:
        """The numbers in `data`. Integers are scaled to a full range of 1."""
        order, bits = ">" if self.big_endian else "<", self.bits
        if bits == 24:
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data, bits = np.pad(triples, [(0, 0), (0, 1) if self.big_endian else (1, 0)]).tobytes(), 32
        stored = np.frombuffer(data, f"{order}{self.kind}{bits // 8}")
        if self.kind == "f":
            return stored
        half = np.float32(2 ** (bits - 1))
        values = stored.astype(np.float32)
        return (values - (half - np.float32(0.5)) if self.kind == "u" else values) / half

    def convert(self, data: bytes, channels: int) -> NDArray[np.complex64]:
        """One row for each channel. Real samples get an imaginary part of zero."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.values(data).astype(np.float32, copy=False)
        samples = values.view(np.complex64) if self.is_complex else values.astype(np.complex64)
        return samples.reshape(-1, channels).T

    def is_plausible(self, data: bytes) -> bool:
        """Bytes of another format, read as this one, fill the whole range of its values."""
        with np.errstate(all="ignore"):
            values = abs(self.values(data[: len(data) // self.size * self.size]).astype(float))
            if self.kind != "f":
                return not values.size or bool(np.sqrt(np.mean(values**2)) < 0.39)
            decades = np.log10(values[(values > 0) & np.isfinite(values)])
        if len(np.unique(decades)) < 64:  # as in a constellation with no noise, whose zeros are roundings
            return True
        low, high = np.quantile(decades, [0.1, 0.9])
        return bool(high - low < 4.5 and -30 < low < 30)


def _parse(name: str) -> tuple[str, bool]:
    bare, order = re.fullmatch(r"(.*?)(?:[_-]?([bl])e)?", name.strip().casefold(), re.DOTALL).groups()  # type: ignore[union-attr]
    return (name.casefold(), False) if name.casefold() in _NAMES else (bare, order == "b")


def find_format(name: str) -> SampleFormat | None:
    """The format of a SigMF datatype, or of a usual file extension."""
    bare, big_endian = _parse(name)
    if (known := _NAMES.get(bare)) is None:
        return None
    return SampleFormat(known[0] == "c", known[1], int(known[2:]), big_endian)


def sample_format(name: str) -> SampleFormat:
    if (found := find_format(name)) is None:
        raise ValueError(names.unknown("sample format", name, _NAMES))
    return found


def likelier_format(declared: SampleFormat, head: bytes) -> SampleFormat | None:
    """Another common format, if the first bytes of a raw file plainly are not the declared one."""
    if len(head) < 1024 or declared.is_plausible(head):
        return None
    common = map(sample_format, ["cf32", "cf64", "cu8", "ci8", "ci16"])
    return next((other for other in common if other.is_plausible(head)), None)
