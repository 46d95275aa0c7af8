# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals whose right answers are known, and the judges of what the receiver makes of them.

Nothing here shares code with the receiver: it is run as the `berd` command, and never imported.

A seed always gives the same signal, bit for bit, because tests and published figures name their seeds.
So keep the order in which a function draws from its generator.
"""
