"""Rings, lines off the grid and measured arrays: plain references, scenes and figures."""

from typing import NamedTuple

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.study.trials import draw_covariances
from scipy.optimize import linear_sum_assignment

from . import reference


def ring(gap=0.5, channels=5, **options):
    """With neighbours so many wavelengths apart."""
    return coprime.PlanarArray.circle(channels, gap / 2 / np.sin(np.pi / channels), **options)


RING = ring()
TAPED = coprime.PlanarArray([(x, 0) for x in (0, 0.47, 2.06, 3.41, 4.55)])


def steering(points, angles, elevations=0):
    x, y = np.transpose(points)[:, :, None]
    a, cosines = np.radians(angles), np.cos(np.radians(elevations))
    return np.exp(2j * np.pi * cosines * (x * np.sin(a) + y * np.cos(a)))


def frames(rng, heard, powers, count, snapshots=1000):
    """Sample covariances of sources with these vectors, in noise of power 1."""
    exact = (heard * powers) @ heard.conj().T + np.eye(len(heard))
    return draw_covariances(rng, np.tile(exact, (count, 1, 1)), snapshots)


def bound(points, angles, power, snapshots, elevations=None):
    """Cramér and Rao's by differences, in degrees: of the angles, then of any elevations."""
    count = len(angles)
    unknown = [] if elevations is None else list(elevations)
    truth = np.array([*angles, *unknown, *np.full(count, float(power)), 1])

    def covariance(values):
        heard = steering(points, values[:count], values[count : 2 * count] if unknown else 0)
        return (heard * values[-count - 1 : -1]) @ heard.conj().T + values[-1] * np.eye(len(heard))

    steps = 1e-5 * np.eye(len(truth))
    slopes = [(covariance(truth + step) - covariance(truth - step)) / 2e-5 for step in steps]
    whitened = np.linalg.solve(covariance(truth)[None], slopes)
    information = snapshots * np.einsum("aij,bji->ab", whitened, whitened).real
    return np.sqrt(np.linalg.inv(information).diagonal()[: count + len(unknown)])


def turn(angles):
    return (np.asarray(angles) + 180) % 360 - 180


def errors(found, truth):
    """Each source's, round the circle. One without a bearing of its own has 180."""
    found = np.pad(found[np.isfinite(found)], (0, len(truth)), constant_values=np.nan)
    table = np.nan_to_num(turn(np.subtract.outer(truth, found)), nan=180)
    return -table[linear_sum_assignment(np.abs(table))]


def is_false_claim(result, truth):
    distances = np.abs(turn(np.subtract.outer(result.angles, truth))).min(axis=1, initial=180)
    return result.trusted and bool(np.any((distances > 3) & ~(distances <= 4 * result.stds)))


def ring_angles(count):
    return turn(17 + 360 * np.arange(count) / count + [0, 9, -7, 5, -10, 3][:count])


def random_angles(rng, count, apart=30):
    free = np.sort(rng.uniform(0, 360 - apart * count, count))
    return turn(rng.uniform(0, 360) + free + apart * np.arange(count))


class Row(NamedTuple):
    array: coprime.PlanarArray
    angles: np.ndarray
    snapshots: int
    bound: float  # these two in degrees RMS, from an independent implementation
    music: float


ROWS = [
    Row(RING, ring_angles(1), 1000, 0.097, 0.27),
    Row(RING, ring_angles(3), 1000, 0.126, 0.36),
    Row(RING, ring_angles(4), 1000, 0.210, 0.94),
    Row(RING, ring_angles(6), 10_000, 0.473, 1.50),
    Row(TAPED, reference.spread_angles(3), 1000, 0.045, 0.19),
    Row(TAPED, reference.spread_angles(6), 1000, 0.097, 0.32),
]


def fixed_scene(rng, row, trials, **options):
    """The RMSE of 10 dB sources given their count, and the share within two of their stds."""
    covariances = frames(rng, steering(row.array.points, row.angles), 10, trials, row.snapshots)
    found = coprime.Receiver(row.array, row.snapshots, len(row.angles), **options)(covariances)
    covered = [
        np.abs(turn(np.subtract.outer(each.angles, row.angles))).min(axis=1) <= 2 * each.stds
        for each in found
    ]
    misses = [errors(angles, row.angles) for angles in found.angles]
    return reference.rms(misses), np.concatenate(covered).mean()


class Shares(NamedTuple):
    counted: float
    all_found: float  # within 3 degrees or four standard deviations
    trusted: float
    false_claims: float


def random_scenes(rng, array, count, trials, gain_db=0, phase_deg=0, length=1):
    """Sources of 5 to 20 dB, 30 degrees or more apart, counted; the last of so many frames."""
    rows = []
    for _ in range(trials):
        truth, powers = random_angles(rng, count), 10 ** rng.uniform(0.5, 2, count)
        gains, phases = rng.standard_normal((2, array.channels, 1))
        channels = 10 ** (gain_db * gains / 20) * np.exp(1j * np.radians(phase_deg * phases))
        stream = frames(rng, channels * steering(array.points, truth), powers, length)
        result = coprime.Receiver(array, 1000, None, learn=length > 1)(stream)[-1]
        allowed = max(3, 4 * result.stds.max(initial=0))
        found = np.abs(errors(result.angles, truth)).max() <= allowed
        verdict = result.trusted, is_false_claim(result, truth)
        rows.append((len(result.angles) == count, found, *verdict))
    return Shares(*np.mean(rows, axis=0))


def flawed_ring(rng, coupling=0.2):
    """The true response of a ring of five with coupling, and a lopsided pattern on each antenna."""
    points, apart = np.array(RING.points), RING.distances / 0.5
    shares = coupling * np.exp(2j * np.pi * rng.random() - 1j * np.pi * apart)
    mixing = np.where(apart > 0, shares / np.maximum(apart, 1), 1)
    gains = 10 ** (rng.normal(0, 1, (5, 1)) / 20) * np.exp(2j * np.pi * rng.random((5, 1)))
    ripple = rng.standard_normal((2, 5, 2)).view(complex) * [[[0.2]], [[0.1]]]
    facing = rng.uniform(0, 2 * np.pi, (2, 5, 1))

    def respond(angles):
        lobes = np.cos(np.array([1, 2])[:, None, None] * np.radians(angles) - facing)
        return gains * (mixing @ ((1 + (ripple * lobes).sum(axis=0)) * steering(points, angles)))

    return respond


def pilots(rng, respond, angles, length=4096):
    """Samples of a 20 dB transmitter at each angle in turn."""
    for heard in respond(np.array(angles)).T:
        white = rng.standard_normal((len(heard) + 1, 2 * length)).view(complex) / np.sqrt(2)
        yield (10 * np.outer(heard, white[0]) + white[1:]).astype(np.complex64)


def measured_ring_errors(rng, step, rings):
    """Of 20 dB sources midway between the angles of the table, on so many flawed rings."""
    found, table = [], np.arange(0, 360, step)
    for _ in range(rings):
        respond = flawed_ring(rng)
        receiver = coprime.Receiver(
            coprime.measure_array(pilots(rng, respond, table), table), 1000, None
        )
        for angle in table + step / 2:
            result = receiver(frames(rng, respond(np.array([angle])), 100, 1))[0]
            found.append((errors(result.angles, [angle])[0], len(result.angles), result.trusted))
    return np.transpose(found)
