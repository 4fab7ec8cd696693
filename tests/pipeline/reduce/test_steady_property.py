"""Synthetic logs that are built by lot from known plateaus: none is lost in silence, and no point is wrong in silence."""

import re

import numpy as np
import pytest
from cryoval.pipeline.base.account import stretches_of
from cryoval.pipeline.store.parquet import open_table
from steady_points import INTERVAL, noise, reduced

LOGS = 20
SHORTEST = 60  # readings; the longest plateau has a hundred times as many
SMALLEST = 0.5  # K; the largest step is a hundred times as large
QUIET = 0.01  # K, the noise


def by_lot(generator):
    """The rows of a log, and the start, the end and the level of each of its plateaus."""
    count = generator.integers(3, 7)
    lengths, sizes = (
        least * generator.permutation([1, 100, *10 ** generator.uniform(0, power, count - 2)])
        for least, power in ((SHORTEST, 1.3), (SMALLEST, 2))
    )
    levels = 300 + np.cumsum(sizes * generator.choice((1, 1, -1), count))
    parts, logged = [], []
    for length, before, level in zip(lengths.astype(int), [300, *levels], levels, strict=False):
        since, lag = np.arange(1, length + 1), generator.uniform(2, min(length / 12, 40))
        ramp = generator.uniform(0.1, 0.6) * length
        # A ramp that hardly moves in the length of a plateau could not be told from the plateau by anyone.
        is_ramp = generator.random() < 0.3 and abs(level - before) * SHORTEST / ramp > 20 * QUIET
        share = np.minimum(since / ramp, 1) if is_ramp else -np.expm1(-since / lag)
        parts.append(before + (level - before) * share)
        logged.append((since < 300) | (since % 5 == 0))  # a long hold is logged more slowly
    values, is_logged = np.concatenate(parts), np.concatenate(logged)
    values += noise(generator, len(values), QUIET, generator.choice((0, QUIET / 2)), 3)
    for place in generator.integers(5, len(values) - 5, generator.integers(0, 4)):
        values[place : place + generator.integers(1, 3)] += generator.choice(
            (-1, 1)
        ) * 10 ** generator.uniform(-0.5, 2)
    for place in generator.integers(5, len(values) - 5, generator.integers(0, 3)):
        is_logged[
            place : place + generator.integers(15, 200 if lengths[0] < place < len(values) - 200 else 25)
        ] = False
    edges = INTERVAL * np.cumsum([0, *lengths.astype(int)])
    rows = np.column_stack([INTERVAL * np.arange(len(values)), values])[is_logged]
    return rows, list(zip(edges[:-1], edges[1:], levels, strict=True))


def named(messages, start, end):
    """Whether a finding names a time within this plateau."""
    stretches = [x for message in messages for x in re.findall(r"from ([\d.]+) to ([\d.]+) s", message)]
    return any(float(first) < end - INTERVAL and float(last) > (start + end) / 2 for first, last in stretches)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root, generator = tmp_path_factory.mktemp("lots"), np.random.default_rng(0)
    logs, plateaus = zip(*(by_lot(generator) for _ in range(LOGS)), strict=True)
    return root, logs, plateaus, *reduced(list(logs), root)


def test_each_plateau_is_found_or_named_and_no_point_is_wrong_without_a_finding(made):
    _, logs, plateaus, points, findings = made
    found = 0
    for number, (rows, truths) in enumerate(zip(logs, plateaus, strict=True)):
        own, said = (frame[frame["run"] == f"r{number}"] for frame in (points, findings))
        middles = (own["window_start"] + own["window_end"]) / 2
        for start, end, level in truths:
            here = own[(middles >= start) & (middles < end)]
            is_in_a_hole = ((rows[:, 0] > (start + end) / 2) & (rows[:, 0] < end)).sum() < 6
            assert len(here) or is_in_a_hole or named(said["message"], start, end), (number, start)
            wrong = here[(here["hot"] - level).abs() > 4 * here["hot__u"]]
            assert set(wrong["_row"]) <= set(said["row"][said["check"] != "unsettled"]), (number, start)
            found += len(here) == 1
    assert found > 0.9 * sum(map(len, plateaus))  # findings alone would satisfy the above


def test_the_labels_cover_every_reading_of_every_log(made):
    root, logs, *_ = made
    stretches = stretches_of(open_table(root / "results/tables/c/points.parquet").info.accounts)
    for number, rows in enumerate(logs):
        own = [x for x in stretches if x.run == f"r{number}"]
        assert [x.start for x in own] == [rows[0, 0], *(x.end for x in own[:-1])] and own[-1].end == rows[
            -1, 0
        ]
        assert sum(x.readings for x in own) == len(rows)
