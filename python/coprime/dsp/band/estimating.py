"""Gives pieces their bearings: when they are cut from a frame, and again once they have grown."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays.base import Array
from ..arrays.charts import wrapped
from ..estimation.estimates import Estimate
from .cells import Cells
from .detection import Detections
from .pieces import Piece, are_same, degrees_per_radian, matches
from .settings import ScanSettings
from .waveforms import held_still, noise_beside

_CLOSE = 1.0  # radians of RMS phase across the array: about half a beam
_FAINT = 0.1  # of a piece's strongest source
_FIRST_BATCH = 2  # pieces, which show what one costs


class PieceEstimator:
    """For a band of ``rate`` hertz in so many bins, and the array as it is tuned."""

    def __init__(self, settings: ScanSettings, array: Array, rate: float, bins: int) -> None:
        self._settings, self._array, self._rate, self._bins = settings, array, rate, bins
        self._finder = settings.finder(array)

    def offset(self, piece: Piece) -> float:
        """In hertz."""
        if piece.channel is not None:
            return self._settings.channels[piece.channel][0]
        return self._rate * (piece.centre / self._bins - 0.5)

    def fresh(
        self, found: Detections, cells: Cells, deadline: float
    ) -> tuple[list[Piece], list[Piece]]:
        """Those with a bearing of their own, and the weakest, if the deadline left no time."""
        done, began = list[Piece](), time.monotonic()
        count = _FIRST_BATCH if deadline < math.inf else len(found.pieces)
        while count > 0 and (batch := found.pieces[len(done) : len(done) + count]):
            done += self._estimated(batch, cells)
            now = time.monotonic()
            count = round(min((deadline - now) / (now - began + 1e-9) / 2, 4) * len(done))
        return _without_leaks(self._array, done, found.leaks), found.pieces[len(done) :]

    def finished(self, pieces: list[Piece]) -> list[Piece]:
        grown = [piece for piece in pieces if piece.is_joined]
        others = [piece for piece in pieces if not piece.is_joined]
        return [*others, *map(self._better, grown, self._searched(grown))]

    def _estimated(self, pieces: list[Piece], cells: Cells) -> Iterator[Piece]:
        still = held_still(cells, pieces, self._settings.num_sources or 1, self._rate / self._bins)
        found = list(self._searched([each for same in still for each in same]))
        for same in still:
            piece, *halves = (found.pop(0) for _ in same)
            if halves and piece.bearings.valid:
                piece = replace(piece, estimate=self._spread_over(piece.bearings, halves))
            if len(piece.bearings.angles) >= cells.channels:  # the fit has no room to see noise in
                least = np.linalg.eigvalsh(piece.sums.total)[0] / piece.sums.cells
                noise = min(noise_beside(cells, piece), float(least))
                piece = replace(piece, estimate=replace(piece.bearings, noise_power=noise))
            yield piece

    def _searched(self, pieces: list[Piece]) -> Iterator[Piece]:
        found = self._finder([piece.sums for piece in pieces], list(map(self.offset, pieces)))
        for piece, estimate in zip(pieces, found, strict=True):
            if "image" in estimate.doubts and not piece.box.low <= self._bins / 2 < piece.box.high:
                # Away from the centre, a source's image lies in other bins than its own.
                estimate = estimate.cleared_of("image")
            yield piece.with_estimate(self._above_threshold(estimate))

    def _above_threshold(self, estimate: Estimate) -> Estimate:
        """Without the counted sources that would not have been found alone."""
        if len(estimate.angles) < 2 or self._settings.num_sources:
            return estimate
        least = min(self._settings.least_snr * estimate.noise_power, estimate.powers.max())
        return estimate.only(np.flatnonzero(estimate.powers >= least))

    def _spread_over(self, whole: Estimate, halves: list[Piece]) -> Estimate:
        """A mover's error bars hold the spread of its path, which its two halves show."""
        reach = _CLOSE * degrees_per_radian(self._array, whole.angles)
        variances = whole.stds**2
        for half in (each for each in halves if each.bearings.valid):
            apart = np.abs(wrapped(half.bearings.angles[:, None] - whole.angles))
            variances += 2 / 3 * np.fmin(apart.min(axis=0), reach) ** 2
        return self._judged(replace(whole, stds=np.sqrt(variances)))

    def _judged(self, widened: Estimate) -> Estimate:
        widest, limit = widened.stds.max(), self._finder.max_std_deg
        is_wide = widened.trusted and widest > limit
        return widened.failing("wide", widest, limit) if is_wide else widened

    def _better(self, piece: Piece, again: Piece) -> Piece:
        """With the estimate from all its cells, unless that lost a bearing or gained a doubt."""
        same, before = matches(self._array, piece, again), piece.bearings
        if not same.any(axis=1).all():
            return piece
        estimate = again.bearings.only(np.flatnonzero(same.any(axis=0)))
        if len(estimate.angles) > len(before.angles):  # it has moved from frame to frame
            return replace(piece, estimate=self._judged(_merged(before, estimate)))
        if before.trusted and estimate.doubts and not piece.sums.clipped:
            return piece
        return replace(piece, estimate=replace(estimate, noise_power=before.noise_power))


