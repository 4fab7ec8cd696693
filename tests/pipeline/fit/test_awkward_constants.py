"""Constants that are very large, very small, far from zero, tied to others, or given no start."""

import cryoval
import numpy as np
import pytest
from helpers import case, cli, synthetic
from pytest import approx

EPOCH = 1.7e9


def fitted(root, study="s"):
    return cryoval.fit(study, workspace=root, quick=True)[study]


@pytest.mark.parametrize(
    "name, constant, value, stderr",
    [
        ("offset-constant", "t0", 1700000000.095, 0.2807),
        ("large-constant", "e", 1.99624e11, 2.855e8),
        ("no-start", "tau", 6988.07, 22.76),
    ],
)
def test_the_constants_that_scipy_finds_with_exact_derivatives(tmp_path, name, constant, value, stderr):
    fit = fitted(case(name, tmp_path))
    assert fit.parameters[constant].value == approx(value, abs=0.005 * stderr)
    assert fit.parameters[constant].stderr == approx(stderr, rel=1e-3)
    assert not any(
        words in warning for warning in fit.warnings for words in ("no effect", "At a bound", "Not ")
    )


def by_gauss_newton(formula, names, truth, x, y):
    """From the true values, with derivatives by a complex step, which are exact."""

    def model(values):
        return eval(formula, dict(vars(np)), dict(zip(names, values, strict=True), x=x))

    values = np.array(truth, dtype=float)
    for _ in range(30):
        slopes = np.array([model(values + 1e-40j * unit).imag / 1e-40 for unit in np.eye(len(values))]).T
        lengths = np.linalg.norm(slopes, axis=0)
        inverse = np.linalg.pinv(slopes / lengths) / lengths[:, None]
        values += inverse @ (y - model(values))
    return values, np.linalg.norm(inverse, axis=1) * np.linalg.norm(y - model(values)) / np.sqrt(
        len(x) - len(values)
    )


@pytest.mark.parametrize(
    "formula, truth, x, noise",
    [
        ("c + a*exp(-x/tau)", {"c": 1e-10, "a": 3e-10, "tau": 2e-7}, np.linspace(0, 1e-6, 25), 1e-12),
        (
            "a*(1 - exp(-(x - t0)/tau))",
            {"a": 55, "t0": EPOCH - 20, "tau": 400},
            EPOCH + np.linspace(0, 2000, 30),
            0.1,
        ),
        (
            "a/(1 + ((x - f)/w)**2)",
            {"a": 2, "f": 9192631770, "w": 30},
            9192631770 + np.linspace(-150, 150, 41),
            0.01,
        ),
        (
            "a + b/(1 + exp(-(x - m)/w))",
            {"a": 77, "b": 200, "m": EPOCH + 300, "w": 25},
            EPOCH + np.linspace(0, 600, 40),
            0.5,
        ),
        ("a + b*x", {"a": -3.4e6, "b": 2e-3}, EPOCH + np.linspace(0, 1200, 20), 0.01),
        ("a*exp(-e/(8.314*x))", {"a": 2e11, "e": 9e4}, np.linspace(380, 460, 12), 0.05),
        ("a*sin(2*pi*f*x)", {"a": 2, "f": 10000000.3}, np.linspace(0, 1e-6, 200), 0.001),
        ("a*x**n", {"a": 3e-10, "n": 4.67}, np.linspace(80, 300, 12), 0.3),
    ],
)
def test_any_size_or_offset_with_no_start_and_no_bounds(tmp_path, formula, truth, x, noise):
    y = np.random.default_rng(4).normal(eval(formula, dict(vars(np)), truth | {"x": x}), noise)
    values, errors = by_gauss_newton(formula, truth, list(truth.values()), x, y)
    study = f'formula = "{formula}"\noutput = "y"\n' + "".join(f"fit.{name} = {{}}\n" for name in truth)
    found = fitted(synthetic(tmp_path, {"x": x, "y": y}, study)).parameters.values()
    assert (np.array([p.value for p in found]) - values) / errors == approx(0, abs=0.02)
    assert [p.stderr for p in found] == approx(errors, rel=0.01)


