# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay through a flowgraph whose source keeps a radio's pace."""

import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import receiver


class PacedSource(gr.sync_block):
    """Gives out samples no sooner than a radio would."""

    def __init__(self, samples: NDArray[np.complex64], rate: float) -> None:
        super().__init__("paced", None, [np.complex64])
        self.samples, self.rate, self.began = samples, rate, 0.0

    def work(self, _: Any, outputs: Any) -> int:
        self.began = self.began or time.perf_counter()
        sent = self.nitems_written(0)
        time.sleep(5e-4)
        due = self.samples[sent : int((time.perf_counter() - self.began) * self.rate)][: len(outputs[0])]
        outputs[0][: len(due)] = due
        return len(due) if sent < len(self.samples) else -1


def pdu_delays(samples: NDArray[np.complex64], rate: float, sps: float | None) -> list[float]:
    """Seconds from each codeword's last sample to its PDU, once the receiver has locked."""
    top, source, blind = gr.top_block(), PacedSource(samples, rate), receiver(sps=sps)
    sink, delays, lock = gr.basic_block("stopwatch", None, None), [], threading.Lock()

    def note(pdu: Any) -> None:
        now, fields = time.perf_counter(), pmt.to_python(pmt.car(pdu))
        with lock:
            delays.append(now - source.began - (fields["sample"] + fields["samples"]) / rate)

    sink.note = note
    sink.message_port_register_in(pmt.intern("in"))
    sink.set_msg_handler(pmt.intern("in"), sink.note)
    top.connect(source, blind)
    top.msg_connect(blind, "pdus", sink, "in")
    top.run()
    return delays[len(delays) // 2 :]
