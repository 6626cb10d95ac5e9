"""The tables of accuracy in docs/measurements.md, ready to paste. They are seeded one by one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.study.plan import PAPER_PRIORS, PAPER_SNAPSHOTS
from gnuradio.coprime.study.plotting import STYLES
from gnuradio.coprime.study.scoring import angle_errors
from gnuradio.coprime.study.trials import Scenario, run_trials

import array_tables
import band_tables
import beams
import locating
import measured
import search_tables
import verdict_tables
from report import print_table
from support import recordings, scenes
from support.reference import rms, spread_angles

C6, C8 = coprime.LinearArray.coprime(2, 3), coprime.LinearArray.coprime(2, 5)
TRIALS = 1000
COMBINERS = ("selection", "averaging", "mmse")
PRIORS = dict(
    zip(
        ("Uniform, -90 to 90", "Uniform, -45 to 30", "Normal, -22.5 to 22.5"),
        PAPER_PRIORS,
        strict=True,
    )
)
ERRORS = {
    "positions": "Positions, 0.02 wavelengths",
    "coupling": "Coupling of 0.1",
    "echo": "An echo 6 dB down",
}
COVERAGE = (
    "Frames that lose a source",
    "Within 2 std, paired in order",
    "Within 2 std of any source",
    "Over 4 std from every source",
)

Table = Iterator[list[str]]  # the header, then the rows


def report(rounds: int) -> None:
    for table in (
        _papers_rmse,
        _wrong_designs,
        _estimated_powers,
        _fixed_scenes,
        _random_scenes,
        search_tables.crowded,
        search_tables.few_snapshots,
        _counts,
        _imperfect_arrays,
        search_tables.learning,
        verdict_tables.faults,
        verdict_tables.lone_echo,
        verdict_tables.every_flaw,
        verdict_tables.multipath,
        _plain_error_bars,
        _weak_beside_strong,
        array_tables.fixed_scenes,
        array_tables.random_rings,
        array_tables.measured_rings,
        band_tables.band_scenes,
        band_tables.random_bands,
        band_tables.crossings,
        band_tables.learned_priors,
        beams.separation,
        locating.drives,
        locating.stations,
    ):
        print_table(table.__doc__, table(np.random.default_rng(0)))
    for name, measure in measured.TABLES:
        folder = recordings.FOLDER / name
        if folder.exists():
            print_table(f"Measured data, {name}: degrees", measure(folder))
        else:
            print(f"\nSkipped: the measured data set {name} is not in {recordings.FOLDER}")


def _figure(value: float) -> str:
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f}"


def _span(shares: Iterable[float]) -> str:
    ordered = sorted(shares)
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in (ordered[0], ordered[-1])))


def _errors(found: coprime.Estimates, truth: np.ndarray) -> np.ndarray:
    return np.array([angle_errors(truth, angles) for angles in found.angles])


def _rmse_ratio(found: coprime.Estimates, truth: np.ndarray, baseline: float) -> str:
    """Says so if estimates were missing, since a guess stands in for each."""
    short = np.sum(found.counts < len(truth))
    return _figure(rms(_errors(found, truth)) / baseline) + (f" [{short} short]" if short else "")


def _papers_rmse(rng: np.random.Generator) -> Table:
    """(2,5), K=7: the paper's RMSE in degrees, for selection, averaging and MMSE"""
    yield ["Q", *PRIORS]
    for q in PAPER_SNAPSHOTS:
        cells = []
        for prior in PAPER_PRIORS:
            scenario = Scenario(C8, prior, 7, q)
            errors = run_trials(scenario, 4 * TRIALS, rng.integers(2**32), COMBINERS).error
            cells.append(", ".join(f"{rms(errors[name]):.2f}" for name in COMBINERS))
        yield [str(q), *cells]
    draws = [np.sort(prior.sample(rng, (100 * TRIALS, 7))) for prior in PAPER_PRIORS]
    yield ["The best guess without data", *(f"{rms(each - each.mean(0)):.1f}" for each in draws)]


def _wrong_designs(rng: np.random.Generator) -> Table:
    """(2,5), K=7, 10 dB, -45 to 30: exact MSE of Z over that of averaging"""
    prior, powers = PAPER_PRIORS[1], coprime.KnownPowers(10)
    cases = {
        "Right": (7, prior, powers),
        "Prior over all angles": (7, PAPER_PRIORS[0], powers),
        "Prior of -22.5 to 22.5, which leaves sources outside": (7, PAPER_PRIORS[2], powers),
        "Powers 10 dB too high": (7, prior, coprime.KnownPowers(100)),
        "Powers 10 dB too low": (7, prior, coprime.KnownPowers(1)),
        "For 1 source": (1, prior, powers),
        "For 11 sources": (11, prior, powers),
    }
    snapshots = (10, 100, 1000)
    yield ["Design", *(f"Q = {q}" for q in snapshots)]
    for name, design in cases.items():
        ratios = [
            coprime.expected_mse(coprime.mmse_matrix(C8, q, *design), C8, q, 7, prior, powers)
            / coprime.expected_mse(coprime.averaging_matrix(C8), C8, q, 7, prior, powers)
            for q in snapshots
        ]
        yield [name, *map(_figure, ratios)]


