"""The tables of the page on other arrays."""

from collections.abc import Iterator

import numpy as np

from support import any_arrays, reference
from support.any_arrays import RING, ring

Table = Iterator[list[str]]


def fixed_scenes(rng: np.random.Generator) -> Table:
    """Sources of 10 dB, given the count, 1000 trials"""
    yield ["Array", "K", "Q", "Bound", "MMSE and MUSIC", "Refined, over the bound", "Within 2 std"]
    for row in any_arrays.ROWS:
        bound = reference.rms(any_arrays.bound(row.array.points, row.angles, 10, row.snapshots))
        music, _ = any_arrays.fixed_scene(rng, row, 1000, refine=False)
        refined, covered = any_arrays.fixed_scene(rng, row, 1000)
        scene = "Ring" if row.array is RING else "Line", str(len(row.angles)), str(row.snapshots)
        yield [*scene, f"{bound:.3f}", f"{music:.2f}", f"{refined / bound:.2f}", f"{covered:.0%}"]


def random_rings(rng: np.random.Generator) -> Table:
    """Errors of 1 dB and 5 degrees: right counts, trusted frames and false claims, 300 trials"""
    yield ["Antennas", "Gap", "K", "One frame", "The 40th, with learning"]
    scenes = [(5, 0.5, count) for count in (1, 4, 5, 6)] + [(5, 0.33, 4), (5, 0.33, 5)]
    for channels, gap, count in [*scenes, (4, 0.4, 2), (4, 0.4, 3), (4, 0.4, 4)]:
        array = ring(gap, channels)
        shares = (any_arrays.random_scenes(rng, array, count, 300, 1, 5, n) for n in (1, 40))
        cells = [f"{s.counted:.0%}, {s.trusted:.0%}, {s.false_claims:.1%}" for s in shares]
        yield [str(channels), str(gap), str(count), *cells]


def measured_rings(rng: np.random.Generator) -> Table:
    """Twenty rings with coupling of 0.2 and unequal patterns, midway between the angles"""
    yield ["Measured every", "RMSE", "Worst error", "Trusted"]
    for step in (5, 10, 15):
        errors, _, trusted = any_arrays.measured_ring_errors(rng, step, 20)
        figures = f"{reference.rms(errors):.3f}", f"{np.abs(errors).max():.2f}"
        yield [f"{step} degrees", *figures, f"{trusted.mean():.0%}"]
