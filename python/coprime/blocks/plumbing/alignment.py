"""Which samples to drop, so that the channels show one instant."""

import numpy as np


class Alignment:
    """Counts where each channel stands, in samples.

    Three things set channels apart. Their clocks may say that one has lost samples that the others
    have: ``lost``. A calibration may say that one hears everything late: ``skips``. And the user
    may have held one back, tags and all, to make up for that: ``held``.
    """

    def __init__(self, channels: int) -> None:
        self.dropped, self.lost, self.skips, self.held = np.zeros((4, channels), int)
        self._made_up = self.lost.copy()  # the losses for which the other channels have dropped

    @property
    def instants(self) -> np.ndarray:
        """When the radio took each channel's next sample, less the samples that all have used."""
        return self.dropped + self.lost - self.held

    @property
    def owed(self) -> np.ndarray:
        """The losses that are not yet made up for."""
        return self.lost - self._made_up

    def to_same_instant(self) -> np.ndarray:
        """The drops after which the channels' next samples were taken together."""
        return _up_to_the_last(self.instants)

    def to_same_signal(self) -> np.ndarray:
        """The drops after which the channels' next samples hold the same moment of the signal."""
        return _up_to_the_last(self.dropped + self.lost - self.skips)

    def settle(self) -> None:
        self._made_up[:] = self.lost

    def refill(self) -> None:
        """The buffers were emptied, and with them went the samples that waited for late ones."""
        self.dropped[:] = self.dropped.max()


def _up_to_the_last(places: np.ndarray) -> np.ndarray:
    return places.max() - places
