"""Taking the columns of names and remarks out of a table of numbers."""

import re

from .files import PathLike
from .text import NUMBER

_VALUE = rf"""["']?(?:{NUMBER.pattern})["']?"""
_NUMBERS = re.compile(rf"[\s,;|]*{_VALUE}(?:[\s,;|]+{_VALUE})*(?=[\s,;|]|$)")
_REMARK = re.compile(
    r"""[\s,;|]+["'(<]*(?!(nan|inf)\b)([a-z?*]|\d+(st|nd|rd|th)\b|[^\0-\x7f\d\s](?![\d.]))""", re.I
)
_SEVERAL_LINES = re.compile(r'(?<=[,;\t])"[^"\n]+(\n\s*[^\W\d][^"\n]*)+"')
_UNIT = re.compile(r"\W*([cmk]m|ft|feet|in|inch(es)?|rad(ians?)?|db|[kmij]|e\d*)\W*", re.I)
_NAME = re.compile(r"""\s*("[^"]*"|[^,;|\t#]*)[,;|\t]""")


def without_remarks(text: str, name: PathLike) -> str:
    """The same lines, without a first column of names or the words to the right of the numbers.

    A single row is left as it is, since a word there stands in place of a value.
    """
    unfolded = _SEVERAL_LINES.sub(lambda cell: " ".join(cell[0].split()), text)
    lines = unfolded.replace("\N{MINUS SIGN}", "-").splitlines()
    if not any(map(_NUMBERS.match, lines)):
        unnamed = [line[found.end() :] if (found := _NAME.match(line)) else line for line in lines]
        if sum(bool(_NUMBERS.match(line)) for line in unnamed) > 1:
            _refuse_empty(lines, unnamed, name)
            lines = unnamed
    rows = [line for line in lines if _NUMBERS.match(line)]
    if len(rows) < 2:
        return text
    bare = [_numbers_only(line) for line in lines]
    if bare != lines and not any(re.match(r" *[,;|\t]", row) for row in rows):
        for number, line in enumerate(lines, 1):
            if re.match(r" *[,;|\t]", line) and _REMARK.match(line):
                raise ValueError(f"{name}: line {number} has a remark but no value")
    return "\n".join(bare)


def _refuse_empty(lines: list[str], unnamed: list[str], name: PathLike) -> None:
    """A name without a value is an antenna left out, unless it is a title above the heading."""
    filled = {index for index, line in enumerate(unnamed) if line.strip(",;| \t")}
    first = min(index for index in filled if _NUMBERS.match(unnamed[index]))
    heading = max((index for index in filled if index < first), default=-1)
    for index in range(heading + 1, len(lines)):
        if index not in filled and lines[index].strip(",;| \t"):
            raise ValueError(f"{name}: line {index + 1} has a name but no value")


def _numbers_only(line: str) -> str:
    """A unit is no remark, and nor is a slip after a decimal comma."""
    if not (numbers := _NUMBERS.match(line)):
        return line
    rest = line[numbers.end() :]
    slip = rest.startswith(",") and re.search(r"[;|\t]", numbers[0])
    if slip or not _REMARK.match(rest) or _UNIT.fullmatch(rest):
        return line
    # The separator before the remark may be all that shows a comma to be a decimal one.
    decimal = re.fullmatch(r"[+-]?\d+,\d+", numbers[0]) and rest[0] in ";|\t"
    return numbers[0] + (";" if decimal else "")
