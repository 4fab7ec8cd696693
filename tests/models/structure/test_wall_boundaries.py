"""The wall's convection, joints, tables of layers and thermostat, against exact solutions. All is made up."""

import cryoval
import numpy as np
import pytest
import wall_cases as cases
from cryoval import Impossible
from cryoval.models.structure.panel import lightest_panel
from cryoval.models.structure.wall import TILE, wall
from helpers import cli, write
from scipy.integrate import solve_ivp
from scipy.special import erfcx

SLUG = {
    "initial_temperature": 300, "emissivity": 0, "structure_thickness": 1e-3, "structure_density": 4000,
    "structure_specific_heat": 500, "structure_conductivity": 1e4,
}  # fmt: skip
LAYERS = """layer_number,material,layer_thickness (mm),layer_density (kg/m3),layer_contact_resistance (m2*K/W),\
layer_temperature (degC),layer_conductivity (W/(m*K)),layer_specific_heat (J/(kg*K))
1,board,20,200,0.05,0,0.1,1000
1,board,,,,1000,0.1,
2,plate,10,2000,,,0.2,900
"""
STEADY = {"time": [0, 1e6], "front_temperature": 1000, "initial_temperature": 300}
STEADY |= {"back": "cooled", "coolant_temperature": 400}


def table(count=2, **changes):
    columns = {
        "number": np.arange(count),
        "thickness": 0.01,
        "density": 240,
        "conductivity": 0.1,
        "specific_heat": 1e3,
    }
    return {f"layer_{name}": x * np.ones(count) for name, x in (columns | changes).items()}


def test_a_deep_solid_under_a_hot_gas():
    """Carslaw and Jaeger, section 2.7: the surface has 1 − exp(b²) erfc b of the rise, with b = h √(t/(k ρ c))."""
    time = np.array([0, 5, 20, 100])
    found = wall(
        time=time,
        gas_temperature=1300,
        front_coefficient=40,
        emissivity=0,
        **cases.SOLID | {"insulation_thickness": 0.1},
    )
    exact = 300 + 1000 * (1 - erfcx(40 * np.sqrt(time / (0.1 * 240e3))))
    assert found["surface_temperature"] == pytest.approx(exact, abs=1.5)
    assert -found["heat_convected"] == pytest.approx(found["heat_stored"], rel=1e-5)


def test_histories_of_gas_and_coefficient_with_free_convection_and_an_incident_flux():
    time, gas, film = np.array([0, 50, 100, 300]), np.array([300, 900, 400, 280]), np.array([5, 30, 20, 0])

    def warming(t, slug):
        drop = slug - np.interp(t, time, gas)
        lost = (np.interp(t, time, film) + 1.52 * np.abs(drop) ** (1 / 3)) * drop
        return (0.6 * 5e3 - lost - 0.9 * cases.SIGMA * (slug**4 - 300**4)) / 2000

    found = wall(
        **SLUG | {"emissivity": 0.9}, time=time, gas_temperature=gas, front_coefficient=film,
        free_convection=1.52, heat_flux=5e3, flux="incident", absorptivity=0.6,
    )  # fmt: skip
    lumped = solve_ivp(warming, (0, 300), [300.0], t_eval=time, rtol=1e-8, max_step=5).y[0]
    assert found["back_temperature"] == pytest.approx(lumped, abs=0.1)


def test_an_incident_flux_is_absorbed_as_the_emissivity_says():
    case = SLUG | {"time": [0, 60], "emissivity": 0.7}
    incident, absorbed = wall(**case, heat_flux=1e4, flux="incident"), wall(**case, heat_flux=7e3)
    assert incident["back_temperature"] == pytest.approx(absorbed["back_temperature"])


def test_a_table_of_layers_with_a_joint_from_the_command_line(tmp_path):
    write(tmp_path, {"layers.csv": LAYERS, "hold.csv": "time (s),front_temperature (K)\n0,1000\n1e6,1000\n"})
    settings = [
        "initial_temperature=300 K",
        "back=cooled",
        "coolant_temperature=400 K",
        "depth_1=20 mm",
        "depth_2=25 mm",
    ]
    files = ["--table", tmp_path / "hold.csv", "--curves", tmp_path / "layers.csv", "-w", tmp_path, "--json"]
    found = cli("predict", "structure.wall", *settings, *files).json["outputs"]
    # By hand: 600 K over 0.2 + 0.05 + 0.05 m² K/W is 2000 W/m².
    last = [found[name]["value"][-1] for name in ("removal_flux", "temperature_1", "temperature_2")]
    assert last == pytest.approx([2000, 600, 450])
    write(tmp_path, {"layers.csv": LAYERS.replace("contact_resistance", "contact")})
    assert "no curve 'layer_contact'" in cli("predict", "structure.wall", *settings, *files).json["error"]


def test_a_slab_is_the_same_named_or_cut_into_seven():
    case = {"time": [0, 300, 600, 3000], "heat_flux": [0, 5e4, 0, 0], "depth_1": 0.013}
    whole = wall(**case, **cases.SOLID | {"insulation_thickness": 0.035})
    cut = cryoval.predict(
        "structure.wall", case | table(7, thickness=0.005) | {"initial_temperature": 300}
    ).outputs
    for name in ("surface_temperature", "temperature_1", "back_temperature"):
        assert cut[name].value == pytest.approx(whole[name], abs=0.5)


