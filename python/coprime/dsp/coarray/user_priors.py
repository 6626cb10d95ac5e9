"""Priors whose density the user supplies."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, limits
from .priors import Prior


class FunctionPrior(Prior):
    """Any density, as a function of the angle in degrees. It need not integrate to one.

    It is called with angles from ``low`` up, so past 180 if the support wraps round.

    Detail narrower than about a twentieth of a degree can go unseen: give such a density as a
    ``TablePrior`` or a ``DistributionPrior``.
    """

    def __init__(self, density: Callable[..., Any], low: float = -90.0, high: float = 90.0) -> None:
        if not callable(density):
            raise ValueError(f"the prior's density must be a function of angle, not {density!r}")
        self._function, self.low, self.high = density, low, high
        self.__post_init__()
        if not self._mass > 0:
            raise ValueError(f"the prior's density sums to zero from {low:g} to {high:g} degrees")

    def _shape(self, angles: np.ndarray) -> np.ndarray:
        try:
            values = np.broadcast_to(np.asarray(self._function(angles), float), np.shape(angles))
        except (TypeError, ValueError):  # a function of one number, as with math.cos or an if
            values = np.vectorize(self._function, otypes=[float])(angles)
        _check_density(angles, values)
        return values

    def _landmarks(self) -> np.ndarray:
        return np.arange(np.floor(self.low), self.high)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(..., low={self.low:g}, high={self.high:g})"


class DistributionPrior(FunctionPrior):
    """A continuous SciPy distribution of degrees, such as ``norm(10, 5)``, cut to a support."""

    def __init__(self, distribution: Any, low: float = -90.0, high: float = 90.0) -> None:
        if not all(hasattr(distribution, name) for name in ("pdf", "support", "median")):
            raise ValueError(f"a continuous SciPy distribution is needed, not {distribution!r}")
        self._distribution = distribution
        low, high = checks.arc("the prior's support", (low, high))
        first, last = distribution.support()
        if not max(low, first) < min(high, last):
            raise ValueError(
                f"the prior's support is empty: the distribution lies from {first:g} to {last:g}, "
                f"outside {low:g} to {high:g} degrees"
            )
        super().__init__(distribution.pdf, max(low, first), min(high, last))

    def _landmarks(self) -> np.ndarray:
        steps = 10.0 ** np.arange(-6, 0)  # closing in on a peak of any width
        near_median = self._distribution.median() + np.concatenate([-steps, steps])
        return np.concatenate([super()._landmarks(), near_median])


class TablePrior(FunctionPrior):
    """A density that runs straight between the rows of a table, and is zero outside them."""

    def __init__(self, angles: ArrayLike, densities: ArrayLike) -> None:
        knots = checks.numbers("the prior's angles", angles, -360, 360)
        values = checks.numbers("the prior's density", densities)
        checks.whole("the prior table's number of rows", len(knots), 2, limits.TABLE_ROWS)
        if len(values) != len(knots):
            raise ValueError(f"the prior has {len(knots)} angles but {len(values)} densities")
        if len(set(knots)) < len(knots):
            raise ValueError("the prior's table has an angle twice")
        _check_density(knots, values)
        order = knots.argsort()
        self._knots, self._values = knots[order], values[order]
        used = np.flatnonzero(self._values) if values.any() else [0, len(knots)]
        low, high = self._knots.take([used[0] - 1, used[-1] + 1], mode="clip")
        super().__init__(self._interpolate, low, high)

    def _interpolate(self, angles: np.ndarray) -> np.ndarray:
        return np.interp(angles, self._knots, self._values)

    def _landmarks(self) -> np.ndarray:
        return self._knots


def _check_density(angles: np.ndarray, values: np.ndarray) -> None:
    for cause, bad in (("not finite", ~np.isfinite(values)), ("negative", values < 0)):
        if bad.any():
            angle = np.asarray(angles)[bad].flat[0]
            raise ValueError(f"the prior's density is {cause} at {angle:.4g} degrees")
