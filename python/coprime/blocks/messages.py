"""Bearings as GNU Radio messages: dictionaries with the keys of ``Estimate.as_dict``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ..dsp.estimates import Estimates

DOA_PORT = pmt.intern("doa")


def encode(estimates: Estimates) -> Iterator[Any]:
    """A message for each frame."""
    for estimate in estimates:
        fields = {k: v for k, v in estimate.as_dict().items() if v is not None}
        yield pmt.to_pmt(
            {k: np.array(v, float) if isinstance(v, list) else v for k, v in fields.items()}
        )
