"""WAV, RF64 and Wave64 files, whose channels are pairs of I and Q."""

import dataclasses
import logging
import os

import numpy as np

from .members import Member, blamed
from .recording import Recording, Track

log = logging.getLogger(__name__)

_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_MOST_METADATA = 2**20


def open_wav(file: Member) -> Recording:
    try:
        import soundfile
    except ImportError as error:
        raise ImportError("WAV needs the soundfile package: pip install soundfile") from error

    with blamed(file.name, "not a whole WAV file"):
        info = soundfile.info(os.fsencode(file.path))
    if info.channels % 2:
        raise ValueError(f"{file.name}: has {info.channels} channels, not pairs of I and Q")
    if info.subtype not in _BYTES:
        raise ValueError(f"{file.name}: holds {info.subtype_info} sound, not PCM or floats")
    surplus = file.size - info.frames * info.channels * _BYTES[info.subtype]
    if surplus > _MOST_METADATA:
        log.warning("%s: its header leaves out %d bytes, which are not read", file.name, surplus)

    def read(start: int, count: int) -> np.ndarray:
        with blamed(file.name, "cannot be read"):
            parts, _ = soundfile.read(os.fsencode(file.path), count, start, dtype="float32")
        return parts.view(np.complex64).T

    track = Track(file.name, info.channels // 2, info.frames, read)
    return dataclasses.replace(Recording.of(track), sample_rate=float(info.samplerate))
