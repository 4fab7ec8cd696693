"""What the search for steady windows is given, and what it hands on."""

from dataclasses import dataclass
from typing import Any

from ....models.declare import Array


@dataclass(frozen=True)
class Plateau:
    """The `rows` of one window in a run, and those of the approach to it. `name` is that of its point."""

    run: str
    name: str
    rows: Array
    approach: Array


@dataclass(frozen=True)
class Settings:
    """What is the same for every run. `every` names all the channels, and `criteria` those that are judged.

    Those that the manifest names are `required` to have readings in every run.
    """

    criteria: dict[str, dict[str, Any]]
    every: list[str]
    lasting: float
    by_step: bool
    required: list[str]
