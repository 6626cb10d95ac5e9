"""The whole receiver as one block."""

import weakref
from typing import Any

from gnuradio import gr

from ..dsp.estimates import Estimate
from ..dsp.geometry import LinearArray
from ..dsp.receiver import Receiver
from ..io.calibration_files import CalibrationLike
from .base import KeptAlive
from .bearing_sinks import Listener, doa_from_covariance
from .covariance import covariance_estimator
from .settings import ReceiverSetters

_WINDOW_SETTINGS = {"snapshots", "overlap", "skip", "forgetting"}


class doa_estimator(KeptAlive, ReceiverSetters, gr.hier_block2):
    """From samples to bearings: L streams in, message port "doa" out.

    It is a ``covariance_estimator`` and a ``doa_from_covariance``, which run in a thread each.
    ``options`` go to the second: ``prior``, ``source_powers``, ``noise_power``, ``powers``,
    ``sector`` and ``method``, as in ``estimate_doa``, and ``max_message_rate``.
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
        calibration: CalibrationLike = None,
        sample_rate: float | None = None,
        spectrum_points: int = 0,
        **options: Any,
    ) -> None:
        self._front = covariance_estimator(
            array, snapshots, overlap, skip, forgetting, calibration, sample_rate
        )
        options["spectrum_points"] = spectrum_points
        self._back = doa_from_covariance(array, snapshots, num_sources, combiner, refine, **options)

        inputs, outputs = self._front.input_signature(), self._back.output_signature()
        gr.hier_block2.__init__(self, type(self).__name__, inputs, outputs)
        for channel in range(array.channels):
            self.connect((self, channel), (self._front, channel))
        self.connect(self._front, self._back)
        if spectrum_points:
            self.connect(self._back, self)
        self.message_port_register_hier_out("doa")
        self.msg_connect(self._back, "doa", self, "doa")
        # That connection makes the C++ block own itself, and with it its buffers, for ever.
        weakref.finalize(self, _untie, self._impl, self._back.gateway).atexit = False

    def angles(self) -> list[float]:
        """The newest frame's bearings in degrees, ascending."""
        return self._back.angles()

    def latest(self) -> Estimate | None:
        """The newest frame's result, or None before the first."""
        return self._back.latest()

    def add_listener(self, listener: Listener) -> None:
        """Calls ``listener`` with every batch of results, in the block's own thread."""
        self._back.add_listener(listener)

    @property
    def error(self) -> Exception | None:
        """The exception that ended the block, if one did."""
        return self._front.error or self._back.error

    @property
    def settings(self) -> Receiver:
        return self._back.settings

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once."""
        # The frames' tags tell the second half of new snapshots, at the right frame.
        windows = {name: changes.pop(name) for name in _WINDOW_SETTINGS & changes.keys()}
        if changes:
            self._back.configure(**changes)
        if windows:
            self._front.configure(**windows)
        if "array" in changes:
            self._front.set_array(changes["array"])

    def set_windows(self, snapshots: int, overlap: int, skip: int, forgetting: float) -> None:
        self._front.set_windows(snapshots, overlap, skip, forgetting)

    def set_max_message_rate(self, rate: float | None) -> None:
        self._back.set_max_message_rate(rate)

    def set_calibration(self, calibration: CalibrationLike) -> None:
        self._front.set_calibration(calibration)


def _untie(hier: Any, publisher: Any) -> None:
    hier.primitive_msg_disconnect(publisher.to_basic_block(), "doa", hier.to_basic_block(), "doa")
    hier.disconnect_all()
