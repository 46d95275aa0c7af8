# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver gives out.

Rates and offsets are in Hz, and None without a sample rate. `sample` counts the first input's samples.
`time` is in seconds on the radio's clock, and None unless the source tagged its samples with rx_time.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _core


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, np.ndarray):
        parts = np.stack([value.real, value.imag], -1) if np.iscomplexobj(value) else value
        return np.nan_to_num(parts).tolist()
    return value


class Record:
    type: ClassVar[str]

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON: bits are hex, and a complex number is [real, imaginary]."""
        return {"type": self.type} | {
            key: _plain(value) for key, value in vars(self).items() if key != "cadu"
        }


@dataclass(frozen=True)
class Signal(Record):
    """A change of verdict: no signal, a modulation alone, or a modulation and a code."""

    type = "signal"

    sample: int
    modulation: str | None
    code: str | None
    confidence: float | None
    snr_db: float | None
    symbol_rate: float | None
    frequency_offset: float | None
    samples_per_symbol: float | None
    rolloff: float | None
    time: float | None
    hypotheses: list[tuple[str, str, float]] = field(repr=False)
    """Modulation, code and evidence in nats, best first."""
    link: str | None = None
    carrier: int | None = None
    """With all_carriers, a number that stays with one signal."""
    index: float | None = None
    """Of fsk: the shift between its tones, over their keying rate."""
    bt: float | None = None
    """Of its Gaussian filter, if it has one."""
    subcarrier: float | None = None
    """In Hz: of PM's subcarrier, or between tones that an FM carrier holds."""
    biphase: bool = False
    """Whether each symbol was sent as two opposite halves."""


@dataclass(frozen=True)
class Codeword(Record):
    """One codeword, or one frame of a link that has frames.

    Unless it is `verified`, its bits are only a guess.
    """

    type = "codeword"

    sample: int
    modulation: str
    code: str
    verified: bool
    ambiguous: bool
    """The same samples are another word too: turned, mirrored, or under another link option."""
    snr_db: float | None
    bits: bytes = field(repr=False)
    """Packed, first bit most significant, and padded with zeros to a byte."""
    bit_count: int
    samples: int
    mirrored: bool
    symbol_rate: float | None
    frequency_offset: float | None
    time: float | None
    taps: NDArray[np.complex64] = field(repr=False, compare=False)
    """The channel, with a row for each receiver."""
    noise_power: NDArray[np.float32] = field(repr=False, compare=False)
    link: str | None = None
    check: str | None = None
    """The strongest test that it passed: parity, bch, rs or crc."""
    framing: str | None = None
    """What had to be found out about a frame, as link options: "depth=4,dual_basis=0"."""
    first_tap: int = 0
    """The delay of the first of `taps`, against `sample`."""
    doppler_spread: float | None = None
    """Twice the paths' rms Doppler shift. It is 0 while they are taken as still."""
    doppler_per_symbol: float | None = None
    """The same over the symbol rate."""
    far_paths: list[tuple[float, float]] = field(default_factory=list)
    """Echoes that `taps` leaves out: symbols after the main paths, and dB against them."""
    carrier: int | None = None
    cadu: bytes = field(default=b"", repr=False, compare=False)
    """Where a verified word follows a marker: both, with the parity, as received, corrected and descrambled.

    It is not in as_dict(), nor in the blocks' messages.
    """
    index: float | None = None
    bt: float | None = None
    subcarrier: float | None = None
    biphase: bool = False


@dataclass(frozen=True)
class Summary(Record):
    """The totals so far, and the signal that has held longest."""

    type = "summary"

    modulation: str | None
    code: str | None
    symbol_rate: float | None
    frequency_offset: float | None
    codewords: int
    verified: int
    ambiguous: int
    """Verified words that are ambiguous."""
    snr_db: float | None
    samples_per_symbol: float | None
    rolloff: float | None
    samples: int
    gaps: int
    """Times that the source lost samples."""
    drops: int
    """Times that the receiver fell behind a live source, and skipped ahead."""
    dropped_samples: int
    link: str | None = None
    carrier: int | None = None
    index: float | None = None
    bt: float | None = None
    subcarrier: float | None = None
    biphase: bool = False


class Results:
    """All that was found since the last results. Each part is built when it is first used."""

    def __init__(self, report: _core.Report) -> None:
        self._report = report

    @cached_property
    def bits(self) -> bytes:
        """The verified codewords' bits, each word padded to a byte."""
        return self._report.bits()

    @cached_property
    def records(self) -> list[Signal | Codeword]:
        return [
            Codeword(**keys) if kind == "codeword" else Signal(**keys)
            for kind, keys in self._report.records()
        ]

    @cached_property
    def codewords(self) -> list[Codeword]:
        """Verified or not."""
        return [record for record in self.records if isinstance(record, Codeword)]

    @cached_property
    def signals(self) -> list[Signal]:
        return [Signal(**keys) for _, keys in self._report.records(with_words=False)]

    @cached_property
    def summary(self) -> Summary:
        """Of the whole stream so far."""
        return Summary(**self._report.summary())

    @cached_property
    def symbols(self) -> NDArray[np.complex64]:
        """Equalised and derotated. This and the next two are empty without the `symbols` option."""
        return self._report.symbols()

    @cached_property
    def soft_bits(self) -> NDArray[np.float32]:
        """The symbols' log-likelihood ratios before decoding, positive for 0."""
        return self._report.soft_bits()

    @cached_property
    def received(self) -> NDArray[np.complex64]:
        """The first receiver's samples at the same places as `symbols`, not equalised."""
        return self._report.received()

    @cached_property
    def decoded_bits(self) -> NDArray[np.uint8]:
        """A convolutional decoder's bits, one to a byte: unverified, and perhaps all inverted.

        They too need the `symbols` option.
        """
        return self._report.decoded_bits()

    def runs(self) -> list[tuple[str, NDArray[np.complex64], NDArray[np.complex64]]]:
        """The same symbols and samples in runs, each with its modulation."""
        return self._report.runs()

    @property
    def last(self) -> bool:
        """Whether the stream has ended."""
        return self._report.last

    def __repr__(self) -> str:
        return f"<Results: {self.summary}>"
