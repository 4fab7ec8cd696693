"""The check that a stage's account adds up."""

import pytest
from cryoval import InputError
from cryoval.pipeline.base.account import LeftOut, balanced


def test_an_account_that_adds_up_keeps_only_the_causes_that_have_items():
    left_out = [LeftOut(cause="still settling", count=3), LeftOut(cause="no data", count=0)]
    account = balanced("steady windows", "reading", 10, 7, left_out)
    assert [entry.cause for entry in account.left_out] == ["still settling"]


@pytest.mark.parametrize(("used", "cause"), [(6, "still settling"), (8, "still settling"), (7, "")])
def test_an_item_that_is_lost_counted_twice_or_without_a_cause_stops_the_stage(used, cause):
    with pytest.raises(InputError, match="'steady windows' does not add up: of 10 readings"):
        balanced("steady windows", "reading", 10, used, [LeftOut(cause=cause, count=3)])
