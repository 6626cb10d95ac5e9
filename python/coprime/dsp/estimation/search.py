"""The likelihood search of the kernels, and the settings that describe the hardware to it."""

import math

import numpy as np

from ... import _kernels
from .. import checks
from ..arrays.base import Array
from ..coarray.music import phase_sector

GAIN_STD_DB = 1.0
PHASE_STD_DEG = 6.0
FALSE_ALARM = 1e-3
BUDGET = 1.0

_NOISE_STD_DB = 2.0
_OPERATIONS_PER_SECOND = 3e9  # what the search does on one core of a desktop processor


def search_options(
    array: Array,
    sector: tuple[float, float] | None,
    count: int | None = None,
    gain_std_db: float = GAIN_STD_DB,
    phase_std_deg: float = PHASE_STD_DEG,
    false_alarm: float = FALSE_ALARM,
    budget: float = BUDGET,
) -> _kernels.Options:
    # On a grid, twins are a whole turn of phase apart, and the sector picks one after the search.
    is_told = not array.grid and sector not in (None, array.view)
    stds = (
        checks.number("gain_std_db", gain_std_db, 0.001, 10) * math.log(10) / 20,
        math.radians(checks.number("phase_std_deg", phase_std_deg, 0.01, 60)),
        _NOISE_STD_DB * math.log(10) / 10,
    )
    return _kernels.Options(
        count,
        np.array(stds),
        checks.number("false_alarm", false_alarm, 1e-12, 0.1),
        checks.positive("budget", budget) * _OPERATIONS_PER_SECOND,
        phase_sector(array, sector) if is_told else _kernels.Sector(-math.pi, math.pi),
    )
