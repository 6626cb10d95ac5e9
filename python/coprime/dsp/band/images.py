"""IQ images: each channel adds a little of its own conjugate, at minus the frequency."""

import numpy as np
import scipy.special

from .cells import Box, Cells, as_matrix, effective_count, has_second_source

_USUAL_IMBALANCE, _MOST_IMBALANCE = 0.1, 0.2  # in amplitude: an image is at least 14 dB down
_LEAST_MIRROR = 3.0  # times the noise. The image of a weaker signal would be too faint to find.
_FALSE_ALARM = 1e-3  # removing an image that is not there costs only time
_TESTED_BOXES, _TESTED_BINS = 4, 8  # those with the loudest mirror
_LEAST_SLICES = 4
_LOADING = 1e-6  # of the power: the precision of the sums


def remove_images(cells: Cells, boxes: list[Box], are_expected: bool = False) -> list[Box]:
    """Takes from each box what its mirror box explains, if that is an image. Gives those boxes.

    The imbalance is the radio's. So if the loudest mirrors have no image, the rest are not tested.
    """
    # The lowest bin is its own mirror.
    boxes = [Box(first, last, max(low, 1), high) for first, last, low, high in boxes]
    boxes = [box for box in boxes if box.bins > 0 and box.slices >= _LEAST_SLICES]
    if not boxes:
        return []
    values = np.linalg.eigvalsh(cells.totals(boxes))
    mirrored = np.array([cells.powers(_mirror(cells, box)).sum() for box in boxes], float)
    snapshots = effective_count(np.array([(box.slices, box.bins) for box in boxes])).prod(axis=1)
    # An image is a box's only signal, or else its second.
    has_room = values[:, -1] - values[:, 0] < _MOST_IMBALANCE**2 * mirrored
    has_room |= has_second_source(values, snapshots)
    is_due = has_room & (mirrored > _LEAST_MIRROR * cells.channels * values[:, 0])
    order, found = np.argsort(values[:, 0] / (mirrored + 1e-200)), list[Box]()
    for tested, n in enumerate(order[is_due[order]].tolist()):
        if tested == _TESTED_BOXES and not (found or are_expected):
            break
        if _subtract(cells, boxes[n]):
            _subtract(cells, boxes[n])  # the first time, the image itself spoilt the weights
            found.append(boxes[n])
    return found


def _mirror(cells: Cells, box: Box) -> Box:
    end = cells.whole.bins + 1
    return Box(box.first, box.last, end - box.high, end - box.low)


def _subtract(cells: Cells, box: Box) -> bool:
    """Each channel's imbalance is fit in each bin, if that explains more than chance would.

    The squares are weighted with the inverse of the box's covariance. So a signal of the box's own
    neither hides an image nor is bent.
    """
    mirror, channels = _mirror(cells, box), cells.channels
    mirrored = cells.sums(mirror)[:, ::-1]
    # inv would wake BLAS's threads, which then spin.
    values, vectors = np.linalg.eigh(cells.totals([box])[0])
    if not values[-1] > 0:
        return False
    scales = box.bins * effective_count(box.slices) / (np.abs(values) + _LOADING * values[-1])
    weights = (vectors * scales) @ vectors.conj().T
    rows = cells.values[box.first : box.last]
    own, other = rows[..., box.low : box.high], rows[..., mirror.low : mirror.high][..., ::-1]
    loudest = mirrored[:channels].sum(axis=0).argsort()[-_TESTED_BINS:]
    _, gains = _fit(own[..., loudest], other[..., loudest], mirrored[:, loudest], weights)
    # By chance, a bin gains an exponential for each channel at most: more, if both are bursts.
    powers = np.array([cells.powers(box)[:, loudest], cells.powers(mirror)[:, -1 - loudest]], float)
    gains /= np.maximum(
        powers.prod(axis=0).mean(axis=0) / (powers.mean(axis=1).prod(axis=0) + 1e-200), 1
    )
    alone = len(gains) * scipy.special.gammaincc(channels, gains.max())
    if min(alone, scipy.special.gammaincc(channels * len(gains), gains.sum())) > _FALSE_ALARM:
        return False
    own -= _fit(own, other, mirrored, weights)[0].T.astype(np.complex64) * other.conj()
    cells.survey(box)
    return True


def _fit(
    own: np.ndarray, other: np.ndarray, other_sums: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each bin, the channels' imbalances and the log-likelihood that they gain."""
    evidence = (weights.astype(np.complex64) @ own * other).sum(axis=0).T
    prior = np.eye(len(weights)) / _USUAL_IMBALANCE**2
    normal = weights * as_matrix(other_sums).transpose(2, 0, 1) + prior
    imbalances = np.linalg.solve(normal, evidence[..., None])[..., 0]
    imbalances[np.square(np.abs(imbalances)).mean(axis=1) > _MOST_IMBALANCE**2] = 0
    return imbalances, np.maximum((imbalances.conj() * evidence).real.sum(axis=1), 0)
