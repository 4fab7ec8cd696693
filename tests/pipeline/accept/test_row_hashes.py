"""Accepted files store the hashes of rows, so these may never change."""

import numpy as np
from cryoval.pipeline.accept.content import row_hashes


def test_rows_hash_as_they_did_when_format_3_was_first_written():
    rows = np.array([[1, 293.15], [-0.0, np.nan], [1e-300, -np.inf], [np.pi, 6.02e23]])
    assert row_hashes(rows).tolist() == [203905458944269, 72261951331752, 152572317670526, 114093558381827]
