"""What a user asks of `add`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .peek import Settings


@dataclass(frozen=True)
class Request:
    """`facts` are what the files do not hold, by name, and are written as a manifest's constants are."""

    campaign: str
    settings: Settings = field(default_factory=Settings)
    schema: str | None = None
    model: str | None = None
    rig: str | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
