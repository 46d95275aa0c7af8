# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows the LDPC decoder in DVB-S2 (ETSI EN 302 307-1, clauses 5.1 to 5.3.1)."""