X = np.linspace(1, 5, 9)
LINE = {"x": X, "y": 3 * X + 6 + 0.1 * np.sin(5 * X)}


def test_a_tied_constant_is_the_same_as_its_formula_written_in(tmp_path):
    tied = synthetic(
        tmp_path / "a", LINE, 'formula = "a*x + b"\noutput = "y"\nfit = { a = {}, b = { expr = "2*a" } }'
    )
    whole = synthetic(tmp_path / "b", LINE, 'formula = "a*x + 2*a"\noutput = "y"\nfit.a = {}')
    (a, b), (alone,) = (fitted(root).parameters.values() for root in (tied, whole))
    assert (a.value, a.stderr) == approx((alone.value, alone.stderr)) == (b.value / 2, b.stderr / 2)
    cryoval.accept("s", workspace=tied)
    first, second = (
        cryoval.predict("s", {"x": 7}, study="s", workspace=root).outputs["y"] for root in (tied, whole)
    )
    assert first.interval == approx(second.interval)
    assert cli("run", "--direct", "--gate", "-w", tied).status == 0


def test_two_constants_of_a_bundled_model_can_be_tied(tmp_path):
    root = cryoval.init(tmp_path, examples=True)
    study = root / "models/insulation/mli-keller.toml"
    free, tied = "radiation_factor = {}\nshield_exponent = {}", 'radiation_factor.expr = "conduction_factor"'
    study.write_text(study.read_text(encoding="utf-8").replace(free, tied), encoding="utf-8")
    conduction, radiation = fitted(root, "mli-keller").parameters.values()
    assert (radiation.value, radiation.stderr) == approx((conduction.value, conduction.stderr))
    cryoval.accept("mli-keller", workspace=root, force=True)
    assert not cryoval.diff("mli-keller", workspace=root)["mli-keller"].fails


@pytest.mark.parametrize(
    "fit, words",
    [
        ('{ a = { expr = "b" }, b = { expr = "a" } }', "cannot rest on itself"),
        ('{ a = {}, b = { expr = "2*c" } }', "'c' is not under fit or constants"),
        ('{ a = {}, b = { expr = "2*a", start = 1 } }', "takes no start"),
    ],
)
def test_a_tie_that_cannot_hold_is_refused(tmp_path, fit, words):
    result = cli("fit", "-w", synthetic(tmp_path, LINE, f'formula = "a*x + b"\noutput = "y"\nfit = {fit}'))
    assert result.status == 2 and "s.toml, line 4" in result.err and words in result.err


def test_values_over_decades_are_told_of_log_residuals(tmp_path):
    root = case("decades", tmp_path)
    assert any('residual = "log"' in warning for warning in fitted(root).warnings)
    with (root / "models/s.toml").open("a") as study:
        study.write('\noutputs.conductivity.residual = "log"')
    assert not any("decades" in warning for warning in fitted(root).warnings)


def test_a_tie_carries_the_error_of_a_constant_that_the_study_sets(tmp_path):
    study = 'output = "y"\nconstants.length = "2 ± 0.2"\n'
    tied = synthetic(
        tmp_path / "a", LINE, study + 'formula = "g*x"\nfit = { g = {}, k = { expr = "g*length" } }'
    )
    direct = synthetic(
        tmp_path / "b", LINE, study + 'formula = "k*x/length"\nfit = { k = {}, g = { expr = "k/length" } }'
    )
    first, second = fitted(tied), fitted(direct)
    for name in "gk":
        assert first.parameters[name].stderr == approx(second.parameters[name].stderr, rel=1e-3)
    assert first.correlations[0] == approx(second.correlations[0], rel=1e-3)
    length = next(source for source in first.budgets[1].sources if source.name.startswith("length"))
    assert length.contribution == approx(0.1 * first.parameters["k"].value)


def test_a_row_in_which_a_formula_has_no_value_is_left_out(tmp_path):
    fit = fitted(synthetic(tmp_path, LINE, 'formula = "a*sqrt(x - 1.2)"\noutput = "y"\nfit.a = {}'))
    assert [(row.row, row.reason) for row in fit.left_out] == [("1", "formula gives no result")]
