"""Dictionaries as the text of a case, and of its overrides."""

import json
import numbers
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._arguments import wrong_type

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def parse(text: str) -> dict[str, Any]:
    return tomllib.loads(text)


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _key(name: object, place: str) -> str:
    """Write one part of a key. A boundary may go by its number."""
    if isinstance(name, bool) or not isinstance(name, str | numbers.Integral):
        raise wrong_type(f"a key in {place or 'a case'}", "a string", name)
    text = str(name)
    return text if text.isascii() and text.replace("_", "").isalnum() else _string(text)


def value(item: object, place: str = "") -> str:
    """Write a value on one line. `place` is its key."""
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, numbers.Real):
        return str(item) if isinstance(item, int) else repr(float(item))
    if isinstance(item, str | os.PathLike):
        return _string(os.fsdecode(item))
    if isinstance(item, list | tuple):
        return f"[{', '.join(value(entry, place) for entry in item)}]"
    if isinstance(item, Mapping):
        keyed = ((_key(name, place), entry) for name, entry in item.items())
        entries = (f"{key} = {value(entry, f'{place}.{key}' if place else key)}" for key, entry in keyed)
        return f"{{ {', '.join(entries)} }}"
    error = wrong_type(place, "a number, a string, True or False, a list or a dictionary", item)
    hint = "; write a formula as a string, or start a field from a function with `initial=`" if callable(item) else ""
    raise TypeError(f"{error}{hint}")


def _merged(key: str, item: object) -> Iterator[str]:
    if isinstance(item, Mapping) and item:
        for name, entry in item.items():
            yield from _merged(f"{key}.{_key(name, key)}", entry)
    else:
        yield f"{key}={value(item, key)}"


def assignments(overrides: Mapping[str, Any] | None) -> list[str]:
    """Write overrides as the command's `--set` takes them."""
    if overrides is None:
        return []
    if not isinstance(overrides, Mapping):
        raise wrong_type("the overrides", 'a dictionary such as {"mesh.degree": 8}', overrides)
    written: list[str] = []
    for key, item in overrides.items():
        if not isinstance(key, str):
            raise wrong_type("the key of an override", "a string", key)
        written += [f"{key}={value(item, key)}"] if "." in key else _merged(key, item)
    return written
