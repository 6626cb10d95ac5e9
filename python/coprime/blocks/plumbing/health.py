"""Warnings about dead and clipping channels."""

import logging
import math
import time

import numpy as np

from ...dsp.arrays.health import channel_faults
from .block import Streams

log = logging.getLogger(__name__)


class HealthMonitor:
    """Looks at a few samples now and then, and warns of each fault at a limited rate."""

    LOOK_SAMPLES = 512
    LEAST_SAMPLES = 64
    LOOK_EVERY_SAMPLES = 2**21
    LOOK_EVERY_SECONDS = 0.25
    WARN_EVERY_SECONDS = 30.0

    def __init__(self) -> None:
        self._unseen = 0
        self._looked = -math.inf
        self._warned: dict[tuple[int, str], float] = {}

    def watch(self, inputs: Streams, used: int, available: int) -> None:
        self._unseen += used
        now = time.monotonic()
        due = self._unseen > self.LOOK_EVERY_SAMPLES or now > self._looked + self.LOOK_EVERY_SECONDS
        if not due or available < self.LEAST_SAMPLES:
            return
        self._unseen, self._looked = 0, now
        count = min(available, self.LOOK_SAMPLES)
        for fault in channel_faults(np.array([stream[:count] for stream in inputs])):
            if now > self._warned.get(fault, -math.inf) + self.WARN_EVERY_SECONDS:
                self._warned[fault] = now
                log.warning("channel %d %s", *fault)
