"""The tables of the page on the whole band."""

from collections.abc import Iterator

import numpy as np
from gnuradio import coprime

from support import bands, recordings, tracks, traffic
from support.any_arrays import RING

Table = Iterator[list[str]]


def band_scenes(rng: np.random.Generator) -> Table:
    """The band scanner, on 0,1,4,7,9 at 2.4 MS/s unless the row says otherwise"""
    yield ["Scene", "Result"]
    crowds = bands.score_crowds(rng, 100)
    yield [
        "Twenty emitters, 100 scenes",
        f"{crowds.found:.1%} once, {crowds.extra} extra, {crowds.over_bound:.2f} times the bound,"
        f" {crowds.covered:.0%} within 2 std",
    ]
    noises = (bands.samples_of([], rng, shape=[None, bands.rolled_off][n % 2]) for n in range(400))
    false = sum(bool(coprime.find_emitters(x, bands.LINE, bands.RATE)) for x in noises)
    yield ["Noise, 400 frames", f"{false} with an emission"]
    for rate, runs in ((48e3, 100), (bands.RATE, 40)):
        counts, errors = zip(*(bands.score_pulses(rng, rate, 1) for _ in range(runs)), strict=True)
        timely = np.sum(np.less(errors, 0.01))
        yield [f"{runs} pulses at {rate:g} S/s", f"{sum(counts)} found, {timely} within 10 ms"]
    mixed = bands.score_mixtures(rng, 200)
    yield ["Mixtures, 200 scenes", ", ".join(f"{n} {v:.1%}" for n, v in mixed._asdict().items())]
    if (folder := recordings.FOLDER / "usrp-916mhz").exists():
        errors = bands.capture_errors(recordings.usrp_captures(folder), rng)
        yield ["USRP captures", f"median {np.median(errors):.2f}, worst {max(errors):.1f} degrees"]


def random_bands(rng: np.random.Generator) -> Table:
    """60 bands of voice, TDMA, FSK, LoRa, OFDM and pulses, with multipath and movers"""
    count, *shares = traffic.score_bands(rng, 60)
    yield ["Transmitters", "One row", "Missed", "Rows trusted", "False claims"]
    yield [str(count), *(f"{share:.1%}" for share in shares)]


def crossings(rng: np.random.Generator) -> Table:
    """Two sources cross, and one is silent for five frames. 100 snapshots, 200 runs"""
    yield ["Scene", "Identities kept", "RMSE over a frame's", "Within 2 std"]
    for name, options in {
        "(2,3), 0 dB, 3 degrees a second each": {},
        "1.5 degrees a second each": {"rate": 1.5},
        "10 dB, two frames a second": {"power": 10, "period": 0.5},
        "A ring of five, 10 dB": {"power": 10, "array": RING},
    }.items():
        kept, gain, covered = tracks.score_crossings(rng, 200, **options)
        yield [name, f"{kept:.1%}", f"{gain:.2f}", f"{covered:.0%}"]


def learned_priors(rng: np.random.Generator) -> Table:
    """The plain MMSE chain's median error after 20 frames: (2,3), six sources, Q=10, 40 scenes"""
    yield ["Degrees a frame", "Flat", "Learned"]
    starts = np.degrees(np.arcsin(np.linspace(-0.7, 0.7, 6) + rng.uniform(-0.05, 0.05, (40, 6))))
    for speed in (0, 0.1, 0.3):
        paths = starts[:, None] + speed * np.arange(-40, 40)[:, None]
        medians = (
            np.median([tracks.prior_errors(rng, make(), path, 10)[20:] for path in paths])
            for make in (coprime.UniformPrior, coprime.LearnedPrior)
        )
        yield [f"{speed:g}", *(f"{median:.2f}" for median in medians)]
