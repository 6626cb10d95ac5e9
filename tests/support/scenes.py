"""Six fixed scenes in noise of power 1, with their bounds from an independent implementation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.dsp.simulation.sources import Simulation
from gnuradio.coprime.study.scoring import gospa
from gnuradio.coprime.study.trials import draw_covariances

from . import reference


@dataclass
class FixedScene:
    pair: tuple
    snr_db: list
    snapshots: int
    bound: float  # RMS over the sources, in degrees

    def __post_init__(self):
        self.array = coprime.LinearArray.coprime(*self.pair)
        self.angles = reference.spread_angles(len(self.snr_db))
        self.powers = 10 ** (np.array(self.snr_db) / 10)
        self.equal_powers = len(set(self.snr_db)) == 1

    def __str__(self):
        return f"{self.pair[0]}-{self.pair[1]}-K{len(self.angles)}"


SCENES = [
    FixedScene((2, 3), [10] * 7, 1000, 0.1092),
    FixedScene((2, 3), [20] * 3, 1000, 0.0116),
    FixedScene((2, 5), [10] * 7, 1000, 0.0230),
    FixedScene((2, 5), [10] * 9, 100, 0.1462),
    FixedScene((2, 5), [10] * 11, 1000, 0.2010),
    FixedScene((2, 5), [30, 10, 20, 5, 25], 1000, 0.0135),
]


def frames(rng, array, angles, powers, snapshots, trials):
    """Sample covariances of a perfect array in noise of power 1."""
    exact = reference.covariance(array.positions, angles, powers, 1)
    return draw_covariances(rng, np.tile(exact, (trials, 1, 1)), snapshots)


class Coverage(NamedTuple):
    """How well error bars hold: a share of the frames, then three of the K bearings asked for."""

    lost: float  # a source has no bearing within GOSPA's cut-off
    in_order: float  # within two stds of the source of the same rank
    nearest: float  # within two stds of any source
    confidently_wrong: float  # over four stds from every source


def coverage(found, truth):
    angles, stds = found.angles[:, : len(truth)], found.stds[:, : len(truth)]
    nearest = np.abs(angles[:, :, None] - truth).min(axis=2)
    return Coverage(
        np.mean([gospa(truth, row).missed > 0 for row in angles]),
        np.mean(np.abs(angles - truth) <= 2 * stds),
        np.mean(nearest <= 2 * stds),
        np.mean(nearest > 4 * stds),
    )


def plain_chain(rng, scene, combiner):
    """1000 frames of a scene, without refinement."""
    r = frames(rng, scene.array, scene.angles, scene.powers, scene.snapshots, 1000)
    return coprime.Receiver(scene.array, scene.snapshots, len(scene.angles), combiner, False)(r)


def imperfect_frames(rng, array, angles, power, trials, errors):
    """The same at 1000 snapshots, where ``errors(rng)`` gives each trial's errors and echoes."""
    mixing = np.array(
        [Simulation(array, angles, power, 1, **errors(rng)).mixing for _ in range(trials)]
    )
    return draw_covariances(rng, mixing @ mixing.conj().swapaxes(1, 2), 1000)


WEAK_BESIDE_STRONG = np.array([-20.0, 25.0])


def weak_beside_strong(rng, kind, trials):
    """Sources of 30 and 5 dB on an imperfect (2,3) array, refined with the count given."""
    array = coprime.LinearArray.coprime(2, 3)
    r = imperfect_frames(rng, array, WEAK_BESIDE_STRONG, [1000, 3], trials, IMPERFECTIONS[kind])
    return coprime.Receiver(array, 1000, 2)(r)


def _channels(**stds):
    def errors(rng):
        return {"imperfections": coprime.Imperfections.random(6, seed=rng.integers(2**32), **stds)}

    return errors


def _coupling(rng):
    return {"imperfections": coprime.Imperfections(coupling=0.1 * np.exp(6.28j * rng.random()))}


def _echo(rng):
    return {"echoes": [coprime.Echo(0, rng.uniform(-80, 80), -6, rng.uniform(0, 360))]}


IMPERFECTIONS = {
    "1 dB and 5 degrees": _channels(gain_std_db=1, phase_std_deg=5),
    "2 dB and 15 degrees": _channels(gain_std_db=2, phase_std_deg=15),
    "positions": _channels(position_std=0.02),
    "coupling": _coupling,
    "echo": _echo,
}
