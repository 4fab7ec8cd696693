"""Set values in a user's TOML file, and keep its comments, its layout and its line endings."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..read.text import marked_encoding, read_bytes
from ..workspace.document import Key

Changes = Mapping[tuple[Key, ...], Any]  # the new value at each path of keys


def _as_item(value: Any) -> Any:
    """tomlkit can write a plain dict in the wrong place, so it is given an inline table."""
    import tomlkit

    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _as_item(inner) for key, inner in value.items()})
    return table


def _holder(document: Any, keys: tuple[Key, ...]) -> Any:
    for key in keys[:-1]:
        document = document[key]
    return document


def _set(holder: Any, key: Any, old: Any, new: Any) -> None:
    """A list that only grows is appended to, so that the comments within it stay."""
    import tomlkit
    from tomlkit.items import AoT, InlineTable

    if isinstance(old, list) and isinstance(new, list) and new[: len(old)] == old:
        for value in new[len(old) :]:
            holder[key].append(value if isinstance(holder[key], AoT) else _as_item(value))
    else:
        is_padded = old is None and isinstance(holder, InlineTable) and holder.as_string().endswith(" }")
        holder[key] = _as_item(new)
        if is_padded:
            holder.add(tomlkit.ws(" "))


def _encoding(content: bytes) -> str:
    if marked_encoding(content):
        return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-16"
    return "utf-8" if content.decode(errors="ignore").encode() == content else "cp1252"


def edited(path: Path, changes: Changes) -> bytes:
    """Give the file's content with these changes. Nothing is written.

    The result is parsed again, and is refused unless it differs from the file in just these values.
    """
    import tomlkit

    content = read_bytes(path, "is no settings file")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
        document = tomlkit.parse(text)
        expected = tomllib.loads(text)
        for keys, value in changes.items():
            holder = _holder(expected, keys)
            _set(_holder(document, keys), keys[-1], holder.get(keys[-1]), value)
            holder[keys[-1]] = value
        result = document.as_string()
        if text.count("\r\n") == text.count("\n") > 0:
            result = re.sub(r"(?<!\r)\n", "\r\n", result)
        if tomllib.loads(result) == expected:
            return result.encode(encoding)
    except ValueError:  # which covers the errors of both parsers and of the encoding
        pass
    names = ", ".join(dict.fromkeys(str(keys[0]) for keys in changes))
    raise InputError(
        f"{names} cannot be changed safely in this file, so nothing was changed. "
        "Save the file as UTF-8, and try again.",
        path,
    )
