"""NumPy and MATLAB files. The shorter side of a matrix is its channels."""

import math
from pathlib import Path

import numpy as np

from .recording import Track

MAT_BYTES = 2**30  # a .mat file cannot be read in pieces


def npy_track(path: Path) -> Track:
    try:
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        shape, dtype, offset = mapped.shape, mapped.dtype, mapped.offset
    except (ValueError, EOFError, AttributeError) as error:
        raise ValueError(f"{path}: not a whole .npy file of numbers ({error})") from None
    channels, length = _channels_and_length(path, shape, dtype)
    by_channel = (mapped if shape[0] == channels else mapped.T).flags.c_contiguous

    # Reading through the map would keep every page of a long file in the process.
    def values(first: int, count: int) -> np.ndarray:
        return np.fromfile(path, dtype, count, offset=offset + first * dtype.itemsize)

    def read(start: int, count: int) -> np.ndarray:
        if by_channel:
            return np.array([values(row * length + start, count) for row in range(channels)])
        return values(start * channels, count * channels).reshape(-1, channels).T

    return Track(str(path), channels, length, read)


def mat_track(path: Path, variable: str | None) -> Track:
    import scipy.io

    try:
        listed = {name: shape for name, shape, _ in scipy.io.whosmat(path)}
        candidates = [name for name, shape in listed.items() if math.prod(shape) > 1]
        chosen = variable or (candidates[0] if len(candidates) == 1 else None)
        if chosen not in listed:
            raise ValueError(f"choose the samples with --variable, from: {', '.join(listed)}")
        if 16 * math.prod(listed[chosen]) > MAT_BYTES:
            raise ValueError(f"the limit for .mat is {MAT_BYTES // 16} values; use .npy or SigMF")
        matrix = scipy.io.loadmat(path, variable_names=[chosen])[chosen]
    except NotImplementedError:
        raise ValueError(f"{path}: version 7.3 cannot be read; save it with -v7") from None
    except Exception as error:  # SciPy reports a damaged file in many ways
        raise ValueError(f"{path}: {error}") from None
    channels, length = _channels_and_length(path, matrix.shape, matrix.dtype)
    rows = matrix if len(matrix) == channels else matrix.T
    return Track(str(path), channels, length, lambda start, count: rows[:, start : start + count])


def _channels_and_length(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, int]:
    if dtype.kind != "c":
        raise ValueError(f"{path}: holds {dtype} values, but bearings need complex samples")
    if len(shape) == 1:
        return 1, shape[0]
    if len(shape) != 2 or shape[0] == shape[1]:
        raise ValueError(f"{path}: expected shape (channels, more samples), not {shape}")
    return min(shape), max(shape)
