"""Samples as text: a row for each instant, with a column of I and one of Q for each channel."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .members import Member
from .raw import SampleType, raw_track
from .recording import Track
from .scratch import stored
from .text import MOST_TITLES, NUMBER, encoding_of, text_lines

_ROWS = re.compile(r"""(?:^[ "']*[-+]?\.?\d[-+\d.eE,;|\t "']*\r?\n\s*){3}""", re.M | re.ASCII)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")
_DATA = re.compile(r"""[\s"',;|]*([-+]?(\.?\d|(nan|inf)\b))""", re.IGNORECASE)
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")  # not a spreadsheet's error
_PARTS = ({"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"})
_BATCH = 2**19  # characters


class _Layout(NamedTuple):
    separator: str | None
    width: int
    columns: list[int]  # I and Q of each channel in turn


def is_table(head: bytes) -> bool:
    """Whether a file starts as text with rows of numbers, as no samples do."""
    text = re.sub(r"\r\n?", "\n", head.decode(encoding_of(head), errors="replace")) + "\n"
    return not _CONTROL.search(text) and bool(_ROWS.search(text.lstrip("\ufeff")))


def csv_track(file: Member) -> Track:
    """Text cannot be entered in the middle, so it is converted to a temporary file."""
    lines = _filled_lines(file)
    headings: list[str] = []
    for number, line in itertools.islice(lines, MOST_TITLES):
        if _DATA.match(line):
            layout = _layout(line, headings, file.name)
            rows = itertools.chain([(number, line)], lines)
            samples = stored(file.name, _converted(rows, layout, file.name))
            return raw_track(samples, len(layout.columns) // 2, SampleType("cf32_le"))
        headings.append(line)
    raise ValueError(f"{file.name}: no rows of I and Q found")


def _filled_lines(file: Member) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text_lines(file.path, file.name), 1):
        if line.strip(",;|\"' \t\n"):
            yield number, line.replace("\N{MINUS SIGN}", "-").strip(" \n")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.split()
    [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _layout(row: str, headings: list[str], name: str) -> _Layout:
    bare = re.sub(r'"[^"]*"', "", row).partition("#")[0].rstrip()
    separator = next((mark for mark in "\t;|," if mark in bare), None)
    cells = _cells(row.partition("#")[0], separator)
    above = _cells(headings[-1], separator) if headings and not _COMMENT.match(headings[-1]) else []
    if len(above) == len(cells) > 1 and all(NUMBER.match(cell) for cell in above[1:]):
        raise ValueError(f"{name}: {above[0]!r} in the first row is not a number")
    for heading in reversed(headings):
        names = _cells(heading.lstrip("#% "), separator)
        i, q = (_columns(names, part) for part in _PARTS)
        if i and len(i) == len(q) and not set(i) & set(q) and len(names) >= _filled(cells):
            columns = [column for pair in zip(i, q, strict=True) for column in pair]
            return _Layout(separator, len(names), columns)
    width = _filled(cells)
    if _filled(above) == width or width % 2:
        raise ValueError(
            f"{name}: cannot tell I and Q among its {width} columns; head them I0, Q0, I1, Q1 and "
            "so on"
        )
    return _Layout(separator, width, list(range(width)))


def _columns(names: list[str], part: set[str]) -> list[int]:
    """Those of I, or those of Q, in the order of the numbers in their names."""
    found = [index for index, name in enumerate(names) if part & _words(name)]
    return sorted(found, key=lambda k: [int(n) for n in re.findall(r"[0-9]{1,9}", names[k])])


def _filled(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"in.phase", "i", name.lower())))


def _converted(rows: Iterator[tuple[int, str]], layout: _Layout, name: str) -> Iterator[bytes]:
    batch, size = [], 0
    for row in rows:
        if not _COMMENT.match(row[1]):
            batch.append(row)
            size += len(row[1])
        if size > _BATCH:
            yield _samples(batch, layout, name)
            batch, size = [], 0
    if batch:
        yield _samples(batch, layout, name)


def _samples(rows: list[tuple[int, str]], layout: _Layout, name: str) -> bytes:
    """Rows of plain numbers take the quick way."""
    try:
        lines = [line for _, line in rows]
        table = np.loadtxt(lines, delimiter=layout.separator, comments=None, ndmin=2)
        values = table[:, layout.columns] if table.shape[1] == layout.width else None
    except ValueError:
        values = None
    if values is None:
        values = np.array([_row(line, layout, f"{name}: line {number}") for number, line in rows])
    with np.errstate(over="ignore"):
        return values.astype("<f4").tobytes()


def _row(line: str, layout: _Layout, where: str) -> list[float]:
    cells = _cells(line.partition(" #")[0], layout.separator)
    if len(cells) <= max(layout.columns) or any(cells[layout.width :]):
        raise ValueError(f"{where} has {_filled(cells)} values, not {layout.width}")
    chosen = [cells[column].strip("'") for column in layout.columns]
    if all(any(mark in cell for cell in chosen) for mark in ".,"):
        raise ValueError(f"{where}: its commas are ambiguous; write decimals with a point")
    try:
        return [float(cell.replace(",", ".")) for cell in chosen]
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