def _estimated_powers(rng: np.random.Generator) -> Table:
    """(2,5), K=7: NMSE of Z with estimated powers over that with known ones"""
    yield ["Q", *PRIORS]
    names = ("mmse_estimated", "mmse")
    for q in (10, 100):
        cells = []
        for prior in PAPER_PRIORS:
            scenario = Scenario(C8, prior, 7, q)
            nmse = run_trials(scenario, 4 * TRIALS, rng.integers(2**32), names, angles=False).nmse
            cells.append(_figure(nmse["mmse_estimated"].mean() / nmse["mmse"].mean()))
        yield [str(q), *cells]


def _fixed_scenes(rng: np.random.Generator) -> Table:
    """RMSE over the Cramér-Rao bound, then the refined error bars and noise power"""
    yield [
        "Array",
        "K",
        "SNR, dB",
        "Q",
        "Bound, degrees",
        "Averaging",
        "MMSE",
        "Refined",
        "Within 2 std",
        "Noise power",
    ]
    for scene in scenes.SCENES:
        array, count, q = scene.array, len(scene.angles), scene.snapshots
        frames = scenes.frames(rng, array, scene.angles, scene.powers, q, TRIALS)
        bound = rms(coprime.cramer_rao_bound(array, scene.angles, q, scene.powers))
        known = coprime.KnownPowers(scene.powers)
        found = [
            coprime.Receiver(array, q, count, "averaging", False)(frames),
            coprime.Receiver(array, q, count, "mmse", False, None, known)(frames),
            coprime.Receiver(array, q, count)(frames),
        ]
        yield [
            "({},{})".format(*scene.pair),
            str(count),
            ", ".join(map(str, dict.fromkeys(scene.snr_db))),
            str(q),
            f"{bound:.4f}",
            *(_rmse_ratio(each, scene.angles, bound) for each in found),
            f"{scenes.coverage(found[-1], scene.angles).in_order:.0%}",
            f"{found[-1].noise_power.mean():.2f} ± {found[-1].noise_power.std():.2f}",
        ]


def _random_scenes(rng: np.random.Generator) -> Table:
    """(2,5), K=7, Q=100: mean GOSPA in degrees, with its missed and false parts"""
    yield ["Estimator", *PRIORS]
    names = ("averaging", "mmse", "refined", "counted")
    outcomes = [
        run_trials(Scenario(C8, prior, 7, 100), 4 * TRIALS, rng.integers(2**32), names)
        for prior in PAPER_PRIORS
    ]
    for name in names:
        means = [outcome.gospa[name].mean(axis=0) for outcome in outcomes]
        cells = [f"{total:.1f} ({missed:.1f}, {false:.1f})" for total, _, missed, false in means]
        yield [STYLES[name]["label"], *cells]


def _imperfect_arrays(rng: np.random.Generator) -> Table:
    """(2,3): refined RMSE over that of averaging and MUSIC, with the share of right counts"""
    counts = (1, 3, 5, 7)
    yield ["Error", *(f"K = {count}" for count in counts)]
    for name, errors in scenes.IMPERFECTIONS.items():
        cells = []
        for count in counts:
            truth = spread_angles(count)
            frames = scenes.imperfect_frames(rng, C6, truth, 10, TRIALS // 2, errors)
            music = coprime.Receiver(C6, 1000, count, "averaging", False)(frames)
            refined = coprime.Receiver(C6, 1000, count)(frames)
            right = np.mean(coprime.Receiver(C6, 1000, None)(frames[:200]).counts == count)
            cells.append(f"{_rmse_ratio(refined, truth, rms(_errors(music, truth)))} ({right:.0%})")
        yield [ERRORS.get(name, name), *cells]


def _plain_error_bars(rng: np.random.Generator) -> Table:
    """Error bars without refinement: the least and most over the scenes and the three combiners"""
    yield ["Scenes", *COVERAGE]
    unequal = [scene for scene in scenes.SCENES if not scene.equal_powers]
    groups = {
        "Equal powers": [scene for scene in scenes.SCENES if scene.equal_powers],
        **{
            f"Unequal, Q = {q:,}": [replace(scene, snapshots=q) for scene in unequal]
            for q in (1000, 10_000, 100_000)
        },
    }
    for name, group in groups.items():
        shares = [
            scenes.coverage(scenes.plain_chain(rng, scene, each), scene.angles)
            for scene in group
            for each in COMBINERS
        ]
        yield [name, *map(_span, zip(*shares, strict=True))]


def _weak_beside_strong(rng: np.random.Generator) -> Table:
    """(2,3), Q=1000, 30 dB at -20 degrees and 5 dB at 25: refined error bars"""
    yield ["Error", *COVERAGE]
    for name in scenes.IMPERFECTIONS:
        found = scenes.weak_beside_strong(rng, name, TRIALS)
        shares = scenes.coverage(found, scenes.WEAK_BESIDE_STRONG)
        yield [ERRORS.get(name, name), *(f"{share:.1%}" for share in shares)]


def _counts(rng: np.random.Generator) -> Table:
    """(2,3), 10 dB: right counts in 1000 trials"""
    yield ["Q", "K = 0", *map(str, range(1, 8))]
    for q in (1000, 100, 20):
        frames = [scenes.frames(rng, C6, spread_angles(k), 10, q, TRIALS) for k in range(8)]
        found = [coprime.Receiver(C6, q, None)(each).counts for each in frames]
        yield [str(q), *(str(np.sum(counts == k)) for k, counts in enumerate(found))]
