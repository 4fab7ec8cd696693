"""Examples H.1 to H.4 of the Guide to the Expression of Uncertainty in Measurement (JCGM 100:2008), as manifests.

The readings and the expected values are the Guide's.
"""

import cryoval
from helpers import write
from pytest import approx


def campaign(root, manifest, readings, **studies):
    files = {"raw_data/gum/campaign.toml": manifest, "raw_data/gum/t.csv": readings}
    return write(root, files | {f"models/{name}.toml": study for name, study in studies.items()})


def reduction(table, column, formula, unit):
    return f'[[tables.{table}.reductions]]\nformula = "{formula}"\ncolumn = "{column}"\nunit = "{unit}"\ndraws = 0\n'


def mean(table, column, of):
    return f'[[tables.{table}.reductions]]\nsummary = "mean"\nof = "{of}"\ncolumn = "{column}"\n'


END_GAUGE = """
[error_sources]
"comparator, random" = { accuracy = "0.01 um", coverage = 2.57 }
"comparator, systematic" = { accuracy = "0.02 um", coverage = 3 }
"mean of the bed" = { uncertainty = 0.2 }
"cycle of the bed" = { accuracy = 0.5, coverage = 1.41421 }

[tables.t]
file = "t.csv"
columns.d = { from = "d", unit = "nm", uncertainty = 5.8, error_source = ["comparator, random", "comparator, systematic"] }

[tables.t.constants]
standard = { value = "50.000623 mm", accuracy = "0.075 um", coverage = 3 }
alpha = { value = "11.5e-6 1/K", accuracy = "2e-6 1/K" }
theta = { value = "-0.1 delta_K", error_source = ["mean of the bed", "cycle of the bed"] }
d_alpha = { value = "0 1/K", accuracy = "1e-6 1/K" }
d_theta = { value = "0 delta_K", accuracy = 0.05 }
"""


def test_h1_an_end_gauge(tmp_path):
    length = reduction("t", "length", "standard + d - standard * (d_alpha * theta + alpha * d_theta)", "m")
    (budget,) = cryoval.budget(
        "gum/t", 1, "length", workspace=campaign(tmp_path, END_GAUGE + length, "d\n215\n")
    )
    assert budget.value == approx(50.000838e-3, abs=5e-10) and budget.uncertainty == approx(32e-9, abs=5e-10)
    assert [(source.name, round(1e9 * source.contribution, 1)) for source in budget.sources] == [
        ("standard", 25.0),
        ("d_theta", 16.6),
        ("comparator, systematic", 6.7),
        ("d (random)", 5.8),
        ("comparator, random", 3.9),
        ("d_alpha", 2.9),
    ]


IMPEDANCE = {"R": "V / I * cos(phi)", "X": "V / I * sin(phi)", "Z": "V / I"}
READINGS = "v,i,p\n5.007,19.663,1.0456\n4.994,19.639,1.0438\n5.005,19.640,1.0468\n4.990,19.685,1.0428\n4.999,19.678,1.0433\n"


def assert_impedance(row, tolerance):
    assert [row[name] for name in "RXZ"] == approx([127.732, 219.847, 254.260], abs=1e-3)
    assert [row[f"{name}__u"] for name in "RXZ"] == approx([0.071, 0.295, 0.236], abs=tolerance)


def test_h2_resistance_and_reactance_from_simultaneous_readings(tmp_path):
    manifest = """
[tables.t]
file = "t.csv"
columns = { v = { from = "v", unit = "V" }, i = { from = "i", unit = "mA" }, p = { from = "p" } }
[tables.means]
summarises = "t"
"""
    manifest += mean("means", "V", "v") + mean("means", "I", "i") + mean("means", "phi", "p")
    manifest += "".join(reduction("means", name, formula, "ohm") for name, formula in IMPEDANCE.items())
    manifest += reduction("means", "both", "R + X", "ohm")
    row = cryoval.table("gum/means", workspace=campaign(tmp_path, manifest, READINGS)).iloc[0]
    assert_impedance(row, 1e-3)
    covariance = (row["both__u"] ** 2 - row["R__u"] ** 2 - row["X__u"] ** 2) / 2
    assert covariance / (row["R__u"] * row["X__u"]) == approx(-0.588, abs=1e-3)


