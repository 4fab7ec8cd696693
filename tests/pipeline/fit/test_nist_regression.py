"""NIST's Statistical Reference Datasets for regression, against their certified values."""

import re

import cryoval
import numpy as np
import pandas as pd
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


# The certified estimates and their standard deviations, from NIST's files Filip.dat, Longley.dat and Pontius.dat.
LINEAR = {
    "filip": (
        [f"x1**{power}" for power in range(1, 11)],
        [
            (-1467.48961422980, 298.084530995537),
            (-2772.17959193342, 559.779865474950),
            (-2316.37108160893, 466.477572127796),
            (-1127.97394098372, 227.204274477751),
            (-354.478233703349, 71.6478660875927),
            (-75.1242017393757, 15.2897178747400),
            (-10.8753180355343, 2.23691159816033),
            (-1.06221498588947, 0.221624321934227),
            (-0.670191154593408e-01, 0.142363763154724e-01),
            (-0.246781078275479e-02, 0.535617408889821e-03),
            (-0.402962525080404e-04, 0.896632837373868e-05),
        ],
    ),
    "longley": (
        [f"x{number}" for number in range(1, 7)],
        [
            (-3482258.63459582, 890420.383607373),
            (15.0618722713733, 84.9149257747669),
            (-0.358191792925910e-01, 0.334910077722432e-01),
            (-2.02022980381683, 0.488399681651699),
            (-1.03322686717359, 0.214274163161675),
            (-0.511041056535807e-01, 0.226073200069370),
            (1829.15146461355, 455.478499142212),
        ],
    ),
    "pontius": (
        ["x", "x**2"],
        [
            (0.673565789473684e-03, 0.107938612033077e-03),
            (0.732059160401003e-06, 0.157817399981659e-09),
            (-0.316081871345029e-14, 0.486652849992036e-16),
        ],
    ),
}


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_problem_reaches_the_certified_digits_with_no_start(name, tmp_path):
    if not (folder := reference("nist-linear")).is_dir():
        pytest.skip("The reference data have no nist-linear/. docs/reference-data.md says where to get it.")
    terms, certified = LINEAR[name]
    formula = " + ".join(["b0", *(f"b{number} * {term}" for number, term in enumerate(terms, 1))])
    study = f'formula = "{formula}"\noutput = "y"\n'
    study += "".join(f"fit.b{number} = {{}}\n" for number in range(len(certified)))
    columns = dict(pd.read_csv(folder / f"{name}.csv", dtype=str).iloc[:, :7].items())
    fit = cryoval.fit(workspace=synthetic(tmp_path, columns, study), quick=True)["s"]
    found = np.array([(p.value, p.stderr) for p in fit.parameters.values()], dtype=float)
    np.testing.assert_allclose(found[:, 0], np.array(certified)[:, 0], rtol=1e-5)
    np.testing.assert_allclose(found[:, 1], np.array(certified)[:, 1], rtol=1e-4)
    assert fit.converged
