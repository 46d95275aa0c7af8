# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames in the decoded bits of any inner code, or of none.

A transmitter takes each payload through `steps` (CRC, Reed-Solomon, length field, scrambler, interleaver),
sets it off with a delimiter (markers.py, hdlc.py or packets.py), and takes the whole stream through `line`
codes and the codes of recoding.py. Each delimiter's file has the framer and the deframer that belong
together, and sized.py the deframer for frames that say their length. Where a frame passes under several
chains, arbiter.py chooses by structure.py's evidence.
"""

from .base import Deframer, Frame

__all__ = ["Deframer", "Frame"]
