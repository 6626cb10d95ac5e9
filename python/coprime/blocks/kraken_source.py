"""A KrakenSDR."""

import math
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..dsp import checks
from ..dsp.arrays.base import Array, checked_array
from ..io.radios.client import Address, Client
from ..io.radios.link import TICK
from ..io.radios.packets import MOST_CHANNELS, Header
from ..io.radios.sorting import Piece
from .plumbing import messages, tags
from .plumbing.runtime import DONE, Block, Streams, survives_bad_messages

FREQUENCIES = (24e6, 6.7e9)  # the second is that of the wideband model
_MOST_GAIN_DB = 50
_BUFFER = 2**17  # samples, so that a call takes a whole packet of the second generation


class kraken_source(Block, gr.sync_block):
    """Calibrated antenna samples from a KrakenSDR's server, Heimdall: L streams out.

    Calibration bursts, retunes and uncalibrated stretches are left out, and leave a gap. So do
    packets that the flowgraph is too slow for. It connects when the flowgraph starts, and again
    whenever the connection is lost. The port "command" takes "freq" and "gain", as UHD's does.

    Args:
        array: the antennas.
        host: the server's name or address.
        frequency: to tune to, in hertz; None leaves the server's.
        gain_db: of all the tuners, from 0 to 50; None leaves the server's.
        version: of the server: 2 for krakensdr_suite, 1 for heimdall_daq_fw.
        data_port: None for the usual one, 8091 or 5000.
        control_port: None for the usual one, 8092 or 5001.
        channels: the server's that the array is on, counted from 0; None for all.
    """

    def __init__(
        self,
        array: Array,
        host: str,
        frequency: float | None = None,
        gain_db: float | None = None,
        version: int = 2,
        data_port: int | None = None,
        control_port: int | None = None,
        *,
        channels: ArrayLike | None = None,
    ) -> None:
        count = checked_array(array).channels
        self._rows = list(range(count)) if channels is None else _checked_rows(channels, count)
        address = Address(host, version, data_port, control_port)
        self._client = Client(address, max(self._rows) + 1, exactly=channels is None)
        self._frequency: float | None = None
        self.set_frequency(frequency)
        self.set_gain_db(gain_db)
        self._piece: Piece | None = None
        self._has_ended = False
        self._used = 0  # of that piece's samples
        gr.sync_block.__init__(self, type(self).__name__, [], [np.complex64] * count)
        for port in range(count):
            self.set_min_output_buffer(port, _BUFFER)
        self.message_port_register_in(messages.COMMAND_PORT)
        self.set_msg_handler(messages.COMMAND_PORT, self._on_command)

    def set_frequency(self, frequency: float | None) -> None:
        """The server then calibrates again, and no samples come for some seconds."""
        if frequency is not None:
            self._frequency = checks.number("the frequency in hertz", frequency, *FREQUENCIES)
            self._client.want("frequency", self._frequency)

    def set_gain_db(self, gain_db: float | None) -> None:
        """That too makes the server calibrate."""
        if gain_db is not None:
            self._client.want("gain", checks.number("gain_db", gain_db, 0, _MOST_GAIN_DB))

    @property
    def dropped_packets(self) -> int:
        """Those that the flowgraph was too slow for."""
        return self._client.dropped

    @property
    def overdriven_packets(self) -> int:
        """Those in which a converter reached its limit. They pass, tagged as clipped."""
        return self._client.overdriven

    def wait_for_server(self, patiently: bool = False, seconds: float = math.inf) -> Header:
        """Connects ahead of the flowgraph, and gives a header with the rate of the antennas' data.

        Raises:
            ConnectionError: if the first attempt fails, unless it waits ``patiently``.
            TimeoutError: if after so many ``seconds`` it still fails, or gets only other packets.
        """
        client, deadline = self._client, time.monotonic() + seconds
        client.start(quiet=not patiently)
        try:
            while not client.data_header:
                header = client.header
                if client.error:
                    raise client.error
                if (trouble := client.trouble) and not patiently:
                    raise ConnectionError(trouble)
                if (trouble or header) and time.monotonic() > deadline:
                    state = f"in {header.mode} mode" if header and header.mode else "calibrating"
                    cause = trouble or f"the server is {state}"
                    raise TimeoutError(f"no samples came in {seconds:g} s: {cause}")
                time.sleep(TICK / 5)
        except BaseException:
            client.stop()
            raise
        return client.data_header

    def end(self) -> None:
        """Ends the stream, so that the flowgraph finishes with what it has. ``stop`` drops that."""
        self._has_ended = True

    def start(self) -> bool:
        self._has_ended = False
        self._client.start()
        return True

    def stop(self) -> bool:
        self._client.stop()
        self._piece = self._piece and self._piece._replace(number=-1)  # what comes is after a gap
        self._used = self._piece.header.samples if self._piece else 0
        return True

    def work(self, inputs: Streams, outputs: Streams) -> int:
        if self._has_ended:
            return DONE
        piece = self._piece
        if piece is None or self._used == piece.header.samples:
            if (piece := self._client.take(TICK)) is None:
                if self._client.error:
                    raise self._client.error
                return 0
            self._tag(self._piece, piece)
            self._piece, self._used = piece, 0
        count = min(len(outputs[0]), piece.header.samples - self._used)
        parts = piece.parts[:, 2 * self._used : 2 * (self._used + count)]
        for row, output in zip(self._rows, outputs, strict=True):
            self._client.form.decode(parts[row], output[:count])
        self._used += count
        return count

    @survives_bad_messages
    def _on_command(self, message: Any) -> None:
        fields = pmt.to_python(message)
        fields = dict([fields] if isinstance(fields, tuple) else fields)
        self.set_frequency(fields.get("freq"))
        self.set_gain_db(fields.get("gain"))

    def _tag(self, last: Piece | None, piece: Piece) -> None:
        pairs: list[tuple[Any, Any]] = []
        if last is None or piece.number != last.number + 1:
            pairs += [
                (tags.TIME, tags.time_value(*piece.time)),
                (tags.RATE, pmt.from_double(piece.header.rate)),
                (tags.FREQUENCY, pmt.from_double(self._tuned(piece.header))),
            ]
            pairs += [(tags.GAP, pmt.PMT_T)] if last else []
        if piece.overdriven != bool(last and last.overdriven):
            pairs.append((tags.CLIPPED, pmt.from_bool(piece.overdriven)))
        for pair in pairs:
            self.tag_outputs(self.nitems_written(0), *pair)

    def _tuned(self, header: Header) -> float:
        """The second generation rounds it to single precision."""
        wanted = self._frequency or 0
        return wanted if np.float32(wanted) == header.frequency else header.frequency


def _checked_rows(channels: ArrayLike, count: int) -> list[int]:
    rows = [
        checks.whole("a channel, counted from 0,", channel, 0, MOST_CHANNELS - 1)
        for channel in checks.numbers("channels", channels).tolist()
    ]
    if len(set(rows)) != len(rows) or len(rows) != count:
        raise ValueError(f"channels must name one for each of {count} antennas, not {rows}")
    return rows
