"""A change to a user's TOML file alters nothing else in it."""

import tomllib

import pytest
from cryoval.pipeline.base.errors import InputError
from cryoval.pipeline.edit import toml

STUDY = """\
# Température
data = "a/runs"  # so far
fit.k.start = 1

[[exclude]]
row = "1"  # the first

[constants]
area = "1 m^2"
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_comments_line_endings_and_the_encoding_are_kept(tmp_path, ending, encoding):
    path = tmp_path / "study.toml"
    path.write_bytes(STUDY.replace("\n", ending).encode(encoding))
    changes = {("data",): ["a/runs", "b/runs"], ("exclude", 0, "table"): "a/runs"}
    expected = STUDY.replace('"a/runs"', '["a/runs", "b/runs"]').replace(
        "first\n", 'first\ntable = "a/runs"\n'
    )
    assert toml.edited(path, changes) == expected.replace("\n", ending).encode(encoding)


def test_a_table_of_keys_lands_under_a_dotted_key(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    result = tomllib.loads(toml.edited(path, {("fit", "k", "prior"): {"uncertainty": 2}}).decode())
    assert result == tomllib.loads(STUDY) | {"fit": {"k": {"start": 1, "prior": {"uncertainty": 2}}}}


def test_a_result_that_means_something_else_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    monkeypatch.setattr(toml, "_as_item", lambda value: "another")
    with pytest.raises(InputError, match="data cannot be changed safely"):
        toml.edited(path, {("data",): "b/runs"})
