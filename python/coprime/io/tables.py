"""Lists of positions and points, and tables of a prior's density."""

import re

import numpy as np

from ..dsp.coarray.user_priors import TablePrior
from .files import PathLike
from .remarks import without_remarks
from .text import parse_table, read_text

_OTHER_UNITS = {
    "cm",
    "mm",
    "centimetres",
    "centimeters",
    "ft",
    "feet",
    "inch",
    "inches",
    "wavelengths",
}


def _read_table(path: PathLike) -> str:
    return without_remarks(read_text(path), path)


def parse_list(text: str, name: PathLike) -> np.ndarray:
    """Numbers in one row or one column."""
    _, rows = parse_table(text, name)
    if min(rows.shape) > 1:
        raise ValueError(
            f"{name}: expected one row or one column of numbers, not {len(rows)} rows of "
            f"{rows.shape[1]}; write decimals with a point"
        )
    return rows.ravel()


def load_positions(path: PathLike) -> np.ndarray:
    """The positions in a text file, in the order of the cables."""
    return parse_list(_read_table(path), path)


def load_prior(path: PathLike) -> TablePrior:
    """The prior in a text file with two columns: the angle in degrees, and its density."""
    heading, rows = parse_table(_read_table(path), path, comma_splits=True)
    if rows.shape[1] != 2:
        raise ValueError(
            f"{path}: expected two columns, angle and density, not {rows.shape[1]}; "
            "write decimals with a point"
        )
    if re.search(r"(\b|_)rad(ians?)?\b", heading):
        raise ValueError(f"{path}: the heading says radians; angles must be in degrees")
    swapped = re.match(r"\W*(dens|weight|prob|pdf)[^,;|\t]*[,;|\s]\W*(angle|deg|theta)", heading)
    try:
        return TablePrior(*(rows.T[::-1] if swapped else rows.T))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_points(path: PathLike) -> np.ndarray:
    """The antennas in a text file with two columns, x and y in metres, in cable order."""
    heading, rows = parse_table(_read_table(path), path, comma_splits=True)
    if rows.shape[1] != 2:
        raise ValueError(
            f"{path}: expected two columns, x and y, and a row for each antenna, not "
            f"{len(rows)} by {rows.shape[1]}; write decimals with a point"
        )
    words = re.findall(r"[a-z]+", heading)
    for unit in _OTHER_UNITS.intersection(words):
        raise ValueError(f"{path}: the heading says {unit}; x and y must be in metres")
    axes = [word for word in words if word in ("x", "y")]
    return rows[:, ::-1] if axes == ["y", "x"] else rows
