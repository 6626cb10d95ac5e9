"""IQ images: each channel adds a little of its own conjugate, at minus the frequency."""

import numpy as np

from .cells import Box, Cells, as_matrix, worth

_MOST_LEAK = 0.2  # in amplitude: an image is at least 14 dB down
_LEAST_MIRROR = 3.0  # times the noise. The image of a weaker signal would be too faint to find.
_SIGNIFICANT = 6.0  # standard deviations of what chance explains
_LEAST_SLICES = 4


def remove_image(cells: Cells, box: Box) -> bool:
    """Takes from a box what its mirror box explains, if that is an image. Says whether it was."""
    bins, channels = cells.whole.bins, cells.channels
    box = box._replace(low=max(box.low, 1))  # the lowest bin is its own mirror
    mirror = box._replace(low=bins + 1 - box.high, high=bins + 1 - box.low)
    if box.bins < 1 or box.slices < _LEAST_SLICES:
        return False
    sums, other_powers = cells.sums(box), cells.sums(mirror)[:channels, ::-1].astype(float) + 1e-100
    noise = np.linalg.eigvalsh(as_matrix(sums.sum(axis=1)))[0]
    if other_powers.sum() <= _LEAST_MIRROR * channels * noise:
        return False

    rows = cells.values[box.first : box.last]
    own, other = rows[..., box.low : box.high], rows[..., mirror.low : mirror.high][..., ::-1]
    leaks = (own * other).sum(axis=0) / other_powers
    leaks[:, np.square(np.abs(leaks)).mean(axis=0) > _MOST_LEAK**2] = 0
    explained = np.square(np.abs(leaks)) * other_powers / (sums[:channels] + 1e-30)
    # In units of what chance explains in a bin, which has a standard deviation of 1 at most.
    excess = explained.mean(axis=0) * worth(box.slices) - 1
    if max(excess.max() / 3, excess.mean() * np.sqrt(worth(box.bins))) < _SIGNIFICANT:
        return False
    own -= (leaks * other.conj()).astype(np.complex64)
    cells.survey(box)
    return True
