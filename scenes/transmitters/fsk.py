# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency-shift keying. It has no symbols apart from its waveform, so this gives samples."""

import numpy as np
from scipy import ndimage

from ..bits import Samples
from ..channels import swept


def fsk(levels: Samples, sps: int, index: float, bt: float = 0.0) -> Samples:
    """The phase is continuous. `bt` is the Gaussian filter's bandwidth over the symbol rate, if not 0."""
    steps = np.repeat(np.asarray(levels, float), sps)
    if bt:
        steps = ndimage.gaussian_filter1d(steps, 0.1325 / bt * sps)  # 0.1325 is sqrt(ln 2) / (2 pi).
    return swept(1, index / 2 / sps * steps)
