"""Each kind of file in tests/cases/files, through add, ingest and check. expected.json holds its values in SI."""

import json

import cryoval
import numpy as np
import pytest
from helpers import REPOSITORY, added
from pytest import approx

FOLDER = REPOSITORY / "tests/cases/files"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
ASKED = "09-dotted-month-first.csv"


def holds(table, values):
    columns = [
        table[name] for name in table if "__" not in name and name[0] != "_" and table[name].dtype.kind == "f"
    ]
    return any(
        column.tolist() == approx(np.array(values, dtype=float), rel=1e-5, nan_ok=True) for column in columns
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_is_stored_rightly(tmp_path, name):
    want, settings = EXPECTED[name], {"date_order": "mdy"} if name == ASKED else {}
    table, peeked = added(tmp_path, FOLDER / name, **settings), cryoval.peek(FOLDER / name, **settings)
    assert [column for column, values in want["si"].items() if not holds(table, values)] == []
    assert len(table) == (want["rows"] or len(table)) == peeked.tables[-1].rows
    headings = [column.heading for column in peeked.tables[-1].columns]
    assert headings == want.get("headings", headings)
    if name.startswith("13"):
        assert "lost its decimal point" in peeked.warnings[0]
    else:
        assert set(cryoval.check(workspace=tmp_path)["check"]) <= {"guessed", "open_sensor"}
        assert not peeked.warnings or name.startswith("19")


def test_points_with_the_month_first_are_asked_about(tmp_path):
    with pytest.raises(cryoval.InputError, match="date_order"):
        added(tmp_path, FOLDER / ASKED)
