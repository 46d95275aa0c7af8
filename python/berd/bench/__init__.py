# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, as ratios to GNU Radio's own LDPC decoder measured in the same run."""
