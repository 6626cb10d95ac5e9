"""Defaults as facts that do not depend on how they are spelt."""


def default_facts(name, value):
    return [f"{name} defaults to {_plain(value)!r}"] if _is_plain(value) else []


def _is_plain(value):
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | None)


def _plain(value):
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
