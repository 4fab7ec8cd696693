"""What every stage's records are built from. They are printed as JSON, and all their values are SI."""

import html
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict

if TYPE_CHECKING:
    import pandas as pd

# JSON has no NaN, so a number that does not exist is null.
Number = Annotated[float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)]
Interval = tuple[Number, Number]
UnitSystem = Literal["files", "si", "us"]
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


def as_frame(rows: Mapping[Any, Mapping[str, Any]], *index: str) -> "pd.DataFrame":
    """`rows` goes by a value of each name in `index`. A number that does not exist is NaN."""
    import pandas as pd

    frame = pd.DataFrame(
        [{key: math.nan if x is None else x for key, x in row.items()} for row in rows.values()]
    )
    keys = [key if isinstance(key, tuple) else (key,) for key in rows]
    labels = pd.MultiIndex.from_tuples(keys, names=index)
    return frame.set_axis(labels if len(index) > 1 else labels.get_level_values(0))


def as_html(frame: "pd.DataFrame", notes: Iterable[str]) -> str:
    table = frame.to_html(na_rep="–", float_format="{:.6g}".format, max_rows=60)
    return table + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


class Tabular(Protocol):
    def to_frame(self) -> "pd.DataFrame": ...

    def _repr_html_(self) -> str: ...


Result = TypeVar("Result", bound=Tabular)


class ByStudy(dict[str, Result]):
    """Results by the name of their study."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frames = {name: result.to_frame() for name, result in self.items()}
        return pd.concat(frames, names=["study"]) if frames else pd.DataFrame()

    def _repr_html_(self) -> str:
        parts = (f"<h4>{html.escape(name)}</h4>{result._repr_html_()}" for name, result in self.items())
        return "".join(parts) or "<p>No study.</p>"
