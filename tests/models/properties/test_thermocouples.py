"""Thermocouples against NIST's ITS-90 tables."""

import re

import numpy as np
import pytest
from cryoval.models.properties.thermocouples import millivolts, thermocouple
from helpers import reference


@pytest.mark.parametrize("kind", "TKE")
def test_thermocouples_agree_with_nists_tables(kind):
    table, step = {}, 1
    for line in (
        reference("nist-its90", f"type_{kind.lower()}.tab")
        .read_text(encoding="latin-1")
        .split("****")[0]
        .splitlines()
    ):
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
        celsius[celsius >= -200], abs=0.07
    )  # the tables' rounding


def test_type_t_in_liquid_nitrogen():  # NIST's table has −5.539 mV at −196 °C
    found = thermocouple(type="T", voltage=[-5.539e-3, -7e-3], junction_temperature=273.15)["temperature"]
    assert found == pytest.approx([77.15, np.nan], abs=0.04, nan_ok=True)
