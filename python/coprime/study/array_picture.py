"""A picture of where antennas stand, and of the lags that they span."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..dsp.arrays.geometry import LinearArray
from .plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_arrays(arrays: dict[str, LinearArray], unit: float, unit_name: str) -> Figure:
    """A row for each array. One step of position is ``unit`` long."""
    figure = new_figure(11, 0.6 + 1.6 * len(arrays))
    panels = figure.subplots(len(arrays), 2, sharex="col", squeeze=False)
    for (places, lags), (name, array) in zip(panels, arrays.items(), strict=True):
        x = (np.array(array.positions) - min(array.positions)) * unit
        places.plot(x, np.zeros(len(x)), "v-", color="#0072B2", markersize=9, linewidth=0.6)
        for channel, place in enumerate(x):
            places.annotate(
                str(channel), (place, 0), (0, 9), textcoords="offset points", ha="center", size=8
            )
        places.set(title=f"{name}: channels", yticks=[])

        spanned, pairs = np.unique(array.differences[array.differences >= 0], return_counts=True)
        lags.bar(spanned, pairs, color=np.where(spanned < array.virtual_size, "#0072B2", "0.75"))
        lags.set(title=f"coarray: up to {array.max_sources} sources", ylabel="Pairs")
        lags.locator_params(integer=True)
    panels[-1, 0].set_xlabel(f"Distance from the first antenna ({unit_name})")
    panels[-1, 1].set_xlabel("Lag (grey: beyond the first hole)")
    return figure
