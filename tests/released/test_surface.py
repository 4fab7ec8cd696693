"""A program written against a release keeps working: names may be added, and none may go."""

from surface import PINNED, breaks, surface


def test_nothing_that_was_released_is_removed_or_renamed(tmp_path):
    assert breaks(set(PINNED.read_text(encoding="utf-8").splitlines()), surface(tmp_path)) == []


def test_adding_passes_and_renaming_or_demanding_more_fails():
    released = {"command fit: exists", "command fit: option --quick"}
    assert not breaks(released, released | {"command fit: option --new", "command new: needs file"})
    assert breaks(released, {"command fit: exists", "command fit: option --fast"})
    assert breaks(released, released | {"command fit: needs file"})
