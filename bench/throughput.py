"""Sample and frame rates of real flowgraphs, ours beside the others'."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.signal
from gnuradio import blocks, coprime, gr

import baselines
from flowgraphs import Contender
from timing import medians

ANGLES = np.degrees(np.arcsin(np.linspace(-0.8, 0.85, 7)))
COPRIME, UNIFORM = coprime.LinearArray.coprime(2, 5), coprime.LinearArray.uniform(12)
SAMPLES, SNAPSHOTS, POINTS = 2**17, 1024, 1024
CEILING = "scheduler alone"

peers = functools.cache(baselines.peers)


def covariance(rounds: int) -> None:
    for channels, snapshots in [(8, 64), (8, 1024), (4, 64), (4, 1024), (16, 64), (16, 1024)]:
        title = f"Covariance, {channels} channels, {snapshots} snapshots, MS/s"
        _race(title, _covariance_field(channels, snapshots), rounds, 1e6)
    field = _covariance_field(8, 1024)
    stock = {name: dataclasses.replace(one, stock_sources=True) for name, one in field.items()}
    _race("Covariance, 8 channels, 1024 snapshots, fed by Vector Sources, MS/s", stock, rounds, 1e6)


def _covariance_field(channels: int, snapshots: int) -> dict[str, Contender]:
    array = coprime.LinearArray.uniform(channels)
    samples = coprime.simulate(array, ANGLES, SAMPLES, seed=1)
    makers = {name: peer.covariance for name, peer in peers().items()}
    makers["covariance_estimator"] = lambda *_: coprime.covariance_estimator(array, snapshots)
    field = {
        name: Contender(_chain(functools.partial(make, channels, snapshots)), samples, snapshots)
        for name, make in makers.items()
    }
    expected = baselines.covariances(samples.astype(complex), snapshots)
    for name, contender in field.items():
        _agree(name, contender.output(np.complex64), expected, 0.002)
    return {CEILING: _ceiling(samples), **field}


def spectrum(rounds: int) -> None:
    samples = coprime.simulate(COPRIME, ANGLES, SAMPLES, seed=1)
    windows = baselines.covariances(samples, SNAPSHOTS).reshape(-1, 8, 8).swapaxes(1, 2)
    smoothed = coprime.smooth(coprime.combine(coprime.averaging_matrix(COPRIME), windows))
    frames = smoothed.swapaxes(1, 2).reshape(1, -1, 144).astype(np.complex64)

    field = {
        name: Contender(_chain(functools.partial(peer.music, 7, 12, POINTS)), frames)
        for name, peer in peers().items()
    }
    field["music_spectrum"] = Contender(lambda: [coprime.music_spectrum(COPRIME, 7)], frames)
    for name, contender in field.items():
        angles = baselines.peer_angles(POINTS) if name in peers() else np.linspace(-90, 90, POINTS)
        expected = baselines.spectra(frames[0], 7, baselines.uniform_steering(12, angles))
        # The peers' single precision cannot give the height of a peak, so levels are clipped.
        _agree(name, _above_floor(contender.output(np.float32)), _above_floor(expected), 0.5)
    title = "MUSIC spectrum, 12 elements, 7 sources, 1024 points, thousand frames/s"
    _race(title, {CEILING: _ceiling(frames), **field}, rounds, 1e3)


def receiver(rounds: int) -> None:
    wide = coprime.simulate(UNIFORM, ANGLES, SAMPLES, seed=1)
    field = {}
    for name, peer in peers().items():
        front = functools.partial(peer.covariance, 12, SNAPSHOTS)
        back = functools.partial(peer.music, 7, 12, POINTS)
        field[name] = Contender(_chain(front, back), wide, SNAPSHOTS)
        _agree(name, _peaks(field[name].output(np.float32)), ANGLES, 0.5)

    samples = coprime.simulate(COPRIME, ANGLES, SAMPLES, seed=1)
    whole = functools.partial(coprime.doa_estimator, COPRIME, SNAPSHOTS)
    plain = functools.partial(whole, 7, source_powers=10, refine=False)
    ours = {
        "  a message for every frame": _chain(plain),
        "  at most 1000 messages a second": _chain(functools.partial(plain, max_message_rate=1e3)),
        "  with times on the frames": _chain(functools.partial(plain, sample_rate=1e6)),
        "  with refinement": _chain(functools.partial(plain, refine=True)),
        "  defaults, 7 sources": _chain(functools.partial(whole, 7)),
        "  defaults, automatic count": _chain(whole),
        "stage blocks": lambda: [
            coprime.covariance_estimator(COPRIME, SNAPSHOTS),
            coprime.mmse_combiner(COPRIME, SNAPSHOTS, 7, source_powers=10),
            coprime.spatial_smoothing(COPRIME),
            coprime.music_sink(COPRIME, 7),
        ],
    }
    for name, make in ours.items():
        field[name] = Contender(make, samples, SNAPSHOTS)
        _agree(name, field[name].output(float), ANGLES, 1)

    alone = dataclasses.replace(field["  a message for every frame"], subscribed=False)
    field = {
        **{name: field[name] for name in peers()},
        "doa_estimator, no subscriber": alone,
        **field,
    }

    field["  no subscriber"] = dataclasses.replace(field["stage blocks"], subscribed=False)
    errors = coprime.Imperfections.random(8, 1, 5, seed=1)
    real = coprime.simulate(COPRIME, ANGLES, SAMPLES, seed=1, imperfections=errors)
    for name, make in [("7 sources", functools.partial(whole, 7)), ("automatic count", whole)]:
        contender = field[f"imperfect array, {name}"] = Contender(_chain(make), real, SNAPSHOTS)
        _agree(name, contender.output(float), ANGLES, 1.5)
    title = "Samples to bearings, 7 sources, 1024 snapshots: (2,5) beside 12 uniform, MS/s"
    _race(title, {CEILING: _ceiling(samples), **field}, rounds, 1e6)


def _chain(*makers: Any) -> Any:
    return lambda: [make() for make in makers]


def _ceiling(data: np.ndarray) -> Contender:
    return Contender(lambda: [blocks.null_sink(gr.sizeof_gr_complex * data[0, 0].size)], data)


def _above_floor(levels: np.ndarray) -> np.ndarray:
    return np.minimum(levels - levels.min(axis=1, keepdims=True), 20)


def _peaks(spectra: np.ndarray) -> np.ndarray:
    peaks = (scipy.signal.find_peaks(row, prominence=10)[0] for row in spectra)
    return np.array([np.sort(baselines.peer_angles(POINTS)[points]) for points in peaks])


def _agree(name: str, found: np.ndarray, expected: np.ndarray, tolerance: float) -> None:
    if not (len(found) and np.abs(found - expected).max() <= tolerance):
        raise SystemExit(f"{name.strip()} gives another result, so its speed would mean nothing")


def _race(title: str, field: dict[str, Contender], rounds: int, unit: float) -> None:
    rates = medians({name: contender.rate for name, contender in field.items()}, rounds)
    rivals = [name for name in peers() if name != "NumPy"] or ["NumPy"]
    best = max(rivals, key=rates.__getitem__)
    print(f"\n{title}")
    for name, rate in rates.items():
        print(f"  {name:<34}{rate / unit:9.2f}{rate / rates[best]:9.2f}x {best}", flush=True)
