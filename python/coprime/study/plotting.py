"""The look that all pictures share. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..io.files import PathLike, atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart by dashes too, for print and for colour-blind readers.
STYLES: dict[str, dict[str, Any]] = {
    "selection": {"label": "Selection", "color": "#E69F00", "linestyle": ":"},
    "averaging": {"label": "Averaging", "color": "#009E73", "linestyle": "--"},
    "mmse": {"label": "MMSE", "color": "#0072B2", "linestyle": "-"},
    "mmse_estimated": {"label": "MMSE, estimated powers", "color": "#56B4E9", "linestyle": "-."},
    "refined": {"label": "Refined", "color": "#D55E00", "linestyle": "-"},
    "counted": {"label": "Refined, automatic count", "color": "#CC79A7", "linestyle": "--"},
    "bound": {"label": "Bound", "color": "black", "linestyle": ":"},
}


def new_figure(width: float, height: float) -> Figure:
    """A figure of so many inches, which needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError("pictures need Matplotlib (on Debian: python3-matplotlib)") from error
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: Figure, path: PathLike, overwrite: bool) -> None:
    with atomic(path, overwrite) as scratch:
        figure.savefig(scratch, format=scratch.suffix[1:] or "png")
