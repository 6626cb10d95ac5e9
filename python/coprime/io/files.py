"""Creating files without harming the ones that are there."""

import contextlib
import errno
import itertools
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike, overwrite: bool) -> Path:
    """Refuses a path that is taken, or in no folder, before any work is spent on its contents."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name a file", str(target))
    if os.path.lexists(target) and not overwrite:
        advice = "already exists; choose another name, or overwrite it (--force, overwrite=True)"
        raise FileExistsError(errno.EEXIST, advice, str(target))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(target.parent))
    return target


def unused_name(name: PathLike, *endings: str) -> Path:
    """``name``, or the first of name-2, name-3 and so on that is free with these endings too."""
    first = Path(name)
    numbered = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
    return next(
        path
        for path in itertools.chain([first], numbered)
        if not any(map(os.path.lexists, [path, *map(path.with_suffix, endings)]))
    )


def checked_size(name: str, size: float | str) -> int:
    """In bytes, from a number or a text such as "500M" or "2 GB"."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d+)?)\s*(?:([kmgt])(i?))?b?\s*", str(size), re.I)
    if not (match and float(match[1]) > 0):
        raise ValueError(f"{name} must be a size such as 500M or 2G, not {size!r}")
    power = " kmgt".index((match[2] or " ").lower())
    return int(min(float(match[1]) * (1024 if match[3] else 1000) ** power, 2**62))


@contextlib.contextmanager
def naming(name: PathLike) -> Iterator[None]:
    """Names what an OSError is about, which a failed write does not."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(name)) from error


@contextlib.contextmanager
def atomic(path: PathLike, overwrite: bool) -> Iterator[Path]:
    """Gives a scratch path to write, which then becomes ``path`` whole or not at all."""
    target = check_writable(path, overwrite).resolve()
    scratch = target.with_name(f".{secrets.token_hex(4)}-{target.name}")
    with naming(path):
        try:
            yield scratch
            with scratch.open("rb") as written:
                os.fsync(written.fileno())
            scratch.replace(check_writable(target, overwrite))
        finally:
            scratch.unlink(missing_ok=True)
