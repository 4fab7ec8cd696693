"""A record that is kept in a file under results/."""

from pathlib import Path
from typing import Self

from pydantic import ValidationError

from .files import write_text
from .records import Record


class Stored(Record):
    """A result that is kept, with the key of all that it was made from."""

    key: str

    def save(self, path: Path) -> Self:
        write_text(path, self.model_dump_json(indent=1) + "\n")
        return self

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if the file is missing or damaged."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return None

    @classmethod
    def fresh(cls, path: Path, key: str) -> Self | None:
        """None also if it is out of date."""
        return stored if (stored := cls.read(path)) and stored.key == key else None
