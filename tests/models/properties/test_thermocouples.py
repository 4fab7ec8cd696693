"""Thermocouples against NIST's ITS-90 tables."""

import re

import numpy as np
import pytest
from cryoval.models.properties.thermocouples import millivolts, thermocouple
from helpers import reference


@pytest.mark.parametrize("kind", "TKEJN")
def test_thermocouples_agree_with_nists_tables(kind):
    table, step = {}, 1
    if not (path := reference("nist-its90", f"type_{kind.lower()}.tab")).exists():
        pytest.skip(f"The reference data lack {path.name}.")
    for line in path.read_text(encoding="latin-1").split("****")[0].splitlines():
        if line.split()[:1] == ["°C"]:
            step = int(line.split()[2])
        elif re.fullmatch(r"\s*-?\d+(\s+-?\d+\.\d{3})+\s*", line):
            start, *values = line.split()
            table |= {int(start) + step * index: float(value) for index, value in enumerate(values)}
    celsius, printed = np.array(list(table.items())).T
    assert len(table) > 600 and millivolts(kind, celsius) == pytest.approx(printed, abs=5.1e-4)
    found = thermocouple(type=kind, voltage=(printed - table[25]) / 1000, junction_temperature=298.15)[
        "temperature"
    ]
    assert found[celsius >= -200] - 273.15 == pytest.approx(
        celsius[celsius >= -200], abs=0.1 if kind == "N" else 0.07
    )  # the tables' rounding


def test_type_t_in_liquid_nitrogen():  # NIST's table has −5.539 mV at −196 °C
    found = thermocouple(type="T", voltage=[-5.539e-3, -7e-3], junction_temperature=273.15)["temperature"]
    assert found == pytest.approx([77.15, np.nan], abs=0.04, nan_ok=True)


@pytest.mark.parametrize(
    ("kind", "printed"),
    [
        ("J", {-210: -8.095, -196: -7.801, -100: -4.633, 100: 5.269, 500: 27.393, 760: 42.919, 1200: 69.553}),
        (
            "N",
            {-270: -4.345, -196: -3.950, -100: -2.407, 100: 2.774, 500: 16.748, 1000: 36.256, 1300: 47.513},
        ),
    ],
)
def test_types_j_and_n_at_points_of_nists_tables(kind, printed):
    assert millivolts(kind, np.array(list(printed), dtype=float)) == pytest.approx(
        list(printed.values()), abs=5.1e-4
    )
