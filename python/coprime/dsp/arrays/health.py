"""Faults of single channels, as they show in a short stretch of samples."""

import numpy as np

from ... import _kernels

_DEAD = 0.01  # of the median channel's power


def channel_faults(samples: np.ndarray) -> list[tuple[int, str]]:
    """Each faulty channel of complex64 samples of shape (L, Q), and what is wrong with it."""
    parts = samples.view(np.float32)
    powers = np.einsum("lq,lq->l", parts, parts, dtype=float)
    typical = np.sort(powers)[len(powers) // 2]
    faults = []
    for channel, power in enumerate(powers):
        if not np.isfinite(power):
            faults.append((channel, "has samples that are not finite"))
        elif np.isfinite(typical) and power < _DEAD * typical:
            faults.append((channel, "looks dead, over 20 dB below the others: check its cable"))
        elif _kernels.is_clipped(samples[channel]):
            faults.append((channel, "is clipping: lower the gain"))
    return faults
