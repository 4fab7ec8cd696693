"""How a file reads, and what was drafted from it."""

from typing import Literal

from ..base.records import Number, Record


class PeekedColumn(Record):
    """The first values, in the file's unit. `doubt` says what keeps the column from being read.

    `guesses` are what `add` would mark, and `settings` the manifest's keys that go with them.
    """

    name: str
    unit: str | None
    values: list[float | str | None]
    kind: Literal["number", "time", "text"]
    heading: str
    position: int
    texts: list[str] = []
    flags: list[str] = []
    uncertainties: list[Number] = []
    range: tuple[float, float] | None = None
    doubt: str = ""
    guesses: list[str] = []
    settings: dict[str, str] = {}
    codes: list[str] = []


class PeekedTable(Record):
    name: str
    rows: int
    columns: list[PeekedColumn]
    notes: list[str]


class Peek(Record):
    tables: list[PeekedTable]
    warnings: list[str]


class Fact(Record):
    """Something that `--set` can say. `set` is the option to copy, in which a ? stands for the value.

    `alternatives` are the other options that would do, such as one for each column that may hold it.
    """

    name: str
    meaning: str
    unit: str = ""
    set: str
    alternatives: list[str] = []


class Suited(Record):
    """A model or a schema that the columns suit. It has the matched `quantities`, and the `command` to copy."""

    name: str
    title: str
    quantities: list[str]
    command: str


class Draft(Record):
    """`needs` must be given before the campaign can run. `defaults` were assumed, and each `set` has the value.

    `unused` are the columns of numbers, and the facts above a header, that a draft for a model does not use.
    """

    manifest: str
    tables: list[str]
    studies: list[str]
    guesses: list[str]
    warnings: list[str]
    notes: list[str] = []
    needs: list[Fact] = []
    defaults: list[Fact] = []
    unused: list[str] = []
    models: list[Suited] = []
    schemas: list[Suited] = []
