"""The whole receiver as one block."""

from typing import Any

from gnuradio import gr

from ..dsp.calibration import Calibration
from ..dsp.geometry import LinearArray
from ..dsp.receiver import Receiver
from .base import KeptAlive
from .bearing_sinks import doa_from_covariance
from .covariance import covariance_estimator
from .settings import ReceiverSetters


class doa_estimator(KeptAlive, ReceiverSetters, gr.hier_block2):
    """From samples to bearings: L streams in, message port "doa" out.

    It is a ``covariance_estimator`` and a ``doa_from_covariance``, which run in a thread each. The
    arguments are theirs, and those of ``estimate_doa``.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        num_sources: int | None = None,
        combiner: str = "mmse",
        refine: bool = True,
        *,
        overlap: int = 0,
        skip: int = 0,
        forgetting: float = 0.0,
        calibration: Calibration | None = None,
        spectrum_points: int = 0,
        **options: Any,
    ) -> None:
        self._front = covariance_estimator(array, snapshots, overlap, skip, forgetting, calibration)
        self._back = doa_from_covariance(
            array,
            snapshots,
            num_sources,
            combiner,
            refine,
            spectrum_points=spectrum_points,
            **options,
        )
        inputs = gr.io_signature(array.channels, array.channels, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, type(self).__name__, inputs, self._back.output_signature())
        for channel in range(array.channels):
            self.connect((self, channel), (self._front, channel))
        self.connect(self._front, self._back)
        if spectrum_points:
            self.connect(self._back, self)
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
