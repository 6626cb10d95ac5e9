"""Scenes with an echo, and the figures that judge the estimator on them."""

from typing import NamedTuple

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.study.scoring import angle_errors

from . import reference
from .random_scenes import draw_covariances, random_scene
from .real_signals import is_false_claim


def echoing_frame(rng, array, angles, powers, amplitude, *errors):
    """One source has an echo at least 20 degrees away. Gives the covariance and its direction."""
    source, angle = rng.integers(len(angles)), rng.uniform(-60, 60)
    while abs(angle - angles[source]) < 20:
        angle = rng.uniform(-60, 60)
    flaws = coprime.Imperfections.random(array.channels, *errors, seed=int(rng.integers(2**31)))
    heard = flaws.response(array, np.array([*angles, angle]))
    heard[:, source] += amplitude * np.exp(2j * np.pi * rng.random()) * heard[:, -1]
    exact = (heard[:, :-1] * powers) @ heard[:, :-1].conj().T + np.eye(array.channels)
    return draw_covariances(rng, exact[None], 1024), angle


class Lone(NamedTuple):
    median_error: float
    named: float  # the share of echoes found within 2 degrees
    named_falsely: float  # with no echo, and errors of 1 dB and 5 degrees


def lone_source(rng, array, trials):
    """A 20 dB source with an echo of amplitude 0.6, and errors of 0.3 dB and 2 degrees."""
    receiver, errors, named, falsely = coprime.Receiver(array, 1024, None), [], [], []
    for _ in range(trials):
        angles = random_scene(rng, 1)[0]
        frame, echo = echoing_frame(rng, array, angles, 100, 0.6, 0.3, 2)
        found = receiver(frame)[0]
        errors.append(abs(found.angles[found.powers.argmax()] - angles[0]))
        named.append(any(abs(each.angle - echo) <= 2 for each in found.echoes))
        falsely.append(bool(receiver(echoing_frame(rng, array, angles, 100, 0, 1, 5)[0])[0].echoes))
    return Lone(np.median(errors), np.mean(named), np.mean(falsely))


class Worst(NamedTuple):
    plain: float  # RMSE of averaging and MUSIC
    refined: float
    trusted: float
    false_claims: float


def everything_at_once(rng, array, count, trials):
    """Given the count: 1 dB, 5 degrees, 0.02 wavelengths, coupling of 0.1 and an echo of 0.5."""
    plain = coprime.Receiver(array, 1024, count, "averaging", refine=False)
    refined, errors, verdicts = coprime.Receiver(array, 1024, count), [], []
    for _ in range(trials):
        angles, powers = random_scene(rng, count)
        coupling = 0.1 * np.exp(2j * np.pi * rng.random())
        frame = echoing_frame(rng, array, angles, powers, 0.5, 1, 5, 0.02, coupling)[0]
        results = plain(frame), refined(frame)
        errors.append([angle_errors(angles, result.angles[0]) for result in results])
        verdicts.append((results[1][0].trusted, is_false_claim(results[1][0], angles)))
    return Worst(*map(reference.rms, np.swapaxes(errors, 0, 1)), *np.mean(verdicts, axis=0))
