"""What every stage's records are built from. They are printed as JSON, and all their values are SI."""

import html
import math
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
)

# JSON has no NaN, so a number that does not exist is null.
Number = Annotated[float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)]
Interval = tuple[Number, Number]
UnitSystem = Literal["si", "us"]
Evidence = Literal["measured", "design", "synthetic"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


def listed(values: Any) -> Any:
    """An array as lists, with None for a number or an interval that does not exist. Anything else is left as it is."""
    if not hasattr(values, "tolist"):
        return values
    if values.ndim == 2:
        return [(low, high) if math.isfinite(low + high) else None for low, high in values.tolist()]
    if (abs(values) < math.inf).all():
        return values.tolist()
    return [x if math.isfinite(x) else None for x in values.tolist()] if values.ndim else None


def as_html(rows: dict[str, dict[str, Any]], notes: list[str]) -> str:
    import pandas as pd

    return pd.DataFrame.from_dict(rows, orient="index").to_html() + "".join(
        f"<p>{html.escape(note)}</p>" for note in notes
    )
