"""TOML files read into strict records, with errors that point at the line."""

import re
import tomllib
import typing
from collections.abc import Generator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ..base.errors import InputError, nearest
from ..read.text import decode, read_bytes

FORMAT = 1
Key = str | int
BACKSLASH = 'Between double quotes a \\ starts a code. Write a path with /, as in "data/t.csv".'


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Versioned(Strict):
    """A whole file. One that states no format is of format 1."""

    format: int = FORMAT


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_][\w .+-]{0,99}", name) or name[-1] in ". ":
        raise ValueError(f"'{name}' cannot be a name. Use up to 100 letters, digits, - and _")
    return name


def is_reserved(name: str) -> bool:
    """Windows keeps these for devices, whatever follows a dot."""
    return bool(re.fullmatch(r"(?i)(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\..*)?", name))


def name_among(name: str, beside: Path) -> str:
    """Of an entry in a folder. A new one must serve on Windows too. Raises ValueError."""
    if checked_name(name) in (others := [path.name for path in beside.glob("*")]):
        return name
    if is_reserved(name):
        raise ValueError(f"'{name}' cannot name a file on Windows. Choose another, such as '{name}-1'.")
    for other in others:
        if other.lower() == name.lower():
            raise ValueError(
                f"'{name}' and '{other}' are one folder on Windows. Write '{other}', or another name."
            )
    return name


def _column_name(name: str) -> str:
    if not name.isidentifier() or name.startswith("_") or "__" in name:
        raise ValueError(
            f"'{name}' cannot name a column. Start with a letter; use letters, digits and single _"
        )
    return name


Name = Annotated[str, AfterValidator(checked_name)]
ColumnName = Annotated[str, AfterValidator(_column_name)]
Names = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
Label = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
Reason = Annotated[str, Field(min_length=1)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Amount = str | float
Spec = TypeVar("Spec", bound=Versioned)


@dataclass(frozen=True)
class Document:
    """The text of a TOML file, kept so that a fault found later can still name its line."""

    path: Path
    text: str

    def line_of(self, keys: Sequence[Key]) -> int | None:
        """The line that sets the most of this path of keys."""
        best, depth, table, counts = None, 0, [], {}
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*(\[\[?)([^\[\]{}=,]+)\]\]?\s*(#.*)?$", line):
                table = path = _split_key(header[2])
                if header[1] == "[[":
                    counts[header[2]] = counts.get(header[2], -1) + 1
                    table.append(counts[header[2]])
            elif setting := re.match(r"""\s*([\w."' -]+)=""", line):
                path = table + _split_key(setting[1])
            else:
                continue
            shared = min(len(path), len(keys))
            if shared > depth and path[:shared] == list(keys[:shared]):
                best, depth = number, shared
        return best

    def error(self, keys: Sequence[Key], message: str) -> InputError:
        dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return InputError(f"{dotted}: {message}" if dotted else message, self.path, self.line_of(keys))

    @contextmanager
    def at(self, *keys: Key) -> Generator[None]:
        """Lay a ValueError raised in the block at the door of this setting."""
        try:
            yield
        except ValueError as error:
            raise self.error(keys, str(error)) from None


def _split_key(dotted: str) -> list[Key]:
    return [
        part.strip().strip("\"'") for part in re.findall(r"""\s*"[^"]*"\s*|\s*'[^']*'\s*|[^.]+""", dotted)
    ]


def _keys_beside(kind: Any, keys: Sequence[Key]) -> list[str]:
    """The keys that the record at this path accepts."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
        return _keys_beside(fields.get(str(keys[0])), keys[1:]) if keys else list(fields)
    inner = keys[1:] if typing.get_origin(kind) in (dict, list) else keys
    return [key for part in typing.get_args(kind) for key in _keys_beside(part, inner)]


def _explain(document: Document, kind: type[BaseModel], failure: ValidationError) -> InputError:
    faults: dict[tuple[Key, ...], str] = {}
    for fault in failure.errors():
        # pydantic adds the branch of a union to the path.
        keys = tuple(
            key
            for key in fault["loc"]
            if not re.fullmatch(r"str|float|int|bool|constrained-float|.*\[.*\]", str(key))
        )
        if fault["type"] == "extra_forbidden":
            message = f"unknown key. {nearest(str(keys[-1]), _keys_beside(kind, keys[:-1]))}"
        elif fault["type"] == "missing":
            message = "this key is required. Add it."
        elif fault["type"] in ("model_type", "dict_type"):
            message = "should be a table of keys, such as { key = value }."
        else:
            message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".") + "."
        faults.setdefault(keys, message)
    return InputError.joining([document.error(keys, message) for keys, message in faults.items()])


def load(path: Path, kind: type[Spec]) -> tuple[Spec, Document]:
    document = Document(path, decode(path, read_bytes(path, "is no settings file")).content)
    try:
        content = tomllib.loads(document.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        cause = re.sub(r" \(at line \d+, column (\d+)\)", r" at column \1", str(error))
        is_escape = re.search(r"Unescaped|hex value|Escaped", cause)
        remedy = BACKSLASH if is_escape else "Text needs straight quotes, and brackets must close."
        message = f"this is not valid TOML: {cause}. {remedy}"
        raise InputError(message, path, int(line[1]) if line else document.text.count("\n") or None) from None
    if blank := re.search(r'^[^#\n]*?\b(?!was|missing|from)(\w+) = "\?"', document.text, re.MULTILINE):
        raise InputError(
            f'{blank[1]} is still "?". Fill it in.', path, document.text.count("\n", 0, blank.end()) + 1
        )
    if code := re.search(
        r"""^[^#\n]*?\bfiles? *= *"(?:[^"\\\n]|\\\\)*(\\[btnfr])""", document.text, re.MULTILINE
    ):
        meaning = {"b": "backspace", "t": "tab", "n": "line break", "f": "form feed", "r": "return"}[
            code[1][1]
        ]
        line = document.text.count("\n", 0, code.end()) + 1
        raise InputError(f"the {code[1]} in this file's name is a {meaning}. {BACKSLASH}", path, line)
    if content.get("format", FORMAT) != FORMAT:
        raise document.error(["format"], f"this cryoval reads format {FORMAT}. Upgrade it to open this file.")
    try:
        return kind.model_validate(content), document
    except ValidationError as failure:
        raise _explain(document, kind, failure) from None
