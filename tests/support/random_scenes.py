"""Random scenes and steady streams, with the figures that judge the search on them."""

from typing import NamedTuple

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.study.trials import draw_covariances
from scipy.optimize import linear_sum_assignment

from . import reference

M4, M5 = coprime.LinearArray([0, 1, 4, 6]), coprime.LinearArray([0, 1, 4, 7, 9])
C6, C8 = coprime.LinearArray.coprime(2, 3), coprime.LinearArray.coprime(2, 5)
CROWDED = [(M5, 7), (M4, 5), (C6, 7)]
FEW_SNAPSHOTS = [(C6, 7), (C8, 7), (C8, 11), (M5, 6)]
LEARNING = [(C6, 4), (M5, 3), (M5, 7)]


def random_scene(rng, count):
    """Angles whose sines lie within 0.85 and at least 0.2 apart, and powers from 5 to 20 dB."""
    sines = np.sort(rng.uniform(-0.85, 0.85 - 0.2 * (count - 1), count)) + 0.2 * np.arange(count)
    return np.degrees(np.arcsin(sines)), 10 ** (rng.uniform(5, 20, count) / 10)


def random_gains(rng, array, gain_db, phase_deg):
    gains, phases = rng.standard_normal((2, array.channels))
    return 10 ** (gain_db * gains / 20) * np.exp(1j * np.radians(phase_deg * phases))


def stream(rng, array, angles, powers, frames, gains=1, snapshots=1000):
    """Successive sample covariances of one scene, in noise of power 1."""
    heard = np.reshape(gains, (-1, 1)) * reference.steering(array.positions, angles)
    exact = (heard * powers) @ heard.conj().T + np.eye(array.channels)
    return draw_covariances(rng, np.tile(exact, (frames, 1, 1)), snapshots)


def found_within(angles, truth, degrees=3):
    """How many of the sources have a bearing of their own so near."""
    near = np.abs(np.subtract.outer(truth, angles[np.isfinite(angles)])) <= degrees
    return near[linear_sum_assignment(near, maximize=True)].sum()


def few_snapshots(rng, array, count, snapshots, trials):
    """The share of evenly spaced sources within 3 degrees: by the plain chain, and refined."""
    truth = reference.spread_angles(count)
    frames = stream(rng, array, truth, 10, trials, snapshots=snapshots)
    results = (coprime.Receiver(array, snapshots, count, refine=r)(frames) for r in (False, True))
    return [np.mean([found_within(row, truth) for row in each.angles]) / count for each in results]


class Shares(NamedTuple):
    all_found: float  # given the count, from one frame
    counted: float  # from one frame
    counted_later: float  # in the twentieth frame, with learning


def crowded(rng, array, count, trials):
    given, counting = coprime.Receiver(array, 1000, count), coprime.Receiver(array, 1000, None)
    rows = []
    for _ in range(trials):
        angles, powers = random_scene(rng, count)
        frames = stream(rng, array, angles, powers, 20)
        rows.append(
            [
                found_within(given(frames[:1]).angles[0], angles) == count,
                counting(frames[:1]).counts[0] == count,
                coprime.Receiver(array, 1000, None, learn=True)(frames).counts[-1] == count,
            ]
        )
    return Shares(*np.mean(rows, axis=0))


class Learned(NamedTuple):
    counted: float  # the share of frames with the right count
    ratio: float  # their RMSE without the common shift, over a calibrated array's bound
    covered: float  # the share of their whole errors within two standard deviations


def learned(rng, array, count, trials, given=True, scene=None):
    """Frames 50 to 60 on arrays with errors of 2 dB and 15 degrees; by default of even 10 dB."""
    right, errors, bounds, covered = [], [], [], []
    for _ in range(trials):
        angles, powers = scene(rng, count) if scene else (reference.spread_angles(count), 10)
        frames = stream(rng, array, angles, powers, 60, random_gains(rng, array, 2, 15))
        found = coprime.Receiver(array, 1000, count if given else None, learn=True)(frames)
        rows = 50 + np.flatnonzero(found.counts[50:] == count)
        right.append(len(rows) / 10)
        bearings = found.angles[rows, :count]
        sines = np.sin(np.radians(bearings)) - np.sin(np.radians(angles))
        shift = sines.mean() if len(rows) else 0
        errors += list(np.degrees((sines - shift) / np.cos(np.radians(angles))))
        bounds += [coprime.cramer_rao_bound(array, angles, 1000, powers)] * len(rows)
        covered += list(np.abs(bearings - angles) <= 2 * found.stds[rows, :count])
    return Learned(np.mean(right), reference.rms(errors) / reference.rms(bounds), np.mean(covered))