def test_one_layer_of_a_table_can_be_scaled():
    found = wall(**STEADY, **table(), scaled_layer=1, layer_conductivity_factor=0.5)
    assert found["removal_flux"][-1] == pytest.approx(600 / (0.1 + 0.2))


def test_cooling_starts_at_the_set_temperature_and_never_heats():
    """By hand: 2000 J/(m² K) takes 24 s of 10 kW/m² to reach 420 K, and the rest of 1 MJ/m² is removed."""
    case = SLUG | {"time": [0, 20, 100, 100.001, 200], "back": "thermostat", "set_temperature": 420}
    found = wall(**case, heat_flux=[1e4, 1e4, 1e4, -1e3, -1e3])
    assert found["back_temperature"] == pytest.approx([300, 400, 420, 420, 370], abs=0.05)
    assert found["heat_removed"] == pytest.approx([0, 0, 7.6e5, 7.6e5, 7.6e5], rel=1e-3)
    assert found["removal_flux"][[1, 2, 4]] == pytest.approx([0, 1e4, 0], rel=1e-3)


def test_the_lightest_panel_meets_its_limit_and_its_neighbours_are_heavier():
    case = lightest_panel.typical
    best = {name: x[0] for name, x in lightest_panel(**case).items()}
    assert 0 < best["pcm_weight"] < best["unit_weight"] < best["plain_weight"]

    def peak(insulation, wax):
        given = {name: x for name, x in case.items() if name != "bond_limit"}
        return wall(**given, insulation_thickness=insulation, pcm_thickness=wax)["peak_bond_temperature"][0]

    thickness, wax = best["insulation_thickness"], best["pcm_thickness"]
    assert [peak(thickness, wax), peak(best["plain_thickness"], 0)] == pytest.approx([422, 422], abs=0.01)
    for more in (-0.2 * wax, 0.2 * wax):  # at the same weight
        assert peak(thickness - more * case["pcm_density"] / TILE["insulation_density"], wax + more) > 422


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"front_coefficient": 10}, "gas_temperature goes with"),
        ({"gas_temperature": 300, "front_coefficient": 10}, "no effect on a front held"),
        ({"absorptivity": 0.5}, "no effect on an absorbed flux"),
        ({"set_temperature": 400}, "back is cooled"),
        ({"layer_contact_resistance": [0, 0.1]}, "no layer behind it"),
        ({"layer_number": [1, 1], "layer_thickness": [0.1, 0.2]}, "more than one layer_thickness"),
        ({"layer_number": [1, 1], "layer_conductivity": [1, 2]}, "needs a layer_temperature"),
        (
            {"layer_number": [1, 1], "layer_conductivity": [1, 2], "layer_temperature": [300, 900]},
            "covers only",
        ),
        ({"layer_density": [240, np.nan]}, "layer 1 needs a layer_density"),
        ({"layer_conductivity_factor": 2}, "scaled_layer must be"),
        (table(51), "the limit is 50"),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, words):
    with pytest.raises(Impossible, match=words):
        wall(**STEADY | table() | changes)


TILE_ON_SKIN = {
    "layer_number": [1, 2],
    "layer_thickness": [0.02, 0.002],
    "layer_density": [200, 2700],
    "layer_conductivity": [0.1, 150],
    "layer_specific_heat": [1000, 900],
}


def test_a_table_of_layers_has_the_bond_line_of_the_same_layers_named():
    named = {
        key.replace("layer", name): values[place]
        for key, values in list(TILE_ON_SKIN.items())[1:]
        for place, name in enumerate(("insulation", "structure"))
    }
    heating = {"time": [0, 100, 300], "heat_flux": [5e4, 5e4, 0], "initial_temperature": 300}
    table, usual = wall(**heating, **TILE_ON_SKIN), wall(**heating, **named)
    assert usual["soak_back"][-1] > 100
    for output in ("peak_bond_temperature", "soak_back"):
        assert table[output] == pytest.approx(usual[output], abs=2)


def test_other_layers_take_no_column_from_a_studys(tmp_path):
    columns = "layer_number,layer_thickness (m),layer_density (kg/m3),layer_conductivity (W/(m*K)),layer_specific_heat (J/(kg*K))"
    files = {
        "layers.csv": f"{columns},layer_contact_resistance (m2*K/W)\n1,0.02,200,0.1,1000,0.05\n2,0.002,2700,150,900,0\n",
        "log.csv": "time (s),temperature_1 (K)\n0,300\n100,320\n200,365\n300,410\n",  # synthetic
    }
    for name in write(tmp_path / "in", files) and files:
        cryoval.add(tmp_path / "in" / name, "c", workspace=tmp_path)
    for drafted in tmp_path.glob("models/*.toml"):
        drafted.unlink()
    curves = "".join(f'curves.{x} = "c/layers/{x}"\n' for x in [*TILE_ON_SKIN, "layer_contact_resistance"])
    constants = (
        'constants = { front_temperature = "1000 K", initial_temperature = "300 K", depth_1 = "22 mm" }'
    )
    write(tmp_path, {"models/w.toml": f'model = "structure.wall"\ndata = "c/log"\n{constants}\n{curves}'})
    given = STEADY | TILE_ON_SKIN | {"time": [0, 300], "depth_1": 0.022}
    found = cryoval.predict("structure.wall", given, study="w", workspace=tmp_path)
    assert found.outputs["temperature_1"].value[-1] == pytest.approx(wall(**given)["temperature_1"][-1])
    assert any("layer_contact_resistance" in text for text in found.warnings)
