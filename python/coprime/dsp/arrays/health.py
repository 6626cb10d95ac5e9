"""Faults of single channels, as they show in a short stretch of samples."""

import numpy as np

_DEAD = 0.01  # of the median channel's power
_CLIPPED = 0.02  # of the values sit at the very peak
_LEVELS = 32  # a tone or a faint quantised signal repeats its peak too, but has few other values


def channel_faults(samples: np.ndarray) -> list[tuple[int, str]]:
    """Each faulty channel of complex64 samples of shape (L, Q), and what is wrong with it."""
    sizes = np.abs(samples.view(np.float32))
    powers = np.einsum("lq,lq->l", sizes, sizes, dtype=float)
    typical = np.sort(powers)[len(powers) // 2]
    at_peak = (sizes == sizes.max(axis=1, keepdims=True)).mean(axis=1)
    faults = []
    for channel, power in enumerate(powers):
        if not np.isfinite(power):
            faults.append((channel, "has samples that are not finite"))
        elif np.isfinite(typical) and power < _DEAD * typical:
            faults.append((channel, "looks dead, over 20 dB below the others: check its cable"))
        elif at_peak[channel] > _CLIPPED and len(np.unique(sizes[channel])) > _LEVELS:
            faults.append((channel, "is clipping: lower the gain"))
    return faults
