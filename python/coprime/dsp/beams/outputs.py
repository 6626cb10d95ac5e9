"""A stream's outputs: which source each one carries, with no jump from one frame to the next."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..arrays.base import Array
from ..association import best_pairs, gate_distances
from ..tracking.motion import ImmFilter
from .separation import Scene
from .weights import Sources, match

_SAME_SIGNATURE = 0.7  # the least match
_GATE_DEG, _SIGMAS, _WIDEST_DEG = 5.0, 2.0, 25.0  # for a source whose signature has changed
_BEARING_VARIANCE = 1.0  # square degrees. Multipath moves a bearing as other sources come and go.
_SURE = 0.5  # a confidence
_CLUTTER = 1e-4  # the density of wrong bearings, per degree
_HOLD_PER_SECOND = 20  # of being received, so that a false source soon frees its output


class Beam(NamedTuple):
    """What an output carries in a frame, as in ``Beams``.

    ``path_of`` is an output's number, and ``source`` a number that each new source gets.
    """

    angle: float
    sinr_db: float
    confidence: float
    path_of: int
    doppler: float
    source: int


@dataclass
class _Source:
    """The last on an output, which only one of higher rank can take before ``held_until``."""

    number: int
    signature: np.ndarray
    weights: np.ndarray
    motion: ImmFilter
    seconds: float
    held_until: float
    rank: int


class Outputs:
    """Gives each source an output, and fades the weights of each frame in.

    Attributes:
        beams: what each carries in this frame, or None if it is silent.
        seconds_unheard: for which a source of the highest rank had no output.
    """

    def __init__(self, channels: int, count: int) -> None:
        self.beams: list[Beam | None] = [None] * count
        self._sources: dict[int, _Source] = {}
        self._fixed: Sources | None = None
        self._numbers, self.seconds_unheard = itertools.count(), 0.0
        self._weights = np.zeros((channels, count), complex)
        self._change, self._fade = self._weights, np.empty(0, np.float32)

    def forget(self) -> None:
        self._sources = {}

    def silence(self, fade: int) -> None:
        self.fix(Sources.unmeasured(self._weights[:, :0], self._weights[:, :0], np.empty(0)), fade)

    def fix(self, sources: Sources, fade: int) -> None:
        """Begins a frame with these beams, in their order. The weights take ``fade`` samples."""
        if sources is self._fixed:
            return
        if len(sources.angles):
            self.forget()
        self._begin(Scene.of_distinct(sources), dict(enumerate(range(len(sources.angles)))), fade)
        self._fixed = sources

    def follow(
        self, scene: Scene, array: Array, span: tuple[float, float], hold: float, fade: int
    ) -> None:
        """Begins a frame that lasts from one time to another, in seconds."""
        found, (start, end) = scene.sources, span
        rows = self._pairs(found, array, start)
        is_own = scene.path_of == np.arange(len(found.angles))
        # A source goes before a signal with a doubted bearing, and that before a reflection.
        ranks = is_own * (1 + (found.confidences > _SURE))
        for output, row in rows.items():
            ranks[row] = max(ranks[row], is_own[row] * self._sources[output].rank)
        for row in np.argsort(-ranks, kind="stable").tolist():
            if row not in rows.values() and (output := self._free(rows, ranks, row, start)) >= 0:
                rows[output] = row
                self._sources.pop(output, None)
        self.seconds_unheard += (end - start) * bool(
            np.any(np.delete(ranks, list(rows.values())) > 1)
        )
        weights = found.weights.copy()
        for output, row in rows.items():
            angle, signature = found.angles[row], found.signatures[:, row]
            if last := self._sources.get(output):
                # The last weights and the new ones are to give this source the same phase.
                weights[:, row] *= np.exp(1j * np.angle(np.vdot(signature, last.weights)))
                motion = last.motion.at(start).seen_at(angle, _BEARING_VARIANCE, _CLUTTER)
            else:
                motion = ImmFilter.first_seen(start, angle, _BEARING_VARIANCE, 0)
            seconds = end - start + (last.seconds if last else 0)
            until = end + min(hold, _HOLD_PER_SECOND * seconds)
            number = last.number if last else next(self._numbers)
            self._sources[output] = _Source(
                number, signature, weights[:, row], motion, seconds, until, ranks[row]
            )
        self._begin(scene._replace(sources=found._replace(weights=weights)), rows, fade)

    def apply(self, streams: list[np.ndarray], first: int, outputs: list[np.ndarray]) -> None:
        """Fills the outputs with the frame's next samples, which begin at ``first``."""
        _kernels.weighted_sums(self._weights, streams, first, outputs)
        if count := min(len(self._fade), len(outputs[0])):
            changes = np.empty((len(outputs), count), np.complex64)
            _kernels.weighted_sums(self._change, streams, first, list(changes))
            for output, change in zip(outputs, np.nan_to_num(changes), strict=True):
                output[:count] += self._fade[:count] * change
            self._fade = self._fade[count:]

    def _pairs(self, found: Sources, array: Array, time: float) -> dict[int, int]:
        """For each output whose source is in this frame, its row there."""
        gains = np.zeros((len(found.angles), len(self.beams)))
        for output, source in self._sources.items():
            signatures, distances = source.signature[:, None], np.array(np.inf)
            if time <= source.held_until + 1e-6:  # then it has moved on as it did
                before = source.motion.summary()[0]
                now, _, variance, _ = source.motion.at(time).summary()
                steering = array.steering(np.clip(array.unwrapped([before, now]), *array.view))
                turned = source.signature * np.exp(1j * np.diff(np.angle(steering))[:, 0])
                signatures = np.column_stack([turned, source.signature])
                stds = math.sqrt(variance), 0.0
                distances = gate_distances(found.angles, now, _GATE_DEG, stds, _SIGMAS, _WIDEST_DEG)
            matches = match(found.signatures, signatures)
            is_possible = (matches.max(axis=1) > _SAME_SIGNATURE) | (distances < 1)
            gains[:, output] = is_possible * (matches[:, 0] + 1 / (1 + distances))
        return best_pairs(gains)

    def _free(self, rows: dict[int, int], ranks: np.ndarray, row: int, time: float) -> int:
        """For a new source: the output longest unused, or else one of lower rank, or else -1."""
        claims = []
        for output in range(len(self.beams)):
            last = self._sources.get(output)
            if output in rows:
                claims.append((ranks[rows[output]], math.inf))
            elif last:
                claims.append((last.rank if time <= last.held_until else -1, last.held_until))
            else:
                claims.append((-1, -math.inf))
        return claims.index(min(claims)) if min(claims)[0] < ranks[row] else -1

    def _begin(self, scene: Scene, rows: dict[int, int], fade: int) -> None:
        found, outputs = scene.sources, {row: output for output, row in rows.items()}
        weights = np.zeros_like(self._weights)
        weights[:, list(rows)] = found.weights[:, list(rows.values())]
        # What is left of a fade that was cut short is part of the weights in use.
        self._change = self._weights + self._fade[:1].sum() * self._change - weights
        self._weights, self._fixed = weights, None
        self._fade = np.linspace(1, 0, fade * self._change.any(), False, dtype=np.float32)
        self.beams = [None] * len(self.beams)
        for output, row in rows.items():
            path_of = outputs.get(scene.path_of[row], output)
            values = found.angles[row], 10 * np.log10(found.sinrs[row]), found.confidences[row]
            doppler = scene.doppler[row] * (path_of != output)
            number = self._sources[output].number if output in self._sources else -1
            angle, sinr_db, confidence = map(float, values)
            self.beams[output] = Beam(angle, sinr_db, confidence, path_of, float(doppler), number)
