"""From a frame's pieces to its emissions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays.base import Array
from .cells import CHUNK
from .joining import GAP_SLICES, have_same_bearings, joined, matches
from .pieces import OUTSIDE, Piece

_GAP_BINS, _GAP_SHARE = 2, 0.25  # of the narrower piece: less between two is a null of one spectrum
_FAINT = 0.03  # of a signal's power in a cell: its own skirts and clicks are below that
_LEAKED = 1e-4  # of that power: far from the signal
_HIDDEN = 10.0  # so many times that power may hide it
_CO_CHANNEL = 0.5  # of a bearing's energy in its best piece

Node = tuple[int, int]  # a piece, and one of its bearings
Source = dict[int, int]  # the bearing in each piece that holds it, from the best piece on


class Grouping:
    """Gives each bearing in a frame's pieces to one emission.

    Pieces that meet and share a bearing are one transmitter's. So a narrow signal on top of a wide
    one is reported alone, and the wide one whole.
    """

    def __init__(self, array: Array, pieces: Sequence[Piece]) -> None:
        self._array, self._pieces = array, pieces
        self._first, self._last, low, high = np.reshape([each.box for each in pieces], (-1, 4)).T
        channels = np.array([piece.channel for piece in pieces])
        self._together = (_gaps(self._first, self._last) <= GAP_SLICES) & (
            channels[:, None] == channels
        )
        self._touches = self._together & (_gaps(low, high) <= _GAP_BINS)
        # Of the sources that share a piece. A click that falls on another signal shows as one.
        self._weakest = np.array(
            [
                min(powers) if len(powers := piece.bearings.powers) > 1 else np.inf
                for piece in pieces
            ]
        )
        self._powers = {
            (n, k): max(power, 1e-200)
            for n, piece in enumerate(pieces)
            for k, power in enumerate(np.nan_to_num(piece.bearings.powers).tolist())
        }

    def emissions(self) -> list[Piece]:
        left = dict.fromkeys(sorted(self._powers, key=self._energy))
        sources = []
        while left:
            seed = left.popitem()[0]
            if not self._is_sliver(seed[0]):
                self._drop_skirts(seed, left)
                sources.append(self._source(seed, left))
        found = []
        while sources:
            home = next(iter(sources[0]))
            own = [source for source in sources if self._is_at_home(source, home)]
            sources = [source for source in sources if source not in own]
            found.append(self._emission(home, own))
        return found

    def _energy(self, node: Node) -> float:
        return self._powers[node] * self._pieces[node[0]].sums.cells

    def _is_sliver(self, piece: int) -> bool:
        """Too small to judge, and cut from the edge of another."""
        return (
            "few_snapshots" in self._pieces[piece].bearings.doubts
            and self._touches[piece].sum() > 1
        )

    def _drop_skirts(self, seed: Node, left: dict[Node, None]) -> None:
        """A strong signal's skirts lie beyond its neighbours too, and its clicks anywhere."""
        home, is_short = seed[0], self._last - self._first <= CHUNK
        much_weaker = self._together[home] & (self._weakest < _LEAKED * self._powers[seed])
        if self._touches[home].sum() == 1 and not (is_short | much_weaker).any():
            return
        overhang = np.maximum(self._first[home] - self._first, self._last - self._last[home])
        connected = self._connected(home) & (overhang <= GAP_SLICES)
        near = self._touches[home] | connected | self._together[home] & is_short
        near[home] = False
        for node in self._with_bearing(seed, near | much_weaker, left):
            is_excursion = is_short[node[0]] and connected[node[0]]  # as of a wide FM signal
            size = self._energy if is_excursion else self._powers.__getitem__
            if size(node) < (_FAINT if near[node[0]] else _LEAKED) * size(seed):
                del left[node]

    def _source(self, seed: Node, left: dict[Node, None]) -> Source:
        """Takes from ``left`` the seed's bearing in the pieces that its signal reaches."""
        home, power = seed[0], self._powers[seed]
        source, reached = dict([seed]), {home}
        extents = [(home, self._extent(seed))] if self._touches[home].sum() > 1 else []
        for piece, extent in extents:
            near = self._touches[piece].copy()
            near[list(reached)] = False
            for node in self._with_bearing(seed, near, left):
                if node[0] not in reached and _meet(extent, self._extent(node)):
                    del left[node]
                    reached.add(node[0])
                    if self._powers[node] >= _FAINT * power:
                        source[node[0]] = node[1]
                        extents.append((node[0], self._extent(node)))
            for other in set(np.flatnonzero(near).tolist()) - reached:
                cover = self._pieces[other]
                if cover.bearings.powers.max() > _HIDDEN * power and _meet(extent, cover.box[2:]):
                    reached.add(other)
                    extents.append((other, cover.box[2:]))
        return source

    def _with_bearing(self, seed: Node, pieces: np.ndarray, left: dict[Node, None]) -> list[Node]:
        home = self._pieces[seed[0]]
        return [
            (n, k)
            for n in np.flatnonzero(pieces).tolist()
            for k in np.flatnonzero(matches(self._array, home, self._pieces[n])[seed[1]]).tolist()
            if (n, k) in left
        ]

    def _extent(self, node: Node) -> tuple[float, float]:
        """In bins. A piece's spectrum tells only of its strongest source."""
        piece = self._pieces[node[0]]
        is_strongest = node[1] == piece.bearings.powers.argmax()
        return piece.extent if is_strongest else piece.box[2:]

    def _connected(self, piece: int) -> np.ndarray:
        reached = self._touches[piece]
        while (further := self._touches[reached].any(axis=0)).sum() > reached.sum():
            reached = further
        return reached

    def _is_at_home(self, source: Source, home: int) -> bool:
        most = self._energy(next(iter(source.items())))
        return home in source and self._energy((home, source[home])) >= _CO_CHANNEL * most

    def _emission(self, home: int, sources: list[Source]) -> Piece:
        whole = self._part(home, sources)
        for n in {piece for source in sources for piece in source} - {home}:
            both = joined(whole, self._part(n, sources))
            is_alike = have_same_bearings(self._array, self._pieces[home], self._pieces[n])
            whole = both if is_alike else replace(whole, box=both.box, spectrum=both.spectrum)
        return whole

    def _part(self, n: int, sources: list[Source]) -> Piece:
        """A piece with only these sources' bearings, and their share of its spectrum."""
        piece, kept = self._pieces[n], sorted(source[n] for source in sources if n in source)
        count = len(piece.bearings.angles)
        if len(kept) == count:
            return piece
        powers = np.array([self._powers[n, k] for k in range(count)])
        spectrum = piece.spectrum * powers[kept].sum() / powers.sum()
        return replace(piece, spectrum=spectrum, estimate=piece.bearings.only(kept))


def _gaps(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Between each two ranges; negative if they overlap."""
    return np.maximum.outer(starts, starts) - np.minimum.outer(ends, ends)


def _meet(one: tuple[float, float], other: tuple[float, float]) -> bool:
    gap = max(one[0], other[0]) - min(one[1], other[1])
    narrower, wider = sorted(high - low for low, high in (one, other))
    return gap <= max(_GAP_BINS, _GAP_SHARE * narrower) + OUTSIDE * 2 * wider
