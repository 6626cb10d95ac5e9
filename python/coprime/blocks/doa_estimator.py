"""The whole receiver as one block."""

from typing import Any

from gnuradio import gr
from numpy.typing import ArrayLike

from ..dsp.calibration import Calibration
from ..dsp.geometry import LinearArray
from ..dsp.powers import PowerModel, power_model
from ..dsp.priors import Prior
from ..dsp.receiver import Receiver
from .base import KeptAlive
from .bearing_sinks import doa_from_covariance
from .covariance import covariance_estimator
from .settings import DesignSetters, SearchSetters


class doa_estimator(KeptAlive, DesignSetters, SearchSetters, gr.hier_block2):
    """From samples to bearings: L streams in, message port "doa" out."""

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        num_sources: int,
        combiner: str = "mmse",
        *,
        prior: Prior | None = None,
        source_powers: ArrayLike | None = None,
        noise_power: float | None = None,
        powers: PowerModel | None = None,
        sector: ArrayLike | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        powers = power_model(num_sources, source_powers, noise_power, powers)
        self._front = covariance_estimator(array, snapshots, calibration=calibration)
        self._back = doa_from_covariance(
            Receiver(array, snapshots, num_sources, combiner, prior, powers, sector)
        )
        inputs = gr.io_signature(array.channels, array.channels, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, type(self).__name__, inputs, gr.io_signature(0, 0, 0))
        for channel in range(array.channels):
            self.connect((self, channel), (self._front, channel))
        self.connect(self._front, self._back)
        self.message_port_register_hier_out("doa")
        self.msg_connect(self._back, "doa", self, "doa")
        self.angles, self.latest = self._back.angles, self._back.latest
        self.add_listener = self._back.add_listener

    @property
    def settings(self) -> Receiver:
        return self._back.settings

    @property
    def error(self) -> Exception | None:
        """The exception that ended the block, if one did."""
        return self._front.error or self._back.error

    def configure(self, **changes: Any) -> None:
        if "snapshots" in changes:
            self._front.set_snapshots(changes["snapshots"])
        self._back.configure(**changes)
