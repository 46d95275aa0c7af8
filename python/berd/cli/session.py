# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of the receiver's flowgraph, on recordings or on a radio."""

import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gnuradio import berd, gr

from ..io.recording import Recording
from ..io.sources import RecordingSource

GRACE = 1.0
"""Seconds for which decoding goes on after the run was told to end."""


def _are_timed_finely(recordings: Sequence[Recording]) -> bool:
    """Dates in whole seconds are too coarse to align recordings by."""
    starts = [one.start_time for one in recordings]
    return all(starts) and any(start and start[1] for start in starts)


class Session:
    """`options` are the receiver's. A `radio` is a source block, and its number of channels."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        radio: tuple[Any, int] | None = None,
        all_carriers: bool = False,
        **options: Any,
    ) -> None:
        timed = len(recordings) == 1 or _are_timed_finely(recordings)
        self.sources = [RecordingSource(one, timed) for one in recordings]
        ports = [radio] if radio else [(source, source.channels) for source in self.sources]
        outputs = [(block, port) for block, count in ports for port in range(count)]
        self.recordings = recordings
        self.sample_rate: float | None = options.get("sample_rate")
        self.all_carriers = all_carriers
        block = berd.band_receiver if all_carriers else berd.receiver
        self.receiver: Any = block(receivers=len(outputs), collect=True, **options)
        self.top = gr.top_block(catch_exceptions=True)
        for index, output in enumerate(outputs):
            self.top.connect(output, (self.receiver, index))
        self.ended_early = False
        self._deadline = threading.Timer(GRACE, self.receiver.abandon)
        self._deadline.daemon = True

    @property
    def progress(self) -> float | None:
        """The share of the input that has been read, if its length is known."""
        sizes = [one.stream.size or 0 for one in self.recordings]
        return (
            sum(one.stream.position for one in self.recordings) / sum(sizes) if sizes and all(sizes) else None
        )

    @property
    def is_endless(self) -> bool:
        """Whether it reads a radio or a pipe."""
        return not self.recordings or any(one.stream.is_pipe for one in self.recordings)

    def end(self) -> None:
        """Takes no more samples. Those already taken are still decoded, for a moment."""
        self.ended_early = True
        if not self._deadline.ident:
            self._deadline.start()
        for source in self.sources:
            source.ending = True

    @contextmanager
    def ending_on_signals(self) -> Iterator[None]:
        """The first SIGINT or SIGTERM ends the run in good order; a second ends it at once."""

        def end(number: int, _: object) -> None:
            signal.signal(number, signal.SIG_DFL)
            self.end()

        numbers = [signal.SIGINT, signal.SIGTERM] * (threading.current_thread() is threading.main_thread())
        before = {number: signal.signal(number, end) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def run(self) -> Generator[Any, None, None]:
        """Results as they come, and at least every 50 ms. Close it to stop early."""
        self.top.start()
        try:
            while not (self.ended_early and not self.sources):
                yield (results := self.receiver.take(0.05))
                if results.last:
                    break
        finally:
            if self.all_carriers:
                self.receiver.release()
            self.top.stop()
            self.top.wait()
        if not self.sources:
            yield self.receiver.finish()
        elif results.last:
            self.receiver.finish()  # it raises whatever may have stopped a bank
        self._deadline.cancel()
        for source in self.sources:
            if source.failure:
                raise source.failure


def common_rate(recordings: Sequence[Recording]) -> float | None:
    rates = {one.sample_rate: one.name for one in recordings if one.sample_rate}
    if rates and max(rates) > 1.001 * min(rates):
        listed = " and ".join(f"{name} has {rate:g}" for rate, name in rates.items())
        raise ValueError(f"the receivers need one sample rate, but {listed}")
    return next(iter(rates), None)
