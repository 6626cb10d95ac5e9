"""Which samples to drop, so that the channels show one instant."""

import numpy as np


class Alignment:
    """Counts where each channel stands, in samples.

    Two things set channels apart. Their clocks may say that one has lost samples that the others
    have: ``lost``. And a calibration may say that one hears everything late: ``skips``.
    """

    def __init__(self, channels: int) -> None:
        self.dropped = np.zeros(channels, int)
        self.lost = np.zeros(channels, int)
        self.skips = np.zeros(channels, int)

    def to_same_instant(self) -> np.ndarray:
        """The drops after which the channels' next samples were taken together."""
        return _up_to_the_last(self.dropped + self.lost)

    def to_same_signal(self) -> np.ndarray:
        """The drops after which the channels' next samples hold the same moment of the signal."""
        return _up_to_the_last(self.dropped + self.lost - self.skips)

    def refill(self) -> None:
        """The buffers were emptied, and with them went the samples that waited for late ones."""
        self.dropped[:] = self.dropped.max()


def _up_to_the_last(places: np.ndarray) -> np.ndarray:
    return places.max() - places
