# SPDX-License-Identifier: GPL-3.0-or-later
"""From data to symbols of unit energy. Most transmitters give a `Sent`: the symbols and their words."""
