"""One signal's band out of samples that were kept, as ``band_selector`` cuts it from a stream."""

import numpy as np

_OVERSAMPLING = 1.5  # which leaves the filter room to fall before it would alias
_TAPS = 10  # for each output sample's step


class Narrowing:
    """Shifts, filters and decimates all channels alike, piece after piece.

    Attributes:
        rate: of the output, in hertz.
        delay: the seconds from the first input sample to the time of the first output sample.
    """

    def __init__(self, channels: int, rate: float, offset: float, bandwidth: float) -> None:
        from scipy.signal import firwin

        self._step = step = max(int(rate / bandwidth / _OVERSAMPLING), 1)
        self.rate, self.delay, self._cycles = rate / step, _TAPS * step / 2 / rate, offset / rate
        low_pass = firwin(_TAPS * step + 1, 0.99 / step)
        self._taps = (low_pass * _wave(self._cycles, len(low_pass))).astype(np.complex64)
        self._held, self._turns = np.empty((channels, 0), np.complex64), 0.0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        from scipy.signal import upfirdn

        held = np.hstack([self._held, samples])
        count = max((held.shape[1] - 1) // self._step - _TAPS + 1, 0)
        self._held = held[:, count * self._step :]
        if not count:
            return held[:, :0]
        passed = upfirdn(self._taps, held, 1, self._step)[:, _TAPS : _TAPS + count]
        mixer = np.exp(2j * np.pi * self._turns) * _wave(-self._cycles * self._step, count)
        self._turns = (self._turns - self._cycles * self._step * count) % 1
        return (passed * mixer).astype(np.complex64)


def _wave(cycles: float, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * cycles * np.arange(count))
