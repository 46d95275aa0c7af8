# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns a link that is in no list from captures of it, and writes it as a link file.

learner.py runs the stages. listening.py gets soft bits, and inner.py a convolutional code. For frames,
framing.py takes each of lines.py's guesses, finds sync words with sync.py and scramblers with whitening.py,
and asks crcs.py and reed_solomon.py for a check. drafts.py spells the result, and confirms it with the
receiver's own deframers. ldpc.py finds a block code, and ldpc_form.py which way round it is sent.
"""

from .learner import learn
from .results import Finding, Learned

__all__ = ["Finding", "Learned", "learn"]
