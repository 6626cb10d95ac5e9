"""Moving sources, frame by frame, and how well tracks follow them."""

import numpy as np
from gnuradio import coprime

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


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
