"""What real radios deliver, as scenes to draw, and the figures that judge the verdict on them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from gnuradio import coprime
from gnuradio.coprime import Faults, Gaussian, Imperfections, Tone

from . import flowgraphs, reference
from .random_scenes import C6, C8, M4, M5, found_within, random_scene

U4, U5 = coprime.LinearArray.uniform(4), coprime.LinearArray.uniform(5)


def is_wrong(result, truth):
    """It has a bearing over 3 degrees and 4 standard deviations from every source."""
    distances = np.abs(np.subtract.outer(result.angles, truth)).min(axis=1, initial=180)
    return bool(np.any((distances > 3) & ~(distances <= 4 * result.stds)))


def is_false_claim(result, truth):
    return result.trusted and is_wrong(result, truth)


@dataclass
class Scene:
    array: coprime.LinearArray
    angles: list
    levels_db: object
    world: dict = field(default_factory=dict)  # further arguments of simulate
    snapshots: int = 1024
    options: dict = field(default_factory=dict)  # of the receiver

    def samples(self, rng, frames):
        powers, length = 10 ** (np.array(self.levels_db) / 10), frames * self.snapshots
        seed = int(rng.integers(2**31))
        return coprime.simulate(self.array, self.angles, length, powers, 1, seed, **self.world)

    def by_function(self, rng):
        return [coprime.estimate_doa(self.samples(rng, 1), self.array, **self.options)]

    def by_block(self, rng, frames=70):
        """Long enough for two blocks of learning."""
        block = coprime.doa_estimator(self.array, self.snapshots, **self.options)
        return flowgraphs.estimates(self.samples(rng, frames), block)


class Choices:
    """Gives the listed values of a case, or if ``varied`` others at random."""

    def __init__(self, rng, varied, array=None):
        self.rng, self.varied, self._array = rng, varied, array

    def array(self, listed, *others):
        if self._array:
            return self._array
        return others[self.rng.integers(len(others))] if self.varied else listed

    def angles(self, *listed):
        return list(random_scene(self.rng, len(listed))[0] if self.varied else listed)

    def level(self, listed, low, high):
        return self.rng.uniform(low, high) if self.varied else listed

    def tone(self):
        return Tone(self.rng.uniform(0.02, 0.3))

    def errors(self, array, gain_db, phase_deg):
        seed = int(self.rng.integers(2**31))
        return Imperfections.random(array.channels, gain_db, phase_deg, seed=seed)


def filtered_noise(choose):
    faults = Faults(bandwidth=choose.level(0.05, 0.03, 0.5))
    return Scene(choose.array(M5, M4, C6, U5), [], 10, {"faults": faults})


def filtered_source(choose):
    faults = Faults(bandwidth=choose.level(0.05, 0.04, 0.5))
    array, level = choose.array(M5, M4, C6, U5), choose.level(10, 5, 25)
    return Scene(array, choose.angles(20), level, {"faults": faults})


def narrow_sources(choose):
    array, signal = choose.array(C6, C6, C8), Gaussian(0, choose.level(0.05, 0.05, 0.3))
    angles = reference.spread_angles(7) + choose.level(0, -3, 3)
    return Scene(array, list(angles), choose.level(10, 8, 15), {"signals": signal}, 2000)


def dc(choose, remove_dc=False):
    level, array = choose.level(0, -3, 15), choose.array(M5, M4, C6, U5)
    faults = Faults(dc_db=level + choose.level(-5, -10, 10))
    return Scene(
        array, choose.angles(20), level, {"faults": faults}, 4000, {"remove_dc": remove_dc}
    )


def iq_image(choose):
    phases = 0 if choose.rng.random() < 0.5 else None  # alike in all channels, or each its own
    faults = Faults(image_db=choose.level(-30, -40, -22), image_phases_deg=phases)
    array, world = choose.array(M4, M4, M5, C6, U5), {"signals": choose.tone(), "faults": faults}
    return Scene(array, choose.angles(25), choose.level(30, 20, 40), world)


def clipping(choose):
    level = choose.level(30, 20, 35)
    faults = Faults(full_scale=10 ** (level / 20) / choose.level(1.6, 1.2, 4), bits=8)
    world = {"signals": choose.tone(), "faults": faults}
    return Scene(choose.array(M5, M4, C6, U5), choose.angles(14), level, world)


def never_calibrated(choose):
    array = choose.array(M5, M5, C6, C8, U5)
    world = {"imperfections": choose.errors(array, choose.level(0, 0, 1), 1000)}
    return Scene(array, choose.angles(20), choose.level(20, 5, 30), world)


def weak_beside_strong(choose):
    weak = choose.level(0, -2, 5)
    levels = [weak, choose.level(30, 20, 35), weak]
    return Scene(choose.array(M5, M5, C6, U5), choose.angles(-30, 10, 50), levels)


def hopping(choose):
    array, jitter = choose.array(U4, U5, M4, M5, C6), choose.level(0.1, 0.03, 0.1)
    world = {
        "imperfections": choose.errors(array, 1, choose.level(10, 3, 10)),
        "faults": Faults(gain_jitter=[jitter, jitter / 2]),
    }
    return Scene(array, choose.angles(25), choose.level(30, 20, 35), world, 120)


def two_carriers(choose):
    first = choose.level(-20, -50, -10)
    angles = [first, choose.level(30, first + 25, 50)]
    levels = [10, choose.level(10, 4, 10)]
    return Scene(choose.array(M5, M5, C6, C8), angles, levels, {"signals": choose.tone()})


def are_all_found(result, truth):
    return len(result.angles) == found_within(result.angles, truth) == len(truth)


def are_both_paths(result, truth):
    paths = np.array([*result.angles, *(echo.angle for echo in result.echoes)])
    return len(result.angles) == 1 and found_within(paths, truth) == 2


class Case(NamedTuple):
    draw: Callable[[Choices], Scene]
    outcome: str
    is_right: Callable[..., bool]  # of a result and the true angles
    share: float = 0.95  # of the frames that must be


def _named(doubt):
    return lambda result, truth: doubt in result.doubts


def _found_or(doubt):
    return lambda result, truth: are_all_found(result, truth) or doubt in result.doubts


CASES = {
    "Filtered noise": Case(filtered_noise, "No bearing", lambda result, _: not result.valid),
    "A source in filtered noise": Case(
        filtered_source, "It alone, trusted", lambda r, truth: r.trusted and are_all_found(r, truth)
    ),
    "Seven narrow sources": Case(
        narrow_sources, "The right count", lambda result, _: len(result.angles) == 7, 0.85
    ),
    "DC": Case(dc, "`dc`", _named("dc")),
    "DC, removed": Case(lambda choose: dc(choose, True), "The source alone", are_all_found),
    "IQ images": Case(iq_image, "The source alone, or `image`", _found_or("image")),
    "Clipping": Case(clipping, "`clipping`", _named("clipping")),
    "Never calibrated": Case(never_calibrated, "`calibration`", _named("calibration")),
    "Weak sources beside a strong one": Case(
        weak_beside_strong, "All three, or `ambiguity`", _found_or("ambiguity")
    ),
    "Gains that vary in a frame": Case(
        hopping, "One bearing", lambda result, _: len(result.angles) == 1, 0.8
    ),
    "Two carriers on one frequency": Case(
        two_carriers, "A source and its echo", are_both_paths, 0.9
    ),
}


class Figures(NamedTuple):
    false_claims: float
    right: float
    covered: float  # the share of the trusted bearings within two standard deviations


def judged(rng, case, varied, trials, way=Scene.by_function, array=None):
    rows, covered = [], []
    for _ in range(trials):
        scene = case.draw(Choices(rng, varied, array))
        for result in way(scene, rng):
            rows.append((is_false_claim(result, scene.angles), case.is_right(result, scene.angles)))
            if result.trusted and len(result.angles) == len(scene.angles):
                covered += list(np.abs(result.angles - scene.angles) <= 2 * result.stds)
    return Figures(*np.mean(rows, axis=0), np.mean(covered) if covered else np.nan)
