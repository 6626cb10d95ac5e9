"""How many transmitters a piece holds, where motion and multipath make one look like several.

A signature that changes with time or frequency raises the rank of the whole covariance, and the
search would give its path or its reflections as sources. In a small tile of cells it is steady.
So it is where transmitters take turns or lie side by side, but their tiles fall into clusters.
"""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import scipy.sparse.csgraph

from .cells import Box, Cells, effective_count, has_second_source
from .pieces import Piece, Sums

_TILE, _TILES = 10, 24  # cells for each antenna, and how many tiles are looked at
_GOLDEN_STEP = 0.618  # which spreads them evenly
_IN_A_TILE = 0.35  # of the power that a change spreads: the most that a tile shows
_CLEAR = 4.0  # times the rest: an eigenvalue whose vector is a signature, and not noise
# The square of a sine between two clusters of signatures, and its ratio to that between neighbours.
_LEAST_STEP, _SUDDEN = 0.1, 15.0
_DELAY_SPREAD = 10e-6  # seconds, RMS: as among hills
_BESIDE = 16  # bins on either side, of which a quarter should be quiet
_MOST_NOISE = 1.2  # times that of those


def held_still(cells: Cells, pieces: list[Piece], least: int, step: float) -> list[list[Piece]]:
    """Each piece, with only as many signatures as it has waveforms, but at least so many.

    One that has lost any is followed by its earlier and its later half, treated alike.
    ``step`` is the width of a bin, in hertz.
    """
    values = np.linalg.eigvalsh([piece.sums.total / piece.sums.cells for piece in pieces])
    result = [[piece] for piece in pieces]
    snapshots = np.array([piece.sums.snapshots for piece in pieces])
    for n in np.flatnonzero(has_second_source(values, snapshots)).tolist():
        if found := _waveforms(cells, piece := pieces[n], values[n], least, step):
            parts = piece.sums, *_halves(cells, piece)
            result[n] = [replace(piece, sums=_of_rank(sums, *found)) for sums in parts]
    return result


def noise_beside(cells: Cells, piece: Piece) -> float:
    """In one cell of one channel; infinite if the piece fills the band."""
    (first, last, _, _), (_, _, low, high) = piece.core, piece.box
    sides = Box(first, last, max(low - _BESIDE, 0), low), Box(first, last, high, high + _BESIDE)
    powers = np.sort(np.hstack([cells.powers(side).mean(axis=0) for side in sides]))
    return float(powers[len(powers) // 4] / cells.channels) if len(powers) else np.inf


def _waveforms(
    cells: Cells, piece: Piece, values: np.ndarray, least: int, step: float
) -> tuple[int, float] | None:
    """Their number, if tiles show fewer than these eigenvalues, and the noise that they leave."""
    snapshots = np.array([piece.sums.snapshots])

    def has_more_than(rank: int) -> bool:
        return bool(has_second_source(values[None, : len(values) - rank + 1], snapshots)[0])

    if not (ranks := list(takewhile(has_more_than, range(least, cells.channels // 2 + 1)))):
        return None
    core, size = piece.core, _TILE * cells.channels
    widths = {min(-(-size // core.slices), core.bins), min(size, core.bins)}
    tilings = [_Tiles(cells, core, min(-(-size // bins), core.slices), bins) for bins in widths]
    most_noise = _MOST_NOISE * noise_beside(cells, piece)
    for rank in ranks:
        rest = values[:-rank]
        noise = len(rest) * min(most_noise, rest[:-1].mean() if len(rest) > 1 else rest[0])
        spread = (rest.sum() - noise) / (values.sum() - noise)
        # Echoes turn a narrow signal's signature only so far. A greater turn is another carrier's.
        is_wide = spread < (2 * np.pi * step * core.bins * _DELAY_SPREAD) ** 2 / 12
        for tiles in (each for each in tilings if is_wide or each.bins == core.bins):
            # Each signature that is fitted takes one snapshot's share of the rest.
            left = tiles.each[:-rank].sum() * tiles.snapshots / max(tiles.snapshots - rank, 1e-9)
            # They may have missed what raises the rank, and then say nothing of it.
            together = min(
                spread * (tiles.each.sum() - noise), tiles.together[:-rank].sum() - noise
            )
            if left - noise < _IN_A_TILE * together and not tiles.have_a_step(rank):
                return rank, left / len(rest)
    return None


class _Tiles:
    """Small boxes, evenly spread over a larger one.

    Attributes:
        each, together: the mean of their eigenvalues, and the eigenvalues of their mean.
        bins, snapshots: in one.
    """

    def __init__(self, cells: Cells, core: Box, slices: int, bins: int) -> None:
        firsts = core.first + np.rint(np.linspace(0, core.slices - slices, _TILES))
        lows = core.low + np.rint(np.arange(_TILES) * _GOLDEN_STEP % 1 * (core.bins - bins))
        boxes = np.transpose([firsts, firsts + slices, lows, lows + bins]).astype(int).tolist()
        means = cells.totals(boxes) / (slices * bins)
        self._values, self._vectors = np.linalg.eigh(means)
        self.each, self.together = self._values.mean(axis=0), np.linalg.eigvalsh(means.mean(axis=0))
        self.bins, self.snapshots = bins, effective_count(slices) * effective_count(bins)

    def have_a_step(self, rank: int) -> bool:
        """Whether their signatures fall into clusters, as those of several transmitters do."""
        is_clear = self._values[:, -rank] > _CLEAR * self._values[:, :-rank].mean(axis=1)
        bases = self._vectors[is_clear, :, -rank:]
        projections = np.einsum("tlk,tmk->tlm", bases, bases.conj()).reshape(
            -1, bases.shape[1] ** 2
        )
        apart = np.maximum(rank - (projections @ projections.conj().T).real, 1e-6)
        steps = scipy.sparse.csgraph.minimum_spanning_tree(apart).data if len(bases) > 2 else [0]
        return bool(np.max(steps) > max(_LEAST_STEP, _SUDDEN * np.median(steps)))


def _halves(cells: Cells, piece: Piece) -> list[Sums]:
    core, sums = piece.core, piece.sums
    middle = (core.first + core.last) // 2
    boxes = [core._replace(last=middle), core._replace(first=middle)] * (core.slices > 1)
    sizes = [box.slices * box.bins for box in boxes]
    return [
        Sums(total, size, sums.snapshots * size / sums.cells, sums.clipped)
        for total, size in zip(cells.totals(boxes), sizes, strict=True)
    ]


def _of_rank(sums: Sums, rank: int, noise: float) -> Sums:
    values, vectors = np.linalg.eigh(sums.total)
    values[:-rank] = max(min(noise * sums.cells, values[:-rank].mean()), 1e-9 * values[-1])
    return replace(sums, total=(vectors * values) @ vectors.conj().T)
