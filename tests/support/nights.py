"""Hours of talk, as the emissions that a scanner would give of it frame by frame."""

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.dsp.band.events import Events

FRAME, BEGAN, CENTRE = 2**18 / 2.4e6, 1_800_000_000.0, 433.92e6
TALKERS = [(-9e5, -150), (-4e5, 20), (-4e5, 95), (1e5, -40), (125e3, -40), (7e5, 170)]


def talk(rng, hours):
    """For each talker, the starts and ends of transmissions of 1 to 9 s, a tenth of the time."""
    count = int(hours * 200) + 9
    steps = (
        np.column_stack([1 + rng.exponential(44, count), rng.uniform(1, 9, count)]) for _ in TALKERS
    )
    spans = (BEGAN + each.cumsum().reshape(-1, 2) for each in steps)
    return [each[each[:, 1] < BEGAN + 3600 * hours] for each in spans]


def emission(offset, angle, start, end, std=1.0, **more):
    found = coprime.Estimate(
        *np.array([[angle], [0.3183098], [std]]),
        *(0.0010471976, 0.98765432),
        time=start,
        frequency=CENTRE + offset,
        view=(-180.0, 180.0),
        **{"confidences": np.array([0.99876543]), "k_factors_db": np.array([21.2345678])} | more,
    )
    return coprime.Emission(offset, 9876.54321, start, end - start, 24.681357, found)


def log_night(rng, path, hours, frame=FRAME):
    """Writes its events, and gives its talk."""
    spans, frames = talk(rng, hours), {}
    for (offset, angle), own in zip(TALKERS, spans, strict=True):
        for start, end in own:
            for n in range(int(start / frame), int(end / frame) + 1):
                times = max(start, n * frame), min(end, (n + 1) * frame)
                heard = offset + rng.normal(0, 200), angle + rng.normal(0, 0.3), *times
                frames.setdefault(n, []).append(heard)
    events, log = Events(), coprime.BearingLog(path, heading=30)
    for n in sorted(frames):
        if ended := events.take(n * frame):
            log.write(ended)
        events.add(emission(*each) for each in frames[n])
    log.write(events.take())
    return spans
