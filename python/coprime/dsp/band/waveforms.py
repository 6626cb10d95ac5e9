"""How many transmitters a piece holds, where motion and multipath make one look like several.

A signature that changes with time or frequency raises the rank of the whole covariance, and the
search would give its path or its reflections as sources. In a small tile of cells it is steady.
"""

from dataclasses import replace

import numpy as np

from .cells import Box, Cells, effective_count, has_second_source
from .pieces import Piece, Sums

_TILE, _TILES = 10, 12  # cells for each antenna, and how many tiles are looked at
_GOLDEN_STEP = 0.618  # which spreads them evenly
_IN_A_TILE = 0.35  # of the power that a change spreads: the most that a tile shows
_BESIDE = 16  # bins on either side, of which a quarter should be quiet
_MOST_NOISE = 1.2  # times that of those


def held_still(cells: Cells, pieces: list[Piece]) -> list[list[Piece]]:
    """Each piece, with only as many signatures as it has waveforms.

    One that has lost any is followed by its earlier and its later half, treated alike.
    """
    values = np.linalg.eigvalsh([piece.sums.total / piece.sums.cells for piece in pieces])
    result = [[piece] for piece in pieces]
    snapshots = np.array([piece.sums.snapshots for piece in pieces])
    for n in np.flatnonzero(has_second_source(values, snapshots)).tolist():
        if found := _waveforms(cells, piece := pieces[n], values[n]):
            parts = piece.sums, *_halves(cells, piece)
            result[n] = [replace(piece, sums=_of_rank(sums, *found)) for sums in parts]
    return result


def noise_beside(cells: Cells, piece: Piece) -> float:
    """In one cell of one channel; infinite if the piece fills the band."""
    (first, last, _, _), (_, _, low, high) = piece.core, piece.box
    sides = Box(first, last, max(low - _BESIDE, 0), low), Box(first, last, high, high + _BESIDE)
    powers = np.sort(np.hstack([cells.powers(side).mean(axis=0) for side in sides]))
    return float(powers[len(powers) // 4] / cells.channels) if len(powers) else np.inf


def _waveforms(cells: Cells, piece: Piece, values: np.ndarray) -> tuple[int, float] | None:
    """Their number, if tiles show fewer than these eigenvalues, and the noise that they leave."""
    core, size = piece.core, _TILE * cells.channels
    widths = {min(-(-size // core.slices), core.bins), min(size, core.bins)}
    tilings = [_tiled(cells, core, min(-(-size // bins), core.slices), bins) for bins in widths]
    most_noise = _MOST_NOISE * noise_beside(cells, piece)
    for rank in range(1, cells.channels // 2 + 1):
        rest = values[:-rank]
        noise = len(rest) * min(most_noise, rest[:-1].mean() if len(rest) > 1 else rest[0])
        spread = (rest.sum() - noise) / (values.sum() - noise)
        for local, snapshots in tilings:
            # Each signature that is fitted takes one snapshot's share of the rest.
            left = local[:-rank].sum() * snapshots / max(snapshots - rank, 1e-9)
            if left - noise < _IN_A_TILE * spread * (local.sum() - noise):
                return rank, left / len(rest)
        if len(rest) < 3 or not has_second_source(rest[None], np.array([piece.sums.snapshots]))[0]:
            break
    return None


def _tiled(cells: Cells, core: Box, slices: int, bins: int) -> tuple[np.ndarray, float]:
    """The mean eigenvalues of tiles of this size, for one cell, and a tile's snapshots."""
    firsts = core.first + np.rint(np.linspace(0, core.slices - slices, _TILES))
    lows = core.low + np.rint(np.arange(_TILES) * _GOLDEN_STEP % 1 * (core.bins - bins))
    tiles = np.transpose([firsts, firsts + slices, lows, lows + bins]).astype(int).tolist()
    values = np.linalg.eigvalsh(cells.totals(tiles)).mean(axis=0) / (slices * bins)
    return values, effective_count(slices) * effective_count(bins)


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
