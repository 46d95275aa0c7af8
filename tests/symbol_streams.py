# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol-rate signals, and the C++ receiver on its own, for the tests of the core."""

import numpy as np
from gnuradio import berd
from gnuradio.berd import _core

ECHOES = np.array([1, 0.35j, -0.2, 0.1 - 0.1j])


def noise(rng, count, power=1.0):
    return rng.normal(0, np.sqrt(power / 2), 2 * count).view(complex)


def send(rng, modulation, code, count):
    """The symbols of `count` random codewords, and each one's packed bits."""
    (mcs,) = berd.candidates(modulation, code)
    bits = rng.integers(0, 2, (count, mcs.payload_bits), dtype=np.uint8)
    return mcs.transmit(bits.ravel()), [np.packbits(word).tobytes() for word in bits]


def hear(rng, symbols, snr_db, taps=ECHOES):
    heard = np.convolve(symbols, taps)[: len(symbols)] * np.exp(2j * np.pi * rng.random())
    return heard + noise(rng, len(heard), 10 ** (-snr_db / 10))


def receive(samples, candidates=None, cuts=(), **options):
    """All findings. `samples` is (n,) or (n, receivers), and is pushed in pieces at `cuts`."""
    samples = np.asarray(samples, np.complex64).reshape(len(samples), -1)
    config = _core.ReceiverConfig(candidates or berd.candidates(), receivers=samples.shape[1], **options)
    receiver = _core.SymbolReceiver(config)
    for piece in np.split(samples, cuts):
        receiver.push(piece)
    receiver.flush()
    return receiver.take()


def words(findings):
    return [one for one in findings if isinstance(one, _core.CodewordFinding)]


def verified(findings):
    return [word.bits for word in words(findings) if word.verified]


def verdicts(findings):
    return [(one.modulation, one.code) for one in findings if isinstance(one, _core.VerdictFinding)]
