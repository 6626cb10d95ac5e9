"""Bearings to a file."""

from typing import Any

from gnuradio import gr

from ..dsp.reports import estimate_of
from ..io.files import PathLike
from ..io.outputs.bearing_logs import BearingLog, BearingPrinter
from .plumbing import messages
from .plumbing.runtime import Block, survives_bad_messages


class bearing_log(Block, gr.basic_block):
    """Writes each message on "doa" to a log. The arguments are those of ``BearingLog``.

    With no ``path`` it prints a table instead. With no ``heading`` it takes that of each message.
    """

    def __init__(
        self,
        path: PathLike | None = None,
        heading: float | None = None,
        valid_only: bool = False,
        trusted_only: bool = False,
        rotate: float | str | None = None,
    ) -> None:
        options = heading, valid_only, trusted_only
        self._log = BearingLog(path, *options, rotate) if path else BearingPrinter(*options)
        self._heading = heading
        gr.basic_block.__init__(self, type(self).__name__, [], [])
        self.message_port_register_in(messages.DOA_PORT)
        self.set_msg_handler(messages.DOA_PORT, self._on_result)

    def set_heading(self, heading: float | None) -> None:
        self._log.set_heading(heading)
        self._heading = heading

    @survives_bad_messages
    def _on_result(self, message: Any) -> None:
        try:
            if not self.error:
                result = messages.decode_report(message)
                told = estimate_of(result).heading
                self._log.set_heading(told if self._heading is None else self._heading)
                self._log.write([result])
        except OSError as error:
            self.fail(error)

    def stop(self) -> bool:
        # The word to finish can overtake the last results.
        self._drain(messages.DOA_PORT, self._on_result)
        return True
