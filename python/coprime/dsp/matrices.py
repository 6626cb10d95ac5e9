"""Between NumPy matrices and the column-major vectors of streams, kernels and the paper."""

import math

import numpy as np


def vec(matrices: np.ndarray) -> np.ndarray:
    """Shape (..., n, n) to (frames, n * n), column by column."""
    return matrices.swapaxes(-1, -2).reshape(-1, matrices.shape[-1] ** 2)


def unvec(vectors: np.ndarray) -> np.ndarray:
    """Shape (..., n * n) to (..., n, n), without a copy."""
    size = math.isqrt(vectors.shape[-1])
    return vectors.reshape(*vectors.shape[:-1], size, size).swapaxes(-1, -2)