def test_h2_from_stated_correlations(tmp_path):
    """The Guide's rounded coefficients move the last digit."""
    manifest = """
correlations = [
    { between = ["volts", "amps"], coefficient = -0.36 },
    { between = ["volts", "phase"], coefficient = 0.86 },
    { between = ["amps", "phase"], coefficient = -0.65 },
]
[tables.t]
file = "t.csv"
columns.V = { from = "v", unit = "V", systematic_uncertainty = 0.0032, error_source = "volts" }
columns.I = { from = "i", unit = "mA", systematic_uncertainty = 0.0095, error_source = "amps" }
columns.phi = { from = "p", systematic_uncertainty = 0.00075, error_source = "phase" }
"""
    manifest += "".join(reduction("t", name, formula, "ohm") for name, formula in IMPEDANCE.items())
    root = campaign(tmp_path, manifest, "v,i,p\n4.9990,19.6610,1.04446\n")
    assert_impedance(cryoval.table("gum/t", workspace=root).iloc[0], 1.5e-3)


def test_h3_the_calibration_of_a_thermometer(tmp_path):
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    manifest = """
[tables.t]
file = "t.csv"
columns = { t = { from = "t", unit = "degC" }, b = { from = "b", unit = "delta_K" } }
"""
    study = """
data = "gum/t"
formula = "y1 + y2 * (t - 293.15)"
output = "b"
fit = { y1 = {}, y2 = {}, at_30 = { expr = "y1 + 10 * y2" } }
"""
    readings = "t,b\n" + "".join(f"{x},{y}\n" for x, y in zip(t, b, strict=True))
    root = campaign(tmp_path, manifest, readings, line=study)
    fit = cryoval.fit(workspace=root, quick=True)["line"]
    y1, y2, at_30 = fit.parameters.values()
    assert (y1.value, y1.stderr) == approx((-0.1712, 0.0029), abs=5e-5)
    assert (y2.value, y2.stderr) == approx((0.00218, 0.00067), abs=5e-6)
    assert (at_30.value, at_30.stderr) == approx((-0.1494, 0.0041), abs=5e-5)
    assert fit.correlations[0][1] == approx(-0.930, abs=5e-4) and y1.degrees_of_freedom == approx(9, rel=1e-3)
    assert fit.scatter["b"].between_rows == approx(0.0035, abs=5e-5)


COUNTS = """\
ts,cs,tb,cb,tx,cx
243.74,15380,305.56,4054,367.37,41432
984.53,14978,1046.10,3922,1107.66,38706
1723.87,14394,1785.43,4200,1846.99,35860
2463.17,13254,2524.73,3830,2586.28,32238
3217.56,12516,3279.12,3956,3340.68,29640
3956.83,11058,4018.38,3980,4079.94,26356
"""


def test_h4_the_activity_of_radon_by_both_approaches(tmp_path):
    """Times are in minutes, and the activity in Bq/g."""
    manifest = '[tables.t]\nfile = "t.csv"\n'
    manifest += "".join(
        f'columns.{name} = {{ from = "{name}" }}\n' for name in ("ts", "cs", "cb", "tx", "cx")
    )
    manifest += reduction("t", "rx", "(cx - cb) / 60 * exp(1.25894e-4 * tx)", "1")
    manifest += reduction("t", "rs", "(cs - cb) / 60 * exp(1.25894e-4 * ts)", "1")
    manifest += reduction("t", "r", "rx / rs", "1")
    manifest += """
[tables.means]
summarises = "t"
constants = { standard = "0.1368 ± 0.0018", ms = "5.0192 ± 0.0050", mx = "5.0571 ± 0.0010" }
"""
    manifest += mean("means", "Rx", "rx") + mean("means", "Rs", "rs") + mean("means", "R", "r")
    manifest += reduction("means", "first", "standard * ms / mx * Rx / Rs", "1")
    manifest += reduction("means", "second", "standard * ms / mx * R", "1")
    row = cryoval.table("gum/means", workspace=campaign(tmp_path, manifest, COUNTS)).iloc[0]
    assert (row["Rx"], row["Rx__u"], row["Rs"], row["Rs__u"]) == approx(
        (652.60, 6.42, 206.09, 3.79), abs=0.01
    )
    assert (row["first"], row["first__u"]) == approx((0.4300, 0.0083), abs=1e-4)
    assert (row["second"], row["second__u"]) == approx((0.4304, 0.0084), abs=1e-4)
