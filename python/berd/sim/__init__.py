# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo simulation of the paper's block model. `berd sweep` is its stable interface."""
