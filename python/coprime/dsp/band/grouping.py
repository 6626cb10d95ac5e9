"""From pieces to emissions. Pieces that meet, and share a bearing, are one transmitter's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays.base import Array
from ..arrays.charts import wrapped
from ..estimation.estimates import Estimate
from .cells import CHUNK, Box
from .pieces import Piece, occupied

GAP_SLICES, _GAP_BINS = 16, 2  # a shorter silence is a fade, and a narrower one a null

# Two bearings are one within so many standard deviations, and so many radians of RMS phase across
# the array. A bearing that is vaguer than the last must not swallow its neighbours.
_SAME_STDS, _SAME_PHASE, _MOST_PHASE = 3.0, 0.05, 0.5

_SKIRT = 0.01  # of a signal's energy: no more lies outside its occupied bandwidth
_CO_CHANNEL = 0.5  # of a bearing's energy in its best piece
_WORTH_ADDING = 0.25  # of the best piece's energy in a cell. A fainter one adds mostly noise.

Node = tuple[int, int]  # a piece, and one of its bearings


def matches(array: Array, one: Estimate, other: Estimate) -> np.ndarray:
    """Whether each bearing of one, by row, may be each of the other's."""
    width = array.angle_stds(one.angles, np.array(1 / array.spread))[:, None]
    chance = _SAME_STDS * np.hypot(one.stds[:, None], other.stds)
    tolerance = np.fmin(chance + _SAME_PHASE * width, _MOST_PHASE * width)
    return np.abs(wrapped(one.angles[:, None] - other.angles)) <= tolerance


def have_same_bearings(array: Array, one: Piece, other: Piece) -> bool:
    same = matches(array, one.bearings, other.bearings)
    return len(same) == same.shape[1] and bool(same.any(axis=0).all() and same.any(axis=1).all())


def joined(best: Piece, other: Piece) -> Piece:
    """One piece of two that have the same bearings. It keeps the first's estimate for now."""
    ends = zip(best.box, other.box, (min, max, min, max), strict=True)
    box = Box(*(choose(one, another) for one, another, choose in ends))
    densities = [piece.spectrum.sum() / piece.sums.cells for piece in (best, other)]
    adds = densities[1] > _WORTH_ADDING * densities[0]
    return replace(
        best,
        box=box,
        spectrum=best.spectrum + other.spectrum,
        sums=best.sums + other.sums if adds else best.sums,
        is_joined=best.is_joined or adds,
    )


def continues(array: Array, earlier: Piece, later: Piece) -> bool:
    """Whether a piece goes on where one of the frame before has ended."""
    one, other = earlier.box, later.box
    if other.first - one.last > GAP_SLICES or other.low >= one.high or one.low >= other.high:
        return False
    (low, high), (start, end) = occupied(earlier.spectrum), occupied(later.spectrum)
    overlaps = earlier.channel == later.channel and start < high and low < end
    return overlaps and have_same_bearings(array, earlier, later)


class Grouping:
    """Gives each bearing in a frame's pieces to one emission.

    So a narrow signal on top of a wide one is reported alone, and the wide one whole.
    """

    def __init__(self, array: Array, pieces: Sequence[Piece]) -> None:
        self._array, self._pieces = array, pieces
        first, last, low, high = np.reshape([piece.box for piece in pieces], (-1, 4)).T
        channels = np.array([piece.channel for piece in pieces])
        time_gaps, bin_gaps = first[:, None] - last, low[:, None] - high
        self._near_in_time = (np.maximum(time_gaps, time_gaps.T) <= GAP_SLICES) & (
            channels[:, None] == channels
        )
        self._meets = self._near_in_time & (np.maximum(bin_gaps, bin_gaps.T) <= _GAP_BINS)
        self._is_short = last - first <= CHUNK
        self._energies = {
            (n, k): max(power * piece.sums.cells, 1e-200)
            for n, piece in enumerate(pieces)
            for k, power in enumerate(np.nan_to_num(piece.bearings.powers).tolist())
        }

    def emissions(self) -> list[Piece]:
        left = dict.fromkeys(sorted(self._energies, key=self._energies.__getitem__))
        sources = []
        while left:
            sources.append(self._source(left.popitem()[0], left))
        found = []
        while sources:
            home = next(iter(sources[0]))
            own = [source for source in sources if self._is_at_home(source, home)]
            sources = [source for source in sources if source not in own]
            found.append(self._emission(home, own))
        return found

    def _source(self, seed: Node, left: dict[Node, None]) -> dict[int, int]:
        """The pieces that share the seed's bearing, from its own on, each with that bearing."""
        home, bearing = seed
        source, reached = {home: bearing}, [home]
        # A strong signal's skirts lie beyond its neighbours too, and its clicks anywhere.
        faint = _SKIRT * self._energies[seed]
        skirts = self._near_in_time[home] & (self._is_short | self._connected(home))
        for piece in reached:
            for other in np.flatnonzero(self._meets[piece] | skirts & (piece == home)).tolist():
                if other in source:
                    continue
                same = matches(self._array, *(self._pieces[n].bearings for n in (home, other)))
                for node in [(other, k) for k in np.flatnonzero(same[bearing]).tolist()]:
                    if node in left and (self._meets[piece, other] or self._energies[node] < faint):
                        del left[node]
                        source[other] = node[1]
                        reached.append(other)
                        break
        return source

    def _connected(self, piece: int) -> np.ndarray:
        reached = self._meets[piece]
        while (further := self._meets[reached].any(axis=0)).sum() > reached.sum():
            reached = further
        return reached

    def _is_at_home(self, source: dict[int, int], home: int) -> bool:
        most = self._energies[next(iter(source.items()))]
        return home in source and self._energies[home, source[home]] >= _CO_CHANNEL * most

    def _emission(self, home: int, sources: list[dict[int, int]]) -> Piece:
        whole = self._part(home, sources)
        for n in {piece for source in sources for piece in source} - {home}:
            part = self._part(n, sources)
            if part.spectrum.sum() > _SKIRT * whole.spectrum.sum():
                alike = have_same_bearings(self._array, self._pieces[home], self._pieces[n])
                both = joined(whole, part)
                whole = both if alike else replace(whole, box=both.box, spectrum=both.spectrum)
        return whole

    def _part(self, n: int, sources: list[dict[int, int]]) -> Piece:
        """A piece with only these sources' bearings, and their share of its spectrum."""
        piece, kept = self._pieces[n], sorted(source[n] for source in sources if n in source)
        count = len(piece.bearings.angles)
        if len(kept) == count:
            return piece
        energies = np.array([self._energies[n, k] for k in range(count)])
        spectrum = piece.spectrum * energies[kept].sum() / energies.sum()
        return replace(piece, spectrum=spectrum, estimate=piece.bearings.only(kept))
