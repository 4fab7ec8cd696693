"""Dates and clock times."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest
from cryoval.pipeline.read.times import StampError, read_times


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-03-13T23:59:30", "2024-03-14 00:00:30.0"],
        ["13/03/2024 23:59:30", "14/03/2024 00:00:30:000"],
        ["3/13/24 11:59:30 PM", "3/14/24 12:00:30 AM"],
        ["13.03.2024 23:59:30,0", "14.03.2024 00:00:30,0"],
        ["13-Mar-24 23:59", "Mar 14, 2024 00:00"],
        ["2024-03-14T00:59:30+01:00", "2024-03-14T00:00:30Z"],
        ["23:59:30", "00:00:30"],
        ["47:59:30", "48:00:30"],
        ["59:30.5", "60:30.5"],
    ],
)
def test_a_minute_across_midnight(cells):
    assert np.diff(read_times(cells).seconds) == [60]


def test_clock_changes_and_doubtful_times():
    berlin = ZoneInfo("Europe/Berlin")
    autumn = [f"2024-10-27 {clock}" for clock in ("01:45", "02:15", "02:45", "02:15", "02:45", "03:15")]
    assert set(np.diff(read_times(autumn, zone=berlin).seconds)) == {1800}
    assert read_times(["2024-03-31 01:45", "2024-03-31 03:15"], zone=berlin).seconds == [0, 1800]
    assert np.isnan(read_times(["2024-02-28", "2024-02-31"]).seconds[1])
    for cells, words in (
        (["12:30"], "clock ="),
        (["03/04/2024"], "date_order"),
        (["13/04/2024", "04/14/2024"], "some dates"),
    ):
        with pytest.raises(StampError, match=words):
            read_times(cells)


def test_named_zones_and_repeated_stamps_at_a_clock_change():
    assert read_times(["2024-10-27 02:50:00 CEST", "2024-10-27 02:00:00 CET"]).seconds == [0, 600]
    for clocks, seconds in (
        (("02:10", "02:10", "02:11"), [0, 0, 60]),
        (("01:00", "02:00", "02:00"), [0, 3600, 7200]),
    ):
        stamps = [f"2024-10-27 {clock}" for clock in clocks]
        assert read_times(stamps, zone=ZoneInfo("Europe/Berlin")).seconds == seconds
