"""Samples with nothing around them, in any of SigMF's complex types."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .recording import Track

log = logging.getLogger(__name__)

_ALIASES = {"fc32": "cf32", "complex64": "cf32", "fc64": "cf64", "sc16": "ci16", "sc8": "ci8"}


class SampleType:
    """A type by its SigMF name, such as cf32_le, ci16_le or cu8. Integers span -1 to 1."""

    def __init__(self, name: object) -> None:
        match = re.fullmatch(
            r"c([iu](?:8|16|32)|f(?:32|64))(_le|_be)?", _ALIASES.get(str(name), str(name))
        )
        if not match:
            real = (
                "holds real samples, but bearings need" if str(name).startswith("r") else "is not"
            )
            raise ValueError(
                f"datatype {name!r} {real} a complex type, such as cf32_le, ci16_le, ci8 or cu8"
            )
        kind, bits = match[1][0], int(match[1][1:])
        self.name = f"c{match[1]}{'' if bits == 8 else match[2] or '_le'}"
        self.part = np.dtype(f"{'>' if match[2] == '_be' else '<'}{kind}{bits // 8}")
        self.size = 2 * self.part.itemsize
        self._full_scale = 1 if kind == "f" else 2 ** (bits - 1)
        self._zero = self._full_scale if kind == "u" else 0

    def decode(self, parts: np.ndarray) -> np.ndarray:
        values = parts.astype(np.float32, copy=False)
        if self.part.kind != "f":
            values = (values - np.float32(self._zero)) / np.float32(self._full_scale)
        return values.view(np.complex64)

    def encode(self, streams: Sequence[np.ndarray]) -> tuple[np.ndarray, bool]:
        """The streams interleaved, and whether any value had to be clipped."""
        values = np.stack(streams, axis=1).astype(np.complex64, copy=False).view(np.float32)
        if self.part.kind == "f":
            return values.astype(self.part, copy=False), False
        levels = np.rint(np.nan_to_num(values.astype(float)) * self._full_scale)
        clipped = levels.clip(-self._full_scale, self._full_scale - 1)
        return (clipped + self._zero).astype(self.part), bool(np.abs(values).max() > 1)


def whole_samples(name: object, size: int, bytes_per_sample: int) -> int:
    """How many samples so many bytes hold, with a warning if some are left over."""
    length, excess = divmod(size, bytes_per_sample)
    if excess and length:
        log.warning(
            "%s ends in the middle of a sample, whose %d bytes are left out: it was cut short, "
            "or has another datatype or number of channels",
            *(name, excess),
        )
    return length


def raw_track(path: Path, channels: int, datatype: SampleType, offset: int = 0) -> Track:
    """Interleaved channels, from byte ``offset`` to the end."""
    step = channels * datatype.size

    def read(start: int, count: int) -> np.ndarray:
        parts = np.fromfile(path, datatype.part, 2 * channels * count, offset=offset + start * step)
        whole = len(parts) - len(parts) % (2 * channels)
        return datatype.decode(parts[:whole]).reshape(-1, channels).T

    return Track(str(path), channels, whole_samples(path, path.stat().st_size - offset, step), read)
