"""Random chains of formulas, against the GUM Tree Calculator of New Zealand's Measurement Standards Laboratory."""

import cryoval
import GTC
import numpy as np
import pytest
from helpers import write
from pytest import approx

ROWS, STEPS = 3, 5
# Each keeps positive values positive and of a moderate size.
FORMS = [
    "({0} + {1})", "({0} * {1})", "({0} / {1})", "sqrt({0} + 2*{1})", "(({0} - {1})**2 + 0.5)", "log(1 + {0} * {1})",
    "(exp(-{0} / 9) * {1})", "({0}**1.5 / (1 + {1}))", "(3 + sin({0}) - cos({1}))",
]  # fmt: skip
SOURCES = """
correlations = [{ between = ["meter", "gauge"], coefficient = 0.6 }]
error_sources = { meter = { relative_uncertainty = 0.02 }, gauge = { uncertainty = 0.05 } }
"""
COLUMNS = {
    "a": "uncertainty = 0.03",
    "b": "relative_uncertainty = 0.01, systematic_uncertainty = 0.04",
    "c": 'uncertainty = 0.02, error_source = "meter"',
    "d": 'error_source = ["meter", "gauge"]',
}


def chain(generator):
    names, steps = [*COLUMNS, "e"], {}
    for number in range(STEPS):
        used = generator.permutation(
            [names[-1] if number else generator.choice(names), generator.choice(names)]
        )
        steps[f"s{number}"] = (
            generator.choice(FORMS).replace("{0}", f"<{used[0]}>").replace("{1}", f"<{used[1]}>")
        )
        names.append(f"s{number}")
    return steps


def plain(formula):
    return formula.replace("<", "").replace(">", "")


def in_one(steps):
    formula = steps[f"s{STEPS - 1}"]
    for name in reversed(steps):
        formula = formula.replace(f"<{name}>", steps[name])
    return plain(formula)


def by_gtc(steps, readings):
    meter, gauge = (GTC.ureal(0, u, independent=False) for u in (0.02, 0.05))
    GTC.set_correlation(0.6, meter, gauge)
    offset, e, results = GTC.ureal(0, 0.04), GTC.ureal(2.5, 0.1), []
    for a, b, c, d in readings:
        values = {
            "a": GTC.ureal(a, 0.03),
            "b": GTC.ureal(b, 0.01 * b) + offset,
            "c": GTC.ureal(c, 0.02) + c * meter,
            "d": d * (1 + meter) + gauge,
            "e": e,
        }
        for name, formula in steps.items():
            values[name] = eval(plain(formula), dict(vars(GTC)), values)
        results.append(values[name])
    return results


def table(name, columns, reductions, more=""):
    lines = [
        f"[tables.{name}]",
        'file = "t.csv"',
        'key = "id"',
        'columns.id = { from = "id" }',
        'columns.n = { from = "n" }',
        more,
    ]
    lines += [f'columns.{column} = {{ from = "{column}", {COLUMNS[column]} }}' for column in columns]
    lines += [
        f'[[tables.{name}.reductions]]\nformula = "{plain(formula)}"\ncolumn = "{column}"\nunit = "1"\ndraws = 0'
        for column, formula in reductions.items()
    ]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_agrees_with_gtc_in_steps_in_one_formula_and_across_tables(tmp_path, seed):
    generator = np.random.default_rng(seed)
    steps, readings = chain(generator), generator.uniform(1, 4, (ROWS, len(COLUMNS))).round(3).tolist()
    last, constant, cut = f"s{STEPS - 1}", 'constants.e = "2.5 ± 0.1"', generator.integers(1, STEPS)
    early, late = dict(list(steps.items())[:cut]), dict(list(steps.items())[cut:])
    join = f'joins = [{{ table = "early", on = "n", columns = {["a", "b", "c", "e", *early]} }}]'
    manifest = [
        SOURCES,
        table("steps", COLUMNS, steps, constant),
        table("whole", COLUMNS, {last: in_one(steps)}, constant),
        table("early", COLUMNS, early, constant),
        table("late", ["d"], late, join),
    ]
    rows = [f"r{number},{number}," + ",".join(map(str, row)) for number, row in enumerate(readings)]
    write(
        tmp_path,
        {
            "raw_data/c/t.csv": "\n".join(["id,n,a,b,c,d", *rows]),
            "raw_data/c/campaign.toml": "".join(manifest),
        },
    )
    expected = by_gtc(steps, readings)
    for name in ("steps", "whole", "late"):
        found = cryoval.table(f"c/{name}", workspace=tmp_path)
        assert found[last].tolist() == approx([GTC.value(x) for x in expected], rel=1e-12)
        assert found[f"{last}__u"].tolist() == approx([GTC.uncertainty(x) for x in expected], rel=1e-6)
    (budget,) = cryoval.budget("c/late", "r1", last, workspace=tmp_path)
    assert budget.uncertainty == approx(GTC.uncertainty(expected[1]), rel=1e-6)
