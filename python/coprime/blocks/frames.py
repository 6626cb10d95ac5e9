"""The base of the blocks that work on whole frames."""

from typing import Any

import numpy as np
from gnuradio import gr

from .base import Block, Streams, ends_on_error, reserve_output, vectors
from .settings import Configurable


class FrameBlock(Block, Configurable, gr.sync_block):
    """One vector on each input gives one on the output, if there is an output."""

    def __init__(self, settings: Any, input_sizes: list[int], output: np.dtype | None) -> None:
        Configurable.__init__(self, settings)
        inputs = [vectors(size) for size in input_sizes]
        outputs = [] if output is None else [output]
        gr.sync_block.__init__(self, type(self).__name__, inputs, outputs)
        if output is not None:
            reserve_output(self, output)

    def process(self, *frames: np.ndarray) -> None:
        """Handles a batch. The arguments are the inputs, then the output to fill."""
        raise NotImplementedError

    @ends_on_error
    def work(self, inputs: Streams, outputs: Streams) -> int:
        self.process(*inputs, *outputs)
        return len(inputs[0])
