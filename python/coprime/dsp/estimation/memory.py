"""What a receiver has learned from a stream's frames."""

import contextlib
import threading
from collections.abc import Iterator

import numpy as np

from ... import _kernels
from ..arrays.base import Array
from ..arrays.calibration import Calibration


class Memory:
    """The last scene and the channels' errors. It outlives changes of the settings.

    Errors belong to one tuning of the radio, so it forgets when frames come at another.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._kernel = _kernels.Memory()
        self._tuning: tuple[Array, float | None] | None = None

    def forget(self) -> None:
        with self._lock:
            self._kernel = _kernels.Memory()

    @contextlib.contextmanager
    def tuned_to(self, array: Array, frequency: float | None) -> Iterator[_kernels.Memory]:
        with self._lock:
            if self._tuning != (array, frequency):
                self._tuning = array, frequency
                self.forget()
            yield self._kernel

    def calibration(self) -> Calibration | None:
        """The channels' gains and phases; None until a source has shown them.

        A phase that grows along the array looks like a turn of all directions, and is not in it.
        """
        with self._lock:
            errors = self._kernel.errors()
        if not errors.size:
            return None
        gains = np.exp(errors[:, 0] + 1j * errors[:, 1])
        return Calibration(gains / gains[0])
