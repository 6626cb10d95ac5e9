"""Results as a table for people to read."""

import math
from collections.abc import Iterator

from ..dsp.arrays.compass import compass_bearings, is_mirrored
from ..dsp.estimation.estimates import Estimate


def table_lines(estimate: Estimate, heading: float | None, header: bool) -> Iterator[str]:
    """A row for each bearing, below the names of the columns if ``header``.

    A frame's doubts follow its first row, and an elevation or an echo follows the row of its
    source.
    """
    columns = {"frame": f"{estimate.frame}"}
    if estimate.time is not None:
        columns["time (s)"] = f"{estimate.time:.6f}"
    columns |= {"noise": f"{estimate.noise_power:.3g}", "fit": f"{estimate.fit:.3f}"}
    mirrored = is_mirrored(estimate.view)
    if header:
        names = "".join(f" {name:>{max(9, len(text))}}" for name, text in columns.items())
        compass = "" if heading is None else "   compass" + "  or behind" * mirrored
        yield f"{names}  angle (deg)  std (deg)      power{compass}"

    frame = "".join(f" {text:>9}" for text in columns.values())
    notes = f"  doubts: {', '.join(estimate.doubts)}" if estimate.doubts else ""
    if not estimate.valid:
        yield f"{frame}    {'no source' if estimate.noise_power >= 0 else 'invalid samples'}{notes}"
    bearings = zip(estimate.angles, estimate.stds, estimate.powers, strict=True)
    for source, (angle, std, power) in enumerate(bearings):
        row = f"{frame} {angle:12.2f} {std:10.3f} {power:10.3g}"
        if heading is not None:
            front, behind = compass_bearings(angle, heading, estimate.view)
            row += f"{front:10.2f}" + f" {behind:10.2f}" * mirrored
        if math.isfinite(elevation := estimate.elevations[source]):
            row += f"  elevation: {elevation:.2f} deg, std {estimate.elevation_stds[source]:.2f}"
        echoes = (echo for echo in estimate.echoes if echo.source == source)
        yield (
            row + notes + "".join(f"  echo: {e.angle:.2f} deg, {e.gain_db:.1f} dB" for e in echoes)
        )
        frame, notes = " " * len(frame), ""
