"""NIST's Statistical Reference Datasets for nonlinear regression, against their certified values."""

import re

import cryoval
import numpy as np
import pytest
from helpers import reference, synthetic

PROBLEMS = """Bennett5 BoxBOD Chwirut1 Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Gauss3 Hahn1 Kirby2 Lanczos1
Lanczos2 Lanczos3 MGH09 MGH10 MGH17 Misra1a Misra1b Misra1c Misra1d Nelson Rat42 Rat43 Roszman1 Thurber""".split()  # noqa: SIM905


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_starts_reach_the_certified_digits(name, tmp_path):
    text = reference("nist-strd", f"{name}.dat").read_text()
    left, right = re.search(r"\n\s+(y|log\[y\])\s+=(.*?)\+\s+e\s", text, re.DOTALL).groups()
    formula = " ".join(right.split()).replace("[", "(").replace("]", ")")
    certified = {row[0]: [float(x) for x in row[1].split()] for row in re.findall(r"\n\s+(b\d) +=(.*)", text)}
    heading, *rows = text.rpartition("Data:")[2].strip().splitlines()
    columns = dict(
        zip(heading.split(), zip(*(row.split() for row in rows if row.strip()), strict=True), strict=True)
    )
    for start in (0, 1):
        study = f'formula = "{formula if left == "y" else f"exp({formula})"}"\noutput = "y"\n'
        study += "" if left == "y" else 'outputs.y.residual = "log"\n'
        study += "".join(f"fit.{b} = {{ start = {values[start]} }}\n" for b, values in certified.items())
        fit = cryoval.fit(workspace=synthetic(tmp_path, columns, study), quick=True)["s"]
        found = np.array(
            [(fit.parameters[b].value, fit.parameters[b].stderr) for b in certified], dtype=float
        )
        expected = np.array([values[2:] for values in certified.values()])
        np.testing.assert_allclose(found[:, 0], expected[:, 0], rtol=1e-6, err_msg=f"start {start + 1}")
        np.testing.assert_allclose(found[:, 1], expected[:, 1], rtol=1e-3, err_msg=f"start {start + 1}")
        assert fit.converged
