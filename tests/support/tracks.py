"""Moving sources, frame by frame, and how well tracks follow them."""

import numpy as np
from gnuradio import coprime

from .reference import rms

LINE = coprime.LinearArray.coprime(2, 3)


def crossing(rng, array=LINE, period=0.1, snapshots=100, power=1.0, rate=3.0, errors=None):
    """Two sources that cross halfway. One is silent for five frames, at a random time.

    Gives whether both kept their identities, and the errors of tracks and of frames away from it.
    """
    times = np.arange(max(round(12 / period), 40)) * period
    truth = rng.uniform(-20, 20) + np.outer(times - times.mean(), [rate, -rate])
    silent, quiet = rng.integers(8, len(times) - 12) + np.arange(5), rng.integers(2)
    receiver, tracker = coprime.Receiver(array, snapshots, None, learn=False), coprime.Tracker()
    identities, track_errors, frame_errors = set(), [], []
    for frame, (time, angles) in enumerate(zip(times, truth, strict=True)):
        heard = angles[[1 - quiet]] if frame in silent else angles
        seed = int(rng.integers(2**31))
        x = coprime.simulate(array, heard, snapshots, power, seed=seed, imperfections=errors)
        result = receiver(coprime.sample_covariance(x)[None])[0]
        tracks = tracker.update(result, time)
        if frame >= 6 and np.ptp(angles) > 12 and tracks:
            nearest = [min(tracks, key=lambda track, a=a: abs(track.angle - a)) for a in angles]
            identities.add(tuple(track.id for track in nearest))
            track_errors += [(t.angle - a, t.std) for t, a in zip(nearest, angles, strict=True)]
            frame_errors += [np.abs(result.angles - a).min() for a in heard if result.valid]
    kept = len(identities) == 1 and len(set(*identities)) == 2
    return kept, np.array(track_errors), np.array(frame_errors)


def score_crossings(rng, runs, **options):
    """The share that keeps its identities, RMSE over a frame's, and the share within two std."""
    kept, tracks, frames = zip(*(crossing(rng, **options) for _ in range(runs)), strict=True)
    errors, stds = np.vstack(tracks).T
    return np.mean(kept), rms(errors) / rms(np.hstack(frames)), np.mean(np.abs(errors) < 2 * stds)


def prior_errors(rng, prior, scenes, snapshots, array=LINE):
    """Of the plain MMSE chain, for each source of each frame's scene."""
    receiver = coprime.Receiver(array, snapshots, len(scenes[0]), refine=False, prior=prior)
    samples = (coprime.simulate(array, a, snapshots, seed=rng.integers(2**31)) for a in scenes)
    found = receiver(np.array(list(map(coprime.sample_covariance, samples)))).angles
    misses = (np.array(scenes)[:, :, None] - found[:, None] + 180) % 360 - 180
    return np.nan_to_num(np.abs(misses), nan=180).min(axis=2)
