"""The picture of a scan: the spectrum, and each transmitter's bearing at its frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dsp import limits
from ..dsp.arrays.charts import wrapped
from ..dsp.band.spectrum import BandSpectrum
from ..dsp.band.transmitters import Transmitter
from . import plotting

_VERDICTS: dict[bool, dict[str, Any]] = {
    True: {"label": "Trusted", "color": "#D55E00"},
    False: {"label": "Doubted", "color": "#808080", "markerfacecolor": "white"},
}


class MeanSpectra:
    """The mean spectrum and floor at each of the last tunings.

    Attributes:
        tunings: for each, its frequencies in hertz, and the frames with their summed powers.
    """

    def __init__(self) -> None:
        self.tunings: dict[object, tuple[np.ndarray, int, np.ndarray]] = {}
        self.is_absolute = False

    def add(self, spectrum: BandSpectrum | None) -> None:
        if spectrum is None:
            return
        key = spectrum.frequency, spectrum.sample_rate, len(spectrum.spectrum_db)
        powers = 10 ** (np.array([spectrum.spectrum_db, spectrum.floor_db]) / 10)
        _, frames, total = self.tunings.pop(key, (None, 0, 0))
        self.tunings[key] = spectrum.offsets + (spectrum.frequency or 0), frames + 1, total + powers
        self.is_absolute = bool(spectrum.frequency)
        if len(self.tunings) > limits.TUNINGS:
            del self.tunings[next(iter(self.tunings))]


def band_picture(
    rows: Sequence[Transmitter],
    spectra: MeanSpectra,
    view: tuple[float, float],
    title: str,
    heading: float | None = None,
) -> Any:
    """With a heading, here or in every row, it has compass bearings."""
    figure = plotting.new_figure(9, 6)
    above, below = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [2, 3]})
    unit = 1e6 if spectra.is_absolute else 1e3
    for hertz, frames, total in spectra.tunings.values():
        spectrum, floor = 10 * np.log10(total / frames)
        lines = above.plot(hertz / unit, spectrum, color="#0072B2", linewidth=0.8)
        lines += above.plot(hertz / unit, floor, "k--", linewidth=0.8)
    above.legend(lines, ["Mean spectrum", "Noise floor"], loc="best", fontsize="small")
    above.set_title(f"Transmitters in {title}", parse_math=False)
    above.set(ylabel="dB in 1 Hz", ylim=(max(above.get_ylim()[0], np.median(floor) - 20), None))

    headings = {row: row.heading if heading is None else heading for row in rows}
    has_compass = bool(rows) and None not in headings.values()
    view = (0, 360) if has_compass else view

    def heights(row: Transmitter, angles: Any) -> np.ndarray:
        return wrapped(np.add(angles, (headings[row] or 0) * has_compass), sum(view) / 2)

    for trusted, style in _VERDICTS.items():
        if kind := [row for row in rows if bool(row.trusted) == trusted]:
            x, widths, angles, stds = np.array(
                [(r.frequency, r.bandwidth, heights(r, r.angle), r.std) for r in kind]
            ).T
            bars = {"xerr": widths / unit / 2, "yerr": 2 * stds}
            below.errorbar(x / unit, angles, fmt="o", markersize=5, **bars, **style)
    for row in rows:
        if row.sweep:
            start, end = ((row.frequency / unit, angle) for angle in heights(row, row.sweep))
            below.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": "#5B2C83"})
    step = 30 if view[1] - view[0] < 200 else 60
    ticks = np.arange(-360, 541, step)
    below.set_yticks(
        ticks, [f"{angle:.0f}" for angle in (ticks if has_compass else wrapped(ticks))]
    )
    below.set(
        xlabel="Frequency (MHz)" if spectra.is_absolute else "Offset from the centre (kHz)",
        ylabel="Compass bearing (degrees)" if has_compass else "Angle (degrees)",
        ylim=(view[0] - step / 6, view[1] + step / 6),
    )
    below.ticklabel_format(axis="x", useOffset=False)
    if rows:
        key = "Bars: bandwidth, and ±2 std" + ". Arrow: its path" * any(row.sweep for row in rows)
        below.legend(loc="best", fontsize="small", ncol=2, title=key, title_fontsize="small")
    for axes in (above, below):
        axes.margins(x=0)
        axes.grid(alpha=0.25)
    return figure
