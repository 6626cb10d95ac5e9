"""What one would write without kernels: plain NumPy blocks. And the peers, where installed."""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr


class Peer(NamedTuple):
    covariance: Callable[[int, int], Any]  # of channels and snapshots
    music: Callable[[int, int, int], Any]  # of sources, elements and points


@functools.cache
def peers() -> dict[str, Peer]:
    """The plain blocks and each peer that imports. Their spectra all have ``peer_angles``."""
    found = {"NumPy": Peer(NumpyCovariance, NumpyMusic)}
    for name, covariance in (("doa", "autocorrelate"), ("aoa", "correlate")):
        try:
            found[f"gr-{name}"] = _peer(importlib.import_module(f"gnuradio.{name}"), covariance)
        except (ImportError, AttributeError) as error:
            print(f"gr-{name} is left out: {error}")
    return found


def _peer(module: Any, covariance: str) -> Peer:
    correlate, music = getattr(module, covariance), module.MUSIC_lin_array
    return Peer(
        lambda channels, snapshots: correlate(channels, snapshots, 0, 0),
        lambda sources, size, points: roomy(music(0.5, sources, size, points)),
    )


def roomy(block: Any) -> Any:
    """Gives a block room for many spectra, as ours has, so that it too can work in large calls."""
    block.set_min_output_buffer(0, 128)
    return block


def peer_angles(points: int) -> np.ndarray:
    """The peers measure from the array's axis, from 0 up to but not including 180 degrees."""
    return 90 - 180 * np.arange(points) / points


def covariances(samples: np.ndarray, snapshots: int) -> np.ndarray:
    """Column-major, a row for each window."""
    windows = samples.reshape(len(samples), -1, snapshots).swapaxes(0, 1)
    return (windows.conj() @ windows.swapaxes(1, 2) / snapshots).reshape(len(windows), -1)


def spectra(frames: np.ndarray, sources: int, steering: np.ndarray) -> np.ndarray:
    size = len(steering)
    noise = np.linalg.eigh(frames.reshape(-1, size, size).swapaxes(1, 2))[1][..., :-sources]
    nulls = (np.abs(noise.conj().swapaxes(1, 2) @ steering) ** 2).sum(axis=1)
    return 10 * np.log10(nulls.min(axis=1, keepdims=True) / nulls)


def uniform_steering(size: int, angles: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.pi * np.outer(range(size), np.sin(np.radians(angles))))


class NumpyCovariance(gr.decim_block):
    def __init__(self, channels: int, snapshots: int) -> None:
        output = (np.complex64, channels**2)
        super().__init__("numpy_covariance", [np.complex64] * channels, [output], snapshots)
        self._snapshots = snapshots

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [noutput_items * self._snapshots] * ninputs

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = covariances(np.array(inputs), self._snapshots)
        return len(outputs[0])


class NumpyMusic(gr.sync_block):
    def __init__(self, sources: int, size: int, points: int) -> None:
        super().__init__("numpy_music", [(np.complex64, size**2)], [(np.float32, points)])
        roomy(self)
        self._sources = sources
        self._steering = uniform_steering(size, peer_angles(points)).astype(np.complex64)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        outputs[0][:] = spectra(inputs[0], self._sources, self._steering)
        return len(outputs[0])


class NumpyCoarrayMusic(gr.sync_block):
    """Averages the entries of each lag, smooths, and takes the spectrum."""

    def __init__(self, sources: int, positions: Sequence[int], size: int, points: int) -> None:
        inputs = [(np.complex64, len(positions) ** 2)]
        super().__init__("numpy_coarray_music", inputs, [(np.float32, points)])
        roomy(self)
        self._sources = sources
        self._steering = uniform_steering(size, peer_angles(points)).astype(np.complex64)
        same_lag = _lags(positions)[:, None] == _lags(range(size))
        self._average = (same_lag / same_lag.sum(axis=0)).astype(np.complex64)

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        size = len(self._steering)
        toeplitz = (inputs[0] @ self._average).reshape(-1, size, size)
        outputs[0][:] = spectra(toeplitz @ toeplitz, self._sources, self._steering)
        return len(outputs[0])


def _lags(positions: Sequence[int]) -> np.ndarray:
    return np.subtract.outer(positions, positions).ravel()
