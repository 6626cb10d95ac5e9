"""Bearings as GNU Radio messages: dictionaries with the keys of ``Estimate.as_dict``.

A time or frequency that is not known is left out. Other unknown numbers are NaN.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from ..dsp.estimates import Estimate, Estimates

DOA_PORT = pmt.intern("doa")


def encode(estimates: Estimates) -> Iterator[Any]:
    """A message for each frame."""
    for estimate in estimates:
        fields = {k: v for k, v in estimate.as_dict().items() if v is not None}
        yield pmt.to_pmt(
            {k: np.array(v, float) if isinstance(v, list) else v for k, v in fields.items()}
        )


def decode(message: Any) -> Estimate:
    """The result in a message from a "doa" port."""
    fields = pmt.to_python(message)
    if not isinstance(fields, dict):
        raise ValueError("expected a dictionary from a doa port")
    return Estimate.from_dict(fields)
