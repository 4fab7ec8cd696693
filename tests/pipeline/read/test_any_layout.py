"""One synthetic table, written in many ways. Each way is stored the same, or is refused with its cause."""

import random

import cryoval
import pytest
from helpers import added, write
from pytest import approx

TRUTH = {
    "Time": [60.0 * n for n in range(6)],
    "Wall temp": [77.35, 120.9, 190.15, 250.4, 280.65, 293.15],
    "Pressure": [101325.0, 99800.0, 250400.0, 1234500.0, 5200.0, 750.0],
    "Flow": [1e-5, 2.5e-5, 4e-4, 1.25e-4, 3e-6, 7e-5],
}
# Each spelling with its factor and offset, from NIST Special Publication 811.
SPELLINGS = {
    "Time": {
        "s": (1, 0),
        "sec": (1, 0),
        "Min": (60, 0),
        "minutes": (60, 0),
        "hrs": (3600, 0),
        "ms": (1e-3, 0),
    },
    "Wall temp": {
        "K": (1, 0),
        "°C": (1, 273.15),
        "degC": (1, 273.15),
        "Deg C": (1, 273.15),
        "°F": (5 / 9, 459.67 * 5 / 9),
    },
    "Pressure": {
        "Pa": (1, 0),
        "kPa": (1e3, 0),
        "KPA": (1e3, 0),
        "mBar": (100, 0),
        "psia": (6894.757293, 0),
        "Torr": (133.3223684, 0),
    },
    "Flow": {
        "m3/s": (1, 0),
        "LPM": (1e-3 / 60, 0),
        "L/min": (1e-3 / 60, 0),
        "cfm": (4.719474432e-4, 0),
        "m³/h": (1 / 3600, 0),
    },
}
HEADERS = {
    "brackets": lambda names, units: [[f"{n} ({u})" for n, u in zip(names, units, strict=True)]],
    "square": lambda names, units: [[f"{n} [{u}]" for n, u in zip(names, units, strict=True)]],
    "unit row": lambda names, units: [names, units],
    "bracketed row": lambda names, units: [names, [f"[{unit}]" for unit in units]],
    "three rows": lambda names, units: [names, units, ["Smp"] * len(names)],
}
ABOVE = [[], ["Cryostat 4"], ["Operator{0}JB", "Rate{0}10", ""], ["# written by the logger", "# version 2.1"]]
BELOW = [[], ["", ""], ["End of data"], ["", "# checked"]]
CAUSES = "decimal|encoding"


def written(chance):
    names = ["Time", *chance.sample(list(TRUTH)[1:], 3)]
    units = [chance.choice(list(SPELLINGS[name])) for name in names]
    separator = chance.choice([",", ";", "\t", "|", " "])
    is_quoted = separator in ",;" and chance.random() < 0.3
    decimal, form = (
        chance.choice(".," if separator != "," or is_quoted else "."),
        chance.choice([".10g", ".9E", "+.10g"]),
    )
    columns = [
        [
            format((value - SPELLINGS[name][unit][1]) / SPELLINGS[name][unit][0], form).replace(".", decimal)
            for value in TRUTH[name]
        ]
        for name, unit in zip(names, units, strict=True)
    ]
    rows = [*HEADERS[chance.choice(list(HEADERS))](names, units), *zip(*columns, strict=True)]
    if separator == " ":
        align = chance.choice([str.rjust, str.ljust])
        lines = ["".join(align(cell, 22) for cell in row) for row in rows]
    else:
        joint, end = (
            separator + ("" if is_quoted else chance.choice(["", " "])),
            chance.choice(["", "", separator]),
        )
        lines = [joint.join(f'"{cell}"' if is_quoted else cell for cell in row) + end for row in rows]
    lines = [*(line.format(separator) for line in chance.choice(ABOVE)), *lines, *chance.choice(BELOW)]
    text = chance.choice(["\n", "\r\n", "\r"]).join([*lines, ""])
    return names, text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(6))
def test_one_table_in_many_layouts(tmp_path, seed):
    chance, refused = random.Random(seed), 0
    for number in range(40):
        (names, content), root = written(chance), tmp_path / str(number)
        try:
            table = added(root, write(root, {"f.txt": content}) / "f.txt")
        except cryoval.InputError as error:
            assert any(cause in str(error) for cause in CAUSES.split("|")), content
            refused += 1
            continue
        found = {
            name: table.get(name.lower().replace(" ", "_"), table[:0]["_line"]).tolist() for name in names
        }
        assert found == {name: approx(TRUTH[name], rel=1e-6) for name in names}, content
    assert refused <= 4
