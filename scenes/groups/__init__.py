# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes, with a module for each group. A scene's first two arguments are a folder and a generator."""

from . import air, band, channels, dvb, files, keyed, learn, links, mixed, packets, pulses, truth

# The receiver is meant to pass these.
READ = {
    "links": links,
    "air": air,
    "band": band,
    "channels": channels,
    "dvb": dvb,
    "files": files,
    "truth": truth,
    "mixed": mixed,
    "pulses": pulses,
    "keyed": keyed,
    "packets": packets,
    "learn": learn,
}
