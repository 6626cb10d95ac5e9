"""The accuracy figures of the manual. They are seeded, and do not depend on the machine's speed."""

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.study.plan import PAPER_PRIORS
from gnuradio.coprime.study.scoring import angle_errors
from gnuradio.coprime.study.trials import Scenario, run_trials

from support import scenes
from support.reference import rms, spread_angles

C6, C8 = coprime.LinearArray.coprime(2, 3), coprime.LinearArray.coprime(2, 5)
TRIALS = 1000


def report(rounds: int) -> None:
    rng = np.random.default_rng(0)
    for table in (_fixed_scenes, _random_scenes, _imperfect_arrays, _counts, _wrong_designs):
        print(f"\n{table.__doc__}")
        table(rng)


def _row(label: object, *values: float) -> None:
    print(f"  {label!s:<44}" + "".join(f"{value:10.4g}" for value in values), flush=True)


def _errors(found: coprime.Estimates, truth: np.ndarray) -> np.ndarray:
    return np.array([angle_errors(truth, angles) for angles in found.angles])


def _fixed_scenes(rng: np.random.Generator) -> None:
    """Bound; RMSE over it for averaging, MMSE and refined; refined share within two stds"""
    for scene in scenes.SCENES:
        array, count, q = scene.array, len(scene.angles), scene.snapshots
        frames = scenes.frames(rng, array, scene.angles, scene.powers, q, TRIALS)
        bound = rms(coprime.cramer_rao_bound(array, scene.angles, q, scene.powers))
        found = [
            coprime.Receiver(array, q, count, "averaging", False)(frames),
            coprime.Receiver(
                array, q, count, "mmse", False, None, coprime.KnownPowers(scene.powers)
            )(frames),
            coprime.Receiver(array, q, count)(frames),
        ]
        errors = [_errors(each, scene.angles) for each in found]
        within = np.mean(np.abs(errors[-1]) <= 2 * found[-1].stds[:, :count])
        _row(scene, bound, *(rms(each) / bound for each in errors), within)


def _random_scenes(rng: np.random.Generator) -> None:
    """(2,5), K=7, Q=100: NMSE, median error, RMSE, share of trials with fewer than K"""
    for prior in PAPER_PRIORS:
        outcome = run_trials(Scenario(C8, prior, 7, 100), 4 * TRIALS, 0)
        for name, incomplete in outcome.incomplete.items():
            nmse, errors = np.mean(outcome.nmse.get(name, np.nan)), outcome.error[name]
            label = f"{prior.low:g} to {prior.high:g}, {name}"
            _row(label, nmse, np.median(errors), rms(errors), incomplete.mean())


def _imperfect_arrays(rng: np.random.Generator) -> None:
    """(2,3), K=1, 3, 5, 7: refined RMSE over that of averaging + MUSIC; then right counts"""
    for name, errors in scenes.IMPERFECTIONS.items():
        ratios, right = [], []
        for count in (1, 3, 5, 7):
            truth = spread_angles(count)
            frames = scenes.imperfect_frames(rng, C6, truth, 10, TRIALS // 2, errors)
            music = coprime.Receiver(C6, 1000, count, "averaging", False)(frames)
            refined = coprime.Receiver(C6, 1000, count)(frames)
            ratios.append(rms(_errors(refined, truth)) / rms(_errors(music, truth)))
            right.append(np.mean(coprime.Receiver(C6, 1000, None)(frames[:200]).counts == count))
        _row(name, *ratios, *right)


def _counts(rng: np.random.Generator) -> None:
    """(2,3), 10 dB: share of right counts for K=0 to 7"""
    for q in (1000, 100, 20):
        frames = [scenes.frames(rng, C6, spread_angles(k), 10, q, TRIALS) for k in range(8)]
        found = [coprime.Receiver(C6, q, None)(each).counts for each in frames]
        _row(f"Q={q}", *(np.mean(counts == k) for k, counts in enumerate(found)))


def _wrong_designs(rng: np.random.Generator) -> None:
    """(2,5), K=7, 10 dB, -45 to 30: exact MSE of Z over that of averaging, at Q=10, 100, 1000"""
    prior, powers = PAPER_PRIORS[1], coprime.KnownPowers(10)
    cases = {
        "right design": (7, prior, powers),
        "prior of all angles": (7, PAPER_PRIORS[0], powers),
        "prior of -22.5 to 22.5": (7, PAPER_PRIORS[2], powers),
        "powers 10 dB too high": (7, prior, coprime.KnownPowers(100)),
        "powers 10 dB too low": (7, prior, coprime.KnownPowers(1)),
        "designed for 1 source": (1, prior, powers),
        "designed for 11 sources": (11, prior, powers),
    }
    for name, design in cases.items():
        ratios = [
            coprime.expected_mse(coprime.mmse_matrix(C8, q, *design), C8, q, 7, prior, powers)
            / coprime.expected_mse(coprime.averaging_matrix(C8), C8, q, 7, prior, powers)
            for q in (10, 100, 1000)
        ]
        _row(name, *ratios)
