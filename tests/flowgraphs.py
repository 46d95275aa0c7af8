# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals and flowgraph parts that the tests of the receiving blocks share."""

import threading
import time
from contextlib import suppress

import numpy as np
import pmt
from gnuradio import berd, blocks, gr
from gnuradio.filter import firdes
from scipy import signal

from scenes.patience import PATIENCE, GaveUp, wait_for, wait_until

FEW = {"mods": "qpsk,16qam", "codes": "wifi_648_r12,wifi_648_r34"}
WORD = 324  # symbols in a codeword of qpsk with wifi_648_r12


def send(count, modulation="qpsk", code="wifi_648_r12", seed=0):
    """The symbols of `count` random codewords, and each word's packed bits."""
    (mcs,) = berd.candidates(modulation, code)
    bits = np.random.default_rng(seed).integers(0, 2, (count, mcs.payload_bits), dtype=np.uint8)
    return mcs.transmit(bits.ravel()), [np.packbits(word).tobytes() for word in bits]


def hear(symbols, snr_db=15.0, seed=0, sps=1, cfo=0.0):
    """Through echoes and noise; above one sample a symbol, also through a pulse that adds no delay."""
    rng = np.random.default_rng(1000 + seed)
    taps = np.array([1, 0.3, 0.15]) * np.exp(2j * np.pi * rng.random(3))
    samples = signal.lfilter(taps, 1, symbols)
    if sps > 1:
        pulse = np.array(firdes.root_raised_cosine(sps, sps, 1, 0.35, 24 * sps + 1))
        samples = signal.upfirdn(pulse, samples, sps)[12 * sps :]
    noise = rng.normal(0, np.sqrt(sps / 2 * 10 ** (-snr_db / 10)), 2 * len(samples)).view(complex)
    return (samples * np.exp(2j * np.pi * cfo * np.arange(len(samples))) + noise).astype(np.complex64)


def verified(results):
    return [word.bits for word in results.codewords if word.verified]


def file_source(path, samples, repeat=False):
    samples.tofile(path)
    return blocks.file_source(gr.sizeof_gr_complex, str(path), repeat)


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def await_end(top):
    wait_for(top.wait)


def run(top, *limit):
    top.start(*limit)
    await_end(top)


def listen(top, block, port):
    """Returns a function that gives the port's messages so far, as Python values."""
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def payloads(pdus):
    return [data.tobytes() for _, data in pdus]


class Gate(gr.sync_block):
    """A source that gives out `samples` and `tags` only as far as `limit`, which a test moves."""

    def __init__(self, samples, tags=(), limit=0):
        super().__init__("gate", None, [np.complex64])
        self.samples, self.tags, self.limit, self.sent = samples, list(tags), limit, 0

    def work(self, _, outputs):
        if self.sent == len(self.samples):
            return -1
        count = min(len(outputs[0]), min(self.limit, len(self.samples)) - self.sent)
        if count <= 0:
            time.sleep(0.005)
            return 0
        outputs[0][:count] = self.samples[self.sent : self.sent + count]
        self.sent += count
        while self.tags and self.tags[0].offset < self.sent:
            self.add_item_tag(0, self.tags.pop(0))
        return count

    def open(self, limit=None):
        self.limit = len(self.samples) if limit is None else limit


class Stall(gr.basic_block):
    """A message sink that is stuck until `released` is set."""

    def __init__(self):
        super().__init__("stall", None, None)
        self.released, self.count = threading.Event(), 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, _):
        # It outwaits the test, so that a test that has failed can still end.
        with suppress(GaveUp):
            wait_until(self.released.is_set, patience=2 * PATIENCE)
        self.count += 1
