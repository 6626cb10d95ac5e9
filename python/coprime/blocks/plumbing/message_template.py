"""Making many PMT dictionaries that differ only in their numbers.

Building one entry by entry from Python takes longer than finding the bearings, and even PMT's own
work is by the entry. So the entries that vary are laid out in PMT's wire format for a whole batch
at once, and the others are made only once: a dictionary is a linked list, and all share one tail.
"""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
import pmt

# On the wire, a vector is this, its length in four bytes, and its items.
_VECTOR = pmt.serialize_str(pmt.make_vector(0, pmt.PMT_NIL))[:-4]


class Template:
    """Dictionaries with the entries of ``fixed``, and entries shaped like those of ``varying``.

    What varies is a float, an int, a ``np.uint64``, a vector of floats, or a list of dictionaries
    of those. A number goes by its key; in such a list, by its key and place, as in "gain_db 0".
    """

    def __init__(self, varying: dict[str, Any], fixed: dict[str, Any]) -> None:
        self._tail = pmt.to_pmt(fixed)
        self._last = len(varying) - 1
        self._wire = pmt.serialize_str(to_pmt(varying))

        fields, end = {}, 0
        for name, key, value in _numbers(varying):  # a value follows its key, and ends in its bytes
            entry = pmt.serialize_str(pmt.intern(key)) + pmt.serialize_str(to_pmt(value))
            end = self._wire.index(entry, end) + len(entry)
            number = np.dtype(np.int32 if isinstance(value, int) else np.asarray(value).dtype)
            form = np.dtype((number.newbyteorder(">"), np.shape(value)))
            fields[name] = form, end - form.itemsize
        formats, offsets = zip(*fields.values(), strict=True)
        self._layout = np.dtype(
            {
                "names": [*fields],
                "formats": formats,
                "offsets": offsets,
                "itemsize": len(self._wire),
            }
        )

    def fill(self, count: int, columns: dict[str, np.ndarray]) -> list[Any]:
        """So many dictionaries, each with one row of the ``columns`` that the template names."""
        wires = bytearray(self._wire * count)
        records = np.frombuffer(wires, self._layout)
        for name in self._layout.names or ():
            records[name] = columns[name]
        batch = pmt.deserialize_str(_VECTOR + count.to_bytes(4, "big") + wires)
        made = list(map(pmt.vector_ref, repeat(batch), range(count)))
        for last in map(pmt.nthcdr, repeat(self._last), made):
            pmt.set_cdr(last, self._tail)
        return made


def to_pmt(value: Any) -> Any:
    """Like ``pmt.to_pmt``, but it keeps a dictionary's order, and knows ``np.uint64``."""
    if isinstance(value, dict):
        made = pmt.make_dict()
        for key in reversed(value):
            made = pmt.dict_add(made, pmt.intern(key), to_pmt(value[key]))
    elif isinstance(value, list):
        made = pmt.make_vector(len(value), pmt.PMT_NIL)
        for place, item in enumerate(value):
            pmt.vector_set(made, place, to_pmt(item))
    else:
        made = pmt.from_uint64(int(value)) if isinstance(value, np.uint64) else pmt.to_pmt(value)
    return made


def _numbers(entries: dict[str, Any], suffix: str = "") -> Iterator[tuple[str, str, Any]]:
    """The name, key and value of each number or vector, in the order of the wire."""
    for key, value in entries.items():
        if isinstance(value, list):
            for place, item in enumerate(value):
                yield from _numbers(item, f"{suffix} {place}")
        else:
            yield key + suffix, key, value