def _without_leaks(array: Array, pieces: list[Piece], leaks: np.ndarray) -> list[Piece]:
    """A bearing that another signal has too, and can leak here with that energy, is the other's.

    So a narrow signal on top of a wide one is reported alone, and the wide one whole. And a skirt
    is known by its direct path, where multipath has turned its signature too far.
    """
    counts = [len(piece.bearings.angles) for piece in pieces]
    if not any(counts):
        return []
    homes = np.repeat(np.arange(len(pieces)), counts)
    angles, stds, powers = (
        np.concatenate([getattr(piece.bearings, name) for piece in pieces])
        for name in ("angles", "stds", "powers")
    )
    sizes = np.array([(piece.sums.cells, piece.core.slices * piece.core.bins) for piece in pieces])
    energies, in_cores = array.channels * powers * sizes[homes].T
    # Beside a stronger source, a skirt's bearing is less sure than its error bar says. A faint
    # one's may be anything, since the skirts of several neighbours blend.
    strongest = np.zeros(len(pieces))
    np.maximum.at(strongest, homes, powers)
    slack = np.where(powers < strongest[homes], np.inf, stds)
    rows, columns = np.nonzero(leaks := leaks[np.ix_(homes, homes)])
    is_alike = are_same(array, angles[rows], slack[rows], angles[columns], stds[columns])
    amounts = leaks[rows, columns] * (is_alike | (powers < _FAINT * strongest[homes])[rows])
    # The leaks add up, since each burst of a transmitter is a signal. A weaker one's counts only
    # if that is no leak itself, or else they could all explain each other away.
    is_stronger = energies[columns] > energies[rows]
    is_kept = in_cores > np.bincount(rows, amounts * is_stronger, len(homes))
    is_kept = in_cores > np.bincount(rows, amounts * (is_stronger | is_kept[columns]), len(homes))
    if is_kept.all():
        return list(itertools.compress(pieces, counts))
    own = np.split(is_kept, np.cumsum(counts)[:-1])
    return [piece.only(kept) for piece, kept in zip(pieces, own, strict=True) if kept.any()]


def _merged(whole: Estimate, parts: Estimate) -> Estimate:
    """Each bearing goes to the mean of its nearest parts, and their spread into its error bar."""
    offsets = wrapped(parts.angles - whole.angles[:, None])
    weights = (np.abs(offsets).argmin(axis=0) == np.arange(len(offsets))[:, None]) * parts.powers
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-200)
    means = (weights * offsets).sum(axis=1)
    variances = (weights * (offsets - means[:, None]) ** 2).sum(axis=1)
    stds = np.sqrt(whole.stds**2 + variances)
    moved = replace(whole, angles=wrapped(whole.angles + means), stds=stds)
    return moved.only(np.argsort(moved.angles))
