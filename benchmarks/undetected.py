# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts wrong codewords near the short codes' thresholds: those that parity passes, and those verified.

Usage: undetected.py [WORDS]. The channel is flat, and the receiver blind.
"""

import sys

import numpy as np
from gnuradio import berd

CASES = [("wifi_648_r12", 1.3), ("wifi_648_r23", 3.3), ("wifi_648_r34", 4.2), ("wifi_648_r56", 5.4)]
BATCH = 5000


def count_batch(name: str, snr_db: float, rng: np.random.Generator) -> list[int]:
    """Words that parity passes wrongly, words verified, and words verified wrongly."""
    code = berd.code(name)
    bits = rng.integers(0, 2, (BATCH, code.k), dtype=np.uint8)
    symbols, power = berd.transmit(bits, "qpsk", name), 10 ** (-snr_db / 10)
    samples = symbols + rng.normal(0, np.sqrt(power / 2), 2 * len(symbols)).view(complex)

    llrs = samples.view(float).reshape(BATCH, -1) * -np.sqrt(8) / power
    decoded, parity = code.decode(llrs, 80, exact=True)
    passed = parity & (decoded[:, : code.k] != bits).any(axis=1)

    sent, inverted = ({np.packbits(word).tobytes() for word in words} for words in (bits, 1 - bits))
    found = berd.Receiver(mods="qpsk", codes=name, sps=1).decode(samples).codewords
    verified = [word for word in found if word.verified]
    wrong = [
        word for word in verified if word.bits not in sent and not (word.ambiguous and word.bits in inverted)
    ]
    return [passed.sum(), len(verified), len(wrong)]


def main() -> None:
    batches = max(int(sys.argv[1]) // BATCH, 1) if len(sys.argv) > 1 else 20
    rng = np.random.default_rng(1)
    print("code           SNR   words   lost  wrong by parity  wrong and verified")
    for name, snr_db in CASES:
        passed, verified, wrong = np.sum([count_batch(name, snr_db, rng) for _ in range(batches)], axis=0)
        words = batches * BATCH
        print(
            f"{name}  {snr_db:4}  {words:6}  {1 - verified / words:5.1%}  {passed:15}  {wrong:18}", flush=True
        )


if __name__ == "__main__":
    main()
